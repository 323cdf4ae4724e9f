"""Plots of a search on a box."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 1000
_GRID = 80
_ROUNDS = 3
_VISIBLE_PIECES = 32


def underestimators(
    results: Any, ax: "Axes | None" = None, *, rounds: Sequence[int] | None = None
) -> "Axes":
    """Draw a function of one variable, and the bounds that each round puts under it.

    Args:
        results: Those of kbbm_bb with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.
        rounds: Which to draw, counted from 1; by default the first three.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no such trace, or no such round.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(2.7, 7.5))
        >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
        >>> results = pyo.SolverFactory("kbbm_bb").solve(m, pieces=4, trace=True)
        >>> ax = pyomo_globopt.plot.underestimators(results, rounds=[1, 2])
    """
    trace = canvas.trace_of(results)
    steps, model = [s for s in trace.of_kind("pieces") if "x" in s.data], trace.model
    if not steps or model is None or model.column_count != 1:
        raise canvas.NothingToDraw(
            "underestimators come from kbbm_bb on a function of one variable"
        )
    rounds = range(1, min(len(steps), _ROUNDS) + 1) if rounds is None else rounds
    if not all(1 <= number <= len(steps) for number in rounds):
        raise ValueError(f"rounds must be between 1 and {len(steps)}, not {list(rounds)}")
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    ax = canvas.axes(ax)
    best = np.zeros(0) if trace.x is None else trace.x
    x = np.sort([*np.linspace(*canvas.span(best, model.lower[0], model.upper[0]), _SAMPLES), *best])
    f = canvas.objective_at(model, x[:, None])
    ax.plot(x, f, color="black", lw=1.6, label=canvas.plain(model.names.objective))
    if len(best):
        canvas.star(ax, best[0], canvas.objective_at(model, best[None])[0])
    handles = list(ax.get_lines()[-1 - len(best) :])
    for k, number in enumerate(rounds):
        data, colour = steps[number - 1].data, canvas.PALETTE[k % len(canvas.PALETTE)]
        curves, kept = np.stack([data["x"], data["y"]], axis=-1), np.asarray(data["kept"])
        ax.add_collection(
            LineCollection(list(curves[kept]), colors=colour, linewidths=2, zorder=3 + k),
            autolim=False,
        )
        ax.add_collection(
            LineCollection(list(curves[~kept]), colors=colour, linewidths=1, linestyles=":"),
            autolim=False,
        )
        # Fine pieces vanish into the curve, so a strip along the bottom shows where they survive.
        ends = np.c_[curves[kept, 0, 0], curves[kept, -1, 0], np.full(kept.sum(), np.nan)].ravel()
        height = np.full(len(ends), 0.09 * (len(rounds) - k) / len(rounds))
        ax.plot(ends, height, color=colour, lw=4, transform=ax.get_xaxis_transform())
        handles.append(Line2D([], [], color=colour, lw=2, label=f"kept in round {number}"))
    handles.append(Line2D([], [], color=canvas.GREY, ls=":", label="discarded"))

    if np.isfinite(f).any():
        # An early bound can lie very far from f: keep f in view.
        low, high = np.nanmin(f), np.nanmax(f)
        room = (high - low) or 1.0
        drawn = np.concatenate([[low, high], *(np.ravel(steps[n - 1].data["y"]) for n in rounds)])
        drawn = np.clip(drawn[np.isfinite(drawn)], low - room / 2, high + room / 2)
        ax.set_ylim(drawn.min() - np.ptp(drawn) / 6 - room / 100, drawn.max() + room / 20)
    kind = "overestimators" if model.maximize else "underestimators"
    ax.set(xlabel=canvas.plain(model.names.variable(0)), ylabel="objective")
    title = f"The function and its {kind}, round by round"
    if len(steps[0].data["kept"]) > _VISIBLE_PIECES:
        title += "\n(pieces this fine vanish into the curve: solve with pieces=4 to see them)"
    ax.set_title(title)
    canvas.legend(ax, handles)
    return ax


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
    if model is None or model.column_count != 2 or (curve is None and not survivors):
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


def contours(ax: "Axes", model: Model, view: Floats) -> None:
    """Draw the objective over `view`, one row per variable, and label the axes."""
    x, y, points = _grid(view)
    f = canvas.objective_at(model, points).reshape(x.shape)
    finite = f[np.isfinite(f)]
    if len(finite) and finite.min() < finite.max():
        # Levels at quantiles show a narrow valley as well as the walls around it.
        levels = np.unique(np.quantile(finite, np.linspace(0.03, 0.95, 10)))
        lines = ax.contour(x, y, f, levels, colors=canvas.GREY, linewidths=0.6, linestyles="solid")
        ax.clabel(lines, levels[::3], fmt="%.3g", fontsize=7, colors="#666666")
    ax.set(xlim=view[0], ylim=view[1])
    ax.set(
        xlabel=canvas.plain(model.names.variable(0)), ylabel=canvas.plain(model.names.variable(1))
    )
