"""Estimate the optimal potentials by entropic scaling, on samples of the cells.

At a temperature t, a cell of reduced cost r carries room / (1 + exp(r / t)). The potentials at
which these flows meet the totals near the optimal ones as t falls. Only cells with r near 0 are
undecided, so each temperature draws a weighted sample of those. Nothing here needs to be exact:
it only gives the dual method its start.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.run import Run
from .cells import Cells, Routes
from .problem import Transport
from .smoothed import TINY, Smoothed

Singles = NDArray[np.float32]  # for rough figures on every cell, in half the time

_COOLING = 4.0  # the usual fall in temperature, from which a few Newton steps recover
_FASTEST_COOLING = 100.0  # where the undecided cells are nearly tied
_MOST_SAMPLES = 30  # enough to cool through the 16 digits of a float
_MOST_STEPS = 6  # on one sample: if these do not settle it, the sample is at fault
_SAMPLE_PER_ROW = 100  # cells, which give a row's total to about a tenth
_SAMPLE_PER_OPEN_ROW = (
    30  # with two indices and no capacities, where a total cannot be out of reach
)
_UNDECIDED_PER_ROW = 6.0  # cooling ends when so few cells share a row's undecided flow
# In temperatures:
_SETTLED = 1.0  # a step this short is the last
_WIDTH = 4.0  # how far from 0 a sample reaches
_TRUSTED = 6.0  # a sample does not vouch for a longer move


@dataclass(frozen=True)
class Estimate:
    potentials: Floats
    reduced: Floats  # with ties broken
    width: float  # a cell with a smaller reduced cost is in doubt


def estimate_potentials(problem: Transport, run: Run) -> Estimate:
    cooling = _Cooling(problem, run)
    for _ in range(_MOST_SAMPLES):
        run.heartbeat()
        if run.stop() is not None or cooling.step():
            break
    return Estimate(cooling.potentials, cooling.reduced(), _WIDTH * cooling.temperature)


def from_potentials(problem: Transport, potentials: Floats) -> Estimate:
    """Take potentials as they are, with a width that leaves a few cells of each row in doubt."""
    reduced = problem.reduced_costs(potentials)
    rows = problem.cells.row_count
    near = np.sort(np.abs(reduced[:: rows // 10 | 1]))
    near = near[near > 1e-9 * near[len(near) // 2]]
    width = float(near[min(40, len(near) // 2)]) if len(near) else 1.0
    return Estimate(potentials, reduced, width)


def shares(cells: Cells, reduced: Floats, width: float, weights: Singles) -> Singles:
    """Return how much of its rows' indecision each cell holds. Each row shares out 1."""
    closeness = np.empty(len(reduced), dtype=np.float32)
    with np.errstate(over="ignore"):
        np.multiply(reduced, 1 / (2 * width), out=closeness, casting="same_kind")
    np.clip(closeness, -1e3, 1e3, out=closeness)
    # 1 / (1 + r^2)^4 is a bell with long tails, which leave no cell out of all reach.
    closeness *= closeness
    closeness += 1
    np.reciprocal(closeness, out=closeness)
    closeness *= closeness
    closeness *= closeness
    closeness *= weights
    closeness *= cells.spread((1 / (cells.totals(closeness) + 1e-36)).astype(np.float32))
    return closeness


def _first_guess(problem: Transport) -> tuple[Floats, float]:
    """Return potentials at which about enough cells pay, and a temperature to match the costs."""
    cells, step = problem.cells, problem.cells.count // 1000 | 1
    order = np.argsort(problem.cost[::step])
    cost, carried = problem.cost[::step][order], step * np.cumsum(problem.room[::step][order])
    least = max(np.maximum(problem.need[axis], 0.0).sum() for axis in cells.axes)
    most = min(problem.limit[axis].sum() for axis in cells.axes)
    # The cost of the last cell that is needed, or of the last that is allowed, if that pays.
    needed, allowed = cost[np.minimum(carried.searchsorted([least, most]), len(cost) - 1)]
    level = max(needed, min(allowed, 0.0))
    sides = np.maximum(problem.need, 0.0) if level > 0 else -problem.limit
    axis = max(cells.axes, key=lambda axis: sides[axis].sum())
    potentials = np.zeros(cells.row_count)
    potentials[axis] = level * (sides[axis] > 0 if level > 0 else np.isfinite(sides[axis]))
    distances = np.abs(cost - level)[cost != level]
    spread = np.median(distances) if len(distances) else abs(level) or 1.0
    return potentials, float(spread) / _COOLING


