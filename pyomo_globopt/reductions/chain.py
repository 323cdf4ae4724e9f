"""The order of the reductions, and which of them a method gets."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.checkpoints import checkpoint
from ..core.model import Model
from ..core.outcome import Outcome
from .big_m import shrink_big_m
from .far_bounds import drop_far_bounds
from .fixed import remove_fixed
from .recipe import Linearise, Recipe, Substitute
from .reduction import Reduction
from .scaling import centre, scale
from .singletons import singletons_as_bounds
from .sizes import is_tolerable
from .squares import Squares, orthogonalise
from .substitution import (
    substitute_helpers,
    substitute_objective,
    substitute_piecewise,
    substitute_pivot,
)

# Each round of a reduction copies the model. Their sizes may add up to this, a few tenths of a
# second, with each counted as no smaller than the cost of any copy.
_MOST_WORK = 20_000
_LEAST_SIZE = 300
_FEWEST_ROUNDS = 3
_ENTRIES_A_STEP = 10  # of a checkpoint: reductions work on whole arrays


@dataclass(frozen=True)
class Chain:
    """Reductions that lead from `original` to `model`. The first `plain` keep the user's units."""

    original: Model
    steps: Sequence[Reduction]
    plain: int

    @property
    def model(self) -> Model:
        return self.steps[-1].after if self.steps else self.original

    @property
    def relaxes(self) -> bool:
        return any(step.relaxes for step in self.steps)

    @property
    def unit(self) -> float:
        return math.prod(step.unit for step in self.steps)

    def split(self, at: int) -> tuple["Chain", "Chain"]:
        """Return the first `at` reductions, and the rest."""
        first = Chain(self.original, self.steps[:at], min(at, self.plain))
        return first, Chain(first.model, self.steps[at:], max(0, self.plain - at))

    def forward(self, x: Floats) -> Floats:
        for step in self.steps:
            x = step.forward(x)
        return x

    def point(self, x: Floats) -> Floats:
        for step in reversed(self.steps):
            x = step.point(x)
        return x

    def restore(self, outcome: Outcome) -> Outcome:
        for step in reversed(self.steps):
            outcome = step.restore(outcome)
        return outcome


class Reducer:
    """Makes chains from one model. Recipes that begin alike share that work, and its models."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._done: dict[tuple[Any, ...], Reduction | None] = {}
        self._steps: list[Reduction] = []

    def chain(self, recipe: Recipe, near: Floats | None = None) -> Chain:
        """Return the chain for a recipe. One that always scales also centres on `near`."""
        self._steps = steps = list[Reduction]()
        if recipe.substitute is not Substitute.NOTHING:
            every = recipe.substitute is Substitute.ALL
            self._repeat((substitute_objective, recipe.relax), (substitute_helpers, every))
        plain = None
        if recipe.linearise is not Linearise.NOTHING:
            plain = self._linearise(recipe)
        if recipe.bounds:
            self._repeat((singletons_as_bounds,), (remove_fixed,))
        plain = len(steps) if plain is None else plain
        rescales = recipe.variables and not (recipe.lenient and is_tolerable(self._current))
        if rescales:
            known = near if recipe.always_scale else None
            centres = None if known is None else Chain(self.model, steps, 0).forward(known)
            self._apply(centre, None if centres is None else tuple(centres.tolist()))
        if recipe.big_numbers:
            if self._apply(shrink_big_m):
                self._apply(shrink_big_m)  # an M of 1e15 leaves its own rounding the first time
                if recipe.bounds:
                    self._repeat((singletons_as_bounds,), (remove_fixed,))
            if recipe.relax:
                self._apply(drop_far_bounds)
        if not recipe.variables:
            return Chain(self.model, steps, len(steps))
        if isinstance(squares := self._apply(orthogonalise), Squares):
            for pivot in squares.pivots:
                self._apply(substitute_pivot, *pivot)
        if rescales:
            self._apply(scale, recipe.always_scale)
        return Chain(self.model, steps, plain)

    def sharpen(self, chain: Chain) -> bool:
        """Let later chains learn from the points that this one could not carry back."""
        sharper = {id(step): found for step in chain.steps if (found := step.sharpened())}
        self._done = {key: sharper.get(id(step), step) for key, step in self._done.items()}
        return bool(sharper)

    def _linearise(self, recipe: Recipe) -> int | None:
        """Return how many steps came before the rewriting, or None if there was none."""
        from .linearisation.reduction import linearise

        before = len(self._steps)
        if recipe.substitute is not Substitute.NOTHING:
            self._apply(substitute_piecewise)
        if self._apply(linearise, recipe.linearise is Linearise.ALL):
            return len(self._steps) - 1
        del self._steps[before:]
        return None

    @property
    def _current(self) -> Model:
        return self._steps[-1].after if self._steps else self.model

    def _apply(self, reduce: Callable[..., Reduction | None], *options: object) -> Reduction | None:
        key = reduce, id(self._current), *options
        if key not in self._done:
            size = self._current.matrix.nnz + len(self._current.graph.nodes)
            checkpoint(size // _ENTRIES_A_STEP)
            with np.errstate(over="ignore", invalid="ignore"):  # bounds may be infinite
                self._done[key] = reduce(self._current, *options)
        if (step := self._done[key]) is not None:
            self._steps.append(step)
        return step

    def _repeat(self, *reductions: tuple[Any, ...]) -> None:
        """Apply reductions in turn, for as long as one of them finds something."""
        work = 0
        for rounds in itertools.count(1):
            model = self._current
            work += max(_LEAST_SIZE, model.matrix.nnz + len(model.graph.nodes))
            steps = [self._apply(*reduction) for reduction in reductions]
            if not any(steps) or (rounds >= _FEWEST_ROUNDS and work > _MOST_WORK):
                break
