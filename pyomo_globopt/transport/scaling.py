"""Estimate the optimal potentials by entropic scaling, on samples of the cells.

At a temperature t, a cell of reduced cost r carries room / (1 + exp(r / t)). Sinkhorn's sweeps
move the potentials of one axis after another until these flows meet the totals, and as t falls
they near the optimum. Only cells with r near 0 are undecided, so each temperature draws a
weighted sample of those. Nothing here needs to be exact: it only gives the dual method its start.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from .cells import Routes
from .problem import Transport

_COOLING = 4.0
_MOST_TEMPERATURES = 12
_SWEEPS = 5
_SAMPLE_PER_ROW = 50
_UNDECIDED_PER_ROW = 4.0  # cooling ends when so few cells share a row's undecided flow
_LONGEST_STEP = 10.0  # in temperatures: a sample may be unable to meet a total
_FAR = 60.0  # in temperatures: a cell this far from 0 is as decided as any
_TINY = 1e-200


@dataclass
class Estimate:
    potentials: Floats
    temperature: float


@dataclass
class _Sample:
    routes: Routes
    rows: Ints
    reduced: Floats
    weight: Floats  # how many cells each stands for
    room: Floats  # of all those
    decided: Floats  # each row's flow outside the sample


def estimate_potentials(problem: Transport, run: Run) -> Estimate:
    """Cool until few cells are undecided, or until ties keep them so."""
    random = np.random.default_rng(0)
    estimate = Estimate(np.zeros(problem.cells.row_count), _spread_of(problem.cost))
    draws = random.random(problem.cells.count, dtype=np.float32)
    previous = np.inf
    for stage in range(_MOST_TEMPERATURES):
        if run.stop() is not None:
            break
        sample = _draw(problem, estimate, draws)
        estimate.temperature /= _COOLING
        undecided = _balance(problem, sample, estimate, run)
        run.heartbeat()
        if undecided < _UNDECIDED_PER_ROW or (stage > 2 and undecided > 0.8 * previous):
            break
        previous = undecided
    return estimate


def shares(problem: Transport, reduced: Floats, temperature: float) -> Floats:
    """Return how much of its rows' indecision each cell holds. Each row shares out 1."""
    closeness = np.abs(reduced)
    closeness *= -1 / temperature
    np.maximum(closeness, -_FAR, out=closeness)
    np.exp(closeness, out=closeness)
    if problem.room.min() <= 0:
        closeness[problem.room <= 0] = 0.0
    closeness *= problem.cells.spread(1 / (problem.cells.totals(closeness) + _TINY))
    return closeness


def _spread_of(cost: Floats) -> float:
    """Return the size of the costs, unmoved by a few prohibitive ones."""
    some = np.sort(np.abs(cost[:: len(cost) // 1000 | 1]))
    some = some[some > 0]
    return float(some[len(some) // 3]) if len(some) else 1.0


def _draw(problem: Transport, estimate: Estimate, draws: np.ndarray) -> _Sample:
    cells = problem.cells
    reduced = problem.reduced_costs(estimate.potentials)
    chance = shares(problem, reduced, estimate.temperature)
    chance *= _SAMPLE_PER_ROW
    drawn = np.flatnonzero(draws < chance)
    rows = cells.rows_of(drawn)
    routes = Routes(cells.shape, rows)
    weight = 1 / np.clip(chance[drawn], 1 / cells.count, 1.0)
    room = problem.room[drawn] * weight
    # All cells count as full or empty, and the sample corrects that where they are undecided.
    full = np.multiply(problem.room, reduced < 0, out=chance)
    decided = cells.totals(full) - routes.totals(room * (reduced[drawn] < 0))
    return _Sample(routes, rows, reduced[drawn], weight, room, decided)


def _balance(problem: Transport, sample: _Sample, estimate: Estimate, run: Run) -> float:
    """Sweep over the axes; return how many cells of a typical row remain undecided."""
    cells, count = problem.cells, problem.cells.row_count
    need, limit = problem.need - sample.decided, problem.limit - sample.decided
    potentials = estimate.potentials / estimate.temperature
    odds = np.exp(np.clip(sample.reduced / estimate.temperature, -_FAR, _FAR))
    equalities = bool((problem.need == problem.limit).all())
    for _ in range(_SWEEPS):
        if run.stop() is not None:
            break
        np.clip(odds, 1e-100, 1e100, out=odds)
        for axis, rows in zip(cells.axes, sample.rows, strict=True):
            filled = 1 / (1 + odds)
            flow = sample.room * filled
            slope = flow * (filled * odds)
            totals = np.bincount(rows, flow, count)[axis]
            slopes = np.bincount(rows, slope, count)[axis]
            step = _step(need[axis], totals, slopes)
            if not equalities:  # a row strictly inside its range has no potential
                least = np.where(problem.need[axis] > 0, step, -np.inf)
                most = _step(limit[axis], totals, slopes)
                most[np.isinf(limit[axis])] = np.inf
                step = np.minimum(np.maximum(-potentials[axis], least), most)
                step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            potentials[axis] += step
            odds *= np.exp(-step).take(rows - axis.start)
    estimate.potentials = potentials * estimate.temperature
    doubt = odds / (1 + odds) / (1 + odds) * sample.weight
    sums = sample.routes.totals(doubt)
    squares = sample.routes.totals(doubt * doubt / sample.weight)
    return float(np.median(sums * sums / (squares + _TINY)))


def _step(target: Floats, totals: Floats, slopes: Floats) -> Floats:
    """Return a change of potential, in temperatures, that cannot carry a total past `target`."""
    missing = target - totals
    step = np.log(slopes + np.abs(missing) + _TINY) - np.log(slopes + _TINY)
    # Flows shrink no faster than exponentially, which often allows a longer step down.
    shrink = np.log(totals + _TINY) - np.log(np.maximum(target, 0.1 * totals) + _TINY)
    step = np.minimum(np.maximum(step, shrink), _LONGEST_STEP)
    signed: Floats = np.copysign(step, missing) * (slopes > 0)
    return signed
