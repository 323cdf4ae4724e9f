"""Draw the plots that tell something about a solve, without a screen."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import plot
from ..core.tolerances import Gap
from ..core.trace import Trace
from ..plot._canvas import FIGURE, NothingToDraw, require_matplotlib

_FEWEST_GAPS = 3  # fewer are no story
_VISIBLE = 0.01  # of a picture's height
# Most telling first.
_PLOTS: tuple[Callable[..., Any], ...] = (
    plot.flows,
    plot.underestimators,
    plot.boxes,
    plot.feasible_region,
    plot.search_tree,
    plot.bounds,
)


def new_figure() -> Any:
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(**FIGURE)  # type: ignore[arg-type]


def figures(results: Any) -> list[Any]:
    """Return a figure for each plot that tells something."""
    trace = results.extra_info.trace
    dull = {plot.search_tree: not _forks(trace), plot.bounds: not _shows_a_gap_closing(trace)}
    return drawn([draw for draw in _PLOTS if not dull.get(draw)], results)


def drawn(plots: list[Callable[..., Any]], results: Any) -> list[Any]:
    """Return a figure for each of these plots that the results can fill."""
    made = []
    for draw in plots:
        figure = new_figure()
        try:
            draw(results, figure.add_subplot())
        except NothingToDraw:
            continue
        made.append(figure)
    return made


def _forks(trace: Trace) -> bool:
    """Return whether the search tree is more than a dot, or a string of them."""
    nodes = [node for step in trace.of_kind("nodes") for node in step.data["nodes"]]
    parents = [node["parent"] for node in nodes if node["parent"] is not None]
    return len(set(parents)) < len(parents)


def _shows_a_gap_closing(trace: Trace) -> bool:
    """Return whether a gap can be seen, at several widths, over much of the time drawn."""
    history = np.array(trace.history).reshape(-1, 3)
    history = history[np.isfinite(history[:, 1:]).any(axis=1)]
    both = history[np.isfinite(history).all(axis=1)]
    if len(both) < _FEWEST_GAPS:
        return False
    gaps = np.abs(both[:, 2] - both[:, 1])
    seen = gaps > max(_VISIBLE * np.quantile(gaps, 0.9), Gap().allowed(both[-1, 2]))
    lasted = np.diff(both[:, 0]) @ seen[:-1]
    return len(set(gaps[seen])) >= _FEWEST_GAPS and bool(lasted >= np.ptp(history[:, 0]) / 3)
