"""The plot of a search on a box of two variables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from ..core.table import cell_text
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 80
_LEVELS = 10
_ROUNDS = 3


def boxes(results: Any, ax: "Axes | None" = None, *, rounds: Sequence[int] | None = None) -> "Axes":
    """Draw the contours of a function of two variables, the Aliénor curve and surviving boxes.

    Args:
        results: Those of interval_bb or kbbm_bb with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.
        rounds: Which to draw, counted from 1; by default up to three that show the boxes shrinking.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no such trace, or no such round.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(-2, 2))
        >>> m.y = pyo.Var(bounds=(-2, 2))
        >>> m.f = pyo.Objective(expr=m.x**4 + m.y**4 - 4 * m.x * m.y)
        >>> results = pyo.SolverFactory("interval_bb").solve(m, trace=True)
        >>> ax = pyomo_globopt.plot.boxes(results)
    """
    trace = canvas.trace_of(results)
    model, curve, survivors = trace.model, trace.data.get("curve"), trace.data.get("boxes", [])
    searched = curve is not None or survivors or trace.of_kind("boxes")
    if model is None or model.column_count != 2 or not searched:
        raise canvas.NothingToDraw(
            "boxes come from kbbm_bb or interval_bb on a function of two variables that interact"
        )
    if rounds is None:
        rounds = _telling_rounds(survivors)
    if not all(1 <= number <= len(survivors) for number in rounds):
        raise ValueError(f"rounds must be between 1 and {len(survivors)}, not {list(rounds)}")
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba

    ax = canvas.axes(ax)
    best = np.zeros((0, 2)) if trace.x is None else trace.x[None]
    view = np.array([canvas.span(best[:, j], model.lower[j], model.upper[j]) for j in (0, 1)])
    contours(ax, model, view)
    _shade_infeasible(ax, model, view)
    if curve is not None:
        ax.plot(*np.asarray(curve).T, color=canvas.PURPLE, lw=0.7, label="Aliénor curve")
    for k, number in enumerate(rounds):
        (x0, y0), (x1, y1) = (np.clip(ends, *view.T).T for ends in survivors[number - 1])
        corners = np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)
        colour = canvas.PALETTE[k % len(canvas.PALETTE)]
        style: dict[str, Any] = {
            "facecolors": to_rgba(colour, 0.12 + 0.1 * min(k, 3)),
            "edgecolors": colour,
            "zorder": 3 + k,
        }
        label = f"boxes left after round {number}"
        ax.add_collection(PolyCollection(list(corners), linewidths=0.7, label=label, **style))
    for point in best:
        canvas.star(ax, *point)
    ax.set_title(f"Contours of {canvas.plain(model.names.objective)}, and the search")
    canvas.legend(ax)
    return ax


def _telling_rounds(survivors: Sequence[tuple[Floats, Floats]]) -> list[int]:
    """Return up to three rounds, each leaving at most half the area of the one before."""
    areas = [np.minimum(upper - lower, 1e12).prod(axis=1).sum() for lower, upper in survivors]
    rounds = [1]
    for number, area in enumerate(areas, 1):
        if 0 < area <= areas[rounds[-1] - 1] / (2 if len(rounds) == 1 else 5):
            rounds.append(number)
    # The first round usually keeps everything: show it only if little else happened.
    return (rounds[1:] if len(rounds) > 2 else rounds[: len(areas)])[:_ROUNDS]


def _grid(view: Floats) -> tuple[Floats, Floats, Floats]:
    x, y = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in view))
    return x, y, np.c_[x.ravel(), y.ravel()]


def _shade_infeasible(ax: "Axes", model: Model, view: Floats) -> None:
    """Draw each row's boundary, and grey out where an inequality fails."""
    if not model.row_count:
        return
    x, y, points = _grid(view)
    values = np.array([model.row_values(point) for point in points]).T.reshape(-1, *x.shape)
    for row, lower, upper in zip(values, model.row_lower, model.row_upper, strict=True):
        excess = np.ma.masked_invalid(
            row - upper if lower == upper else np.fmax(lower - row, row - upper)
        )
        if excess.count() and excess.min() < 0 < excess.max():
            ax.contour(x, y, excess, [0.0], colors="black", linewidths=1.2)
            if lower < upper:
                ax.contourf(x, y, excess, [0.0, excess.max()], colors="black", alpha=0.12)
    ax.plot([], [], color="black", lw=1.2, label="constraints (grey: infeasible)")


def _round_levels(values: Floats) -> Floats:
    """Return round levels: in equal steps, unless those would miss a narrow valley."""
    from matplotlib.ticker import MaxNLocator

    even = np.array(
        MaxNLocator(_LEVELS, steps=[1, 2, 5, 10]).tick_values(values.min(), values.max())
    )
    if np.histogram(values, even)[0].max() <= len(values) / 3:
        return even
    # Move each quantile to a multiple of the power of ten that its neighbours leave room for.
    quantiles = np.unique(np.quantile(values, np.linspace(0.03, 0.95, _LEVELS)))
    if len(quantiles) < 2:
        return even
    steps = 10 ** np.floor(np.log10(np.gradient(quantiles)))
    steps *= np.where(np.gradient(quantiles) >= 5 * steps, 5, 1)
    return np.unique([float(f"{level:.12g}") for level in np.rint(quantiles / steps) * steps])


def contours(ax: "Axes", model: Model, view: Floats) -> None:
    """Draw the objective over `view`, one row per variable, and label the axes."""
    x, y, points = _grid(view)
    f = canvas.objective_at(model, points).reshape(x.shape)
    finite = f[np.isfinite(f)]
    if len(finite) and finite.min() < finite.max():
        levels = _round_levels(finite)
        lines = ax.contour(x, y, f, levels, colors=canvas.GREY, linewidths=0.6, linestyles="solid")
        ax.clabel(
            lines, levels[::2], fmt=lambda level: cell_text(level, 12), fontsize=7, colors="#666666"
        )
    ax.set(xlim=view[0], ylim=view[1])
    ax.set(
        xlabel=canvas.plain(model.names.variable(0)), ylabel=canvas.plain(model.names.variable(1))
    )
