"""What every reduction is: a model before, a model after, and the way back."""

from dataclasses import dataclass, field, replace

from ..core.arrays import Floats
from ..core.model import Model
from ..core.outcome import Outcome


@dataclass(frozen=True)
class Reduction:
    """As it stands, a rewrite that keeps the columns and rows. A subclass overrides what moves.

    Both models have the same optimal value, up to `unit`. If the reduction `relaxes`, that holds
    only when the optimum of `after` is a point of `before`; a bound always carries over.
    """

    before: Model
    after: Model
    note: str  # what was done, as a sentence without its full stop
    relaxes: bool = field(default=False, kw_only=True)
    unit: float = field(default=1.0, kw_only=True)  # the objective was divided by this

    def forward(self, x: Floats) -> Floats:
        """Return the point of `after` for a point of `before`."""
        return x

    def point(self, x: Floats) -> Floats:
        """Return the point of `before` for a point of `after`."""
        return x

    def direction(self, ray: Floats) -> Floats | None:
        """Return the ray of `before` for a ray of `after`, or None if it would be a curve."""
        return ray

    def duals(self, duals: Floats, x: Floats) -> Floats | None:
        """Return the duals of `before` for those of `after`, given the point of `before`."""
        return duals

    def sharpened(self) -> "Reduction | None":
        """Return a reduction that rules out the points that could not be carried back, if any."""
        return None

    def restore(self, outcome: Outcome) -> Outcome:
        """Return an outcome of `after` as one of `before`, without its ray and certificate."""
        x = None if outcome.x is None else self.point(outcome.x)
        duals, root = outcome.duals, outcome.root_bound
        return replace(
            outcome,
            x=x,
            objective=outcome.objective * self.unit,
            bound=outcome.bound * self.unit,
            root_bound=None if root is None else root * self.unit,
            duals=None if duals is None or x is None else self.duals(duals, x),
            other_points=[self.point(other) for other in outcome.other_points],
            ray=None,
            certificate=None,
        )
