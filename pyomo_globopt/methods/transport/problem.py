"""An axial transport problem, its tolerances, and what a method makes of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.names import Names
from ...core.outcome import Status
from ...core.tolerances import FEASIBILITY
from .cells import Cells

NOISE = 1e-12  # an amount this small, alone or against the totals around it, is rounding
PIVOT = 1e-9  # a smaller coefficient of a cycle or a ray is rounding
ROW_ROUNDING = 2e-15  # relative: what adding up a row loses


@dataclass(frozen=True)
class Transport:
    """Minimise offset + cost @ x with need <= row totals <= limit and 0 <= x <= capacity.

    Minimum flows are taken as already sent: x is the flow above `minimum`, and `need`, `limit`
    and `capacity` are what remains. `above_minimum` builds such a problem.
    """

    cells: Cells
    cost: Floats
    capacity: Floats
    need: Floats  # -inf if the row has no lower side
    limit: Floats  # inf if it has no upper side
    names: Names  # of the cells, and of the rows' lower sides
    limit_names: Sequence[object]  # another constraint may give a row its upper side
    offset: float = 0.0
    minimum: Floats | None = None

    @cached_property
    def sent(self) -> Floats:
        """Each row's total of minimum flows."""
        return np.zeros(len(self.need)) if self.minimum is None else self.cells.totals(self.minimum)

    @cached_property
    def size(self) -> Floats:
        """A positive amount for each row, against which its errors are measured."""
        size = np.where(self.need > 0, self.need, self.limit)
        known = np.isfinite(size) & (size > 0)
        size[~known] = size[known].min() if known.any() else 1.0
        return np.maximum(size, np.abs(self.sent))

    @cached_property
    def room(self) -> Floats:
        """The capacities, cut to amounts that the rows keep any optimal vertex well short of.

        With these every cell has two ends, so any potentials give a bound. As the optimum never
        rests on such a cut, its potentials are also those of the problem as given.
        """
        margin = self.size.min()
        room = self.cells.spread(2 * self.limit + margin, np.minimum)
        if (self.need < self.limit).any():  # no use in sending more than any row needs, at a cost
            useful = self.cells.spread(2 * np.maximum(self.need, 0.0) + margin, np.maximum)
            np.minimum(room, useful, out=room, where=self.cost >= 0)
        return np.minimum(room, self.capacity, out=room)

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """The rows' ranges, cut likewise."""
        if (self.need == self.limit).all():
            return self.need, self.limit
        most = 2 * self.cells.totals(self.room) + np.maximum(self.need, 0.0) + self.size.min()
        return np.maximum(self.need, -self.size.min()), np.minimum(self.limit, most)

    def reduced_costs(self, potentials: Floats) -> Floats:
        reduced = self.cells.spread(potentials)
        return np.subtract(self.cost, reduced, out=reduced)

    def forgiven(self, weights: Floats) -> float:
        """Return by how much a weighted sum of rows may fail through rounding in the data."""
        return float(rounding(np.abs(weights) @ self.size))


@dataclass
class Solution:
    """What a method returns. `flow` is feasible; `ray` weighs rows that cannot all hold."""

    status: Status
    flow: Floats | None = None
    potentials: Floats | None = None
    ray: Floats | None = None
    iterations: int = 0


def checked(problem: Transport, solution: Solution) -> Solution:
    """Return the solution, but without its flow if rounding has made that miss a row."""
    if solution.flow is None:
        return solution
    totals = problem.cells.totals(solution.flow)
    allowed = FEASIBILITY / 2 * np.maximum(1.0, np.maximum(np.abs(totals), np.abs(problem.sent)))
    if (np.maximum(problem.need - totals, totals - problem.limit) <= allowed).all():
        return solution
    status = Status.PRECISION_LIMIT if solution.status is Status.OPTIMAL else solution.status
    return replace(solution, status=status, flow=None)


def above_minimum(problem: Transport, minimum: Floats) -> Transport:
    """Return the problem that remains once each cell has been sent its `minimum`."""
    sent = problem.cells.totals(minimum)
    need, limit = problem.need - sent, problem.limit - sent
    for side in (need, limit):
        side[np.abs(side) <= NOISE * np.maximum(1.0, np.abs(sent))] = 0.0
    return Transport(
        problem.cells,
        problem.cost,
        problem.capacity - minimum,
        need,
        limit,
        problem.names,
        problem.limit_names,
        problem.offset + float(problem.cost @ minimum),
        minimum,
    )


def rounding(amount: Floats | float) -> Floats:
    """Return by how much two totals of about this amount may differ and still be balanced."""
    allowed: Floats = NOISE * (1.0 + amount) + 1e-7 * np.minimum(1.0, amount)
    return allowed


def flow_tolerance(amount: Floats) -> Floats:
    """Return how far outside its range a flow of about this amount may stray."""
    return 1e-13 * amount + 1e-9 * np.minimum(1.0, amount)


def cost_tolerance(axes: int, potentials: Floats) -> float:
    """Return the reduced cost that rounding in these potentials can account for."""
    return 2e-14 * axes * float(np.abs(potentials).max(initial=0.0))


def lower_bound(problem: Transport, potentials: Floats, flow: Floats | None = None) -> float:
    """Return the bound that any potentials prove, having checked them against every cell.

    It is the cost of `flow` less all that its cells and rows fall short of the optimality
    conditions. That equals the dual objective, without the cancellation of its large terms.
    """
    cells = problem.cells
    reduced = problem.reduced_costs(potentials)
    tolerance = cost_tolerance(len(cells.shape), potentials)
    cheap = np.flatnonzero(reduced < -tolerance)
    unused, value = problem.room[cheap], problem.offset
    distance = -np.where(potentials > 0, *problem.sides)
    if flow is not None:
        used = np.flatnonzero(flow > 0)
        dear = used[reduced[used] > tolerance]
        value += float(problem.cost[used] @ flow[used] - reduced[dear] @ flow[dear])
        unused = np.maximum(unused - flow[cheap], 0.0)
        distance += cells.totals(flow)
        distance[np.abs(distance) <= rounding(len(distance) * problem.size)] = 0.0
    distance[np.abs(potentials) <= tolerance] = 0.0
    bound = value + float(reduced[cheap] @ unused - potentials @ distance)
    return -math.inf if math.isnan(bound) else bound
