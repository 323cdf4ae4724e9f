"""What an algorithm returns."""

import enum
import math
from dataclasses import dataclass, field

from .arrays import Floats


class Status(str, enum.Enum):
    """How a solve ended. Each member equals its text."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    ITERATION_LIMIT = "iteration_limit"
    MEMORY_LIMIT = "memory_limit"
    PRECISION_LIMIT = "precision_limit"  # floating point cannot close the gap
    UNPROVED = "unproved"  # a variable has no bound, and the search cannot do without
    INTERRUPTED = "interrupted"
    ERROR = "error"

    def __str__(self) -> str:
        return self.value


@dataclass
class Outcome:
    """The result of minimising a `Model`, in that model's columns, rows and sense."""

    status: Status
    algorithm: str
    x: Floats | None = None  # a feasible point, if one is known; if unbounded, where `ray` starts
    objective: float = math.inf
    bound: float = -math.inf
    duals: Floats | None = None  # d(objective) / d(row side)
    iterations: int = 0
    nodes: int = 0
    root_bound: float | None = None
    message: str = ""  # what the user should know beyond the status, in the model's names
    other_points: list[Floats] = field(default_factory=list)  # further global minimisers
    ray: Floats | None = None  # if unbounded, a direction in which the objective falls for ever
    limit_proved: bool = False  # if unbounded without a ray: intervals proved a pole or a tail
    certificate: Floats | None = None  # if infeasible, the multipliers of rows that conflict
    proof: str = "checked"  # or "highs", if the bound is the word of HiGHS's MIP solver
    # An integer's column and value, if rounding it has spoilt the point: see `pipeline.branching`.
    unsettled_integer: tuple[int, float] | None = None
