"""What the plots share: the Axes, the trace behind some results, colours and safe labels."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.trace import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#999999"
FIGURE = {"figsize": (8, 5), "layout": "constrained"}


class NothingToDraw(ValueError):
    """The results do not hold what this plot shows."""


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            "plots need matplotlib: run `pip install matplotlib`, or install the extra with "
            '`pip install ".[plot]"` in the project\'s folder'
        ) from None


def axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    made: Axes = pyplot.figure(**FIGURE).add_subplot()  # type: ignore[arg-type]
    return made


def trace_of(results: Any) -> Trace:
    """Return the trace in the results of either interface; a trace itself will do."""
    require_matplotlib()
    if isinstance(results, Trace):
        return results
    holder = (
        results.extra_info if hasattr(results, "extra_info") else getattr(results, "solver", None)
    )
    trace = getattr(holder, "trace", None)
    if not isinstance(trace, Trace):
        raise NothingToDraw("a plot needs the results of a solve with trace=True")
    return trace


def plain(text: object, width: int = 40) -> str:
    """Return a user's name so that matplotlib shows it as it is, not as mathematics."""
    name = str(text)
    if len(name) > width:  # long names tend to differ at their ends
        name = name[: width // 3] + "…" + name[width // 3 + 1 - width :]
    return name.replace("$", r"\$")


def legend(ax: "Axes", handles: list[Any] | None = None) -> None:
    """Put the legend under the plot, where it covers nothing."""
    handles = handles or ax.get_legend_handles_labels()[0]
    labels = [str(handle.get_label()) for handle in handles]
    columns = (
        len(labels)
        if sum(len(label) + 8 for label in labels) < 96
        else 96 // (max(map(len, labels)) + 8)
    )
    columns = max(1, columns)
    ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        ncols=columns,
        frameon=False,
    )


def star(ax: "Axes", x: float, y: float) -> None:
    style: dict[str, Any] = {"color": RED, "mec": "white", "ms": 17, "zorder": 9, "clip_on": False}
    ax.plot([x], [y], "*", label="best point", **style)


def objective_at(model: Model, points: Floats) -> Floats:
    """Return the objective in the user's sense at each row, and NaN where it is not finite."""
    values = np.array([model.objective_value(point) for point in points])
    return np.where(np.isfinite(values), -values if model.maximize else values, np.nan)


def span(values: Floats, lower: float, upper: float) -> tuple[float, float]:
    """Return a variable's bounds, with a missing one put somewhat past the given values."""
    finite = [v for v in (*values.tolist(), lower, upper) if abs(v) < 1e12] or [0.0]
    room = max(1.0, max(finite) - min(finite)) / 2
    least = lower if np.isfinite(lower) else min(finite) - room
    most = upper if np.isfinite(upper) else max(finite) + room
    return (least, most) if least < most else (least - 0.5, most + 0.5)
