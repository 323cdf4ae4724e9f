"""Pictures of a traced solve. Each takes a matplotlib Axes, or makes one, and returns it."""

from ._box import boxes, underestimators
from ._flows import flows
from ._profile import performance_profile
from ._region import feasible_region
from ._search import bounds, search_tree

__all__ = [
    "bounds",
    "boxes",
    "feasible_region",
    "flows",
    "performance_profile",
    "search_tree",
    "underestimators",
]
