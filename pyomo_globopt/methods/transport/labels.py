"""Match the labelled inputs of `solve_transport`: pandas and xarray objects, and dicts of margins.

The costs set each axis's order, and the other inputs are put in that order. Labels
that only count 0, 1, 2, as pandas does by default, count only if the other side has them too.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Labels = list[Sequence[Any]]  # for each axis


@dataclass
class _Axis:
    labels: Sequence[Any]
    owner: str = ""  # the input whose labels these are, if any has some
    is_of_cost: bool = False

    def order(self, labels: Sequence[Any], name: str) -> list[int] | slice:
        """Return where each of this axis's labels is among another input's."""
        if list(labels) == list(self.labels):
            return slice(None)
        if not self.owner or (_counts(self.labels) and set(labels) != set(self.labels)):
            if len(labels) == len(self.labels):  # if not, the caller reports the shapes
                self.labels, self.owner, self.is_of_cost = labels, name, False
            return slice(None)
        if _counts(labels) and set(labels) != set(self.labels):
            return slice(None)
        for owner, given in ((self.owner, self.labels), (name, labels)):
            if len(set(given)) < len(given):
                repeated = Counter(given).most_common(1)[0][0]
                raise ValueError(f"{owner} has the label {repeated!r} more than once")
        place, known = {label: k for k, label in enumerate(labels)}, set(self.labels)
        extra = [
            f"has {label!r}, which {self.owner} lacks" for label in labels if label not in known
        ]
        absent = [
            f"lacks {label!r}, which {self.owner} has"
            for label in self.labels
            if label not in place
        ]
        if extra or absent:
            raise ValueError(f"{name} {', and '.join(extra[:1] + absent[:1])}")
        if not self.is_of_cost:
            cause = "cost has no labels to say which order is its own"
            raise ValueError(f"{name} and {self.owner} are in different orders, and {cause}")
        return [place[label] for label in self.labels]


def align(
    cost: Any, shape: tuple[int, ...], margins: list[Any], capacity: Any
) -> tuple[Labels, list[Any], Any]:
    """Return each axis's labels, and the margins and the capacity in their order."""
    axes = [_Axis(range(length)) for length in shape]
    if given := _labels(cost):
        axes = [_Axis(labels, f"axis {k} of cost", True) for k, labels in enumerate(given)]
    ordered = []
    for k, (axis, margin) in enumerate(zip(axes, margins, strict=True)):
        if isinstance(margin, Mapping):
            if _counts(axis.labels) and set(margin) != set(axis.labels):
                raise ValueError(f"margins[{k}] is a dict, but cost has no such labels to match")
            axis.owner, axis.is_of_cost = f"axis {k} of cost", True
            margin = np.array(list(margin.values()))[axis.order(list(margin), f"margins[{k}]")]
        elif len(given := _labels(margin)) == 1:
            margin = np.asarray(margin)[axis.order(given[0], f"margins[{k}]")]
        ordered.append(margin)
    if 0 < len(given := _labels(capacity)) <= len(axes):
        places = _places(cost, capacity, given, axes)
        values = np.asarray(capacity)
        for k, (labels, place) in enumerate(zip(given, places, strict=True)):
            # A single column, such as "limit", broadcasts.
            if len(labels) > 1 or (not _counts(labels) and labels[0] in axes[place].labels):
                order = axes[place].order(labels, f"axis {k} of capacity")
                values = values[(*[slice(None)] * k, order)]
        others = [k for k in range(len(axes)) if k not in places]
        capacity = np.expand_dims(values.transpose(np.argsort(places)), others)
    return [axis.labels for axis in axes], ordered, capacity


def _places(cost: Any, capacity: Any, given: Labels, axes: list[_Axis]) -> list[int]:
    """Return the costs' axis for each of the capacity's: by name, by label, or from the last."""
    if hasattr(cost, "dims") and set(getattr(capacity, "dims", [None])) <= set(cost.dims):
        return [cost.dims.index(name) for name in capacity.dims]
    places = list(range(len(axes) - len(given), len(axes)))
    for k, labels in enumerate(given):
        fitting = [j for j, axis in enumerate(axes) if set(axis.labels) == set(labels)]
        if len(fitting) == 1 and not _counts(labels):
            places[k] = fitting[0]
    return places if len(set(places)) == len(places) else list(range(len(axes)))[-len(given) :]


def _labels(values: Any) -> Labels:
    if hasattr(values, "get_index") and hasattr(values, "dims"):
        return [values.get_index(name).tolist() for name in values.dims]
    if hasattr(values, "axes") and hasattr(values, "iloc"):
        return [axis.tolist() for axis in values.axes]
    return []


def _counts(labels: Sequence[Any]) -> bool:
    return list(labels) == list(range(len(labels)))
