"""The master problems: the linear relaxation with its integers, in HiGHS's MIP solver.

A master's bound holds for the model, on HiGHS's word. Its points are examined as they come, while
it searches on, and the cuts that they give go into the next one.
"""

import math

from ...core.arrays import Floats
from ...core.outcome import Status
from ...lp.masters import in_units, master_options, within_limits
from ...lp.mip import solve_mip
from ...lp.mip_worker import Report
from . import narration
from .fixed import examine, key_of
from .state import State

_GAP_USED = 0.4  # by HiGHS: the rest is for what the cuts fall short of the terms
_TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)  # HiGHS's own, and those to fall back on


def solve_masters(state: State, first_gap: float) -> Status:
    """Solve one master after another, until the gap is closed or nothing new is learnt."""
    tolerances, gap = list(_TOLERANCES), first_gap
    while not state.is_closed:
        if state.bound == math.inf:
            return Status.INFEASIBLE
        if (stop := state.run.stop()) is not None:
            return stop
        known = len(state.levels)
        status = _Master(state).solve(gap, tolerances[0])
        if state.is_closed:
            break
        if status is Status.INFEASIBLE or status is Status.NODE_LIMIT:
            return status
        if len(state.levels) == known and not gap and state.run.stop() is None:
            # The same integers came back: only HiGHS's tolerance can have let them through.
            del tolerances[0]
            if not tolerances:
                return Status.PRECISION_LIMIT
        gap = 0.0
    return Status.OPTIMAL


class _Master:
    """One MIP. It looks only for points under the cutoff, and each that it finds is examined."""

    def __init__(self, state: State) -> None:
        self.state, self.cutoff = state, state.incumbent.cutoff
        self.data, self.units = in_units(state.relaxation.lp.data, state.problem.integer)
        self.nodes_before = state.nodes
        self.points: list[narration.Visit] = []

    def solve(self, loose_gap: float, tolerance: float) -> Status:
        state, problem, settings = self.state, self.state.problem, self.state.run.settings
        if state.nodes_left <= 0:
            return Status.NODE_LIMIT
        options = {
            **master_options(problem.integer),
            "mip_rel_gap": max(loose_gap, _GAP_USED * settings.gap.relative),
            "mip_abs_gap": _GAP_USED * settings.gap.absolute,
            "mip_feasibility_tolerance": tolerance,
            "mip_max_nodes": state.nodes_left,
            "objective_bound": self.cutoff,
        }
        if settings.threads:
            options["threads"] = settings.threads
        data, known = within_limits(self.data), len(state.relaxation.cuts)
        state.iterations += 1
        found = solve_mip(
            data, problem.integer, problem.offset, state.run, options, None, self._watch
        )
        state.nodes = self.nodes_before + found.nodes
        bound = math.inf if found.status is Status.INFEASIBLE else found.bound
        if found.status not in (Status.ERROR, Status.UNBOUNDED):
            state.raise_bound(min(bound, self.cutoff), "highs")
        if found.x is not None and key_of(state, found.x) not in state.levels:
            self._visit(found.x)
        narration.master(state, known, loose_gap, self.points)
        return found.status

    def _watch(self, known: Report, has_new_point: bool) -> bool:
        state = self.state
        state.nodes = self.nodes_before + known.get("nodes", 0)
        state.raise_bound(min(known.get("bound", -math.inf), self.cutoff), "highs")
        if has_new_point:
            self._visit(known["x"])
        return state.is_closed

    def _visit(self, x: Floats) -> None:
        problem, x = self.state.problem, x * self.units
        value = float(problem.linear.cost @ x) + problem.offset
        if value < self.cutoff:
            self.points.append(narration.Visit(x, value, examine(self.state, x)))
