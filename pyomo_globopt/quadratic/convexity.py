"""Find the convex parts of a problem, and write them as sums of squares.

Tangents to each square of a sum converge far sooner than tangents to the sum, and need no
bounds on the variables.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Sparse
from ..core.run import Run
from .problem import QuadraticProblem

_ROUNDING = 2e-15  # times the order: an eigenvalue of a unit-diagonal matrix that counts as zero
_DENSE_UP_TO = 500
_SHIFTED_SIZES = range(4, 101)  # of an objective that is worth making convex


def is_convex(problem: QuadraticProblem) -> bool:
    """Return whether the objective and the set that the rows cut out are both convex."""
    for _, sign, products, weights in _forms(problem):
        left, right = problem.left[products], problem.right[products]
        if not sign or (sign * weights[left == right] < 0).any():
            return False
        if (
            not _is_dominant(left, right, sign * weights)
            and _squares(left, right, sign * weights, problem.size) is None
        ):
            return False
    return True


def with_squares(problem: QuadraticProblem, run: Run) -> QuadraticProblem:
    """Replace each convex block that has cross terms by squares of new variables y = F @ x."""
    size = problem.size
    removed, factors, owners, signs = [], [], [], []
    for row, sign, products, weights in _forms(problem):
        left, right = problem.left[products], problem.right[products]
        if run.stop():
            return problem
        if not sign or (left == right).all() or (sign * weights[left == right] > 0).sum() < 2:
            continue
        graph = sparse.coo_array((weights, (left, right)), shape=(size, size))
        block = _components(graph)[left]
        for label in np.unique(block[left != right]):
            own = block == label
            factor = _squares(left[own], right[own], sign * weights[own], size)
            if factor is not None:
                removed.append(np.array([np.full(own.sum(), row), size + products[own]]))
                factors.append(factor)
                owners += [row] * factor.shape[0]
                signs += [sign] * factor.shape[0]
    if not factors:
        return problem
    places = np.hstack(removed)
    gone = sparse.csr_array((np.ones(places.shape[1]), places), problem.table.shape)
    table = problem.table - problem.table * gone
    return _plus_squares(problem, table, sparse.vstack(factors, format="csr"), owners, signs)


def with_convex_part(problem: QuadraticProblem) -> QuadraticProblem:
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
    mostly_convex = (hessian.diagonal() > 0).mean() >= 0.75 and 1e-9 < -values[0] / values[-1] < 1
    if not (crossed and mostly_convex):
        return problem

    lacking = np.setdiff1d(columns, problem.left[problem.left == problem.right])
    wider = problem.extended(lacking, lacking)
    form = wider.cost.copy()
    form[wider.product_columns(columns, columns)] -= (1 + 1e-6) * values[0] / (2 * widths**2)
    used = np.flatnonzero(form[size:])
    factor = _squares(wider.left[used], wider.right[used], form[size + used], size)
    if factor is None:
        return problem
    form[:size] = 0.0
    form[wider.product_columns(columns, columns)] *= 1 + 1e-10  # covers the factor's rounding
    table = sparse.vstack([wider.table, sparse.csr_array(-form[None])], format="csr")
    count = factor.shape[0]
    return _plus_squares(wider, table, factor, [table.shape[0] - 1] * count, [1.0] * count)


def _plus_squares(
    problem: QuadraticProblem, table: Sparse, factor: Sparse, owners: list[int], signs: list[float]
) -> QuadraticProblem:
    """Return the problem with a new `table`, and sign * (factor[k] @ x)**2 added to row owners[k].

    Any rows of the table after the objective's are at most zero.
    """
    size, count, added = problem.size, len(problem.row_lower), len(owners)
    kept = np.unique(table.indices[table.indices >= size])
    scales = abs(factor).max(axis=1).toarray().ravel()
    entries = signs * scales**2, (owners, np.arange(added))
    blocks = [
        [table[:, :size], None, table[:, kept], sparse.csr_array(entries, (table.shape[0], added))],
        [sparse.diags_array(1 / scales) @ factor, -sparse.eye_array(added), None, None],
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
    )


def _forms(problem: QuadraticProblem) -> Iterator[tuple[int, float, Ints, Floats]]:
    """Yield each row with products, then the objective: its index, sign, products and weights.

    Sign times the form must be convex for the row to be; it is zero for a row with two sides.
    """
    table = problem.table[:, problem.size :]
    signs = np.append(np.isfinite(problem.row_upper) * 1.0 - np.isfinite(problem.row_lower), 1.0)
    for row in np.flatnonzero(np.diff(table.indptr)):
        span = slice(*table.indptr[row : row + 2])
        yield int(row), signs[row], table.indices[span], table.data[span]


def _components(graph: Sparse) -> Ints:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(graph, directed=False)[1])


def _is_dominant(left: Ints, right: Ints, weights: Floats) -> bool:
    """The quick test of convexity: each square outweighs the cross terms of its variable."""
    margins = np.where(left == right, weights, -np.abs(weights))
    _, ends = np.unique(np.concatenate([left, right]), return_inverse=True)
    return bool((np.bincount(ends, np.tile(margins, 2)) >= 0).all())


def _squares(left: Ints, right: Ints, weights: Floats, size: int) -> Sparse | None:
    """Return F such that the form is |F @ x|**2, or None if it is not convex."""
    columns, ends = np.unique(np.concatenate([left, right]), return_inverse=True)
    order, (i, j) = len(columns), ends.reshape(2, -1)
    diagonal = np.bincount(i[i == j], weights[i == j], order)
    if (diagonal <= 0).any():
        return None
    scale = np.sqrt(diagonal)
    halves = weights / (2 * scale[i] * scale[j])
    if order <= _DENSE_UP_TO:
        half = np.bincount(i * order + j, halves, order * order).reshape(order, order)
        factor = _by_eigenvalues(np.asarray(half + half.T, float))
    else:
        half = sparse.csc_array((halves, (i, j)), (order, order))
        factor = _by_elimination(half + half.T)
    if factor is None:
        return None
    entries = factor.data * scale[factor.indices], columns[factor.indices], factor.indptr
    return sparse.csr_array(entries, (factor.shape[0], size))


def _by_eigenvalues(unit: Floats) -> Sparse | None:
    values, vectors = np.linalg.eigh(unit)
    zero = _ROUNDING * max(len(values), values[-1] * 4)
    if values[0] < -zero:
        return None
    vectors[np.abs(vectors) < _ROUNDING] = 0.0
    return sparse.csr_array((vectors[:, values > zero] * np.sqrt(values[values > zero])).T)


def _by_elimination(unit: Sparse) -> Sparse | None:
    """Sparse Cholesky: with pivots on the diagonal, LU is L @ D @ L.T."""
    from scipy.sparse.linalg import splu

    shifted = sparse.csc_array(unit + _ROUNDING * unit.shape[0] * sparse.eye_array(unit.shape[0]))
    try:
        lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = lu.U.diagonal()
    if (pivots <= 0).any() or (lu.perm_r != lu.perm_c).any():
        return None
    return (sparse.diags_array(pivots**-0.5) @ lu.U).tocsc()[:, lu.perm_c].tocsr()
