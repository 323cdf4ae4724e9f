"""Draw every plot that some results can fill, without a screen."""

from collections.abc import Callable
from typing import Any

from .. import plot
from ..plot._canvas import FIGURE, NothingToDraw, require_matplotlib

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
    """Return one matplotlib figure for each plot that has something to show."""
    drawn: list[Any] = []
    for draw in _PLOTS:
        # A lone point against time says nothing, unless it is all there is.
        if draw is plot.bounds and drawn and len(results.extra_info.trace.history) < 3:
            continue
        figure = new_figure()
        try:
            draw(results, figure.add_subplot())
        except NothingToDraw:
            continue
        drawn.append(figure)
    return drawn
