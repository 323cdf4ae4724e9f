"""Names for the array types, and a few things that numpy and scipy lack."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any  # scipy.sparse.csr_array, which ships without types

_SPLITTER = 2.0**27 + 1  # cuts a float into two halves whose products are exact (Dekker)


def entry_rows(matrix: Sparse) -> Ints:
    """Return the row of each entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def power_of_two(sizes: Floats) -> Floats:
    """Return scales near `sizes` that round nothing; 1 where a size is zero or not finite."""
    usable = np.isfinite(sizes) & (sizes > 0)
    scales: Floats = np.exp2(np.rint(np.log2(np.where(usable, sizes, 1.0))))
    return scales


def exact_products(a: Floats, b: Floats) -> Floats:
    """Return four columns of floats that add up to exactly a * b."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    return np.column_stack([a_high * b_high, a_high * b_low, a_low * b_high, a_low * b_low])


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high
