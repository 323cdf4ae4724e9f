"""A bound on any quadratic over a bounded polytope: the semidefinite relaxation with RLT products.

With v = (s, 1), the objective is v @ C @ v and the slacks of the inequalities are G @ v >= 0. For
any matrix N >= 0 the quadratic v @ (C - G' N G) @ v lies under the objective on the polytope, so
its least value on a ball around the polytope is a bound. The best N is the multiplier in

    minimise <C, X>  where  X is positive semidefinite,  X[-1, -1] = 1,  G X G' >= 0,

in which X stands for v v'. `Splitting` approaches it, with one eigendecomposition an iteration.
The bound is valid however far that has converged, and allows for all rounding.
"""

import math

import numpy as np
from scipy.linalg import lapack

from ..core.arrays import Floats
from ..core.tolerances import EPS
from .affine import multiplied_out
from .minorant import Minorant, convex_minorant
from .reduced_space import ReducedSpace
from .splitting import Solution, Splitting, warm_start

_OVER_RELAXATION = 1.7  # anything under 2 converges; this was quickest
# Each slack is scaled to about 1 at the parent's moments, which takes a third of the iterations of
# equal weights on dense concave quadratics. A tight one counts as this share of its squared length.
_LEAST_TYPICAL = 0.03
_WEIGHT_OF_ONE = 0.7  # times the root of the number of slacks; half of it doubles the iterations
_MOST_RESCALED = 30.0  # a slack whose scale changes more from the parent's is only rounding
_NORM_PER_SLACK = 0.2  # of a typical S, which gives the first step
_TOO_EARLY = 1e-6  # moments whose corner is smaller, in place of 1, say nothing yet


