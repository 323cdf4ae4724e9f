"""Lift a model to one that is linear in its variables, their products and curves of them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model
from ...core.tolerances import FEASIBILITY
from ...curvature.exact import plus, rounded_down
from ...curvature.form import ONE, Form, Product
from ...curvature.squares import is_semidefinite
from ...tightening.nonlinear import implied_bounds
from ...tightening.products import ProductPropagator
from .auxiliaries import Curve, Polynomial
from .cones import cones
from .convexity import is_convex
from .lifting import Lifter
from .polynomials import Expander
from .problem import LiftedProblem

_MOST_VARIABLES = 200  # of a denominator whose extreme value is worked out
_ROUNDS = 20  # of propagation: each passes a bound up one level of nested quotients
_LONGEST_NAME = 60  # characters, to fit a table of the trace
_SPARE = 1e-10  # of the drop to the extreme value: room for the proof that it is no larger


def detect(model: Model, any_function: bool = False) -> LiftedProblem:
    """Return the lifted model, or raise `Mismatch`.

    Without `any_function` it must be made of polynomials and quotients, and gets no curves.
    """
    if model.is_linear:
        raise Mismatch("the model is linear, with no product of variables")
    expander, names = Expander(model), model.names
    if any_function:
        expander = Lifter(model, np.array(implied_bounds(model) or (model.lower, model.upper)))
    objective = {}
    if model.objective_node is not None:
        objective = expander.quadratic(model.objective_node, f"objective {names.objective}")
    rows = {i: expander.quadratic(n, f"row {names.row(i)}") for i, n in model.row_nodes.items()}
    if any_function:
        bounds = np.array([expander.model.lower, expander.model.upper])
        expander.caps = [expander.quadratic(node, "a cone") for node in cones(model, bounds)]
        written = [objective, *rows.values()]
        needed = expander.added.needed_by(written)
        written += [row for j, row in expander.added.definitions.items() if j in needed]
        expander.link_monomials({m for row in written for m in row if len(m) == 2})
    problem = _assembled(model, expander, objective, rows)
    sides = np.concatenate([problem.row_lower, problem.row_upper, [problem.offset]])
    if not np.isfinite(problem.table.data).all() or np.isnan(sides).any():
        raise Mismatch("a coefficient overflows, or has no value, once the model is multiplied out")
    if problem.denominators and not model.row_count:  # rows might yet keep them from zero
        box = ProductPropagator(problem).tightened(
            np.array([problem.lower, problem.upper]), rounds=_ROUNDS
        )
        if box is not None:
            problem.require_signed_denominators(box)
    return replace(problem, convex=is_convex(problem), any_function=any_function)


def _extremes(quadratic: Polynomial) -> tuple[float, float]:
    """Bound a definite quadratic, such as a squared distance, which intervals cannot do."""
    return _least(quadratic), -_least({monomial: -value for monomial, value in quadratic.items()})


def _least(quadratic: Polynomial) -> float:
    """Estimate how far a quadratic drops under its constant, then prove that it drops no more."""
    products = [
        Product(value, {monomial[0]: 1.0}, {monomial[1] if len(monomial) == 2 else ONE: 1.0})
        for monomial, value in quadratic.items()
        if monomial
    ]
    form = Form.of(products)
    varies = form.columns != ONE
    if not 0 < varies.sum() <= _MOST_VARIABLES or not (form.diagonal()[varies] > 0).all():
        return -np.inf
    drop = 0.0
    if not varies.all():
        matrix = form.dense(form.weights)  # of (1, x)
        try:
            with np.errstate(all="ignore"):
                drop = float(matrix[0, 1:] @ np.linalg.solve(matrix[1:, 1:], matrix[0, 1:]))
        except np.linalg.LinAlgError:
            return -np.inf
        drop *= 1 + _SPARE
    if not is_semidefinite(Form.of([*products, Product(drop, {ONE: 1.0}, {ONE: 1.0})])):
        return -np.inf
    return rounded_down(plus(quadratic.get((), 0.0), -drop))


def _assembled(
    model: Model, expander: Expander, objective: Polynomial, rows: dict[int, Polynomial]
) -> LiftedProblem:
    """Leave out the auxiliaries that nothing needs, and put the polynomials in a matrix."""
    auxiliaries = expander.added
    needed = auxiliaries.needed_by([objective, *rows.values(), *expander.links, *expander.caps])
    kept = sorted(needed)
    further = expander.caps + [
        auxiliaries.definitions[j] for j in kept if j in auxiliaries.definitions
    ]
    further += expander.links
    further += [row for row in expander.identities if auxiliaries.needed_by([row]) <= needed]
    rows = {**rows, **dict(enumerate(further, model.row_count))}

    added, columns = len(kept), [*range(model.column_count), *kept]
    count = model.row_count + len(further)
    used = {m for p in (objective, *rows.values()) for m, v in p.items() if v and len(m) == 2}
    pairs = sorted(used)
    place = {monomial: k for k, monomial in enumerate([*((j,) for j in columns), *pairs])}
    moved = {j: k for k, j in enumerate(columns)}

    cost = np.concatenate([model.cost, np.zeros(added + len(pairs))])
    for monomial, value in objective.items():
        if monomial and value:
            cost[place[monomial]] = value
    constants = np.zeros(count)
    constants[list(rows)] = [row.get((), 0.0) for row in rows.values()]
    entries = [(v, i, place[m]) for i, row in rows.items() for m, v in row.items() if m and v]
    linear = model.matrix.tocoo()
    table = np.vstack([np.c_[linear.data, linear.row, linear.col], np.reshape(entries, (-1, 3))])
    matrix = sparse.csr_array((table[:, 0], table[:, 1:].T.astype(np.intp)), (count, len(place)))

    row_lower = np.append(model.row_lower, np.zeros(len(further))) - constants
    row_upper = np.append(model.row_upper, np.zeros(len(further))) - constants
    row_lower[model.row_count :][: len(expander.caps)] = -np.inf
    idle = (np.diff(matrix.indptr) == 0) & (np.maximum(row_lower, -row_upper) <= FEASIBILITY)
    row_lower[idle], row_upper[idle] = -np.inf, np.inf

    own = expander.model.lower, expander.model.upper
    ends = np.hstack([own, np.full((2, added), [[-np.inf], [np.inf]])])
    curves = {j: auxiliaries.curves[j] for j in kept if j in auxiliaries.curves}
    for j in {*expander.denominators, *(curve.argument for curve in curves.values())} & needed:
        definition = auxiliaries.definitions.get(j, {})
        if (j,) in definition and any(len(monomial) == 2 for monomial in definition):
            ends[:, moved[j]] = _extremes({m: v for m, v in definition.items() if m != (j,)})

    left, right = np.searchsorted(columns, np.array(pairs, dtype=np.intp).reshape(-1, 2).T)
    formulas = [auxiliaries.node(j) for j in kept]
    return LiftedProblem(
        model,
        cost,
        model.offset + objective.get((), 0.0),
        matrix,
        row_lower,
        row_upper,
        ends[0],
        ends[1],
        np.append(model.integer, np.zeros(added, bool)),
        left.copy(),
        right.copy(),
        auxiliary=[describe(auxiliaries.graph, n, model.names, _LONGEST_NAME) for n in formulas],
        graph=auxiliaries.graph,
        formulas=formulas,
        shapes=auxiliaries.shapes,
        curves={moved[j]: Curve(moved[argument], shape) for j, (argument, shape) in curves.items()},
        surfaces={moved[j]: found for j, found in expander.surfaces.items() if j in needed},
        quotients={
            moved[j]: found.renumbered(moved)
            for j, found in auxiliaries.quotients.items()
            if j in needed
        },
        denominators={moved[j]: where for j, where in expander.denominators.items() if j in moved},
        lifted=expander.lifted,
    )
