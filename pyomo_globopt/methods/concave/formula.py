"""Evaluate many terms that differ only in their numbers, all at once."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.elementary import FUNCTIONS
from ...core.graph import Graph
from ...curvature.term import Term

Pattern = tuple[tuple[str, tuple[int, ...]], ...]  # each step's operation and earlier steps

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "mul": np.multiply,
    "div": np.divide,
    "powv": np.power,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "if_le": lambda d, yes, no: np.where(d <= 0, yes, no),
    "if_lt": lambda d, yes, no: np.where(d < 0, yes, no),
    "if_eq": lambda d, yes, no: np.where(d == 0, yes, no),
}
_NOISE = 1e-9  # how far under zero an LP's tolerance may leave the argument of a root


def pattern_of(graph: Graph, term: Term) -> tuple[Pattern, list[float]]:
    """Return the steps that evaluate a term, and the numbers that they use, in order."""
    steps: list[tuple[str, tuple[int, ...]]] = []
    numbers, places = list[float](), dict[int, int]()
    for index in graph.below([term.node]):
        op, args, value, weights = graph[index]
        places[index] = len(places)
        if op == "var":
            steps.append((op, (term.inputs.index(int(value)),)))
            continue
        steps.append((op, tuple(places[arg] for arg in args)))
        if op in ("const", "sum", "pow"):
            numbers += [value, *weights]
    return tuple(steps), numbers


class Formula:
    """Terms of one pattern. If `forgiving`, a root of -1e-15 is zero, not NaN."""

    def __init__(
        self, pattern: Pattern, numbers: Sequence[Sequence[float]], forgiving: bool = False
    ) -> None:
        self._pattern, self._forgiving = pattern, forgiving
        # A number that all terms share stays a scalar, for which numpy has faster powers.
        self._numbers = [
            across[0] if len(set(across)) == 1 else np.array(across)
            for across in zip(*numbers, strict=True)
        ]

    def __call__(self, inputs: Sequence[Floats] | Floats) -> Floats:
        """Return the values; the last axis of each input runs over the terms."""
        numbers, values = iter(self._numbers), list[Any]()
        for op, places in self._pattern:
            if op == "var":
                values.append(inputs[places[0]])
                continue
            args = [values[place] for place in places]
            if self._forgiving and op in ("sqrt", "pow"):
                args[0] = np.where((args[0] < 0) & (args[0] > -_NOISE), 0.0, args[0])
            if op in ("const", "sum"):
                value = next(numbers)
                for arg in args:
                    value = value + next(numbers) * arg
            elif op == "pow":
                value = args[0] ** next(numbers)
            elif op in FUNCTIONS:
                value = _elementary(op, args[0])
            else:
                value = _OPERATIONS[op](*args)
            values.append(value)
        return np.asarray(values[-1])


def _elementary(name: str, argument: Floats) -> Floats:
    function = FUNCTIONS[name]
    least, most, closed = function.domain
    if not closed:  # infinite beyond a pole, which tells it from the NaN beyond a root's edge
        argument = np.minimum(np.maximum(argument, least), most)
    return function.on_arrays(argument)