class SemidefiniteRelaxation(Splitting):
    """Bounds (x, 1) @ objective @ (x, 1) on a space. `saved` is from `save`, on a larger box.

    >>> from scipy.sparse import csr_array
    >>> from pyomo_globopt.core.run import Run
    >>> from pyomo_globopt.semidefinite.region import Region
    >>> no_rows = Region(csr_array((0, 2)), np.zeros(0), np.zeros(0))
    >>> square = no_rows.reduced_space(-np.ones(2), np.ones(2))
    >>> saddle = np.diag([1.0, -1.0, 0.0])
    >>> relaxation = SemidefiniteRelaxation(saddle, square)
    >>> round(relaxation.raise_bound(math.inf, Run(), least_rounds=10), 3)
    -1.0
    """

    name = "semidefinite"
    round_length = 10
    most_rounds = 25

    def __init__(self, objective: Floats, space: ReducedSpace, saved: Floats | None = None) -> None:
        self._objective, self._space = (objective + objective.T) / 2, space
        self._quadratic, self._error = multiplied_out(space.variables, objective, space.variables)
        self._quadratic = (self._quadratic + self._quadratic.T) / 2
        self._layout = self.layout(len(objective) - 1, space.label_count)
        parent = warm_start(saved, self._layout)
        if parent is not None and not parent["step"]:
            parent = None

        slacks, count = space.slacks.matrix, len(space.labels)
        in_x = slacks @ space.coordinates.matrix
        if parent is None:
            products = np.outer(slacks[:, -1], slacks[:, -1])
        else:
            mean = in_x @ np.append(parent["mean"], 1.0)
            products = np.outer(mean, mean) + in_x[:, :-1] @ parent["covariance"] @ in_x[:, :-1].T
        typical = np.abs(products.diagonal()) + _LEAST_TYPICAL * (slacks[:, :-1] ** 2).sum(axis=1)
        self._weights = 1 / np.sqrt(np.maximum(typical, EPS))
        self._weights[-1] = _WEIGHT_OF_ONE * math.sqrt(count)
        self._lengths = self._weights * np.append(np.linalg.norm(in_x[:-1, :-1], axis=1), 1.0)

        # With U = weights * G @ P orthonormal, S is U Y U' for a semidefinite Y, and X is P Y P'.
        u, triangle = np.linalg.qr(slacks * self._weights[:, None])
        self._p = np.linalg.inv(triangle)
        self._u, self._ut = u.astype(np.float32), u.T.astype(np.float32, order="C")
        self._root = np.zeros((space.dimension + 1, 0), np.float32)  # Y is root @ root'
        super().__init__(
            self._p.T @ self._quadratic @ self._p, (count, count), _NORM_PER_SLACK * count
        )
        if parent is not None:
            self._inherit(parent, products * np.outer(self._weights, self._weights))

        # Some products are known, so their multipliers have either sign: zeros, and 1 * 1.
        first, second = space.complementary
        self._known = np.r_[first * count + second, second * count + first, count * count - 1]
        self._values = np.zeros(len(self._known), np.float32)
        self._values[-1] = self._weights[-1] ** 2

    @staticmethod
    def layout(size: int, label_count: int) -> np.dtype:
        """Return the fields of a warm start, for so many variables and labels."""
        return np.dtype(
            [
                ("step", float),
                ("mean", float, (size,)),
                ("covariance", float, (size, size)),
                ("lengths", float, (label_count,)),  # of the weighted slacks, as functions of x
                ("table", np.float16, (label_count, label_count)),  # the multipliers over the step
            ]
        )

    def save(self, room: Floats) -> None:
        if (record := warm_start(room, self._layout)) is not None:
            labels = self._space.labels
            self._save(record, self._products() - self.z, labels, labels)
            record["mean"], record["covariance"] = self.moments()
            record["lengths"][labels] = self._lengths

    def _inherit(self, parent: np.ndarray, products: Floats) -> None:
        """Start from the parent's moments and multipliers, at the step that balances them."""
        labels = self._space.labels
        change = parent["lengths"][labels] / np.maximum(self._lengths, EPS * self._lengths.max())
        change = np.minimum(change, _MOST_RESCALED)
        multipliers = parent["table"][np.ix_(labels, labels)].astype(float)
        multipliers *= parent["step"] * np.outer(change, change)
        size = max(float(np.linalg.norm(products[:-1])), EPS)
        self._resume(
            products, multipliers, float(np.linalg.norm(multipliers[:-1])) / size or self.step
        )

    def _products(self) -> np.ndarray:
        products = super()._products()
        products.ravel()[self._known] = self._values
        return products

    def _advance(self) -> None:
        products = self._products()
        target = self._ut @ (2 * products - self.z) @ self._u - self._cost
        values, vectors, _ = lapack.ssyevd(target)
        first = np.searchsorted(values, 0.0)
        self._root = vectors[:, first:] * np.sqrt(values[first:])
        factor = self._u @ self._root
        self.z += _OVER_RELAXATION * (factor @ factor.T - products)

    def minorant(self) -> Minorant:
        """Return a convex quadratic under the objective, from the present multipliers."""
        slacks, weights = self._space.slacks, self._weights
        multipliers = (self._products() - self.z) * np.outer(weights * self.step, weights)
        multipliers[-1, -1] = 0.0
        products, error = multiplied_out(slacks, multipliers, slacks)
        return convex_minorant(self._quadratic - products, self._error + error, self._space)

    def bound(self) -> float:
        return self.minorant().bound

    def value(self) -> float:
        factor = self._factor()
        return float((self._quadratic @ factor * factor).sum())

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the covariance of x, reading X as the moments of good points."""
        factor = self._factor()
        spread = self._space.variables.matrix[:-1] @ factor
        mean = spread @ factor[-1]
        spread -= np.outer(mean, factor[-1])
        return mean, spread @ spread.T

    def solution(self) -> Solution:
        mean, covariance = self.moments()
        return Solution(mean, -(covariance * self._objective[:-1, :-1]).sum(axis=1))

    def _factor(self) -> Floats:
        """Return F such that X = F F', with a corner of 1."""
        factor: Floats = self._p @ self._root
        corner = float(factor[-1] @ factor[-1])
        if corner < _TOO_EARLY:
            return np.eye(len(factor))[:, -1:]
        return factor / math.sqrt(corner)
