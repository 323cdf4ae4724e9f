"""Choose the variable to branch on, and where."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...lp.program import LpResult
from ...search.pseudocosts import Pseudocosts
from .relaxation import Relaxation

_NARROWEST = 1e-9  # relative: a range that is not worth splitting
_FRACTIONAL = 1e-7  # inside the integrality tolerance, so that rounding a point costs it nothing
_TINY = 1e-300  # keeps the width of a fixed variable from dividing by zero
_FACTOR_PRIORITY = 3.0  # without an LP point: splitting a factor is what can bound the LP
_CONVEX_PRIORITY = 1e-3  # of a variable that is only in convex squares, which tangents make exact
_BASE_PRICE = 0.1  # of the mean, added to each: a product without a price may get one in a child
_LEAST_PRICE = 1e-9  # ranks the products by violation when none has a price
_HUGE_RANGE = 1e4  # times its end nearest to zero: halving such a range takes too many levels
_LEAST_GROWTH = 4  # of that end's size: the nearest that such a range is cut
_MOST_GROWTH = 1000  # and the farthest, so that the near child's LP is well scaled


@dataclass(frozen=True)
class Split:
    """One child has x[column] <= below, the other x[column] >= above."""

    column: int
    below: float
    above: float
    errors: tuple[float, float] = (0.0, 0.0)  # what each child is to remove
    fractional: bool = False


class Brancher:
    """Branches on a fractional integer, or else on a factor of the products that the LP violates.

    A variable's error is its fraction, or its products' violations at their dual prices. That is
    weighted by a pseudocost: how far the bound has risen per unit of that variable's error.
    """

    def __init__(self, two_valued: Bools) -> None:
        self.two_valued = two_valued
        self.root_widths = np.full(len(two_valued), np.inf)
        self._of_fractions = Pseudocosts(len(two_valued))
        self._of_products = Pseudocosts(len(two_valued))

    def learn(self, split: Split, side: int, rise: float) -> None:
        """Note by how much the bound rose in one child."""
        error = split.errors[side]
        if split.fractional:
            self._of_fractions.record(side, split.column, rise, error)
        else:  # errors span many orders of magnitude, and the small ones say little
            self._of_products.record(side, split.column, rise, error, weight=error)

    def choose(self, relaxation: Relaxation, result: LpResult) -> Split | None:
        """Return a split of the relaxation's box, or None if it is too small to split."""
        problem, size = relaxation.problem, relaxation.problem.size
        box = relaxation.box[:, :size]
        width, magnitude = box[1] - box[0], 1 + np.abs(np.clip(0.0, *box))
        splittable = (width > _NARROWEST * magnitude) & (problem.in_term | problem.integer)
        if not splittable.any():
            return None
        root = np.where(np.isinf(self.root_widths), width + magnitude, self.root_widths + _TINY)
        share = np.where(np.isinf(width), 1 + 1 / magnitude, width / root) * splittable
        if result.x is None:
            column = int((share * np.where(problem.in_term, _FACTOR_PRIORITY, 1.0)).argmax())
            return self._split(box, column, problem.integer, None)

        x = np.clip(result.x[:size], *box)
        fractional = np.flatnonzero(problem.integer & (np.abs(x - np.rint(x)) > _FRACTIONAL))
        if len(fractional):
            column = self._of_fractions.best_to_round(fractional, x)
            below, down = divmod(float(x[column]), 1.0)
            return Split(column, below, below + 1, (down, 1 - down), fractional=True)

        errors = _errors(relaxation, result) * np.sqrt(share)
        if not len(columns := np.flatnonzero(errors > 0)):
            return self._split(box, int(share.argmax()), problem.integer, None)
        # The average counts as one more branching with the present error.
        column = self._of_products.best(columns, errors[columns], prior=errors[columns])
        return self._split(box, column, problem.integer, float(x[column]), float(errors[column]))

    def _split(
        self, box: Floats, column: int, integer: Bools, x: float | None, error: float = 0.0
    ) -> Split:
        lower, upper = map(float, box[:, column])
        if self.two_valued[column]:
            return Split(column, lower, upper, (error, error))
        resting = min(max(0.0, lower), upper)
        if upper - lower < _HUGE_RANGE * (1 + abs(resting)):
            middle = (lower + upper) / 2
            point = middle if x is None else (x + middle) / 2
        elif lower < -1 and upper > 1:
            point = 0.0
        else:  # a huge or endless range is cut down by orders of magnitude
            outward = 1.0 if upper - resting > resting - lower else -1.0
            least, most = _LEAST_GROWTH * (1 + abs(resting)), _MOST_GROWTH * (1 + abs(resting))
            distance = least if x is None else min(max(2 * abs(x - resting), least), most)
            point = resting + outward * distance
        if integer[column]:
            below = float(np.floor(point))
            return Split(column, below, below + 1, (error, error))
        return Split(column, point, point, (error, error))


def _errors(relaxation: Relaxation, result: LpResult) -> Floats:
    """Return for each variable what the errors of its terms cost, at their dual prices."""
    problem, size, z = relaxation.problem, relaxation.problem.size, result.x
    assert z is not None
    costs = problem.violations(z) * _with_base_price(relaxation.prices(result))
    totals = np.bincount(problem.left, costs, size) + np.bincount(problem.right, costs, size)
    errors: Floats = totals * np.where(problem.branchable, 1.0, _CONVEX_PRIORITY)
    curves, surfaces = relaxation.curves, relaxation.surfaces
    if curves is None and surfaces is None:
        return errors
    flows = relaxation.flows(result)
    if surfaces is not None:
        of_opaque = surfaces.errors(z, _with_base_price(flows[surfaces.results]))
        errors[surfaces.results[surfaces.opaque]] = 0.0
        errors[: len(of_opaque)] += of_opaque
    if curves is not None:
        own, convex = curves.errors(relaxation.box, z)
        own *= _with_base_price(flows[curves.results]) * np.where(convex, _CONVEX_PRIORITY, 1.0)
        # A curve that is a factor narrows with its argument, and so do the others of that column.
        own += errors[curves.results]
        errors[curves.results] *= _CONVEX_PRIORITY
        errors += np.bincount(curves.arguments, own, size)
    return errors


def _with_base_price(prices: Floats) -> Floats:
    return prices + (_BASE_PRICE * float(prices.sum()) / (1 + len(prices)) + _LEAST_PRICE)
