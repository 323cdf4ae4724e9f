"""Find the convex parts of a problem, and write them as sums of squares.

Tangents to each square of a sum converge far sooner than tangents to the sum, and need no
bounds on the variables. The squares lie under the part that they replace, but for a slack on each
x[j]**2 where it is singular (see `curvature.squares`). A negligible slack loosens the row or
lowers the objective. Any other stays as a concave term, which the search bounds like the rest.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints, Sparse
from ...core.run import Run
from ...core.tolerances import EPS
from ...curvature.form import Form, Product, as_products
from ...curvature.squares import NEGLIGIBLE, Squares, as_squares
from ...tightening.products import ProductPropagator
from .problem import LiftedProblem

_EXPANSION_ERROR = 4 * EPS  # relative, allowed for in a coefficient that the model does not show
_SHIFTED_SIZES = range(4, 101)  # of an objective that is worth making convex
_MOSTLY = 0.75  # the share of its squares that must be convex already
_LEAST_SHIFT = 1e-9  # of the largest eigenvalue: less is rounding in an objective that is convex
_OVERSHOOT = 1e-6  # of the shift, so that the result is definite


def is_convex(problem: LiftedProblem) -> bool:
    """Return whether the objective and the rows are convex, to within a negligible margin."""
    if problem.curves or problem.surfaces:
        return False
    crossed = []
    for row, sign, _, form in _forms(problem):
        if not sign or not (form.diagonal() > 0).all():
            return False
        if (form.left != form.right).any():
            crossed.append((row, sign, form))
    if not crossed:
        return True
    reach = _magnitudes(problem)
    for row, sign, form in crossed:
        for block in _candidates(problem, row, sign, form):
            squares = _squares_under(block, reach)
            if squares is None or squares.margin(reach) > NEGLIGIBLE:
                return False
    return True


def with_squares(problem: LiftedProblem, run: Run) -> LiftedProblem:
    """Replace each convex block that has cross terms by squares of new variables y = F @ x."""
    table, reach = problem.table.copy(), None
    margins = np.zeros(table.shape[0])
    parts: list[tuple[int, float, Squares]] = []
    for row, sign, entries, form in _forms(problem):
        if run.stop():
            return problem
        if not sign or (form.left == form.right).all():
            continue
        for block in _candidates(problem, row, sign, form):
            reach = _magnitudes(problem) if reach is None else reach
            if (squares := _squares_under(block, reach)) is None:
                continue
            parts.append((row, sign, squares))
            inside = np.isin(form.left, block.columns)
            table.data[entries[inside]] = 0.0
            if (margin := squares.margin(reach)) <= NEGLIGIBLE:
                margins[row] += margin
            else:
                own = inside & (form.left == form.right)
                slack = squares.slack[block.columns.searchsorted(form.left[own])]
                table.data[entries[own]] = -sign * slack
    if not parts:
        return problem
    table.eliminate_zeros()
    loosened = replace(
        problem,
        offset=-float(_raised(np.array(-problem.offset), margins[-1])),
        row_lower=-_raised(-problem.row_lower, margins[:-1]),
        row_upper=_raised(problem.row_upper, margins[:-1]),
    )
    return _plus_squares(loosened, table, parts)


def with_convex_part(problem: LiftedProblem) -> LiftedProblem:
    """Strengthen an objective that is nearly convex, where McCormick's rows are at their worst.

    Adding d * x**2 to each variable makes it |F @ x|**2. That identity becomes a row, so that
    tangents bound the convex part, and only the squares that were added need chords.
    """
    size, weights = problem.size, problem.cost[problem.size :]
    columns = np.unique([problem.left[weights != 0], problem.right[weights != 0]])
    if len(columns) not in _SHIFTED_SIZES:
        return problem
    hessian = problem.hessian(weights)[columns][:, columns].toarray()
    widths = (problem.upper - problem.lower)[columns]
    widths = np.where(np.isfinite(widths) & (widths > 0), widths, 1.0)
    values = np.linalg.eigvalsh(hessian * widths * widths[:, None])
    crossed = np.count_nonzero(np.triu(hessian, 1)) >= len(columns)
    mostly_convex = (hessian.diagonal() > 0).mean() >= _MOSTLY
    if not (crossed and mostly_convex and _LEAST_SHIFT < -values[0] / values[-1] < 1):
        return problem

    lacking = np.setdiff1d(columns, problem.left[problem.left == problem.right])
    wider = problem.extended(lacking, lacking)
    shifted = np.append(np.zeros(size), wider.cost[size:])
    shifted[wider.product_columns(columns, columns)] -= (1 + _OVERSHOOT) * values[0] / 2 / widths**2
    used = np.flatnonzero(shifted[size:])
    form = Form(wider.left[used], wider.right[used], shifted[size + used], np.zeros(len(used)))
    squares = as_squares(form, np.zeros(size))  # no reach: only a definite form will do
    if squares is None or squares.slack.any():
        return problem
    table = sparse.vstack([wider.table, sparse.csr_array(-shifted[None])], format="csr")
    return _plus_squares(wider, table, [(table.shape[0] - 1, 1.0, squares)])


def _plus_squares(
    problem: LiftedProblem, table: Sparse, parts: list[tuple[int, float, Squares]]
) -> LiftedProblem:
    """Return the problem with a new `table`, and sign * squares added to the row of each part.

    Any rows of the table after the objective's are at most zero.
    """
    size, count = problem.size, len(problem.row_lower)
    factor = sparse.vstack([_over_all_columns(squares, size) for _, _, squares in parts], "csr")
    owners = np.concatenate([np.full(len(squares.weights), row) for row, _, squares in parts])
    weights = np.concatenate([sign * squares.weights for _, sign, squares in parts])
    added = len(weights)
    kept = np.unique(table.indices[table.indices >= size])
    entries = weights, (owners, np.arange(added))
    blocks = [
        [table[:, :size], None, table[:, kept], sparse.csr_array(entries, (table.shape[0], added))],
        [factor, -sparse.eye_array(added), None, None],
    ]
    whole = sparse.block_array(blocks, format="csr")
    further = np.arange(count + 1, table.shape[0])
    new = size + np.arange(added)
    return replace(
        problem,
        cost=whole[[count]].toarray()[0],
        matrix=whole[
            np.concatenate([np.arange(count), table.shape[0] + np.arange(added), further])
        ],
        row_lower=np.concatenate(
            [problem.row_lower, np.zeros(added), np.full(len(further), -np.inf)]
        ),
        row_upper=np.append(problem.row_upper, np.zeros(added + len(further))),
        lower=np.append(problem.lower, np.full(added, -np.inf)),
        upper=np.append(problem.upper, np.full(added, np.inf)),
        integer=np.append(problem.integer, np.zeros(added, bool)),
        left=np.append(problem.left[kept - size], new),
        right=np.append(problem.right[kept - size], new),
        auxiliary=[*problem.auxiliary, *(f"convex term {k + 1}" for k in range(added))],
        formulas=[*problem.formulas, *_formulas(problem, factor)],
    )


def _formulas(problem: LiftedProblem, forms: Sparse) -> Iterator[int]:
    graph = problem.graph
    nodes = [*map(graph.variable, range(problem.model.column_count)), *problem.formulas]
    for start, end in pairwise(forms.indptr.tolist()):
        summands = [nodes[j] for j in forms.indices[start:end].tolist()]
        yield graph.sum(zip(forms.data[start:end].tolist(), summands, strict=True))


def _over_all_columns(squares: Squares, size: int) -> Sparse:
    forms = squares.forms
    entries = forms.data, squares.columns[forms.indices], forms.indptr
    return sparse.csr_array(entries, (forms.shape[0], size))


def _forms(problem: LiftedProblem) -> Iterator[tuple[int, float, Ints, Form]]:
    """Yield each row with products, then the objective: its index, sign, entries and form.

    The sign is zero for a row with two sides. The form, which includes the sign, must be convex
    for the row to be. The entries are the places of its products in the table's data.
    """
    table = problem.table
    signs = np.append(np.isfinite(problem.row_upper) * 1.0 - np.isfinite(problem.row_lower), 1.0)
    for row in np.flatnonzero(np.append(problem.nonlinear_rows, True)).tolist():
        entries = np.arange(*table.indptr[row : row + 2])
        entries = entries[table.indices[entries] >= problem.size]
        if len(entries):
            products = table.indices[entries] - problem.size
            weights = signs[row] * table.data[entries]
            errors = _EXPANSION_ERROR * np.abs(weights)
            form = Form(problem.left[products], problem.right[products], weights, errors)
            yield row, float(signs[row]), entries, form


def _candidates(problem: LiftedProblem, row: int, sign: float, form: Form) -> list[Form]:
    """Return the blocks of a form that have cross terms and may be convex.

    They are taken from the model where it shows them, as the table has rounded.
    """
    if (form.diagonal() > 0).sum() < 2:
        return []
    blocks = [b for b in form.blocks() if len(b.columns) > 1 and (b.diagonal() > 0).all()]
    model = problem.model
    node = model.objective_node if row == len(problem.row_lower) else model.row_nodes.get(row)
    if not blocks or node is None or form.columns[-1] >= model.column_count:
        return blocks
    if (products := as_products(model.graph, node, sign)) is None:
        return blocks
    written = Form.of(products)
    found = []
    for block in blocks:
        inside = np.isin(written.left, block.columns) & np.isin(written.right, block.columns)
        own = written.take(inside)
        found.append(own if len(own.columns) == len(block.columns) else block)
    return found


def _squares_under(block: Form, reach: Floats) -> Squares | None:
    """Where no bound can pay for a slack, a lifted block counts as the table has it."""
    if block.written is None and np.isinf(reach[block.columns]).any():
        entries = zip(
            block.weights.tolist(), block.left.tolist(), block.right.tolist(), strict=True
        )
        block = Form.of([Product(weight, {i: 1.0}, {j: 1.0}) for weight, i, j in entries])
    return as_squares(block, reach)


def _magnitudes(problem: LiftedProblem) -> Floats:
    """Return a bound on |x| at every feasible point."""
    box = np.array([problem.lower, problem.upper])
    if (
        len(problem.row_lower)
        and (tighter := ProductPropagator(problem).tightened(box)) is not None
    ):
        box = tighter[:, : problem.size]
    return np.asarray(np.maximum(-box[0], box[1]))


def _raised(sides: Floats, margins: Floats) -> Floats:
    """Return sides + margins, rounded up. A side that is missing stays so."""
    moved = (margins > 0) & np.isfinite(sides)
    return np.where(moved, np.nextafter(sides + margins, math.inf), sides)
