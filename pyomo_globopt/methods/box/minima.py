"""Every global minimiser, from the boxes that a search with ties has kept."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...search.incumbent import Incumbent
from . import narration
from .branching import centres
from .family import Family, least_of_each
from .polish import polish
from .search import BoxSearch

MOST_POINTS = 10_000  # the combinations of the parts' minimisers grow exponentially
_MOST_CELLS = 500_000  # of all the points together
_POINTS_A_PART = 100  # further clusters that are polished, for each part
_SAME = 1e-7  # relative: two polished points this near are one minimiser
_ENDLESS = 1e3  # the range that a wider or unbounded variable counts as
_PLATEAU = 0.01  # of a variable's range


class Minima(NamedTuple):
    points: list[Floats]
    notes: list[str]


def all_minima(search: BoxSearch, kept: list[Floats], incumbent: Incumbent, run: Run) -> Minima:
    """Return a point of each connected set of near-optimal boxes, in all combinations of parts."""
    assert incumbent.point is not None
    rows = np.concatenate(kept) if kept else np.empty((0, 2 * search.width + 1))
    parts = rows[:, -1].astype(np.intp)
    choices: list[tuple[Ints, Floats]] = []
    notes: list[str] = []
    for k, rounds in enumerate(search.searches):
        family, mine = rounds.family, search.family_of[parts] == k
        if not mine.any() or run.stop():
            continue
        boxes, members = search.boxes(rows[mine], family.size), search.member_of[parts[mine]]
        points, members, hulls = _of_family(family, boxes, members, incumbent, run)
        for member in np.unique(members):
            choices.append((family.columns[:, member], points[:, members == member].T))
        extent = np.minimum(family.root[1] - family.root[0], _ENDLESS)[:, members]
        wide = (hulls[1] - hulls[0] > _PLATEAU * np.maximum(extent, 1.0)).any(axis=0)
        if wide.any() and not notes:
            at = wide.argmax()
            where = narration.region(family.columns[:, members[at]], hulls[:, :, at], search.names)
            notes.append(f"one point stands for a connected set of minimisers with {where}")

    if run.stop():
        return Minima([incumbent.point], ["the limit came before the minimisers were told apart"])
    if any(rounds.too_many_ties for rounds in search.searches):
        notes.append("the minimisers were too many to tell apart, and some may be missing")
    most = min(MOST_POINTS, max(2, _MOST_CELLS // len(incumbent.point)))
    if math.prod(len(options) for _, options in choices) >= most:
        notes.append(f"only the first {most:,} minimisers are returned")
    first = incumbent.point.copy()
    for columns, options in choices:
        first[columns] = options[0]
    several = [choice for choice in choices if len(choice[1]) > 1]
    varying, found = [j for columns, _ in several for j in columns], []
    for picks in itertools.islice(itertools.product(*[options for _, options in several]), most):
        found.append(first.copy())
        if several:
            found[-1][varying] = np.concatenate(picks)
    return Minima(found, notes)


def _of_family(
    family: Family, boxes: Floats, members: Ints, incumbent: Incumbent, run: Run
) -> tuple[Floats, Ints, Floats]:
    """Return the minimisers, each member's best first, with the members and the clusters' hulls."""
    cutoffs = incumbent.cutoffs[family.parts]
    ends = np.where(np.isinf(boxes), np.clip(0.0, *boxes), boxes)
    samples = np.array([centres(ends, family.integer), *ends])
    values = np.array([family.values(x, members, family.at(x, members, order=1)) for x in samples])
    starts = np.take_along_axis(samples, values.argmin(axis=0)[None, None], axis=0)[0]
    values = values.min(axis=0)
    # A box that was kept before the best value was known must not join two clusters.
    highest = 3 * cutoffs - 2 * incumbent.values[family.parts]
    if not len(live := np.flatnonzero((values <= highest[members]) | (values == math.inf))):
        return starts[:, live], live, boxes[:, :, live]
    boxes, members, starts, values = boxes[:, :, live], members[live], starts[:, live], values[live]

    labels = _clusters(boxes, members, run)
    hulls = np.full((2, family.size, labels.max() + 1), math.nan)
    np.fmin.at(hulls[0].T, labels, boxes[0].T)
    np.fmax.at(hulls[1].T, labels, boxes[1].T)
    best = least_of_each(values, labels)[: MOST_POINTS + len(family.parts) * _POINTS_A_PART]
    members = members[best]
    points, values = polish(family, starts[:, best], members, run)

    order = np.lexsort((*points[::-1], members))
    if len(order := order[values[order] <= cutoffs[members[order]]]):
        # Two clusters hold one minimiser if both descents end at the same point.
        x = points[:, order]
        near = _SAME * (1 + np.abs(x)) * ~family.integer
        same = _clusters(np.array([x - near, x + near]), members[order], run)
        order = order[np.sort(least_of_each(values[order], same))]
        leaders = least_of_each(values[order], members[order])
        order = np.concatenate([order[leaders], np.delete(order, leaders)])
    return points[:, order], members[order], hulls[:, :, order]


def _clusters(boxes: Floats, members: Ints, run: Run) -> Ints:
    """Number the sets of boxes that touch, by a sweep along the first variable."""
    count, order = len(members), np.lexsort((boxes[0, 0], members))
    low, high = boxes[:, :, order]
    stops = np.searchsorted(members[order], members[order], "right")
    links = [np.empty((2, 0), np.intp)]
    for k, stop in enumerate(stops.tolist()):
        if run.stop():
            break
        later = slice(k + 1, k + 1 + low[0, k + 1 : stop].searchsorted(high[0, k], "right"))
        meets = (low[:, later] <= high[:, k, None]) & (high[:, later] >= low[:, k, None])
        others = order[later][meets.all(axis=0)]
        links.append(np.array([np.full(len(others), order[k]), others]))
    first, second = np.hstack(links)
    touching = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(touching, directed=False)[1], np.intp)
