"""Starting points: inside the bounds, where the functions have values, and at random."""

import math

import numpy as np

from ..core.arrays import Floats
from ..core.elementary import EVERYWHERE, FUNCTIONS, Domain
from ..core.graph import TESTS, Graph, Node
from .derivatives import Derivatives

_WIDE = 1e3  # times the size of a range's nearest point to zero: a wider range says little of x
_DECADES = 3.0  # that the sizes of random points spread over, where the bounds say little
_INSIDE = 0.1  # how far within a function's domain its argument is brought
_SWEEPS = 20  # of projections on the domains; each can give values to one more layer of functions


def pushed_inside(z: Floats, box: Floats, push: float) -> Floats:
    """Return the nearest point that keeps from the bounds by `push` of their size or range."""
    sizes = np.maximum(1.0, np.where(np.isinf(box), 0.0, np.abs(box)))
    margins = push * np.minimum(sizes, box[1] - box[0])
    return np.asarray(np.clip(z, box[0] + margins[0], box[1] - margins[1]))


def room(x: Floats, box: Floats) -> Floats:
    """Return how far each variable can move either way, up to its own size."""
    return np.asarray(np.minimum(np.minimum(x - box[0], box[1] - x), np.maximum(1.0, np.abs(x))))


def random_point(box: Floats, rng: np.random.Generator) -> Floats:
    """Return a point that is uniform in a narrow range, and near zero in a wide one."""
    nearest = np.clip(0.0, box[0], box[1])
    sizes = np.maximum(1.0, np.abs(nearest))
    reach = sizes * 10.0 ** (_DECADES * rng.random() ** 2)
    # Most free variables of real models end up positive.
    below = reach if rng.random() < 0.5 else 0.0 * reach
    below = np.where(box[1] <= 0, reach, below)
    wide = box[1] - box[0] > _WIDE * sizes
    low = np.where(wide, np.maximum(box[0], nearest - below), box[0])
    high = np.where(wide, np.minimum(box[1], nearest + reach), box[1])
    return np.asarray(low + (high - low) * rng.random(len(low)))


class Domains:
    """The arguments of logarithms, roots and the like, and the intervals that they must lie in."""

    def __init__(self, graph: Graph, roots: list[int]) -> None:
        needed, found = set(roots), []
        for index in reversed(graph.below(roots)):
            if index in needed:
                node = graph[index]
                # A branch needs no value where it is not taken.
                needed.update(node.args[:1] if node.op in TESTS else node.args)
                if (domain := _domain(node)) != EVERYWHERE:
                    found.append((node.args[0], domain.least, domain.most))
        self._arguments = Derivatives(graph, [argument for argument, _, _ in found])
        self._ends = np.array([ends for _, *ends in found]).reshape(-1, 2).T

    def narrowed(self, box: Floats) -> Floats:
        """Return the box within the domains whose arguments are affine in one variable."""
        arguments, zero, box = self._arguments, np.zeros(box.shape[1]), box.copy()
        single = np.bincount(arguments.rows, minlength=self._ends.shape[1]) == 1
        single &= arguments.is_affine(zero, zero == 0)
        slopes = arguments.jacobian(zero)
        entries = np.flatnonzero(single[arguments.rows] & (np.abs(slopes) > 0))
        rows, columns = arguments.rows[entries], arguments.columns[entries]
        ends = np.sort((self._ends - arguments.values(zero))[:, rows] / slopes[entries], axis=0)
        np.maximum.at(box[0], columns, ends[0] + 0.0)
        np.minimum.at(box[1], columns, ends[1] + 0.0)
        return box

    def entered(self, x: Floats, box: Floats) -> Floats:
        """Move x towards the domains that it is outside of, by averaged projections."""
        arguments, (least, most) = self._arguments, self._ends
        rows, columns = arguments.rows, arguments.columns
        for _ in range(_SWEEPS):
            values = arguments.values(x)
            outside = (values <= least) | (values >= most)
            if not outside.any():
                break
            misses = np.clip(values, least + _INSIDE, most - _INSIDE) - values
            slopes = np.nan_to_num(arguments.jacobian(x), posinf=0.0, neginf=0.0) * outside[rows]
            slopes *= box[0, columns] < box[1, columns]
            moves = slopes * (misses / np.bincount(rows, slopes * slopes, len(values)))[rows]
            moves = np.nan_to_num(moves, posinf=0.0, neginf=0.0)
            shares = np.maximum(1.0, np.bincount(columns, moves != 0, len(x)))
            step = np.bincount(columns, moves, len(x)) / shares
            x = x + np.clip(step, 0.9 * (box[0] - x), 0.9 * (box[1] - x))
        return x


def _domain(node: Node) -> Domain:
    if node.op in FUNCTIONS:
        return FUNCTIONS[node.op].domain
    is_root = node.op == "pow" and not node.value.is_integer()
    return Domain(0.0, math.inf) if is_root or node.op == "powv" else EVERYWHERE
