"""Solve a transport problem given as numpy arrays."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.names import Names
from ...core.outcome import Status
from ...core.run import Run, Settings
from .cells import Grid
from .problem import Transport
from .solve import METHODS, solve

_BYTES_PER_CELL = 40  # the least that a solve was measured to need, besides its input
_ADVICE = "if few routes are open, give al_pt4c a Pyomo model with a variable for each of those"
_ASSUMED_MEMORY = 2**40  # where the system does not tell


@dataclass(frozen=True)
class TransportResult:
    """`flow` has the shape of the costs, and is None if no feasible flow was found.

    `potentials` has one vector per axis, and is None unless the status is "optimal". A cell's
    cost less the sum of its potentials is then >= 0 if it is empty, <= 0 if full, and else 0.
    """

    status: Status
    objective: float | None
    flow: Floats | None
    potentials: tuple[Floats, ...] | None
    bound: float  # no flow costs less
    iterations: int
    message: str  # why there is no flow


def solve_transport(
    cost: ArrayLike,
    margins: Sequence[ArrayLike],
    capacity: ArrayLike | None = None,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    start: TransportResult | None = None,
) -> TransportResult:
    """Minimise (cost * flow).sum() over 0 <= flow <= capacity with the given totals.

    Args:
        cost: finite numbers, with two or more axes.
        margins: for each axis, the total flow at each of its indices.
        capacity: anything that broadcasts to the costs; inf is no limit and 0 no route.
        method: "auto", "dual" or "primal".
        time_limit: in seconds.
        start: the result of a problem of this shape, whose potentials start the dual method.

    Returns:
        A `TransportResult`: `status`, `objective`, `flow`, `potentials`, `bound`, `iterations`
        and `message`. A problem without a flow has the status "infeasible", and raises nothing.

    Raises:
        ValueError: for bad input, naming the entry, and for a problem too large for the memory.

    Example:
        Two plants supply three cities.

        >>> from pyomo_globopt import solve_transport
        >>> cost = [[2, 7, 9], [4, 5, 8]]
        >>> result = solve_transport(cost, [[45, 55], [35, 40, 25]])
        >>> print(result.status, result.objective)
        optimal 480.0
        >>> result.flow.tolist()
        [[35.0, 0.0, 10.0], [0.0, 40.0, 15.0]]
    """
    if method not in ("auto", *METHODS):
        raise ValueError(f"method must be one of auto, {', '.join(METHODS)}, not {method!r}")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time_limit must be at least 0, not {time_limit!r}")
    run = Run(Settings(method=method, time_limit=time_limit))
    try:
        problem = _problem(cost, margins, capacity)
        cells = problem.cells
        with run.active():
            outcome = solve(problem, run, _potentials(start, cells.shape))
    except MemoryError:
        raise ValueError(f"the problem does not fit in memory: {_ADVICE}") from None
    flow, duals = outcome.x, outcome.duals
    return TransportResult(
        outcome.status,
        None if flow is None else outcome.objective,
        None if flow is None else flow.reshape(cells.shape),
        None if duals is None else tuple(duals[axis] for axis in cells.axes),
        math.inf if outcome.status is Status.INFEASIBLE else outcome.bound,
        outcome.iterations,
        outcome.message,
    )


def _problem(cost: ArrayLike, margins: Sequence[ArrayLike], capacity: Any) -> Transport:
    costs = _numbers("cost", cost)
    shape = costs.shape
    if costs.ndim < 2 or not costs.size:
        raise ValueError(f"cost needs two or more axes, none empty, but its shape is {shape}")
    _require(np.isfinite(costs), "cost", costs, "finite: a capacity of 0 closes a route")
    totals = [_numbers(f"margins[{k}]", margin) for k, margin in enumerate(margins)]
    if len(totals) != costs.ndim:
        raise ValueError(f"cost has {costs.ndim} axes but margins has {len(totals)} vectors")
    for k, total in enumerate(totals):
        if total.shape != (shape[k],):
            raise ValueError(f"margins[{k}] must have the shape ({shape[k]},), not {total.shape}")
        _require(np.isfinite(total), f"margins[{k}]", total, "finite")
    limits = _numbers("capacity", math.inf if capacity is None else capacity)
    _require(limits >= 0, "capacity", limits, "at least 0")
    try:
        limits = np.broadcast_to(limits, shape)
    except ValueError:
        raise ValueError(f"capacity has the shape {limits.shape} but cost has {shape}") from None

    rows = [f"margins[{k}][{i}]" for k, length in enumerate(shape) for i in range(length)]
    sides, names = np.concatenate(totals), Names(range(costs.size), rows)
    return Transport(Grid(shape), costs.ravel(), limits.reshape(-1), sides, sides, names, rows)


def _memory() -> int:
    try:
        return max(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), 0) or _ASSUMED_MEMORY
    except (AttributeError, ValueError, OSError):  # Windows, where asking for too much fails
        return _ASSUMED_MEMORY


def _numbers(name: str, values: Any) -> Floats:
    # A broadcast or mapped array takes no memory until it is converted or compared.
    if isinstance(values, np.ndarray) and values.size > (most := _memory() // _BYTES_PER_CELL):
        raise ValueError(
            f"{name} has {values.size:,} cells, and this machine's memory holds a problem of at "
            f"most {most:,}: {_ADVICE}"
        )
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers") from None


def _require(holds: Any, name: str, values: Floats, wanted: str) -> None:
    if not holds.all():
        place = np.unravel_index(np.argmin(holds), values.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise ValueError(f"{name}{index} is {values[place]}, but must be {wanted}")


def _potentials(start: TransportResult | None, shape: tuple[int, ...]) -> Floats | None:
    if start is not None and not isinstance(start, TransportResult):
        raise ValueError("start must be an earlier result of solve_transport")
    if start is None or start.potentials is None:
        return None
    earlier = tuple(map(len, start.potentials))
    if earlier != shape:
        raise ValueError(f"start solved a problem of shape {earlier}, but cost has {shape}")
    potentials = _numbers("start.potentials", np.concatenate(start.potentials))
    return potentials if np.isfinite(potentials).all() else None