class _Cooling:
    def __init__(self, problem: Transport, run: Run) -> None:
        self.problem, self.run = problem, run
        self.cost = problem.cost
        self.potentials, self.temperature = _first_guess(problem)
        self.coldest = 1e-12 * self.temperature
        is_open = len(problem.cells.shape) == 2 and problem.capacity.min() == np.inf
        self.per_row = _SAMPLE_PER_OPEN_ROW if is_open else _SAMPLE_PER_ROW
        self.random = np.random.default_rng(0)
        self.draws = self.random.random(len(self.cost), dtype=np.float32)
        self.weights = (problem.room / (problem.room.max() + TINY)).astype(np.float32)
        self.first = True

    def reduced(self) -> Floats:
        reduced = self.problem.cells.spread(self.potentials)
        return np.subtract(self.cost, reduced, out=reduced)

    def step(self) -> bool:
        """Meet the totals on a new sample, and cool if that went well. Return whether it ends."""
        sample = self._draw()
        settled = False
        for _ in range(_MOST_STEPS):
            sample.sweep()
            if self.run.stop() is not None or (settled := sample.newton() < _SETTLED):
                break
        first, self.first = self.first, False
        if sample.distance_moved() > _TRUSTED and not (first and settled):
            if settled or first:
                self.potentials = sample.potentials * self.temperature
            else:  # the sample could not meet the totals from here: take more, from further off
                self.temperature *= 2
            self.per_row *= 1 if first else 2
            return self.per_row > 64 * _SAMPLE_PER_ROW

        tangent, scatter = sample.tangent()
        # If the undecided cells would all end near 0, this temperature cannot tell them apart.
        kept = min(1 / _COOLING, max(scatter, 1 / _FASTEST_COOLING))
        self.potentials = sample.moved_by((1 - kept) * tangent) * self.temperature
        self.temperature *= kept
        if sample.undecided() < _UNDECIDED_PER_ROW:
            return True
        # Only ties keep cells undecided down to where rounding begins.
        floor = max(1e-7 * np.abs(self.potentials).max(), self.coldest)
        if self.cost is self.problem.cost and self.temperature < floor:
            self._break_ties()
        return self.temperature < 1e-7 * floor

    def _break_ties(self) -> None:
        """Scatter the costs by the temperature, so that cooling decides tied cells by lot."""
        noise = self.random.logistic(0.0, self.temperature, len(self.cost))
        self.cost = np.add(noise, self.cost, out=noise)
        self.temperature /= 2

    def _draw(self) -> Smoothed:
        problem, cells, reduced = self.problem, self.problem.cells, self.reduced()
        chance = shares(cells, reduced, _WIDTH * self.temperature, self.weights)
        chance *= self.per_row
        # All cells count as full or empty, and the sample corrects that where they are undecided.
        full = reduced < 0
        few_full = np.count_nonzero(full) < self.per_row * cells.row_count // 4
        if few_full:  # then each carries much of its rows, and none can stand for another
            chance[full & (self.weights > 0)] = 1.0
        drawn = np.flatnonzero(self.draws < chance)
        routes = Routes(cells.shape, cells.rows_of(drawn))
        counts = 1 / np.clip(chance[drawn].astype(float), 1 / cells.count, 1.0)
        room, near = problem.room[drawn] * counts, reduced[drawn] / self.temperature
        decided = np.zeros(cells.row_count)
        if not few_full:
            decided = cells.totals(np.multiply(problem.room, full, out=reduced))
            decided -= routes.totals(room * full[drawn])
        start = self.potentials / self.temperature
        return Smoothed(problem, routes, counts, room, decided, start, near)
