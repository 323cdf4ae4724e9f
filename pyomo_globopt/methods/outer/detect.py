"""Prove a model convex, by writing its extended formulation."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.terms import OBJECTIVE
from ...curvature.exact import Number, exact_terms, nearest, plus, times
from ...curvature.form import ONE, Affine, linear_part
from ...curvature.ranges import ExactRanges
from ...tightening.propagation import propagated
from .equations import Side, first_needed
from .formulation import Formulation, Unproved, combined, quotient
from .frame import Frame
from .lifting import Lifter
from .monomials import factors_of, logarithm
from .problem import ConvexProblem, assembled
from .quadratics import cone
from .switches import with_perspectives

_FARTHEST = 1e9  # a derived bound beyond this would only harm the LPs


def detect(model: Model) -> ConvexProblem:
    """Return the extended formulation, or raise `Mismatch` for a part that is not proved convex."""
    if model.is_linear:
        raise Mismatch("it has no nonlinear term")
    try:
        with np.errstate(all="ignore"):
            return _extended(model)
    except RecursionError:
        raise Mismatch("its expressions are nested too deeply to be proved convex") from None
    except OverflowError:
        raise Mismatch("its numbers are too large for a proof of convexity") from None


def _extended(model: Model) -> ConvexProblem:
    bounds = _bounds(model)
    built = Formulation(*bounds, model.integer)
    is_signed = partial(_is_signed, ExactRanges(model), built, bounds)
    lifter = Lifter(Frame(model.graph, built))
    try:
        cost = lifter.lift(model.objective_as_node(), 1.0)
    except Unproved as failure:
        raise _refusal(model, OBJECTIVE, failure) from None
    left_out: dict[Side, Unproved] = {}
    for row, node in model.row_nodes.items():
        for sign, side in ((1.0, model.row_upper[row]), (-1.0, model.row_lower[row])):
            if math.isfinite(side):
                try:
                    built.at_most_zero(_side(lifter, node, sign, float(side), is_signed), row)
                except Unproved as failure:
                    if not _has_continuous_term(model, row) or Side(row, -sign) in left_out:
                        raise _refusal(model, row, failure) from None
                    left_out[Side(row, sign)] = failure
    if (needed := first_needed(model, built, cost, list(left_out))) is not None:
        raise _refusal(model, needed.row, left_out[needed])
    switched = with_perspectives(model, built)
    return assembled(model, built, cost, sorted(side.row for side in left_out), switched)


def _bounds(model: Model) -> tuple[Floats, Floats]:
    lower, upper = propagated(model) or (model.lower, model.upper)
    return (
        np.where(np.abs(lower) < _FARTHEST, lower, model.lower),
        np.where(np.abs(upper) < _FARTHEST, upper, model.upper),
    )


def _is_signed(
    rows: ExactRanges, built: Formulation, bounds: tuple[Floats, Floats], form: Affine
) -> bool:
    """Return whether the bounds, or a row that is a multiple of it, keep a form from under 0."""
    if built.range_of(form).least >= 0:
        return True
    line = {column: nearest(value) for column, value in sorted(linear_part(form).items())}
    if line != linear_part(form):
        return False
    return plus(rows.of(line, *bounds)[0], form.get(ONE, 0.0)) >= 0


def _side(
    lifter: Lifter, node: int, sign: float, side: float, is_signed: Callable[[Affine], bool]
) -> Affine:
    """Return a form that is at most 0 where sign * node <= sign * side."""
    frame, built = lifter.frame, lifter.built
    constant, terms = exact_terms(frame.graph, node, sign)
    constant = plus(constant, -sign * side)
    with suppress(Unproved), built.tentatively():
        return _in_logarithms(lifter, constant, terms)
    try:
        return combined([(1.0, lifter.lift(node, sign)), (-sign * side, {ONE: 1.0})])
    except Unproved:
        if (products := frame.quadratic(constant, terms)) is not None:
            with suppress(Unproved), built.tentatively():
                return cone(frame, products, is_signed)
        raise


def _in_logarithms(lifter: Lifter, constant: Number, terms: dict[int, Number]) -> Affine:
    """Lift a product of powers against a number: its logarithm is separable, at any degree."""
    if len(terms) != 1 or not constant:
        raise Unproved
    ((term, weight),) = terms.items()
    coefficient, factors = factors_of(lifter.graph, term)
    level = quotient(-constant, times(weight, coefficient))
    if len(factors) < 2 or level < 0:
        raise Unproved
    direction = 1.0 if constant < 0 else -1.0
    logs = logarithm(lifter.frame, lifter.lift, factors, direction)
    return combined([(1.0, logs), (-direction * math.log(level), {ONE: 1.0})])


def _has_continuous_term(model: Model, row: int) -> bool:
    """Return whether a variable could take up the slack of a side that is left out."""
    return not model.integer[model.graph.columns(model.row_nodes[row])].all()


def _refusal(model: Model, row: int, failure: Unproved) -> Mismatch:
    where = model.names.objective if row == OBJECTIVE else f"row {model.names.row(row)}"
    shape = "concave" if row == OBJECTIVE and model.maximize else "convex"
    if failure.node is None:
        return Mismatch(f"{where} cannot be proved {shape}")
    term = describe(model.graph, failure.node, model.names)
    return Mismatch(f"{where} cannot be proved {shape}, for its term {term}")
