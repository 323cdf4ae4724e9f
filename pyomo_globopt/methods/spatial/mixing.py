"""Path flows, which give a mixer in concentration form the bound of the proportion form.

A mixer is a balance sum(x) = T = sum(y) of nonnegative terms, with rows p * T = sum(c * x). Let
v[i, j] = x[i] * y[j] / T, or zero if T is: what goes from inlet i to outlet j. Then

    sum(v[i, :]) = x[i]        sum(v[:, j]) = y[j]        p * y[j] = sum(c * v[:, j]).

These rows are linear in v and the products. Without them the LP may send each outlet a
concentration that no blend of the inlets has.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .problem import LiftedProblem

_Sum: TypeAlias = dict[int, float]  # column: weight
_Shape: TypeAlias = tuple[tuple[int, float], ...]  # a sum of nonnegative terms, up to its scale
_MOST_FLOWS = 5000  # new columns: with more, the root LP takes longer than the bound is worth


def with_path_flows(problem: LiftedProblem) -> LiftedProblem:
    """Return the problem with the variables and rows above for each of its mixers."""
    size, width = problem.size, len(problem.cost)
    pairs = zip(problem.left.tolist(), problem.right.tolist(), strict=True)
    products = {frozenset(pair): size + k for k, pair in enumerate(pairs)}
    paths: dict[tuple[_Shape, _Shape], dict[tuple[int, int], int]] = {}
    names: list[str] = []
    rows: list[_Sum] = []  # each is zero; v comes after the products for now
    for p, contents, inlets, outlets in _mixers(problem):
        carried = {j: products[key] for j in outlets if (key := frozenset((p, j))) in products}
        if not carried or len(names) + len(inlets) * len(outlets) > _MOST_FLOWS:
            continue
        scale = max(inlets.values())  # every concentration of a mixer shares its v
        if (v := paths.get(mixer := (_shape(inlets), _shape(outlets)))) is None:
            routes = [(i, j) for i in inlets for j in outlets]
            v = paths[mixer] = {route: width + len(names) + k for k, route in enumerate(routes)}
            names += [f"{problem.name(i)} to {problem.name(j)}" for i, j in routes]
            rows += [{i: -a / scale, **{v[i, j]: 1.0 for j in outlets}} for i, a in inlets.items()]
            rows += [{j: -a / scale, **{v[i, j]: 1.0 for i in inlets}} for j, a in outlets.items()]
        for j, w in carried.items():
            rows.append(
                {w: -outlets[j] / scale, **{v[i, j]: c / inlets[i] for i, c in contents.items()}}
            )
    if not rows:
        return problem

    added = len(names)
    entries = np.array([(value, k, j) for k, row in enumerate(rows) for j, value in row.items()])
    places = entries[:, 1:].T.astype(np.intp)
    old = sparse.hstack([problem.matrix, sparse.csr_array((len(problem.row_lower), added))])
    new = sparse.csr_array((entries[:, 0], places), (len(rows), width + added))
    order = np.r_[:size, width : width + added, size:width]
    return replace(
        problem,
        cost=np.append(problem.cost, np.zeros(added))[order],
        matrix=sparse.vstack([old, new], format="csr")[:, order].sorted_indices(),
        row_lower=np.append(problem.row_lower, np.zeros(len(rows))),
        row_upper=np.append(problem.row_upper, np.zeros(len(rows))),
        lower=np.append(problem.lower, np.zeros(added)),
        upper=np.append(problem.upper, np.full(added, np.inf)),
        integer=np.append(problem.integer, np.zeros(added, bool)),
        paths=names,
    )


def _mixers(problem: LiftedProblem) -> Iterator[tuple[int, _Sum, _Sum, _Sum]]:
    """Yield p, c, inlets and outlets, scaled so that both add up to the T of p * T = c @ x."""
    size, matrix = problem.size, problem.matrix
    balances: dict[_Shape, list[tuple[float, _Sum]]] = defaultdict(list)
    blends = []
    for row in np.flatnonzero((problem.row_lower == 0) & (problem.row_upper == 0)):
        span = slice(*matrix.indptr[row : row + 2])
        terms = dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
        if problem.nonlinear_rows[row]:
            blends.append(terms)
        elif (problem.lower[list(terms)] >= 0).all():
            one, other = ({j: s * a for j, a in terms.items() if s * a > 0} for s in (1, -1))
            if one and other:
                balances[_shape(one)].append((sum(one.values()), other))
                balances[_shape(other)].append((sum(other.values()), one))
    if not balances:
        return
    for terms in blends:
        factors = {w: (problem.left[w - size], problem.right[w - size]) for w in terms if w >= size}
        sign = float(np.sign(terms[max(terms)]))
        contents = {i: -sign * c for i, c in terms.items() if i < size}
        for p in sorted(set.intersection(*map(set, factors.values()))):
            total = {int(sum(pair) - p): sign * terms[w] for w, pair in factors.items()}
            if contents and min(total.values()) > 0:
                sums = [s for s in _equal_sums(total, balances) if len(s) > 1]
                inlets = next((s for s in sums if contents.keys() <= s.keys()), None)
                if inlets is not None:
                    yield from ((int(p), contents, inlets, s) for s in sums if s is not inlets)


def _equal_sums(total: _Sum, balances: dict[_Shape, list[tuple[float, _Sum]]]) -> list[_Sum]:
    """Return `total`, and every sum that a chain of balances makes equal to it."""
    found, seen = [total], {_shape(total)}
    for known in found:
        for weight, other in balances.get(_shape(known), ()):
            if _shape(other) not in seen:
                seen.add(_shape(other))
                found.append({j: a * sum(known.values()) / weight for j, a in other.items()})
    return found


def _shape(terms: _Sum) -> _Shape:
    """Return a key that multiples of a sum share: 13 digits hide the rounding of the division."""
    largest = max(terms.values())
    return tuple(sorted((j, float(f"{a / largest:.13g}")) for j, a in terms.items()))
