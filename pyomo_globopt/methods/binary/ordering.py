"""Find an order of elimination whose tables are small.

Eliminating a variable takes a table over it and its neighbours, and makes those neighbours of each
other. Variables that would make a table too large for memory are enumerated outside instead.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...core.checkpoints import checkpoint

_LARGEST_TABLE = 2**23  # entries: 64 MB
_MOST_STORED = 2**28  # entries in the tables of one batch, of each of which a byte or less is kept
# Entries in all. A quadratic has good searches to go to, and a higher degree has not.
_MOST_FOR_QUADRATICS = 2**28
_MOST_FOR_SMALL_QUADRATICS = 2**23
_SMALL = 40  # binaries, on which the quadratic search takes well under a second
_MOST_WORK = 2**31
_PER_TABLE = 2_000  # entries that a table's overhead in Python is worth


@dataclass(frozen=True)
class Plan:
    outer: list[int]  # one batch for each combination of their values
    order: list[int]
    work: int  # entries


def plan(scopes: Iterable[frozenset[int]], sizes: list[int], degree: int) -> Plan | None:
    """`scopes` are the variables that meet in a term or a row, and `sizes` their value counts."""
    most = _MOST_WORK
    if degree <= 2:
        is_small = sum(sizes) - len(sizes) <= _SMALL
        most = _MOST_FOR_SMALL_QUADRATICS if is_small else _MOST_FOR_QUADRATICS
    neighbours = [set[int]() for _ in sizes]
    for scope in scopes:
        if len(scope) >= most.bit_length():
            return None
        for variable in scope:
            neighbours[variable] |= scope - {variable}
    orders = [_by_least_fill(neighbours, sizes, most), *_sweeps(neighbours)]
    plans = [_within_memory(order, neighbours, sizes, most) for order in orders if order]
    return min(filter(None, plans), key=lambda each: each.work, default=None)


def _eliminate(graph: list[set[int]], variable: int) -> set[int]:
    others = graph[variable]
    checkpoint(len(others))
    for other in others:
        graph[other] |= others
        graph[other] -= {other, variable}
    return others


def _by_least_fill(neighbours: list[set[int]], sizes: list[int], most: int) -> list[int]:
    """Always take the variable that makes the fewest new neighbours. [] if the tables blow up."""
    graph = [set(each) for each in neighbours]

    def fill(variable: int) -> tuple[float, int, int]:
        others = graph[variable]
        if len(others) >= most.bit_length():
            return math.inf, len(others), variable
        return sum(len(others - graph[other]) - 1 for other in others), len(others), variable

    latest = {variable: fill(variable) for variable in range(len(sizes))}
    waiting, order = sorted(latest.values()), []
    while latest:
        entry = heapq.heappop(waiting)
        if latest.get(variable := entry[-1]) != entry:
            continue
        if math.prod(sizes[other] for other in graph[variable]) > most:
            return []
        order.append(variable)
        del latest[variable]
        for other in _eliminate(graph, variable):
            latest[other] = fill(other)
            heapq.heappush(waiting, latest[other])
    return order


def _sweeps(neighbours: list[set[int]]) -> Iterator[list[int]]:
    """Yield orders that sweep across the graph, which suit bands and grids better."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    yield list(range(len(neighbours)))
    pairs = [(i, k) for i, others in enumerate(neighbours) for k in (i, *others)]
    matrix = csr_array(([1.0] * len(pairs), tuple(zip(*pairs, strict=True))))
    yield reverse_cuthill_mckee(matrix, symmetric_mode=True).tolist()


def _within_memory(
    order: list[int], neighbours: list[set[int]], sizes: list[int], most: int
) -> Plan | None:
    graph, scopes, outer = [set(each) for each in neighbours], {}, list[int]()
    for variable in order:
        scopes[variable] = {variable} | _eliminate(graph, variable)
        if math.prod(sizes[each] for each in scopes[variable]) > most:
            return None
    while True:
        tables = {v: math.prod(sizes[each] for each in scope) for v, scope in scopes.items()}
        entries = sum(tables.values())
        work = math.prod(sizes[each] for each in outer) * (entries + _PER_TABLE * len(tables))
        if work > most:
            return None
        if max(tables.values()) <= _LARGEST_TABLE and entries <= _MOST_STORED:
            return Plan(outer, [each for each in order if each not in outer], work)
        weights = Counter[int]()
        for variable, scope in scopes.items():
            weights.update(dict.fromkeys(scope, tables[variable]))
        outer.append(max(sorted(weights), key=weights.__getitem__))
        scopes = {v: scope - {outer[-1]} for v, scope in scopes.items() if v != outer[-1]}
