"""The plot of a linear program in two variables."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Floats
from ..core.model import Model
from . import _canvas as canvas
from ._box import contours

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED_ROWS = 6
_LATTICE = 900
_DASHES = ("--", "-.", ":", (0, (8, 2)), (0, (6, 2, 1, 2, 1, 2)), (0, (2, 4)))


def feasible_region(results: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the region of a model of two variables on linear rows, and the path of a solve.

    Args:
        results: Those of a solve with `trace=True`, or a list of them to set paths side by side.
        ax: The matplotlib Axes to draw in; by default, those of a new figure.

    Returns:
        The Axes.

    Raises:
        ValueError: If the results hold no trace of such a model.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> results = pyo.SolverFactory("simplex_bb").solve(m, trace=True)
        >>> ax = pyomo_globopt.plot.feasible_region(results)
    """
    solves = list(results) if isinstance(results, list | tuple) else [results]
    traces = [canvas.trace_of(solve) for solve in solves]
    model = traces[0].model if traces else None
    if (
        model is None
        or model.row_nodes
        or any(t.model is None or t.model.column_count != 2 for t in traces)
    ):
        raise canvas.NothingToDraw("regions come from two variables on linear rows")
    paths = [np.reshape(trace.data.get("path", []), (-1, 2)).astype(float) for trace in traces]
    normals, sides = _half_planes(model)
    # An empty region has no vertices: show where its boundaries cross instead.
    crossings = _crossings(normals, sides)
    vertices = crossings[_satisfy(crossings, normals, sides)]
    points = np.concatenate([*paths, vertices if len(vertices) else crossings])
    points = points[(np.abs(points) < 1e9).all(axis=1)]
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    room = np.where(high > low, high - low, 10.0) * (
        0.12 if traces[0].status != "unbounded" else 0.5
    )
    view = np.c_[low - room, high + room]

    ax = canvas.axes(ax)
    contours(ax, model, view)
    frame = np.r_[np.eye(2), -np.eye(2)], np.r_[view[:, 1], -view[:, 0]]
    framed = np.r_[normals, frame[0]], np.r_[sides, frame[1]]
    corners = _crossings(*framed)
    corners = corners[_satisfy(corners, *framed)]
    if len(corners):
        ordered = corners[np.argsort(np.arctan2(*(corners - corners.mean(axis=0)).T))]
        ax.fill(*ordered.T, color=canvas.SKY, alpha=0.3, lw=2, label="feasible region")
    handles = [*ax.patches[-1:], *_draw_rows(ax, model)] if len(corners) else _draw_rows(ax, model)
    first = len(ax.get_lines())
    if model.integer.all() and np.prod(np.ptp(view, axis=1) + 1) <= _LATTICE:
        lattice = np.array(list(itertools.product(*(np.arange(np.ceil(a), b) for a, b in view))))
        inside = lattice[_satisfy(lattice.reshape(-1, 2), normals, sides)].reshape(-1, 2)
        ax.plot(*inside.T, ".", color="black", label="integer points")
    styles = zip(
        itertools.cycle("os^"), itertools.cycle((canvas.BLUE, canvas.ORANGE, canvas.GREEN))
    )
    for trace, path, (marker, colour) in zip(traces, paths, styles, strict=False):
        if len(path):
            ax.plot(
                *path.T,
                marker + "-",
                color=colour,
                ms=5,
                lw=2,
                zorder=5,
                label=f"path of {trace.solver}",
            )
    if traces[0].x is not None:
        canvas.star(ax, *traces[0].x)
    objective = canvas.plain(model.names.objective)
    in_integers = " in integers" if len(vertices) else ""
    titles = {
        "infeasible": f"Infeasible: no point meets every row{in_integers}",
        "unbounded": f"Unbounded: {objective} improves without end",
    }
    ax.set_title(titles.get(traces[0].status, f"The feasible region, with contours of {objective}"))
    canvas.legend(ax, [*handles, *ax.get_lines()[first:]])
    return ax


def _draw_rows(ax: "Axes", model: Model) -> list[Any]:
    """Draw each row's boundary; return the lines for the legend, if there are few."""
    handles = {}
    for i, normal in enumerate(model.matrix.toarray()):
        for side in {model.row_lower[i], model.row_upper[i]}:
            if np.isfinite(side) and normal.any():
                foot = normal * side / (normal @ normal)
                along = (
                    np.array([-normal[1], normal[0]])
                    / np.abs(normal).max()
                    * (1 + np.abs(foot).max())
                )
                style: dict[str, Any] = {
                    "color": "#333333",
                    "lw": 1,
                    "ls": _DASHES[i % len(_DASHES)],
                }
                handles[i] = ax.axline(
                    foot, foot + along, label=canvas.plain(model.names.row(i)), **style
                )
    return list(handles.values()) if len(handles) <= _NAMED_ROWS else []


def _half_planes(model: Model) -> tuple[Floats, Floats]:
    """Return the rows and bounds as normals @ x <= sides."""
    rows = np.r_[model.matrix.toarray(), np.eye(2)]
    sides = np.r_[model.row_upper, model.upper, -model.row_lower, -model.lower]
    return np.r_[rows, -rows][np.isfinite(sides)], sides[np.isfinite(sides)]


def _satisfy(points: Floats, normals: Floats, sides: Floats) -> Any:
    return (points @ normals.T <= sides + 1e-7 * (1 + np.abs(sides))).all(axis=1)


def _crossings(normals: Floats, sides: Floats) -> Floats:
    pairs = np.transpose(np.triu_indices(len(sides), 1))
    lengths = np.linalg.norm(normals, axis=1)
    pairs = pairs[np.abs(np.linalg.det(normals[pairs])) > 1e-12 * lengths[pairs].prod(axis=1)]
    return np.asarray(np.linalg.solve(normals[pairs], sides[pairs][..., None])[..., 0], dtype=float)
