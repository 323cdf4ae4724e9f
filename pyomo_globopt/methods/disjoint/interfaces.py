"""What the searches, the relaxations and the incumbent say to each other."""

from dataclasses import dataclass, field
from typing import Protocol

from ...core.arrays import Floats
from ...core.run import Run
from .polytope import Polytope


class Best(Protocol):
    """The incumbent of one independent part."""

    @property
    def value(self) -> float: ...

    @property
    def cutoff(self) -> float: ...

    def offer(self, value: float, x: Floats, y: Floats) -> None: ...

    def offer_ray(self, point: Floats, ray: Floats) -> None:
        """Declare the part unbounded; both hold x and then y."""


@dataclass
class Estimate:
    """What a relaxation knows of a region: a safe bound and, if it has one, its solution."""

    bound: float
    x: Floats | None = None
    y: Floats | None = None
    error: Floats | None = None  # for each y, how far the relaxation underestimates its products
    iterations: int = 0


@dataclass
class Branching:
    """A node's bound and the nodes that replace it."""

    bound: float
    children: list[Floats] = field(default_factory=list)
    iterations: int = 0
    note: str = ""


class Relaxation(Protocol):
    name: str

    def estimate(self, face: Polytope, best: Best, run: Run, root: bool) -> Estimate:
        """Bound the objective with y on `face`. It may stop once the bound reaches the best."""
