"""Every global minimiser, from the boxes that a search with ties has kept."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from ..search.incumbent import Incumbent
from . import narration
from .branching import centres
from .family import Family, least_of_each
from .polish import polish
from .search import BoxSearch

MOST_POINTS = 10_000
_MOST_CELLS = 5_000_000  # of all the points together
_PLATEAU = 0.01  # of a variable's range


class Minima(NamedTuple):
    points: list[Floats]
    notes: list[str]


def all_minima(search: BoxSearch, kept: list[Floats], incumbent: Incumbent, run: Run) -> Minima:
    """Return a point for each connected set of near-optimal boxes, in every combination of parts."""
    assert incumbent.point is not None
    rows = np.concatenate(kept) if kept else np.empty((0, 2 * search.width + 1))
    parts = rows[:, -1].astype(np.intp)
    choices: list[tuple[Ints, Floats]] = []
    plateaus = []
    for k, rounds in enumerate(search.searches):
        family, mine = rounds.family, search.family_of[parts] == k
        if not mine.any() or run.stop():
            continue
        boxes, members = search.boxes(rows[mine], family.size), search.member_of[parts[mine]]
        points, members, hulls = _of_family(family, boxes, members, incumbent, run)
        for member in np.unique(members):
            choices.append((family.columns[:, member], points[:, members == member].T))
        extent = np.minimum(family.root[1] - family.root[0], 1e3)[:, members]
        wide = (hulls[1] - hulls[0] > _PLATEAU * np.maximum(extent, 1.0)).any(axis=0)
        for at in np.flatnonzero(wide)[:1]:
            columns = family.columns[:, members[at]]
            plateaus.append(narration.region(columns, hulls[:, :, at], search.names))

    notes = [f"one point stands for a connected set of minimisers with {at}" for at in plateaus[:1]]
    if any(rounds.too_many_ties for rounds in search.searches) or run.stop():
        notes.append("the minimisers were too many to tell apart, and some may be missing")
    most = min(MOST_POINTS, max(2, _MOST_CELLS // len(incumbent.point)))
    if math.prod(len(options) for _, options in choices) > most:
        notes.append(f"only the first {most:,} minimisers are returned")
    first = incumbent.point.copy()
    for columns, options in choices:
        first[columns] = options[0]
    several = [choice for choice in choices if len(choice[1]) > 1]
    found = []
    for picks in itertools.islice(itertools.product(*[options for _, options in several]), most):
        found.append(first.copy())
        for (columns, _), pick in zip(several[::-1], picks[::-1], strict=True):
            found[-1][columns] = pick
    return Minima(found, notes)


def _of_family(
    family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
) -> tuple[Floats, Ints, Floats]:
    """Return the minimisers, each member's best first, with the members and the clusters' hulls."""
    ends = np.where(np.isinf(boxes), np.clip(0.0, *boxes), boxes)
    starts = np.hstack([centres(ends, family.integer), *ends])
    owners = np.tile(members, 3)
    values = family.values(starts, owners, family.at(starts, owners, order=2))
    # Boxes that were kept before the best value was known must not join two clusters.
    cutoffs = incumbent.cutoffs[family.parts]
    least = values.reshape(3, -1).min(axis=0)
    stale = (least < math.inf) & (family.enclose(boxes, members, 2).value[0, 0] > cutoffs[members])
    stale |= (least < math.inf) & (
        least > 3 * cutoffs[members] - 2 * incumbent.values[family.parts][members]
    )
    labels = _clusters(np.where(stale, math.nan, boxes), members)
    best = least_of_each(values, np.tile(labels, 3))
    hulls = np.array([np.full(starts[:, best].shape, sign * math.inf) for sign in (1, -1)])
    np.minimum.at(hulls[0].T, labels, boxes[0].T)
    np.maximum.at(hulls[1].T, labels, boxes[1].T)
    live = ~stale[best % len(members)]
    best, hulls = best[live], hulls[:, :, live]
    members = owners[best]
    if not len(members):
        return starts[:, best], members, hulls
    points, values = polish(family, starts[:, best], members, run, rounds=60)

    # Two clusters hold one minimiser if both descents end at the same point.
    order = np.lexsort((*points[::-1], members))
    order = order[values[order] <= cutoffs[members[order]]]
    near = 1e-7 * (1 + np.abs(points[:, order])) * ~family.integer
    same = _clusters(np.array([points[:, order] - near, points[:, order] + near]), members[order])
    if len(order):
        order = order[np.sort(least_of_each(values[order], same))]
        leaders = least_of_each(values[order], members[order])
        order = np.concatenate([order[leaders], np.delete(order, leaders)])
    return points[:, order], members[order], hulls[:, :, order]


def _clusters(boxes: Floats, members: Ints) -> Ints:
    """Number the sets of boxes that touch, by a sweep along the first variable."""
    import networkx as nx

    touching = nx.empty_graph(len(members))
    order = np.lexsort((boxes[0, 0], members))
    low, high = boxes[:, :, order]
    stops = np.searchsorted(members[order], members[order], "right")
    for k, stop in enumerate(stops):
        later = slice(k + 1, k + 1 + np.searchsorted(low[0, k + 1 : stop], high[0, k], "right"))
        meets = ((low[:, later] <= high[:, k, None]) & (high[:, later] >= low[:, k, None])).all(
            axis=0
        )
        touching.add_edges_from((int(order[k]), other) for other in order[later][meets].tolist())
    labels = np.zeros(len(members), np.intp)
    for label, component in enumerate(nx.connected_components(touching)):
        labels[list(component)] = label
    return labels
