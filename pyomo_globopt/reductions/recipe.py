"""Which reductions a method gets. This file is light, as the solver classes import it."""

import enum
from dataclasses import dataclass


class Substitute(enum.Enum):
    NOTHING = enum.auto()
    HARMLESS = enum.auto()  # the objective's variable, and others that no structure needs
    ALL = enum.auto()  # every variable that an equation defines


class Linearise(enum.Enum):
    """What gets its exact linear form. Whatever has none stays as it is."""

    NOTHING = enum.auto()
    PAYING = enum.auto()  # abs, min, max, floor, ceil, Expr_if; products with a binary if it pays
    ALL = enum.auto()


@dataclass(frozen=True)
class Recipe:
    """`big_numbers` and `variables` touch only a model whose numbers call for it."""

    substitute: Substitute = Substitute.HARMLESS
    bounds: bool = True  # rows of one variable become bounds; fixed and pinned variables go
    big_numbers: bool = True  # far bounds go, and each big M shrinks
    variables: bool = True  # centring, scaling and sums of squares
    lenient: bool = False  # whether to centre and scale only what no method could take
    always_scale: bool = False
    relax: bool = True  # whether bounds may be left out, on trial
    linearise: Linearise = Linearise.NOTHING


AS_WRITTEN = Recipe(Substitute.NOTHING, bounds=False, big_numbers=False, variables=False)
# A class follows the tableaux and the steps in the variables and rows that it wrote.
FOR_TEACHING = Recipe(Substitute.NOTHING, bounds=False, variables=False)
# Intervals round outward, so their proofs hold in any units.
FOR_INTERVALS = Recipe(big_numbers=False, variables=False)
