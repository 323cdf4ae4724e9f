"""The plot of a transport plan."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.table import cell_text
from ..core.trace import Trace
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST = 20  # names on a side; the smallest beyond that are drawn as one
_AMOUNTS = 16  # the most bands that still get their amounts, if they are wide enough
_BAR = 0.025  # the width of a bar, where the bands are 1 long


def flows(
    results: Any, ax: "Axes | None" = None, *, between: tuple[int | str, int | str] = (0, 1)
) -> "Axes":
    """Draw a transport plan as bands, as wide as their flows, between two of its indices.

    Args:
        results: Those of al_pt4c with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.
        between: The two indices, each by the name of its constraint or of that one's set, or by
            its place from 0. The others are summed over.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no plan, or no such indices.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([0, 1], [0, 1], bounds=(0, None))
        >>> m.supply = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == [30, 20][i])
        >>> m.demand = pyo.Constraint([0, 1], rule=lambda m, j: sum(m.x[:, j]) == 25)
        >>> m.cost = pyo.Objective(expr=sum((1 + abs(i - j)) * m.x[i, j] for i, j in m.x))
        >>> results = pyo.SolverFactory("al_pt4c").solve(m, trace=True)
        >>> ax = pyomo_globopt.plot.flows(results, between=("demand", "supply"))
    """
    trace = canvas.trace_of(results)
    plan = trace.data.get("flows")
    if plan is None or not len(plan["flow"]):
        raise canvas.NothingToDraw(
            "flows come from al_pt4c, when it finds a plan that moves something"
        )
    count = len(plan["labels"])
    indices = _indices(between, _index_names(plan["labels"], trace))
    flow = np.abs(plan["flow"])
    (origin, left), (destination, right) = (
        _places(plan["cells"][:, index], plan["labels"][index], flow) for index in indices
    )
    table = np.zeros((len(left), len(right)))
    np.add.at(table, (origin, destination), flow)

    ax = canvas.axes(ax)
    colours = [canvas.PALETTE[i % len(canvas.PALETTE)] for i in range(len(left))]
    starts = _side(ax, left, table.sum(axis=1), colours, 0)
    ends = _side(ax, right, table.sum(axis=0), ["#555555"] * len(right), 1)
    x = np.linspace(0, 1, 50)
    ease = x * x * (3 - 2 * x)
    for i, j in zip(*np.nonzero(table), strict=True):
        top = starts[i] + (ends[j] - starts[i]) * ease
        ax.fill_between(x, top, top + table[i, j], color=colours[i], alpha=0.5, lw=0)
        if np.count_nonzero(table) <= _AMOUNTS and table[i, j] >= flow.sum() / 16:
            middle = starts[i] + table[i, j] / 2
            ax.text(0.01, middle, cell_text(table[i, j], 4), va="center", fontsize=8)
        starts[i] += table[i, j]
        ends[j] += table[i, j]
    ax.set(xlim=(-_BAR, 1 + _BAR), ylim=(2.02 * flow.sum(), -0.02 * flow.sum()))
    ax.set_axis_off()
    ax.set_title("Flows, summed over the other indices" if count > 2 else "Flows")
    return ax


def _index_names(labels: list[list[str]], trace: Trace) -> list[list[str]]:
    """Return what each index may be called: its rows' constraints, then their sets."""
    rows: dict[str, Any] = {str(row): row for row in trace.model.names.rows} if trace.model else {}
    names = []
    for own in labels:
        # Results that have been pickled hold the rows' names only.
        parents = [
            rows[label].parent_component() for label in own if hasattr(rows.get(label), "ctype")
        ]
        sets = [p.index_set().name for p in parents if p.index_set().parent_block() is not None]
        names.append(list(dict.fromkeys([*(label.partition("[")[0] for label in own), *sets])))
    return names


def _indices(between: Any, names: list[list[str]]) -> list[int]:
    chosen: list[int] = []
    for index in between if isinstance(between, tuple | list) else ():
        # A depot's rows are on both sides, so one name may be given twice.
        fitting = [k for k, own in enumerate(names) if str(index) in (*own, str(k))]
        chosen += [k for k in fitting if k not in chosen][:1]
    if len(chosen) != 2 or len(between) != 2:
        known = "; ".join(f"{k} or {' or '.join(own[:3])}" for k, own in enumerate(names))
        raise ValueError(f"between must be two different indices ({known}), not {between!r}")
    return chosen


def _places(index: Ints, labels: list[str], flow: Floats) -> tuple[Ints, list[str]]:
    """Number the places that have a flow; return each cell's number, and the names."""
    totals = np.bincount(index, flow, len(labels))
    used = np.flatnonzero(totals)
    shown = used if len(used) <= _MOST else np.sort(np.argsort(-totals)[: _MOST - 1])
    number = np.full(len(labels), len(shown))
    number[shown] = np.arange(len(shown))
    names = [labels[k] for k in shown]
    if len(shown) < len(used):
        names.append(f"{len(used) - len(shown)} others")
    return number[index], names


def _side(ax: "Axes", names: list[str], totals: Floats, colours: list[str], x: int) -> Floats:
    """Draw a column of labelled bars, half of it gaps to keep labels apart; return the tops."""
    gap = totals.sum() / len(names)
    tops: Floats = np.cumsum(totals + gap) - totals - gap / 2
    ax.bar(x + (x - 0.5) * _BAR, totals, _BAR, tops, color=colours)
    for name, top, total in zip(names, tops, totals, strict=True):
        label, where = (
            f"{canvas.plain(name, 32)}: {cell_text(total, 4)}",
            x + (x - 0.5) * 3.5 * _BAR,
        )
        ax.text(where, top + total / 2, label, ha="left" if x else "right", va="center", fontsize=9)
    return tops
