"""Choose the variable to branch on, and where."""

import numpy as np

from ...core.arrays import Bools, Floats
from ...search.pseudocosts import Pseudocosts
from ...search.splits import Split
from .errors import priced_errors
from .problem import LiftedProblem
from .relaxation import Relaxation

_NARROWEST = 1e-9  # relative: a range that is not worth splitting
_FRACTIONAL = 1e-7  # inside the integrality tolerance, so that rounding a point costs it nothing
_TINY = 1e-300  # keeps the width of a fixed variable from dividing by zero
_FACTOR_PRIORITY = 3.0  # without an LP point: splitting a factor is what can bound the LP
_TOWARDS_THE_POINT = 0.3  # from the middle of a range: at the LP's point one child may be a sliver
_HUGE_RANGE = 1e4  # times its end nearest to zero: halving such a range takes too many levels
_LEAST_GROWTH = 4  # of that end's size: the nearest that such a range is cut
_MOST_GROWTH = 1000  # and the farthest, so that the near child's LP is well scaled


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

    def choose(self, relaxation: Relaxation, nodes: list[int]) -> list[Split | None]:
        """Return a split of each node's box, or None if it is too small to split."""
        if not nodes:
            return []
        problem, size = relaxation.problem, relaxation.problem.size
        boxes, z = (
            relaxation.boxes[:, nodes, :size],
            relaxation.points(range(len(relaxation.lps.results))),
        )
        width, magnitude = boxes[1] - boxes[0], 1 + np.abs(np.clip(0.0, *boxes))
        root = np.where(np.isinf(self.root_widths), width + magnitude, self.root_widths + _TINY)
        shares = np.where(np.isinf(width), 1 + 1 / magnitude, width / root)
        shares = np.where((width > _NARROWEST * magnitude) & problem.splittable, shares, 0.0)
        if problem.auxiliary and problem.integer.any() and (endless := np.isinf(width)).any():
            shares[endless.any(axis=1, keepdims=True) & _left_to_integers(problem, width)] = 0.0
        errors = priced_errors(relaxation, nodes, z, shares) * shares
        x = np.clip(z[nodes, :size], *boxes)
        fractional = problem.integer & (np.abs(x - np.rint(x)) > _FRACTIONAL)

        splits: list[Split | None] = []
        for at, k in enumerate(nodes):
            box, share = boxes[:, at], shares[at]
            if not share.any():
                splits.append(None)
            elif relaxation.lps.results[k].x is None:
                column = int((share * np.where(problem.in_term, _FACTOR_PRIORITY, 1.0)).argmax())
                splits.append(self._split(box, column, problem.integer, None))
            elif len(columns := fractional[at].nonzero()[0]):
                column = self._of_fractions.best_to_round(columns, x[at])
                below, down = divmod(float(x[at, column]), 1.0)
                splits.append(Split(column, below, below + 1, (down, 1 - down), fractional=True))
            elif len(columns := (errors[at] > 0).nonzero()[0]):
                # The average counts as one more branching with the present error.
                own = errors[at, columns]
                column = self._of_products.best(columns, own, prior=own)
                point, error = float(x[at, column]), float(errors[at, column])
                splits.append(self._split(box, column, problem.integer, point, error))
            else:
                splits.append(self._split(box, int(share.argmax()), problem.integer, None))
        return splits

    def _split(
        self, box: Floats, column: int, integer: Bools, x: float | None, error: float = 0.0
    ) -> Split:
        lower, upper = map(float, box[:, column])
        if self.two_valued[column]:
            return Split(column, lower, upper, (error, error))
        resting = min(max(0.0, lower), upper)
        if upper - lower < _HUGE_RANGE * (1 + abs(resting)):
            middle = (lower + upper) / 2
            point = middle if x is None else middle + _TOWARDS_THE_POINT * (x - middle)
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


def _left_to_integers(problem: LiftedProblem, width: Floats) -> Bools:
    """Return the auxiliaries that splits of bounded integers will settle, in each box.

    Those splits come to an end, as splits of the endless ranges beside a pole do not.
    """
    (added, inputs), count = problem.inputs, problem.model.column_count
    finite = problem.integer & np.isfinite(width)
    moving, endless = np.zeros((2, *width.shape), bool)
    np.logical_or.at(moving.T, added, width.T[inputs] > 0)
    np.logical_or.at(endless.T, added, ~finite.T[inputs])
    moving[finite[:, :count].all(axis=1), count:] = True  # such a box ends as whole points
    return np.asarray(moving & ~endless)
