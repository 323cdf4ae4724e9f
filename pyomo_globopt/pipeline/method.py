"""What the pipeline needs to know of a method. This file is light, as the solvers import it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.run import Run
from ..reductions.recipe import Recipe


@dataclass(frozen=True)
class Method:
    """`detect` returns a problem with a `describe()`, and `solve` solves it.

    Either may raise `Mismatch`. A problem that does not pass `suits` waits for a later method,
    which starts from what `first_point` finds.
    """

    name: str
    detect: Callable[[Model], Any]
    solve: Callable[[Any, Run], Outcome]
    recipe: Recipe
    suits: Callable[[Any], bool] | None = None
    first_point: Callable[[Any, Run], Floats | None] | None = None
    owner: str = ""  # the solver to name for a method that is none itself
    one_form: bool = False  # whether to try no other recipe when `detect` fails

    @property
    def solver(self) -> str:
        return self.owner or self.name


class NoMethod(Mismatch):
    """Every method has turned the model down. The text is the first reason."""

    def __init__(self, ruled_out: dict[str, Mismatch], given_up: list[Mismatch]) -> None:
        self.ruled_out = ruled_out  # by method: why it does not take the model's structure
        self.given_up = given_up  # why methods that took it could not go on
        self.first = [*given_up, *ruled_out.values()][0]
        super().__init__(str(self.first))
