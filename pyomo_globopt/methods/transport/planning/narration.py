"""The steps of the working-set method on a planning model, in the model's own names and sense."""

import math

import numpy as np
from scipy import sparse

from ....core.arrays import Floats, Ints
from ....core.model import Model
from ....core.names import counted
from ....core.outcome import Outcome
from ....core.run import Run
from ....core.trace import Trace
from .. import narration as plain
from ..axes import colour_any_order
from ..detect import NO_ROW
from .detect import PlanningModel


def structure(problem: PlanningModel, run: Run) -> None:
    if (trace := run.tracing()) is not None:
        trace.add("structure", f"The model is {problem.describe()}.")


def estimate(model: Model, run: Run, potentials: Floats) -> None:
    if (trace := run.tracing()) is not None:
        trace.add(
            "estimate",
            "Entropic smoothing estimates the potentials: it spreads flow over the cells, and "
            "adjusts all rows at once to meet their sides while the spread narrows.",
            plain.rows_table(model.names, np.arange(model.row_count), run, potentials),
        )


def working_set(model: Model, run: Run, size: int) -> None:
    run.log(f"HiGHS pivots within the working set of {size:,} of {model.column_count:,} columns")
    if (trace := run.tracing()) is not None:
        sentence = (
            f"The working set holds the {size:,} of {model.column_count:,} columns that are most "
            "in doubt. HiGHS makes the pivots within it, and they are not shown."
        )
        trace.add("working_set", sentence, size=size)


def priced(model: Model, run: Run, outcome: Outcome, is_met: bool, joining: int) -> None:
    value = math.inf if model.integer.any() else outcome.objective
    run.progress(value=value, pivots=outcome.iterations)
    if is_met:
        plain.priced(model.column_count, run, outcome.objective, outcome.iterations, joining)
    elif (trace := run.tracing()) is not None:
        gain = f"It gains {counted(joining, 'cell')}" if joining else "No other cell would help"
        trace.add("growth", f"With the working set alone, some rows are missed. {gain}.")


def whole_units(model: Model, run: Run, best: Outcome, size: int) -> None:
    run.progress(best.bound, best.objective, nodes=best.nodes, cells=size)
    word, bound = plain.cost_word(run), plain.text(run.shown(best.bound))
    found = "no plan in whole units yet"
    if best.x is not None:
        found = f"a {word} of {plain.text(run.shown(best.objective))}"
    run.note(
        "whole_units",
        f"HiGHS's MILP on the {size:,} of {model.column_count:,} columns of least reduced "
        f"{word} leaves {found}, and a bound of {bound}",
    )


def ending(problem: PlanningModel, run: Run, outcome: Outcome) -> None:
    if run.trace is None:
        return
    core = problem.core
    if outcome.x is not None:
        _leave_flows(problem, run.trace, outcome.x)
    plain.verdict(core.names, core.cost, np.arange(core.row_count), run, outcome)


def _leave_flows(problem: PlanningModel, trace: Trace, x: Floats) -> None:
    """Keep what the flow plot draws."""
    core, cells = problem.core, problem.indices.cells
    totals = problem.indices.totals.copy()
    totals[:2] = _origins_first(totals[:2], 2 * core.row_count)
    used = x[cells] > 0
    cells, totals = cells[used], totals[:, used]
    labels, places = [], []
    for owners in totals // 2:
        rows, place = np.unique(owners, return_inverse=True)
        labels.append([core.names.row(i) if i >= 0 else NO_ROW for i in rows])
        places.append(place)
    flow = x[cells] * _amounts(core, totals[:2] // 2, cells)
    trace.data["flows"] = {"labels": labels, "cells": np.array(places).T, "flow": flow}


def _origins_first(ends: Ints, count: int) -> Ints:
    """Order each cell's two totals so that a depot receives on one side and sends on the other."""
    from scipy.sparse.csgraph import connected_components

    pairs = np.concatenate([ends, np.arange(count).reshape(-1, 2).T], axis=1)
    entries = np.ones(pairs.size), (pairs.ravel(), np.tile(np.arange(pairs.shape[1]), 2))
    pattern = sparse.csr_array(entries)
    if (side := colour_any_order(pattern, 2)) is None:
        return ends
    # In each part of the network, the side with fewer totals is taken for the origins.
    part = connected_components(pattern @ pattern.T, directed=False)[1]
    used = np.bincount(ends.ravel(), minlength=count) > 0
    side ^= (np.bincount(part, used * (2 * side - 1)) < 0)[part]
    return np.where(side[ends[0]] == 0, ends, ends[::-1])


def _amounts(core: Model, rows: Ints, cells: Ints) -> Floats:
    """Return what a unit of each cell is: for a share of an order, its weight in its other row."""
    if not len(cells):
        return np.zeros(0)
    weights = np.array([core.matrix[own, cells] for own in rows])
    sides = np.where(weights > 0, core.row_lower[rows], core.row_upper[rows])
    is_share = sides == weights
    return np.where(is_share[0] != is_share[1], np.abs(weights * ~is_share).max(axis=0), 1.0)
