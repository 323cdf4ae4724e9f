"""Find the methods that take a model, best first, each with the form that it takes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.run import Run
from ..reductions.chain import Chain, Reducer
from ..reductions.recipe import AS_WRITTEN, Recipe, Substitute
from .method import Method

_MOST_SHARPENINGS = 200  # each is a whole solve


@dataclass(frozen=True)
class Attempt:
    """A method, and the problem that it finds at the end of a chain of reductions."""

    method: Method
    recipe: Recipe
    chain: Chain
    problem: Any


class Choice:
    """Iterating yields one attempt for each method that fits. `ruled_out` says why others don't."""

    def __init__(self, model: Model, methods: Sequence[Method], run: Run | None = None) -> None:
        """With a run, reducing and detecting raise `Stopped` at its limits."""
        self._run = run or Run()
        self.methods = methods
        self.ruled_out: dict[str, Mismatch] = {}
        self.best: Outcome | None = None  # so far: a retry centres on its point
        self.passed_over: Callable[[Attempt], None] = lambda _: None  # if it has a `first_point`
        self._reducer = Reducer(model)
        self._found: dict[tuple[str, int], tuple[Model, Any]] = {}

    def __iter__(self) -> Iterator[Attempt]:
        chosen = set[str]()
        for method in self.methods:
            if method.name in chosen:
                continue
            if (attempt := self._first_form(method, method.recipe)) is not None:
                chosen.add(method.name)
                self.ruled_out.pop(method.name, None)
                yield attempt

    def first(self) -> Attempt | None:
        return next(iter(self), None)

    def _first_form(self, method: Method, recipe: Recipe) -> Attempt | None:
        """Try the recipe, then with more substituted out, then with ever less done."""
        recipes = [recipe, replace(recipe, relax=False)]
        if recipe.substitute is not Substitute.NOTHING:
            recipes.append(replace(recipe, substitute=Substitute.ALL))
            recipes.append(replace(recipe, substitute=Substitute.NOTHING, relax=False))
        for each in [recipe] if method.one_form else [*recipes, AS_WRITTEN]:
            attempt = self._attempt(method, each)
            if attempt is None:
                continue
            with self._run.interruptible():
                if method.suits is None or method.suits(attempt.problem):
                    return attempt
            if method.first_point is not None:
                self.passed_over(attempt)
                break
        return None

    def retries(self, first: Attempt) -> Iterator[Attempt]:
        """Yield an attempt, and then those to make for as long as the verdicts fail.

        It raises `Mismatch` if the method takes the model only without some of its bounds.
        """
        for attempt in self._forms(first):
            yield attempt
            for _ in range(_MOST_SHARPENINGS):
                if not self._reducer.sharpen(attempt.chain):
                    break
                if (sharper := self._attempt(attempt.method, attempt.recipe)) is None:
                    break
                yield (attempt := sharper)

    def _forms(self, first: Attempt) -> Iterator[Attempt]:
        method, whole = first.method, first
        yield first
        if first.chain.relaxes:
            unrelaxed = replace(first.recipe, relax=False)
            found = self._first_form(replace(method, suits=None), unrelaxed)
            if found is None:
                raise self.ruled_out[method.name]
            yield (whole := found)
        thorough = Recipe(
            whole.recipe.substitute, always_scale=True, linearise=whole.recipe.linearise
        )
        plain = replace(whole.recipe, big_numbers=False, variables=False, relax=False)
        near = None if self.best is None else self.best.x
        tried = [first.chain.model, whole.chain.model]
        for recipe in (thorough, replace(thorough, relax=False), plain):
            attempt = self._attempt(method, recipe, near)
            if attempt is not None and not any(attempt.chain.model is model for model in tried):
                tried.append(attempt.chain.model)
                yield attempt

    def _attempt(self, method: Method, recipe: Recipe, at: Floats | None = None) -> Attempt | None:
        """Return the attempt with this recipe, or None if the method does not take that form."""
        with self._run.interruptible():
            chain = self._reducer.chain(recipe, at)
            key = method.name, id(chain.model)
            if key not in self._found:
                try:
                    self._found[key] = chain.model, method.detect(chain.model)
                except Mismatch as reason:
                    self._found[key] = chain.model, reason
        if isinstance(problem := self._found[key][1], Mismatch):
            self.ruled_out.setdefault(method.name, problem)
            return None
        return Attempt(method, recipe, chain, problem)
