"""The relaxation behind each named method."""

from collections.abc import Callable
from functools import partial

from ..core.run import Run
from .decomposed import Decomposed
from .descent import Descent
from .interfaces import Relaxation
from .penalty import Penalty
from .tensor import Tensor, TooLarge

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
