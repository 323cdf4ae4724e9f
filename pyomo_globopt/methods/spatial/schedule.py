"""Give an optional step a share of the other work: more while it succeeds, less if not."""

from dataclasses import dataclass

from ...lp.work import Work

_CHEAP = 80.0  # effort: a step that fails at a greater cost loses its share faster
_REWARD = 2.0  # on a step's share when it succeeds
_PENALTY = 0.7  # and when it fails: one success in three keeps the share


@dataclass
class Schedule:
    """Ask `is_due`, do the step, `charge` it, and `judge` it once its result is known."""

    work: Work
    share: float
    least: float
    most: float
    _credit: float = 0.0
    _seen: float = 0.0  # the effort at the latest call

    def is_due(self) -> bool:
        if earned := self.share * (self.work.effort - self._seen):
            self._credit, self._seen = min(self._credit, 0.0) + earned, self.work.effort
        return self._credit > 0

    def charge(self) -> float:
        """Take the effort since `is_due` as the step's, and return it."""
        cost, self._seen = self.work.effort - self._seen, self.work.effort
        self._credit -= cost
        return cost

    def judge(self, succeeded: bool, cost: float) -> None:
        change = _REWARD if succeeded else _PENALTY ** max(1.0, cost / _CHEAP)
        self.share = min(max(self.share * change, self.least), self.most)
