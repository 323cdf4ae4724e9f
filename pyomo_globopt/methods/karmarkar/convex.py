"""The projective method on a convex objective: each step is taken on its tangent plane.

Those steps slow down where curvature matters, as steepest descent does. Newton's steps on the
same logarithms then finish the work, as the projection on a face does for a linear program.
"""

import math
from dataclasses import replace
from typing import NoReturn

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Sparse
from ...core.model import Model
from ...core.names import Names
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...intervals.arithmetic import TINY
from ...linear.proofs import ray_in_words
from ...tightening.propagation import form_bounds
from .certificates import USUAL, Ended
from .descent import LONG_STEP, Descent
from .face import without_cancelled
from .objective import Objective, Terms
from .projection import Projection, Rows
from .projective import Options, Projective
from .region import ROUNDING, Region
from .solve import solve
from .tangents import bound_by_duals, tangent_bound

_SLOW = 4  # projective steps in which the gap must halve
_HALVINGS = 60  # of a move: by then it changes no digit
_OVERFLOW = 1e30  # a steeper term leaves the others no digits
_SHRINK = 10.0  # of the logarithms' weight, each time Newton's steps have settled
_AIM = 1e-3  # of the gap allowed: the point is much less accurate than its value
_FINEST = 1e-6  # of the usual gap: a proof is tried here, whatever gap was asked for
_HOPELESS = 1e-8  # of the usual gap: a smaller weight is lost in rounding
_ARMIJO = 0.1  # of the fall that the slope promises: what a move must gain
_ON_EDGE = 1e-12  # an input's range that ends this near to the domain's edge differs by rounding
_STILL = 1e-3  # of the largest variable: a smaller one has not followed the enclosing row out
_LEVEL = 1e-2  # of its terms: an input that has grown by less is constant along the ray


def solve_convex(model: Model, terms: Terms, run: Run, options: Options) -> Outcome:
    with run.interruptible():
        objective = Objective(terms)
    outcome = solve(_Convex(_within_domain(model, objective), objective, run, options))
    if outcome.x is not None and outcome.duals is not None:
        outcome.duals = outcome.duals[: model.row_count]
    return outcome


def _within_domain(model: Model, objective: Objective) -> Model:
    """Add a row for each input that could otherwise leave the domain of its term."""
    terms = objective.terms
    least, most = form_bounds(terms.inputs, model.lower, model.upper)
    lower = np.where(
        np.maximum(terms.lower, least) < objective.lower - _ON_EDGE, objective.lower, -np.inf
    )
    upper = np.where(
        np.minimum(terms.upper, most) > objective.upper + _ON_EDGE, objective.upper, np.inf
    )
    rows = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    names = model.names
    labels = [*names.rows, *[f"domain of {names.objective}"] * len(rows)]
    return replace(
        model,
        matrix=sparse.vstack([model.matrix, terms.inputs[rows]], format="csr"),
        row_lower=np.append(model.row_lower, lower[rows]),
        row_upper=np.append(model.row_upper, upper[rows]),
        names=Names(names.variables, labels, names.objective),
    )


