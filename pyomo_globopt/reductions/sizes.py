"""Estimate how far each variable moves and how large each term gets. No proof rests on these.

The terms of a sum are taken to be of one size: in x + y <= 5e6 each variable moves by millions,
whatever its bounds say. Where the sums disagree, the median decides.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Floats, Ints, entry_rows
from ..core.checkpoints import checkpoint, paced
from ..core.feasibility import beside_continuous
from ..core.graph import TESTS, Graph
from ..core.model import Model
from ..core.terms import OBJECTIVE

T = TypeVar("T")
# Every method copes with numbers between these two as they are.
_SMALL = 1e-3
_LARGE = 1e4
# Between these, their products still lie well above the tolerances and under the rounding.
_TINY = 1e-4
_HUGE = 1e6
# A bound this many times further off than the rows suggest is there only to be safe.
FAR = 1e4
_TERMS_A_STEP = 10  # of a checkpoint
_MOST_ROUNDS = 8  # in which lengths spread from one sum to the next


def _once(compute: Callable[[Model], T]) -> Callable[[Model], T]:
    """Keep a model's result for as long as the model lives: several reductions ask for it."""
    known = WeakKeyDictionary[Model, T]()

    def cached(model: Model) -> T:
        if model not in known:
            known[model] = compute(model)
        return known[model]

    return cached


@_once
def is_ordinary(model: Model) -> bool:
    """Return whether all of the model's numbers are moderate, which spares the estimates."""
    return _lies_between(model, _SMALL, _LARGE)


def is_tolerable(model: Model) -> bool:
    """Return whether the model's numbers leave a method enough digits, if not its best speed."""
    widths, centres = model.upper - model.lower, np.clip(0.0, model.lower, model.upper)
    narrow = (np.abs(centres) > _LARGE * widths) & (widths > 0)
    return not narrow.any() and _lies_between(model, _TINY, _HUGE)


def _lies_between(model: Model, least: float, most: float) -> bool:
    nodes, matrix = model.graph.nodes, model.magnitudes
    sums = [node.weights for node in nodes if node.weights]
    if np.isfinite(model.upper - model.lower).all():  # a small term beside larger ones is just that
        weights = [max(map(abs, each)) for each in sums] + [np.abs(model.cost).max()]
        entries = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][np.diff(matrix.indptr) > 0])
    else:
        weights, entries = [w for each in sums for w in each], np.append(matrix.data, model.cost)
    constants = [node.value for node in nodes if node.op in ("const", "sum")]
    ends = model.lower, model.upper, model.row_lower, model.row_upper
    sizes = np.abs(np.concatenate([*ends, entries, weights, constants]))
    return not (((sizes < least) & (sizes > 0)) | ((sizes > most) & (sizes < math.inf))).any()


def medians(values: Floats, groups: Ints, count: int) -> Floats:
    """Return the lower median of each of `count` groups; NaN for an empty one."""
    sizes = np.bincount(groups, minlength=count)
    middles = np.cumsum(sizes) - sizes + (sizes - 1) // 2
    ordered = np.append(values[np.lexsort((values, groups))], math.nan)
    return np.where(sizes > 0, ordered[middles], math.nan)


