"""Order the rows of A W A' for factorising, and refuse it if that would take too long.

A factorisation cannot be interrupted, so its work is counted first: the sum of the squared column
counts of the Cholesky factor. The counts follow from the pattern alone.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from ...core.arrays import Bools, Ints, Sparse
from ...core.errors import Refusal

MOST_WORK = 1e10  # SuperLU takes about three seconds for this
MOST_DENSE_ROWS = 6000  # and so does LAPACK for a full matrix of this size
_MOST_PRODUCTS = 1e9  # and so does forming A W A'
_MOST_ENTRIES = 2e8  # of that matrix or of its long columns: about 2 GB
_GROWTH = 1.5  # from one trial part to the next, whose work may be ten times greater
_FULL = 10  # times the root of the size: the usual limit of a dense row in minimum degree orders


class PivotingTooLarge(Refusal):
    """Only the fallback factorisation is too large, so the iterations before it still count."""


def require_formable(height: int, lengths: Ints, long: Bools) -> None:
    """Check the size of A W A' from the lengths of A's columns; `long` ones are kept beside it."""
    products = float(np.square(lengths[~long], dtype=float).sum())
    entries = min(products, height**2) + height * int(long.sum())
    if products > _MOST_PRODUCTS or entries > _MOST_ENTRIES:
        raise Refusal(
            f"each iteration would form a matrix of up to {entries:.1e} entries from "
            f"{products:.1e} products, and the limits are {_MOST_ENTRIES:.0e} and "
            f"{_MOST_PRODUCTS:.0e}"
        )


def require_dense(height: int) -> None:
    if height > MOST_DENSE_ROWS:
        raise Refusal(
            f"each iteration would factorise a full matrix of {height:,} rows, "
            f"and the limit is {MOST_DENSE_ROWS:,}"
        )


def require_pivotable(system: Sparse, full: Bools) -> None:
    """Check the work of LU with row exchanges on a symmetric S, whose `full` rows come last.

    Whichever rows are exchanged, the factors lie within the Cholesky factor of S'S (George and Ng).
    """
    rest = sparse.csr_array(system[~full] != 0, dtype=float)
    inner = rest[:, ~full]
    size = inner.shape[0]
    try:
        require_formable(size, np.diff(inner.indptr), np.zeros(size, dtype=bool))
        sparse_order(inner @ inner, rest[:, full])
    except Refusal as reason:
        raise PivotingTooLarge(
            f"the projection has lost digits, and to keep them {reason}"
        ) from None


def sparse_order(pattern: Sparse, border: Sparse) -> Ints:
    """Return an order of the rows of `pattern` for factorising it with `border` last."""
    height, extra = border.shape
    if (height + extra) ** 3 / 3 <= MOST_WORK:
        return _minimum_degree(pattern)
    nearby = _by_neighbourhood(pattern)
    if _envelope_work(_bordered(pattern, border, nearby[::-1])) <= MOST_WORK:
        return _minimum_degree(pattern)
    # Even finding the order takes minutes on a matrix far past the limit. A part of it needs no
    # more work than the whole, so growing parts are tried first.
    size = (3 * MOST_WORK) ** (1 / 3)
    while (size := size * _GROWTH) < height:
        rows = nearby[: int(size)]
        part = pattern[rows][:, rows]
        order = _minimum_degree(part)
        _require_sparse(part[order][:, order], height)
    order = _minimum_degree(pattern)
    _require_sparse(_bordered(pattern, border, order), height)
    return order


def _without_full_rows(pattern: Sparse) -> tuple[Sparse, Ints, Ints]:
    """Both orderings are slow on full rows, which simply go last."""
    full = np.diff(pattern.indptr) > _FULL * pattern.shape[0] ** 0.5
    rest = np.flatnonzero(~full)
    return pattern[rest][:, rest], rest, np.flatnonzero(full)


def _minimum_degree(pattern: Sparse) -> Ints:
    part, rest, full = _without_full_rows(pattern)
    dominant = sparse.csc_array(part + sparse.diags_array(part.sum(axis=1) + 1.0))
    # SuperLU gives its order only with factors: these drop every entry, so they cost little.
    factors = spilu(
        dominant,
        drop_tol=1.0,
        fill_factor=1,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return np.concatenate([rest[np.argsort(factors.perm_c)], full])


def _by_neighbourhood(pattern: Sparse) -> Ints:
    """Return the full rows, then the rest in Cuthill and McKee's breadth-first order."""
    part, rest, full = _without_full_rows(pattern)
    if not len(rest):
        return full
    return np.concatenate([full, rest[reverse_cuthill_mckee(part, symmetric_mode=True)[::-1]]])


def _bordered(pattern: Sparse, border: Sparse, order: Ints) -> Sparse:
    ordered, edge = pattern[order][:, order], border[order]
    if not edge.shape[1]:
        return ordered
    return sparse.block_array([[ordered, edge], [edge.T, None]], format="csr")


def _envelope_work(pattern: Sparse) -> float:
    """Return a quick upper bound on the work: a row fills only from its first entry on."""
    size = pattern.shape[0]
    first, filled = np.arange(size), np.diff(pattern.indptr) > 0
    starts = pattern.indptr[:-1][filled]
    first[filled] = np.minimum(first[filled], np.minimum.reduceat(pattern.indices, starts))
    counts = np.cumsum(np.bincount(first, minlength=size) - 1)
    return float(np.square(counts, dtype=float).sum())


def _require_sparse(pattern: Sparse, height: int) -> None:
    """Factorise symbolically: a column's entries are its own and its children's in the tree."""
    upper = sparse.triu(pattern, 1, format="csr")
    starts = upper.indptr.tolist()
    inherited: dict[int, set[int]] = {}
    work = 0
    for column in range(pattern.shape[0]):
        entries = inherited.pop(column, set())
        entries.discard(column)
        entries.update(upper.indices[starts[column] : starts[column + 1]].tolist())
        if not entries:
            continue
        work += len(entries) ** 2
        if work > MOST_WORK:
            raise Refusal(
                f"each iteration would factorise a matrix of {height:,} rows, "
                f"which takes more than the limit of {MOST_WORK:.0e} operations"
            )
        parent = min(entries)
        smaller, larger = sorted((entries, inherited.get(parent, set())), key=len)
        larger |= smaller
        inherited[parent] = larger
