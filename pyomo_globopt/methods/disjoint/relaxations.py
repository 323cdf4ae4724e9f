"""The relaxation behind each named method."""

import math
from collections.abc import Callable
from functools import partial

from ...core.run import Run
from .decomposed import Decomposed
from .descent import Descent
from .interfaces import Best, Estimate, Relaxation
from .penalty import Penalty
from .polytope import Polytope
from .tensor import Tensor, TooLarge


class NoRelaxation:
    """With this, the search on faces lists every vertex of y and solves one LP on x for each."""

    name = "enumeration"

    def estimate(self, face: Polytope, best: Best, run: Run, root: bool) -> Estimate:
        return Estimate(-math.inf)


# Each with the lighter one that replaces it when it would not fit in memory.
_RELAXATIONS: dict[str, tuple[Callable[[Descent], Relaxation], str]] = {
    "tensor": (Tensor, "mccormick"),
    "mccormick": (partial(Tensor, mccormick=True), "decomposed"),
    "penalty": (Penalty, "decomposed"),
    "decomposed": (Decomposed, ""),
}


def relaxation_for(descent: Descent, method: str, run: Run) -> Relaxation:
    """Return the method's relaxation or, if that is too large, the next that is not."""
    build, lighter = _RELAXATIONS[method]
    try:
        return build(descent)
    except TooLarge as reason:
        run.log(f"Using the {lighter} bound: {reason}")
        return relaxation_for(descent, lighter, run)