class _Convex(Projective):
    def __init__(self, model: Model, objective: Objective, run: Run, options: Options) -> None:
        super().__init__(model, run, replace(options, vertex=False))
        self.objective = objective
        form = self.form
        self.parts: Sparse = sparse.csr_array(  # how x moves with the standard form's columns
            (form.sign, (form.source, np.arange(form.parts))), (model.column_count, len(form.cost))
        )

    def phase_two(self, region: Region, v: Floats) -> NoReturn:
        v = self._away_from_overflow(region, v)
        descent = self.begin_phase_two(region, v, self._slopes(v, region)[1])
        if not self._linearise(descent):
            name = self.model.names.objective
            raise Ended(Status.ERROR, f"{name} or its slope is undefined at the first point inside")
        self._projective_steps(descent)
        self.narrator.say("phase", "Newton's steps on the same logarithms finish the work.")
        try:
            self._newton_steps(descent)
        except Ended as end:
            # The steps stall where the optimum is a kink, as a norm's is, but planes may prove it.
            stalled = end.status is Status.PRECISION_LIMIT and not descent.enclosure_binds()
            outcome = self.certificates.outcome
            if stalled and outcome.x is not None:
                self.certificates.offer_bound(
                    tangent_bound(self.model, self.objective, outcome.x, self.run)
                )
                outcome.duals = None
            raise

    def _away_from_overflow(self, region: Region, v: Floats) -> Floats:
        """Push down the inputs that make a term overflow, as exp does from about 700 on."""
        for _ in range(_HALVINGS):
            u = self.objective.inputs(region.point(v))[:, None]
            slopes = self.objective.enclose(u, u)[1].sum(axis=0)[:, 0]
            push = np.where(np.abs(slopes) > _OVERFLOW, np.sign(slopes), 0.0)
            cost = push @ self.objective.terms.inputs @ self.parts
            if not cost.any():
                break
            self.certificates.check_limits()
            descent = Descent(region, region.padded(cost, float(np.abs(cost) @ v[: len(cost)])), v)
            descent.project()
            self.step(descent, descent.value)
            v = descent.v
        return v

    def _slopes(self, v: Floats, region: Region) -> tuple[float, Floats]:
        """Return the objective at v, and its gradient in the standard form's columns."""
        value, gradient = self.objective.tangent(region.point(v))
        return value, self.parts.T @ gradient

    def _linearise(self, descent: Descent) -> bool:
        """Give the descent the tangent plane at its point as its cost, if there is one."""
        value, slopes = self._slopes(descent.v, descent.region)
        if value < math.inf:
            descent.cost[: len(slopes)] = slopes
            descent.offset = value - float(slopes @ descent.v[: len(slopes)])
        return value < math.inf

    def _projective_steps(self, descent: Descent) -> None:
        step = self.options.step
        patience = _SLOW * (1 if step is None else descent.size / step)
        bound, goal, idle = -math.inf, math.inf, 0
        while idle < patience:
            self.certificates.check_limits()
            descent.gap = math.inf
            descent.project()
            if descent.bound_is_new:
                self._certify(descent)
            # An earlier plane lies under the objective too.
            descent.bound_is_new = descent.bound > bound
            bound = max(bound, descent.bound)
            descent.gap = gap = descent.value - bound
            if gap <= USUAL.allowed(descent.value):
                return
            goal, idle = (gap / 2, 0) if gap < goal else (goal, idle + 1)

            target, start, before = self.target(descent), descent.v, descent.value
            p = descent.direction(target)
            if not 0 < p.max() < math.inf:
                return
            # The potential's slope is that of the objective less these logarithms.
            weight, length = (before - target) / descent.size, descent.length(p, target, step)
            move = descent.stepped(target, length) - start
            if not (part := self._line_search(descent, move, weight)):
                return
            self.step(descent, target, descent.shortened(target, length, part))
            if not self._linearise(descent):
                descent.v = start
                return
            descent.gap = descent.value - bound

    def _line_search(self, descent: Descent, move: Floats, weight: float) -> float:
        """Halve a move until it lowers the objective less `weight` times the logarithms."""
        region, v, real = descent.region, descent.v, len(self.form.cost)
        before = self._slopes(v, region)[0]
        others = float(descent.cost[real:] @ move[real : region.columns])
        slope = float(descent.cost @ move[: region.columns] - weight * (move / v).sum())
        for part in 0.5 ** np.arange(_HALVINGS):
            self.certificates.check_limits()
            rise = self._slopes(v + part * move, region)[0] - before + part * others
            rise -= weight * np.log1p(part * move / v).sum()
            if rise <= _ARMIJO * part * slope + ROUNDING * abs(before) + 10 * descent.noise:
                return float(part)
        return 0.0

    def _newton_steps(self, descent: Descent) -> NoReturn:
        """Minimise the objective less weight * sum(log v), for ever smaller weights."""
        gap = min(descent.gap, float(np.abs(descent.pdc).sum()))
        weight = max(gap, _AIM * USUAL.allowed(descent.value)) / descent.size
        while True:
            descent.gap = weight * descent.size
            self.require_progress(descent, descent.gap)
            move, bending = self._newton_move(descent, weight)
            relative = move / descent.v
            if np.abs(relative).max() < 0.5 and bending < weight / 10:  # it has settled
                self._stop_if_optimal(descent)
                if descent.enclosure_binds():
                    self._stop_if_unbounded(descent)
                    weight *= _SHRINK
                    self.widen(descent)
                    continue
                if descent.price_is_low():
                    self.raise_price(descent)
                    continue
                following = weight / _SHRINK
            else:
                following = weight
            reach = min(1.0, LONG_STEP / max(float(-relative.min()), TINY))
            length = reach * self._line_search(descent, reach * move, weight)
            self.count_iteration()
            self.narrator.newton(descent, length)
            start = descent.v
            descent.v = descent.region.within_bounds(start + length * move)
            if not self._linearise(descent):
                descent.v = start
            weight = following

    def _newton_move(self, descent: Descent, weight: float) -> tuple[Floats, float]:
        """Return Newton's move and its curvature, and set the duals that go with it.

        With the Hessian R'R, this is the projection again: R's rows join the region's, each
        with a variable of its own. A row with one entry only changes that column's weight.
        """
        region, v = descent.region, descent.v
        root: Sparse = self.objective.hessian_root(region.point(v)) @ self.parts
        root.resize((root.shape[0], region.columns))
        lengths = np.diff(root.indptr)
        long = root[lengths > 1]
        weights = 1 / (1 / region.weights(v) + root[lengths == 1].power(2).sum(axis=0) / weight)
        rows, added = region.rows, long.shape[0]
        if added:
            blocks = [[rows.sparse, None], [long, sparse.eye_array(added)]]
            rows = Rows(sparse.block_array(blocks, format="csc"))
        weights = np.append(weights, np.full(added, weight))
        slope = region.gathered(1 / v) - descent.reduced(descent.estimate) / weight
        change = np.append(region.residual(v), np.zeros(added))
        for rows.careful in (region.rows.careful, True):
            move, y = Projection(rows, weights).move(np.append(slope, np.zeros(added)), change)
            move = region.spread(move[: region.columns])
            if rows.careful or region.holds(np.abs(v + move)):
                break
        region.rows.careful = rows.careful
        descent.duals = descent.estimate = descent.estimate - weight * y[: len(region.rhs)]
        return move, float(np.square(root @ move[: region.columns]).sum())

    def _certify(self, descent: Descent) -> Floats:
        """Offer the point, and the bound that the duals prove on its tangent plane."""
        x, duals = descent.region.point(descent.v), descent.region.duals(descent.duals)
        self.certificates.offer_bound(
            bound_by_duals(self.certificates.checker, self.objective, x, duals), duals
        )
        self.certificates.offer_point(x)
        return x

    def _stop_if_optimal(self, descent: Descent) -> None:
        outcome, gap = self.certificates.outcome, self.run.settings.gap
        x = self._certify(descent)
        allowed, usual = gap.allowed(descent.value), USUAL.allowed(descent.value)
        if descent.gap > max(allowed * (1 if allowed > usual else _AIM), _FINEST * usual):
            return
        if not self.certificates.closed and not descent.enclosure_binds():
            wanted = outcome.objective - max(allowed, usual)
            bound = tangent_bound(self.model, self.objective, x, self.run, wanted)
            self.certificates.offer_bound(bound)
        if self.certificates.closed:
            outcome.duals = descent.region.duals(descent.duals)
            raise Ended(Status.OPTIMAL)
        if descent.gap < _HOPELESS * usual:
            raise Ended(Status.PRECISION_LIMIT, "the tangent planes leave a gap")

    def _stop_if_unbounded(self, descent: Descent) -> None:
        """The point has followed the enclosing row far out: it may itself be close to a ray."""
        region, form = descent.region, self.form
        move = descent.v[: len(form.cost)].copy()
        move[: form.parts] = np.maximum(form.direction(move)[form.source] * form.sign, 0.0)
        move[region.boxed] = 0.0
        size = move / region.unit[: len(move)]
        move[size < _STILL * size.max()] = 0.0
        # Along the ray the rows stay as they are, and so do the inputs that have hardly grown.
        inputs = self.objective.terms.inputs @ self.parts
        level = inputs[np.abs(inputs @ move) <= _LEVEL * (abs(inputs) @ move)]
        rows = Rows(sparse.vstack([form.matrix, level], format="csc"))
        repaired = move + Projection(rows, move**2).move(0.0, -(rows.matrix @ move))[0]
        direction = form.direction(without_cancelled(repaired, move))
        ray = self.certificates.checker.endless_ray(direction)
        x = self.certificates.outcome.x
        if x is not None and ray is not None and self.objective.falls_without_end(x, ray):
            self.certificates.outcome.ray = ray
            raise Ended(Status.UNBOUNDED, ray_in_words(ray, self.model))
