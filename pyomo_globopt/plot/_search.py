"""Plots of any branch and bound."""

import math
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.table import cell_text
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FATES = {
    "branched": ("branched", canvas.SKY),
    "improved": ("better point", canvas.GREEN),
    "pruned": ("cannot beat the best", canvas.ORANGE),
    "ruled out": ("ruled out", "#cccccc"),
    "closed": ("closed", canvas.PURPLE),
}
_CONDITION = re.compile(r"([^;]+?)( [<>]= [^\s;,]+)([;,]|$)")  # how a note may begin: x <= 3
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_LABELLED = (11, 8)  # the most leaves and levels that leave room for figures


def search_tree(results: Any, ax: "Axes | None" = None, *, max_nodes: int = 200) -> "Axes":
    """Draw the nodes of a branch and bound by their fate; a small tree shows numbers and bounds.

    Args:
        results: Those of a solve with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.
        max_nodes: How many to draw, from the first on.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no such trace.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeIntegers)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> results = pyo.SolverFactory("simplex_bb").solve(m, trace=True)
        >>> ax = pyomo_globopt.plot.search_tree(results)
    """
    trace = canvas.trace_of(results)
    records = [node for step in trace.of_kind("nodes") for node in step.data["nodes"]]
    if not records:
        raise canvas.NothingToDraw("this solve did not branch and bound, so it has no search tree")
    import networkx as nx

    tree = nx.DiGraph()
    for record in records[:max_nodes]:
        tree.add_node(record["id"], **record)
        if record["parent"] in tree:
            tree.add_edge(record["parent"], record["id"])
    place = _layout(tree)
    leaves, levels = (round(max(abs(p[k]) for p in place.values())) + 1 for k in (0, 1))
    labelled = leaves <= _LABELLED[0] and levels <= _LABELLED[1]

    ax = canvas.axes(ax)
    nx.draw_networkx_edges(tree, place, ax=ax, arrows=False, edge_color=canvas.GREY, width=0.8)
    size = 300 if labelled else max(8.0, min(120.0, (330 / max(leaves, 1.5 * levels)) ** 2))
    for fate, (label, colour) in _FATES.items():
        if nodes := [node for node, its in tree.nodes(data="fate") if its == fate]:
            nx.draw_networkx_nodes(tree, place, nodes, size, colour, ax=ax, label=label)
    for node, bound in tree.nodes(data="bound") if labelled else ():
        ax.text(*place[node], str(node), ha="center", va="center_baseline", fontsize=8)
        if math.isfinite(bound):
            style: dict[str, Any] = {"ha": "center", "va": "top", "fontsize": 8, "bbox": _BACKING}
            ax.annotate(
                cell_text(bound, 5), place[node], (0, -12), textcoords="offset points", **style
            )
    for parent, child in tree.edges if labelled else ():
        if condition := _CONDITION.match(tree.nodes[child]["note"]):
            middle = 0.42 * np.array(place[parent]) + 0.58 * np.array(place[child])
            text = canvas.plain(condition[1], 14) + condition[2]
            ax.text(
                middle[0],
                middle[1],
                text,
                ha="center",
                va="center",
                fontsize=7,
                color="#444444",
                bbox=_BACKING,
            )
    ax.set(xlim=(-0.6, leaves - 0.4), ylim=(0.4 - levels, 0.4))
    ax.set_axis_off()
    title = "Search tree"
    if len(records) > max_nodes or trace.truncated:
        title += f": the first {len(tree)} nodes"
    elif labelled:
        title += ", with each node's bound"
    ax.set_title(title)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=5,
        frameon=False,
        markerscale=(80 / size) ** 0.5,
    )
    return ax


def _layout(tree: Any) -> dict[int, tuple[float, float]]:
    """Put the leaves side by side, and each other node over the middle of its children."""
    import networkx as nx

    def left_to_right(children: Iterable[int]) -> list[int]:
        # Whichever was explored first, x <= 2 goes to the left of x >= 3.
        conditions = {child: _CONDITION.match(tree.nodes[child]["note"]) for child in children}
        sides = {child: found[2][1] if found else "=" for child, found in conditions.items()}
        return sorted(sides, key=lambda child: ("<=>".index(sides[child]), child))

    place: dict[int, tuple[float, float]] = {}
    leaves = 0
    for root in [node for node, degree in tree.in_degree if not degree]:
        depth = nx.shortest_path_length(tree, root)
        for node in nx.dfs_postorder_nodes(tree, root, sort_neighbors=left_to_right):
            below = [place[child][0] for child in tree[node]]
            place[node] = (min(below) + max(below)) / 2 if below else leaves, -depth[node]
            leaves += not below
    return place


def bounds(results: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the best value and the proved bound against time.

    Args:
        results: Those of a solve with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no trace, or neither a bound nor a point.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(-2, 2))
        >>> m.y = pyo.Var(bounds=(-2, 2))
        >>> m.f = pyo.Objective(expr=m.x**4 + m.y**4 - 4 * m.x * m.y)
        >>> results = pyo.SolverFactory("interval_bb").solve(m, trace=True)
        >>> ax = pyomo_globopt.plot.bounds(results)
    """
    history = np.array(canvas.trace_of(results).history).reshape(-1, 3)
    seconds, figures = history[:, 0], np.where(np.isfinite(history[:, 1:]), history[:, 1:], np.nan)
    if np.isnan(figures).all():
        raise canvas.NothingToDraw("this solve found neither a bound nor a point")
    ax = canvas.axes(ax)
    bound, value = figures.T
    for series, label, colour in (
        (value, "best value", canvas.RED),
        (bound, "proved bound", canvas.BLUE),
    ):
        ax.step(
            seconds, series, "o-", where="post", color=colour, label=label, markevery=[-1], ms=5
        )
    ax.fill_between(
        seconds, bound, value, step="post", color=canvas.GREY, alpha=0.2, lw=0, label="gap"
    )
    finite = figures[np.isfinite(figures)]
    low, high = np.quantile(finite, [0.1, 0.9], method="nearest")
    if 0 < 20 * (high - low) < np.ptp(finite):  # a wild first bound would flatten the rest
        ax.set_ylim(
            max(finite.min(), 2 * low - high) - (high - low) / 10,
            min(finite.max(), 2 * high - low) + (high - low) / 10,
        )
    if np.ptp(finite) <= 1e-6 * max(1.0, np.abs(finite).max()):  # do not magnify rounding
        room = max(1.0, abs(finite[0]) / 20)
        ax.set_ylim(finite[0] - room, finite[0] + room)
    # The time before the first figure went on reading and on imports: it would be empty here.
    first = seconds[~np.isnan(figures).all(axis=1)][0]
    if first < seconds[-1]:
        ax.set_xlim(first, seconds[-1] + (seconds[-1] - first) / 30)
    ax.set(xlabel="seconds", ylabel="objective", title="Both bounds against time")
    canvas.legend(ax)
    return ax
