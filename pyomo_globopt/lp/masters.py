"""Fit a MILP that relaxes a nonlinear model to HiGHS, so that its bound still holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, entry_rows, power_of_two
from .data import LpData
from .highs import known_options

_DROPPED = 1e-9  # HiGHS would drop a smaller coefficient, and so solve another model
_NOISE = 1e-13  # relative: some hundreds of roundings
_REFUSED = 1e15
_TINY_COLUMN = 1e-3  # ten thousand times the tolerance on a reduced cost
_FEW_INTEGERS = 300
# On a small master, HiGHS's work at the root and its strong branching take longer than its tree.
# `mip_lifting_for_probing` would be quicker still, but has called a feasible master infeasible.
_FOR_FEW = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
    "mip_find_analytic_centre": False,
}


def master_options(integer: Bools) -> dict[str, Any]:
    return known_options(_FOR_FEW) if integer.sum() <= _FEW_INTEGERS else {}


def in_units(data: LpData, integer: Bools) -> tuple[LpData, Floats]:
    """Return the same MIP with no continuous column of only tiny numbers, and its columns' units.

    HiGHS would take such a column's cost for zero, however far the column can go.
    """
    largest = np.abs(data.cost)
    np.maximum.at(largest, data.matrix.indices, np.abs(data.matrix.data))
    units = np.where(~integer & (largest < _TINY_COLUMN), 1 / power_of_two(largest), 1.0)
    matrix = data.matrix.copy()
    matrix.data *= units[matrix.indices]
    ends = {"lower": data.lower / units, "upper": data.upper / units}
    return replace(data, cost=data.cost * units, matrix=matrix, **ends), units


def without_noise(data: LpData) -> LpData:
    """Make whole the sides and bounds that only outward rounding has kept from it.

    That moves them by far less than HiGHS's tolerance, and lets its presolve see whole numbers.
    """
    cleaned = {}
    for name in ("row_lower", "row_upper", "lower", "upper"):
        ends = getattr(data, name)
        whole = np.rint(ends)
        cleaned[name] = np.where(np.isclose(ends, whole, rtol=_NOISE, atol=_NOISE), whole, ends)
    return replace(data, **cleaned)


def within_limits(data: LpData) -> LpData:
    """Return a relaxation without the coefficients that HiGHS cannot take.

    The sides make room for all that such a term can be within its column's bounds.
    """
    sizes = np.abs(data.matrix.data)
    gone = (sizes > 0) & ((sizes <= _DROPPED) | (sizes >= _REFUSED))
    if not gone.any():
        return data
    matrix, count = data.matrix.copy(), len(data.row_lower)
    rows, columns = entry_rows(matrix)[gone], matrix.indices[gone]
    terms = matrix.data[gone] * np.array([data.lower[columns], data.upper[columns]])
    matrix.data[gone] = 0.0
    matrix.eliminate_zeros()
    return replace(
        data,
        matrix=matrix,
        row_lower=data.row_lower - np.bincount(rows, terms.max(axis=0), count),
        row_upper=data.row_upper - np.bincount(rows, terms.min(axis=0), count),
    )
