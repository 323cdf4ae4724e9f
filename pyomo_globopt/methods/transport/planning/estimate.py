"""Estimate the optimal potentials by entropic smoothing, for rows with any coefficients.

As in `scaling`, a column of reduced cost r carries room / (1 + exp(r / t)) at a temperature t, and
the potentials at which these flows meet the rows near the optimal ones as t falls. There the rows
are plain sums, met one axis at a time. Here all move at once, by Newton's method on a weighted
sample of the undecided columns. Nothing needs to be exact: it only chooses the first working set.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Bools, Floats, Sparse
from ....core.run import Run
from ..smoothed import MOST_TURN, TINY, conjugate_gradients
from .standard import StandardForm

_COOLING = 3.0  # the fall in temperature, from which a few Newton steps recover
_MOST_SAMPLES = 30  # enough to cool from a prohibitive cost to the differences of real ones
_MOST_STEPS = 6  # on one sample: if these do not meet the rows, the sample is at fault
_LAST_STEPS = 2  # more at the end: each saves HiGHS more than it costs
_MOST_HALVINGS = 5  # of a Newton step
_MOST_FAILURES = 6  # samples in a row that miss the rows, as all do in an infeasible model
_SAMPLE_PER_ROW = 12  # columns: their noise moves a potential by well under a temperature
_FEWEST_SAMPLED = 8000  # columns, which cost little more than numpy's calls do
_FEW_TERMS = 4  # on one side of a row: production and stock, which no sample can do without
_UNDECIDED_PER_ROW = 2.0  # cooling ends when so few columns share a row's undecided flow
_BASIS_PER_ROW = 1.05  # or half of all columns, if those are fewer, but a basis stays undecided
_UNDECIDED_SHARE = 0.1  # of a row's indecision: a column with less counts as part of one
_MET = 0.05  # the rows are met if they miss by this share of their flows
_LONGEST_STEP = 3.0  # in temperatures: the flows are far from linear beyond
_FURTHEST_STEP = 24.0  # but rows that move together leave them as they are
_TRUSTED = 6.0  # in temperatures: a sample does not vouch for a longer move
_DAMPING = 1e-4  # of the diagonal: it makes the singular equations solvable
_RESIDUAL = 1e-5  # the potentials of distant rows settle last, and HiGHS pays for their errors
_GRADIENT_STEPS = 80  # which reach that on all but the longest chains of rows
_NOISE = 1e-3  # on the costs, of which the low ones are near 1
_FEW_COLUMNS = 2000  # with fewer, the simplex method soon finds a conflict, and a smaller one
_HEAVY_ROWS = (0.5, 0.1, 0.0)  # shares of the heaviest weight: fewer rows make a clearer reason
_CLEARLY = 1e-5  # of its terms: a certificate that fails by less may fail within tolerance
_DENSE_WORK = 5e6  # products: so few take less time than the calls of conjugate gradients
_DUST = 1e-9  # a smaller flow is none, as the sides are near 1
_MOST_EXPONENT = 200.0  # its exponential is far from overflow


@dataclass(frozen=True)
class Estimate:
    cost: Floats  # with ties broken, if it came to that
    potentials: Floats
    doubt: Floats  # of each column: its share of its rows' indecision
    full: Bools  # whether a column is nearer to its upper bound
    width: float  # a smaller reduced cost is in doubt
    diverged: bool  # whether the rows could not be met


def estimate_potentials(form: StandardForm, run: Run) -> Estimate:
    columns = _Columns(form)
    potentials, temperature = np.zeros(len(form.sides)), _first_temperature(form)
    enough = np.clip(form.width / len(potentials) / 2, _BASIS_PER_ROW, _UNDECIDED_PER_ROW)
    failures, drift = 0, np.zeros(len(form.sides))
    for _ in range(_MOST_SAMPLES):
        run.heartbeat()
        if run.stop() is not None or failures == _MOST_FAILURES:
            break
        sample = columns.sample(columns.exponents(potentials, temperature))
        met = sample.meet_rows(run)
        failures = 0 if met else failures + 1
        if met and sample.undecided() < enough:
            for _ in range(_LAST_STEPS):
                sample.newton()
                sample.sweep()
            potentials, drift = potentials + temperature * sample.moved, sample.tangent()
            break
        potentials = potentials + temperature * sample.moved
        if met:
            potentials += (1 - 1 / _COOLING) * temperature * sample.tangent()
            temperature /= _COOLING
        elif not sample.has_strayed() and columns.per_row * len(potentials) < len(form.cost):
            columns.per_row *= _COOLING  # the sample may be at fault
        elif failures > 1:  # the potentials have far to go
            temperature *= _COOLING
    exponents = columns.exponents(potentials, temperature)
    frozen = potentials + temperature * drift
    cost = columns.cost if temperature < _NOISE else form.cost
    doubt, width = columns.doubt(exponents), max(temperature, _NOISE)
    return Estimate(cost, frozen, doubt, exponents < 0, width, failures == _MOST_FAILURES)


def conflict(form: StandardForm, estimate: Estimate, run: Run) -> Floats | None:
    """Return a Farkas certificate, if potentials that have diverged lead to one.

    Without costs, the exponent of a column far from full is minus its sum of potentials, and is
    positive. That is the sign which a certificate needs, and the rows that conflict run off.
    """
    if form.width < _FEW_COLUMNS:
        return None
    columns, ray = _Columns(form), estimate.potentials / estimate.width
    columns.per_row *= _COOLING
    for _ in range(_MOST_FAILURES):
        sample = columns.sample(-(form.matrix.T @ ray))
        if sample.meet_rows(run) or run.stop() is not None:
            break
        ray = ray + sample.moved
        for share in _HEAVY_ROWS:
            heavy = np.where(np.abs(ray) >= share * np.abs(ray).max(), ray, 0.0)
            if _is_certificate(form, heavy):
                return heavy
    return None


def _is_certificate(form: StandardForm, ray: Floats) -> bool:
    """Return whether this sum of the rows asks for clearly more than the columns can give."""
    slopes = form.matrix.T @ ray
    ends = np.where(slopes > 0, form.upper, np.where(slopes < 0, form.lower, 0.0))
    terms = np.concatenate([ray * form.sides, -slopes * ends])
    return bool(terms.sum() > _CLEARLY * np.abs(terms).sum())


def _first_temperature(form: StandardForm) -> float:
    sizes = np.abs(form.cost[form.cost != 0])
    return float(np.median(sizes)) / 2 if len(sizes) else 1.0


def _shares(squares: Sparse, slope: Floats) -> Floats:
    """Return each column's share of its rows' slopes. Each row shares out 1."""
    shares: Floats = slope * (squares.T @ (1 / (squares @ slope + TINY)))
    return shares


class _Columns:
    """All columns. Each carries room / (1 + exp(its exponent)) above its lower end."""

    def __init__(self, form: StandardForm) -> None:
        self._form, matrix, (height, width) = form, form.matrix, form.matrix.shape
        lower, upper = form.ranges(2 * form.total)
        self._room, self._sides = upper - lower, form.sides - matrix @ lower

        # What comes into a balance row is in doubt apart from what leaves it.
        halves = 2 * matrix.indices + (matrix.data < 0)
        entries = matrix.data**2, halves, matrix.indptr
        self._squares = sparse.csc_array(entries, shape=(2 * height, width))
        lengths = np.bincount(halves, minlength=2 * height)
        short = lengths <= _FEW_TERMS
        self._always = (self._squares.T @ short > 0) | (np.diff(matrix.indptr) == 1)

        # At a reduced cost of 0, a column with one true bound is a usual flow away from it: the
        # average, or more if it has to match the many terms on the other side of its row.
        matched = short * lengths.reshape(-1, 2)[:, ::-1].ravel() / _FEW_TERMS
        usual = form.total / width * np.maximum(self._squares.T @ matched, 1.0)
        way = 1.0 * (lower == form.lower) - (upper == form.upper)
        self._shift = way * np.log(np.maximum(self._room / usual, 1.0))

        self._draws, noise = np.random.default_rng(0).random((2, width))
        # Tied columns would stay undecided at any temperature.
        self.cost = form.cost + _NOISE * noise * (np.arange(width) < form.width)
        self.per_row = max(_SAMPLE_PER_ROW, _FEWEST_SAMPLED / height)

    def exponents(self, potentials: Floats, temperature: float) -> Floats:
        reduced = self.cost - self._form.matrix.T @ potentials
        exponents: Floats = reduced / temperature + self._shift
        return exponents

    def doubt(self, exponents: Floats) -> Floats:
        """The square root reaches out to the columns that a small move would make undecided."""
        slope = self._room * np.exp(-np.minimum(np.abs(exponents), _MOST_EXPONENT))
        return _shares(self._squares, np.sqrt(_shares(self._squares, slope)))

    def sample(self, exponents: Floats) -> "_Sample":
        """All columns count as full or empty, and the sample corrects that where undecided."""
        chance = np.where(self._always, 1.0, self.per_row * self.doubt(exponents))
        drawn = np.flatnonzero(self._draws < chance)
        counts = 1 / np.minimum(chance[drawn], 1.0)
        decided = self._room * (exponents < 0)
        decided[drawn] *= 1 - counts
        matrix, room = self._form.matrix, self._room[drawn] * counts
        sides = self._sides - matrix @ decided
        return _Sample(matrix[:, drawn], sides, counts, room, exponents[drawn], self._shift[drawn])


class _Sample:
    """Each column stands for `counts` columns, with `room` in all. `moved` is in temperatures."""

    def __init__(
        self,
        matrix: Sparse,
        sides: Floats,
        counts: Floats,
        room: Floats,
        exponents: Floats,
        shift: Floats,
    ) -> None:
        self.moved = np.zeros(len(sides))
        self._is_dense = len(sides) ** 2 * len(room) <= _DENSE_WORK
        if self._is_dense:
            matrix = matrix.toarray()
        self._matrix, self._transposed, self._sides = matrix, matrix.T, sides
        self._counts, self._room, self._exponents, self._shift = counts, room, exponents, shift
        self._sizes, self._squares = abs(matrix), matrix**2
        self._norms = self._sizes.T @ np.ones(len(sides))
        self._flow, self._slope = self._flows(exponents)
        self._reach = _LONGEST_STEP  # of a Newton step: it grows while they succeed

    def meet_rows(self, run: Run) -> bool:
        for _ in range(_MOST_STEPS):
            if self.sweep() < _MET:
                return True
            if run.stop() is not None or self.has_strayed():
                break
            self.newton()
        return False

    def has_strayed(self) -> bool:
        """Return whether the columns now in doubt were far from it when they were drawn."""
        change = np.abs(self._transposed @ self.moved)
        return bool(change @ _shares(self._squares, self._slope) > _TRUSTED * len(self._sides))

    def sweep(self) -> float:
        """Sinkhorn's step for all rows at once, each taking only its part of a column's move.

        Return by what share of its flow a typical row was missed.
        """
        totals = self._both_sides(self._flow) + np.maximum([-self._sides, self._sides], 0) + _DUST
        elasticity = (self._both_sides(self._slope * self._norms) / totals).sum(axis=0)
        errors = np.log(totals[1] / totals[0])
        step = np.clip(errors / np.maximum(elasticity, 1.0), -_LONGEST_STEP, _LONGEST_STEP)
        self.moved += step
        self._exponents = self._exponents - self._transposed @ step
        self._flow, self._slope = self._flows(self._exponents)
        return float(np.sqrt(np.minimum(errors**2, 1.0).mean()))

    def newton(self) -> None:
        missing = self._sides - self._matrix @ self._flow
        # This damping keeps the step of a row with hardly any slope within reach.
        step = self._solve(missing, np.abs(missing) / self._reach)
        change = self._transposed @ step
        for _ in range(_MOST_HALVINGS):
            flow, slope = self._flows(self._exponents - change)
            if change @ (flow - self._flow) <= MOST_TURN * (step @ missing):
                self.moved += step
                self._exponents, self._flow, self._slope = self._exponents - change, flow, slope
                self._reach = min(2 * self._reach, _FURTHEST_STEP)
                return
            step, change = step / 2, change / 2
            self._reach /= 2

    def tangent(self) -> Floats:
        """Return the move that keeps the totals, to first order, if the temperature falls to 0."""
        return self._solve(self._matrix @ (self._slope * (self._exponents - self._shift)), 0.0)

    def undecided(self) -> float:
        """Return among how many columns for each row the undecided flow is spread."""
        shares = _shares(self._squares, self._slope)
        return float(np.minimum(shares / _UNDECIDED_SHARE, self._counts).sum()) / len(self._sides)

    def _flows(self, exponents: Floats) -> tuple[Floats, Floats]:
        """Return the columns' flows, and how fast they grow as their exponents fall."""
        odds = np.exp(np.clip(exponents, -_MOST_EXPONENT, _MOST_EXPONENT))
        filled = 1 / (1 + odds)
        flow = self._room * filled
        return flow, flow * (filled * odds)

    def _both_sides(self, values: Floats) -> Floats:
        """Return each row's sum of positive terms, and that of negative ones."""
        net, gross = self._matrix @ values, self._sizes @ values
        return np.maximum([gross + net, gross - net], 0.0) / 2

    def _solve(self, missing: Floats, damping: Floats | float) -> Floats:
        """Return the change of potentials that adds `missing` to the totals."""
        slopes = self._squares @ self._slope
        extra = _DAMPING * slopes + damping + _DUST
        if self._is_dense:
            links = (self._matrix * self._slope) @ self._transposed
            return np.asarray(np.linalg.solve(links + np.diag(extra), missing), dtype=float)

        def product(step: Floats) -> Floats:
            image: Floats = self._matrix @ (self._slope * (self._transposed @ step)) + extra * step
            return image

        return conjugate_gradients(product, slopes + extra, missing, _RESIDUAL, _GRADIENT_STEPS)
