"""Solve a transport problem given as numpy arrays."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.model import Model
from ...core.names import Names
from ...core.outcome import Outcome, Status
from ...core.run import Run, Settings
from .cells import Grid, Routes
from .labels import Labels, align
from .problem import Transport
from .solve import METHODS, solve
from .sums import in_whole_units, round_inward

_SENSES = ("==", "<=", ">=")
_BYTES_PER_CELL = 40  # the least that a solve was measured to need, besides its input
_ADVICE = "if few routes are open, give al_pt4c a Pyomo model with a variable for each of those"
_ASSUMED_MEMORY = 2**40  # where the system does not tell


@dataclass(frozen=True)
class TransportResult:
    """`flow` has the shape of the costs, and is None if no feasible flow was found.

    `potentials` has one vector per axis, and is None unless the status is "optimal". A cell's
    cost less the sum of its potentials is then >= 0 if it is empty, <= 0 if full, and else 0.
    Whole flows have potentials only if they are also the best of all flows.
    """

    status: Status
    objective: float | None
    flow: Floats | None
    potentials: tuple[Floats, ...] | None
    bound: float  # no flow costs less
    iterations: int
    message: str  # why there is no flow
    proof: str = "checked"  # or "highs", if the bound is the word of HiGHS's MIP solver


def solve_transport(
    cost: ArrayLike,
    margins: Sequence[ArrayLike],
    capacity: ArrayLike | None = None,
    *,
    senses: str | Sequence[str] = "==",
    integer: bool = False,
    method: str = "auto",
    time_limit: float | None = None,
    start: TransportResult | None = None,
) -> TransportResult:
    """Minimise (cost * flow).sum() over 0 <= flow <= capacity with the given totals.

    Args:
        cost: finite numbers, with two or more axes.
        margins: for each axis, the total flow at each of its indices.
        capacity: anything that broadcasts to the costs; inf is no limit and 0 no route.
        senses: for each axis, or for all, whether its totals are exactly ("=="), at most ("<=")
            or at least (">=") its margins.
        integer: whether the flows are whole numbers.
        method: "auto", "dual" or "primal".
        time_limit: in seconds.
        start: the result of a problem of this shape, whose potentials start the dual method.

    Inputs that have labels, as pandas gives them, are matched by label. The results are arrays in
    the order of the costs.

    Returns:
        A `TransportResult`: `status`, `objective`, `flow`, `potentials`, `bound`, `iterations`,
        `message` and `proof`. A problem with no flow has the status "infeasible": nothing raises.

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

        With spare supply, the cheaper plant sends more.

        >>> solve_transport(cost, [[60, 70], [35, 40, 25]], senses=["<=", "=="]).objective
        470.0
    """
    if method not in ("auto", *METHODS):
        raise ValueError(f"method must be one of auto, {', '.join(METHODS)}, not {method!r}")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time_limit must be at least 0, not {time_limit!r}")
    if not isinstance(integer, bool | np.bool_):
        raise ValueError(f"integer must be True or False, not {integer!r}")
    run = Run(Settings(method=method, time_limit=time_limit))
    try:
        problem = _problem(cost, margins, capacity, senses)
        cells = problem.cells
        with run.active():
            solver = _solve_whole if integer else solve
            outcome = solver(problem, run, _potentials(start, cells.shape))
    except MemoryError:
        raise ValueError(f"the problem does not fit in memory: {_ADVICE}") from None
    flow, duals = None if outcome.status is Status.UNBOUNDED else outcome.x, outcome.duals
    return TransportResult(
        outcome.status,
        None if flow is None else outcome.objective,
        None if flow is None else flow.reshape(cells.shape),
        None if duals is None else tuple(duals[axis] for axis in cells.axes),
        math.inf if outcome.status is Status.INFEASIBLE else outcome.bound,
        outcome.iterations,
        outcome.message,
        outcome.proof,
    )


def _solve_whole(problem: Transport, run: Run, start: Floats | None) -> Outcome:
    """With whole data every vertex of two indices is whole. More indices may need a MILP."""
    from .planning.solve import solve_by_working_sets  # it imports HiGHS, which is slow

    need, limit, rounded = round_inward(problem.need, problem.limit)
    _, capacity, cut = round_inward(np.zeros_like(problem.cost), problem.capacity)
    problem = replace(problem, need=need, limit=limit, capacity=capacity)
    outcome = solve(problem, run, start)
    if sum(length > 1 for length in problem.cells.shape) > 2 and outcome.x is not None:
        outcome = solve_by_working_sets(_as_model(problem), run, True, outcome)
    if outcome.x is not None:
        outcome.x = np.rint(outcome.x) + 0.0
    return in_whole_units(outcome) if rounded or cut else outcome


def _as_model(problem: Transport) -> Model:
    cells = problem.cells
    matrix = Routes(cells.shape, cells.rows_of(np.arange(cells.count))).matrix.tocsr()
    bounds = np.zeros(cells.count), problem.capacity, np.ones(cells.count, dtype=bool)
    return Model(problem.cost, 0.0, matrix, problem.need, problem.limit, *bounds, problem.names)


def _problem(
    cost: ArrayLike, margins: Sequence[ArrayLike], capacity: Any, senses: Any
) -> Transport:
    costs = _numbers("cost", cost)
    shape = costs.shape
    if costs.ndim < 2 or not costs.size:
        raise ValueError(f"cost needs two or more axes, none empty, but its shape is {shape}")
    margins = list(margins)
    if len(margins) != costs.ndim:
        raise ValueError(f"cost has {costs.ndim} axes but margins has {len(margins)} vectors")
    labels, margins, capacity = align(cost, shape, margins, capacity)
    _require(np.isfinite(costs), "cost", costs, "finite: a capacity of 0 closes a route", labels)
    totals = [_numbers(f"margins[{k}]", margin) for k, margin in enumerate(margins)]
    for k, total in enumerate(totals):
        if total.shape != (shape[k],):
            raise ValueError(f"margins[{k}] must have the shape ({shape[k]},), not {total.shape}")
        _require(np.isfinite(total), f"margins[{k}]", total, "finite", [labels[k]])
    limits = _numbers("capacity", math.inf if capacity is None else capacity)
    _require(
        limits >= 0, "capacity", limits, "at least 0", labels if limits.shape == shape else None
    )
    try:
        limits = np.broadcast_to(limits, shape)
    except ValueError:
        raise ValueError(f"capacity has the shape {limits.shape} but cost has {shape}") from None

    rows = [f"margins[{k}][{label}]" for k, axis in enumerate(labels) for label in axis]
    sides, sense = np.concatenate(totals), np.repeat(_senses(senses, len(shape)), shape)
    need, limit = (
        np.where(sense == "<=", -math.inf, sides),
        np.where(sense == ">=", math.inf, sides),
    )
    names = Names(_FlowNames(shape), rows)
    return Transport(Grid(shape), costs.ravel(), limits.reshape(-1), need, limit, names, rows)


class _FlowNames(Sequence[object]):
    """Spells "flow[2, 0]" when it is asked for."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape

    def __len__(self) -> int:
        return math.prod(self._shape)

    def __getitem__(self, cell: Any) -> Any:
        return f"flow[{', '.join(map(str, np.unravel_index(range(len(self))[cell], self._shape)))}]"


def _senses(senses: Any, axes: int) -> list[str]:
    given = list(senses) if np.iterable(senses) and not isinstance(senses, str) else [senses] * axes
    if len(given) != axes:
        raise ValueError(f"cost has {axes} axes but senses has {len(given)} entries")
    for k, sense in enumerate(given):
        if not isinstance(sense, str) or sense not in _SENSES:
            raise ValueError(f"senses[{k}] must be one of {', '.join(_SENSES)}, not {sense!r}")
    return given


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


def _require(holds: Any, name: str, values: Floats, wanted: str, labels: Labels | None) -> None:
    if not holds.all():
        place = np.unravel_index(np.argmin(holds), values.shape)
        parts = [axis[int(k)] for axis, k in zip(labels, place, strict=True)] if labels else place
        index = f"[{', '.join(map(str, parts))}]" if place else ""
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
