"""Tabu search (Glover) for a good point: always make the best move that does not undo a recent one.

A move gives one variable another value. The functions are linear in each variable, so their slopes
give every move's effect at once. A row's violation costs a penalty that grows while it lasts.
"""

import math

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.multilinear import ONE
from ...core.run import Run
from .problem import BinaryProblem

_MOVES_A_VALUE = 40
_MOST_WORK = 6e7  # array entries in all moves: a few tenths of a second
_MOVE_OVERHEAD = 10_000  # entries that a move's calls to numpy are worth
_SHARE = 0.25  # of the time that is left
_RESTART_AFTER = 6  # moves for each variable without a new best since the last start
_SHAKEN = 0.3  # of the best point's variables, which a restart draws anew
_TIE = 1e-6  # of a typical change: chance decides between moves this close
_TENURE = 10  # a variable that has moved rests for up to this many moves, and some more if many
_GROWTH, _DECAY = 1.2, 0.97  # of a row's penalty in each move that breaks it, or does not
_PENALTIES = 1e-2, 1e4  # the least and the most, in typical changes of the objective


def tabu_search(problem: BinaryProblem, run: Run) -> Floats | None:
    """Return the best feasible point seen, if any. The same problem gives the same point."""
    walk, count = _Walk(problem), len(problem.variables)
    moves = int(min(_MOVES_A_VALUE * len(walk.owners), _MOST_WORK / walk.cost))
    if moves < count:
        return None
    rng, best, best_values = np.random.default_rng(0), math.inf, None
    lower, upper = problem.sides[:, :, None]
    values, free_at = rng.integers(walk.sizes), np.zeros(count, int)
    changes = np.abs(walk.changes(values)[1])
    units = changes.max(axis=1)
    units[0] = changes[0].sum() / max(1, np.count_nonzero(changes[0]))
    units[units == 0] = 1.0
    penalties, local_best, improved_at = np.ones(len(lower)), math.inf, 0
    with run.aside(_SHARE):
        for move in range(1, moves + 1):
            if run.stop() is not None:
                break
            levels, changes = walk.changes(values)
            broken = (levels[1:] < lower[:, 0]) | (levels[1:] > upper[:, 0])
            if not broken.any() and levels[0] < local_best:
                local_best, improved_at = levels[0], move
                if local_best < best:
                    best, best_values = local_best, values.copy()
            if move - improved_at > _RESTART_AFTER * count and best_values is not None:
                values = np.where(
                    rng.random(count) < _SHAKEN, rng.integers(walk.sizes), best_values
                )
                local_best, improved_at = math.inf, move
                continue
            penalties = np.clip(penalties * np.where(broken, _GROWTH, _DECAY), *_PENALTIES)
            after = levels[1:, None] + changes[1:]
            missed = (penalties / units[1:]) @ np.maximum(
                np.maximum(lower - after, after - upper), 0
            )
            scores = changes[0] / units[0] + missed + _TIE * rng.random(len(missed))
            is_record = (missed == 0) & (levels[0] + changes[0] < best)
            scores[(free_at[walk.owners] > move) & ~is_record] = math.inf
            scores[walk.firsts + values] = math.inf
            variable = walk.owners[chosen := int(scores.argmin())]
            values[variable] = chosen - walk.firsts[variable]
            free_at[variable] = move + 2 + count // 30 + rng.integers(min(_TENURE, count // 2 + 1))
    return None if best_values is None else problem.point(best_values)


class _Walk:
    """Every value of every variable is a slot. A factor is one slot in one monomial."""

    def __init__(self, problem: BinaryProblem) -> None:
        self.sizes = np.array(list(map(len, problem.variables)))
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self.owners = np.repeat(np.arange(len(self.sizes)), self.sizes)
        slots = {j: self.firsts[v] + value for j, (v, value) in problem.places.items()}
        terms = [
            (f, m, w) for f, each in enumerate(problem.functions) for m, w in each.items() if m
        ]
        self.constants = np.array([each.get(ONE, 0.0) for each in problem.functions])
        self.functions = np.array([f for f, _, _ in terms], np.intp)
        self.weights = np.array([w for _, _, w in terms])
        self.slots = np.array([slots[j] for _, m, _ in terms for j in m], np.intp)
        self.terms = np.repeat(np.arange(len(terms)), [len(m) for _, m, _ in terms])
        self.shape = len(problem.functions), len(self.owners)
        self.cells = self.functions[self.terms] * self.shape[1] + self.slots
        self.factor_weights = self.weights[self.terms]
        self.cost = _MOVE_OVERHEAD + 2 * len(self.slots) + 2 * math.prod(self.shape)

    def changes(self, values: Ints) -> tuple[Floats, Floats]:
        """Return each function's value, and its change if a variable moves to each slot."""
        taken, is_zero = self.firsts + values, np.ones(len(self.owners))
        is_zero[taken] = 0.0
        own = is_zero[self.slots]
        zeros = np.bincount(self.terms, own, len(self.weights))
        levels = np.bincount(self.functions, self.weights * (zeros == 0), self.shape[0])
        weights = self.factor_weights * (zeros[self.terms] == own)
        slopes = np.bincount(self.cells, weights, math.prod(self.shape)).reshape(self.shape)
        return self.constants + levels, 1.0 * slopes - slopes[:, taken[self.owners]]
