"""The plot of a comparison on several models."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def performance_profile(comparison: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the share of models that each solver answers within a factor of the best time.

    Args:
        comparison: What `compare` returned, best for several models.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.

    Returns:
        The Axes.

    Raises:
        TypeError: If it is not a comparison.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(2.7, 7.5))
        >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
        >>> table = pyomo_globopt.compare([m], ["kbbm_bb", "interval_bb"])
        >>> ax = pyomo_globopt.plot.performance_profile(table)
    """
    canvas.require_matplotlib()
    if not hasattr(comparison, "profile"):
        raise TypeError("a performance profile needs the result of compare()")
    profile = {solver: np.sort(ratios) for solver, ratios in comparison.profile().items()}
    widest = 2 * max(float(r[np.isfinite(r)].max(initial=1.0)) for r in profile.values())
    ax = canvas.axes(ax)
    styles = zip(itertools.cycle(canvas.PALETTE), itertools.cycle(("-", "--", "-.", ":")))
    for (solver, ratios), (colour, dashes) in zip(profile.items(), styles, strict=False):
        x = np.r_[1.0, ratios[np.isfinite(ratios)], widest]
        share = 100 * np.searchsorted(ratios, x, side="right") / len(ratios)
        ax.step(x, share, where="post", color=colour, ls=dashes, lw=2, label=canvas.plain(solver))
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlim=(1, widest), ylim=(-3, 103), title="Performance profile")
    ax.set(
        xlabel="time allowed, as a multiple of the fastest solver's", ylabel="models answered (%)"
    )
    canvas.legend(ax)
    return ax