class _Sums:
    """The model's sums, each term as log|weight| + powers @ log(length)."""

    def __init__(self, model: Model) -> None:
        matrix, sides = model.matrix, np.abs([model.row_lower, model.row_upper])
        sides = np.where(sides > 0, sides, math.inf).min(axis=0, initial=math.inf)
        with_side = np.flatnonzero(np.isfinite(sides))
        groups, weights, powers = _nonlinear_terms(model)
        self._groups = np.concatenate([entry_rows(matrix), with_side, groups]).astype(np.intp)
        self._logs = np.log(np.abs(np.concatenate([matrix.data, sides[with_side], weights])))
        counts = [1] * matrix.nnz + [0] * len(with_side) + [len(p) for p in powers]
        self._powers = csr_array(
            (
                np.append(np.ones(matrix.nnz), [e for p in powers for e in p.values()]),
                np.append(matrix.indices, [j for p in powers for j in p]).astype(np.intp),
                np.append(0, np.cumsum(counts)).astype(np.intp),
            ),
            shape=(len(self._logs), model.column_count),
        )

    def given(self, known: Floats) -> Floats:
        """Return the lengths, with those that are NaN filled in where the sums suggest one."""
        logs, powers, groups = np.log(known), self._powers, self._groups
        terms, columns = entry_rows(powers), powers.indices
        for _ in range(_MOST_ROUNDS):
            checkpoint(len(columns) // _TERMS_A_STEP)
            unknown = np.isnan(logs)
            sizes = self._logs + powers @ np.where(unknown, 0.0, logs)
            settled = np.bincount(terms, unknown[columns], len(sizes)) == 0
            typical = medians(sizes[settled], groups[settled], int(groups.max(initial=0)) + 1)
            degrees = powers @ (unknown * 1.0)
            at = unknown[columns] & (degrees > 0)[terms] & ~np.isnan(typical[groups[terms]])
            if not at.any():
                break
            suggested = (typical[groups] - sizes)[terms[at]] / degrees[terms[at]]
            logs = np.where(unknown, medians(suggested, columns[at], len(logs)), logs)
        return np.asarray(np.exp(np.clip(logs, -300, 300)))


_sums = _once(_Sums)


@_once
def suggested_lengths(model: Model) -> Floats:
    """Return the lengths that the sums suggest, whatever the bounds are; NaN if they don't."""
    return _sums(model).given(np.full(model.column_count, math.nan))


def lengths(model: Model, lower: Floats, upper: Floats) -> Floats:
    """Return a length for every variable: its range in this box, unless that is far too wide."""
    suggested, widths = suggested_lengths(model), upper - lower
    usable = (widths > 0) & np.isfinite(widths) & ~(widths > FAR * suggested)
    known = np.where(usable, widths, suggested)
    if np.isnan(known).any():
        known = _sums(model).given(known)
    return np.where(np.isnan(known), 1.0, known)


def _nonlinear_terms(model: Model) -> tuple[list[int], list[float], list[dict[int, float]]]:
    """Return the sum, the weight and the powers of each monomial in the graph's sums."""
    graph, terms = model.graph, model.terms
    sums = {row: dict(parts) for row, parts in terms.nonlinear.items()}
    constants = {row: terms.constants[row] for row in model.row_nodes}
    monomials: dict[int, tuple[float, dict[int, float]]] = {}
    for index in graph.below(term for parts in sums.values() for term in parts):
        op, args, value, weights = graph[index]
        if (found := _monomial(graph, index, monomials)) is not None:
            monomials[index] = found
        elif op == "sum":
            group = model.row_count + 1 + index
            sums[group], constants[group] = dict(zip(args, weights, strict=True)), value
        elif op in ("exp", "sin", "cos", "tanh"):  # their arguments are of about the size 1
            group = model.row_count + 1 + index
            sums[group], constants[group] = {args[0]: 1.0}, 1.0

    found_terms = [(group, value, dict[int, float]()) for group, value in constants.items()]
    for group, parts in paced(sums.items()):
        found_terms += [
            (group, weight * monomials[node][0], monomials[node][1])
            for node, weight in parts.items()
            if node in monomials
        ]
    for row in model.row_nodes:
        span = slice(*terms.matrix.indptr[row : row + 2])
        entries = zip(terms.matrix.indices[span], terms.matrix.data[span], strict=True)
        found_terms += [(row, weight, {column: 1.0}) for column, weight in entries]
    found_terms += [(OBJECTIVE, terms.cost[j], {int(j): 1.0}) for j in np.flatnonzero(terms.cost)]
    usable = [term for term in found_terms if 0 < abs(term[1]) < math.inf]
    groups = [model.row_count if group == OBJECTIVE else group for group, _, _ in usable]
    return groups, [weight for _, weight, _ in usable], [powers for _, _, powers in usable]


def _monomial(
    graph: Graph, index: int, known: dict[int, tuple[float, dict[int, float]]]
) -> tuple[float, dict[int, float]] | None:
    """Return a node as a weight and {column: power}, if it is a product of powers."""
    op, args, value, weights = graph[index]
    if op == "var":
        return 1.0, {int(value): 1.0}
    if op == "const":
        return value, {}
    is_scaling = op == "sum" and len(args) == 1 and not value
    exponents = {"mul": (1.0, 1.0), "div": (1.0, -1.0), "pow": (value,), "sqrt": (0.5,)}.get(
        op, (1.0,) if is_scaling or op == "abs" else ()
    )
    if not exponents or any(arg not in known for arg in args):
        return None
    weight, powers = weights[0] if is_scaling else 1.0, dict[int, float]()
    for arg, exponent in zip(args, exponents, strict=True):
        weight *= known[arg][0] if exponent == 1 else _power(abs(known[arg][0]), exponent)
        for column, power in known[arg][1].items():
            powers[column] = powers.get(column, 0.0) + exponent * power
    return weight, powers


def node_sizes(
    graph: Graph, roots: Iterable[int], centre: Floats, units: Floats
) -> dict[int, float]:
    """Return how large the roots and all below them get, a unit away from `centre`."""
    sizes: dict[int, float] = {}
    affine: dict[int, tuple[float, float]] = {}  # the value at the centre, and the swing
    for index in graph.below(roots):
        op, args, value, weights = graph[index]
        inner = [sizes[arg] for arg in args]
        if op == "var":
            affine[index] = float(centre[int(value)]), float(units[int(value)])
        elif op in ("sum", "const") and all(arg in affine for arg in args):
            parts = [(w, *affine[arg]) for arg, w in zip(args, weights, strict=True)]
            swing = max((abs(w) * swing for w, _, swing in parts), default=0.0)
            affine[index] = value + sum(w * middle for w, middle, _ in parts), swing
        if index in affine:
            size = max(map(abs, affine[index]))
        elif op == "sum":
            size = max(abs(value), *(abs(w) * own for w, own in zip(weights, inner, strict=True)))
        elif op in ("mul", "div"):
            size = inner[0] * _power(inner[1], 1.0 if op == "mul" else -1.0)
        elif op in ("pow", "sqrt"):
            size = _power(inner[0], value if op == "pow" else 0.5)
        elif op in ("abs", "min", "max", "floor", "ceil", *TESTS):
            size = max(inner[1:] if op in TESTS else inner)
        else:
            size = 1.0
        sizes[index] = size
    return sizes


def term_sizes(model: Model, centre: Floats, units: Floats) -> tuple[Floats, Ints]:
    """Return the size of every term, and its row: `row_count` for the objective."""
    terms, count = model.terms, model.row_count
    roots = [node for parts in terms.nonlinear.values() for node in parts]
    of_node = node_sizes(model.graph, roots, centre, units)
    curved = [abs(w) * of_node[n] for parts in terms.nonlinear.values() for n, w in parts.items()]
    owners = [row % (count + 1) for row, parts in terms.nonlinear.items() for _ in parts]
    matrix = terms.matrix
    entries = np.abs(matrix.data) * units[matrix.indices] * ~beside_continuous(model)
    linear = entries, np.abs(terms.cost) * units
    sizes = np.concatenate([*linear, curved])
    rows = np.concatenate([entry_rows(matrix), np.full(len(units), count), owners])
    usable = (sizes > 0) & (sizes < math.inf)
    return sizes[usable], rows[usable].astype(np.intp)


def objective_scale(model: Model, unit: float) -> float:
    """Return `unit` times the size of the objective's largest term, or 1 if it is at least that."""
    widths = model.upper - model.lower
    if model.is_linear and model.matrix.nnz:  # a large model must not wait for the estimates
        sides = np.abs([model.row_lower, model.row_upper])
        shortest = sides.min(where=sides > 0, initial=math.inf) / model.magnitudes.data.max()
        least = unit * (np.abs(model.cost) * np.minimum(widths, min(shortest, _LARGE))).max()
        if not model.cost.any() or (shortest < math.inf and least >= 1):
            return 1.0
    units = widths if widths.max() <= _LARGE else lengths(model, model.lower, model.upper)
    centre = np.clip(0.0, model.lower, model.upper)
    largest = float((np.abs(model.terms.cost) * units).max())
    if terms := model.terms.nonlinear.get(OBJECTIVE):
        sizes = node_sizes(model.graph, terms, centre, units)
        largest = max(largest, *(abs(weight) * sizes[node] for node, weight in terms.items()))
    return min(1.0, unit * largest) or 1.0


def _power(size: float, exponent: float) -> float:
    """Return size ** exponent, kept within what floats can multiply further."""
    return math.exp(max(-300.0, min(exponent * math.log(size), 300.0))) if size else 0.0
