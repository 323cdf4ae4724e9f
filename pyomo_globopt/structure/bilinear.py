"""Find the two blocks of a disjoint bilinear program."""

from ..bilinear.problem import Disjoint
from ..core.errors import Mismatch
from ..core.model import Model


def detect(model: Model) -> Disjoint:
    raise Mismatch("its blocks are not looked for yet")
