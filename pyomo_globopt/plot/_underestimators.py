"""The plot of a function of one variable, with what kbbm_bb puts under it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.run import Run, Settings
from ..core.table import cell_text
from ..core.trace import Step, Trace
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 1000
_ROUNDS = 3
_VISIBLE_PIECES = 32  # on more, the underestimators vanish into the curve
_COARSE_PIECES = 4
_FAR = 4  # times the range of f: an axis that reached further in equal steps would flatten f
_STRIPS = 0.09  # of the picture's height


def underestimators(
    results: Any, ax: "Axes | None" = None, *, rounds: Sequence[int] | None = None
) -> "Axes":
    """Draw a function of one variable, and the bounds that each round puts under it.

    Args:
        results: Those of kbbm_bb with `trace=True`, or their trace.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.
        rounds: Which to draw, counted from 1. By default the first three; if the solve's pieces
            are too fine to see, those of a solve with `pieces=4`, as the title then says.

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
    steps, model = _rounds_of(trace), trace.model
    if not steps or model is None or model.column_count != 1:
        raise canvas.NothingToDraw(
            "underestimators come from kbbm_bb on a function of one variable"
        )
    title = (
        f"The function and its {'over' if model.maximize else 'under'}estimators, round by round"
    )
    count = len(steps[0].data["kept"])
    if rounds is None and count > _VISIBLE_PIECES and (coarse := _coarse_rounds(model)):
        title += f"\n(with pieces={_COARSE_PIECES}: the solve's own {count} are too fine to see)"
        steps = coarse
    rounds = range(1, min(len(steps), _ROUNDS) + 1) if rounds is None else rounds
    if not all(1 <= number <= len(steps) for number in rounds):
        raise ValueError(f"rounds must be between 1 and {len(steps)}, not {list(rounds)}")
    from matplotlib.lines import Line2D

    ax = canvas.axes(ax)
    best = np.zeros(0) if trace.x is None else trace.x
    shown = [steps[number - 1].data for number in rounds]
    # Where a bound is missing, the view reaches past the pieces that are kept.
    inner = np.concatenate([best, *(data["x"][data["kept"]].ravel() for data in shown)])
    left, right = canvas.span(inner, model.lower[0], model.upper[0])
    x = np.sort([*np.linspace(left, right, _SAMPLES), *best])
    f = canvas.objective_at(model, x[:, None])
    # Thin and on top, so that a bound that touches f shows on both sides of it.
    ax.plot(x, f, color="black", lw=1.2, zorder=8, label=canvas.plain(model.names.objective))
    if len(best):
        canvas.star(ax, best[0], canvas.objective_at(model, best[None])[0])
    handles = list(ax.get_lines()[-1 - len(best) :])
    for k, number in enumerate(rounds):
        colour = canvas.PALETTE[k % len(canvas.PALETTE)]
        _draw_round(ax, steps[number - 1], colour, k, _STRIPS * (len(rounds) - k) / len(rounds))
        handles.append(Line2D([], [], color=colour, lw=3, label=f"kept in round {number}"))
    handles.append(Line2D([], [], color=canvas.GREY, ls="--", label="discarded"))
    ax.set(xlabel=canvas.plain(model.names.variable(0)), ylabel="objective", title=title)
    if np.isfinite(f).any():
        drawn = np.concatenate([f, *(d["y"][(left <= d["x"]) & (d["x"] <= right)] for d in shown)])
        _fit(ax, f[np.isfinite(f)], drawn[np.isfinite(drawn)])
    canvas.legend(ax, handles)
    return ax


def _rounds_of(trace: Trace) -> list[Step]:
    return [step for step in trace.of_kind("pieces") if "x" in step.data]


def _coarse_rounds(model: Model) -> list[Step]:
    """Return the first rounds of KBBm with few pieces."""
    from ..methods.box.detect import detect
    from ..methods.box.solve import Options, solve_kbbm

    trace = Trace()
    settings = Settings("kbbm", node_limit=_COARSE_PIECES**_ROUNDS)
    with Run(settings, None, trace, model.maximize).active() as run, suppress(Mismatch):
        solve_kbbm(detect(model), run, Options(_COARSE_PIECES))
    return _rounds_of(trace)


def _draw_round(ax: "Axes", step: Step, colour: str, layer: int, height: float) -> None:
    from matplotlib.collections import LineCollection

    curves = np.stack([step.data["x"], step.data["y"]], axis=-1)
    kept = np.asarray(step.data["kept"])
    for chosen, width, dashes in ((kept, 3.0, "-"), (~kept, 1.3, "--")):
        lines = LineCollection(
            list(curves[chosen]), colors=colour, linewidths=width, linestyles=dashes
        )
        lines.set_zorder(3 + layer)
        ax.add_collection(lines, autolim=False)
    # A strip along the bottom shows where pieces survive, however short they are.
    ends = np.c_[curves[kept, 0, 0], curves[kept, -1, 0], np.full(kept.sum(), np.nan)].ravel()
    ax.plot(
        ends, np.full(len(ends), height), color=colour, lw=4, transform=ax.get_xaxis_transform()
    )


def _fit(ax: "Axes", f: Floats, drawn: Floats) -> None:
    """Bring all that is drawn into view. An axis that must reach far from f is squeezed there."""
    from matplotlib.ticker import MaxNLocator

    middle, room = (f.min() + f.max()) / 2, float(np.ptp(f)) or 1.0
    decades = max(1.0, math.log10(1 + np.ptp(drawn) / room))
    is_far = np.ptp(drawn) > _FAR * room

    def squeezed(y: Floats) -> Floats:
        near = np.clip((y - middle) / room, -0.5, 0.5)
        beyond = (y - middle) / room - near
        return near + np.sign(beyond) * np.log10(1 + np.abs(beyond)) / decades if is_far else y

    def restored(y: Floats) -> Floats:
        near = np.clip(y, -0.5, 0.5)
        beyond = np.sign(y - near) * (10 ** np.minimum(np.abs(y - near) * decades, 300) - 1)
        return middle + room * (near + beyond) if is_far else y

    low, high = squeezed(np.array([drawn.min(), drawn.max()]))
    span = (high - low) or 1.0
    if is_far:
        ax.set_yscale("function", functions=(squeezed, restored))
        near = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(f.min(), f.max()))
        far = restored(np.linspace(low, high, 9))
        far = np.array([float(f"{y:.0e}") for y in far[np.abs(far - middle) > 1.5 * room]])
        ticks = np.unique([*near[np.abs(near - middle) <= room / 2], *far])
        ax.set_yticks(ticks, [cell_text(y).replace("-", "\N{MINUS SIGN}", 1) for y in ticks])
        ax.set_ylabel("objective (squeezed beyond the function's range)")
    ax.set_ylim(*restored(np.array([low - 2 * _STRIPS * span, high + span / 20])))
