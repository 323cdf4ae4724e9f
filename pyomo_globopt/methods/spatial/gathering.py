"""Gather what depends on one column alone into one curve.

The envelope of a whole is far tighter than those of its pieces. It does not matter how the model
was factored: x * (1 + log x) and x + x * log x give the same curve.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...core.arrays import Floats
from ...core.tolerances import EPS
from .auxiliaries import Auxiliaries, Curve, Monomial, Polynomial

_MOST_SUMMANDS = 500  # of an equation that is searched for a sum that equals a variable
_MOST_DEGREE = 20  # of a polynomial in Horner's form, which takes two operations a degree


class Gatherer:
    """`identities` are zero. They tie each gathered curve to its pieces, which others may use."""

    def __init__(self, added: Auxiliaries, box: Floats) -> None:
        self.added, self.identities = added, list[Polynomial]()
        self._endless = np.isinf(box[1] - box[0])
        model = added.model
        equations = (model.row_lower == 0) & (model.row_upper == 0)
        equations &= np.diff(model.matrix.indptr) <= _MOST_SUMMANDS
        self._equations = model.matrix[np.flatnonzero(equations)]
        self._by_column = self._equations.tocsc()

    def gathered(self, polynomial: Polynomial) -> Polynomial:
        result: Polynomial = defaultdict(float)
        for monomial, weight in polynomial.items():
            scale, joined = self._factors_joined(monomial)
            result[joined] += scale * weight
        if any(j in self.added.curves for monomial in result for j in monomial):
            self._join_with_arguments(result)
            self._join_terms(result)
        return {monomial: weight for monomial, weight in result.items() if weight}

    def _factors_joined(self, monomial: Monomial) -> tuple[float, Monomial]:
        """Make one curve of the factors that share a column, unless they are x, x**2 or 1 / x."""
        added = self.added
        if len(monomial) <= 2 and all(j >= 0 and j not in added.curves for j in monomial):
            return 1.0, monomial
        groups: dict[int, list[int]] = defaultdict(list)
        for factor in monomial:
            groups[added.as_curve(factor).argument].append(factor)
        scale, factors = 1.0, []
        for argument, group in groups.items():
            divides = group == [~argument] and len(groups) > 1
            if divides or group == [argument] * 2 or (len(group) == 1 and group[0] >= 0):
                factors += group
                continue
            degree = group.count(argument) - group.count(~argument)
            shapes = [added.as_curve(j).shape for j in group if argument not in (j, ~j)]
            power = added.shapes.power(added.identity, degree)
            curve = added.of_curve(Curve(argument, reduce(added.shapes.multiply, shapes, power)))
            column, weight = max(curve.items())  # a product of curves has no constant term
            scale *= weight
            factors += column
        return scale, tuple(sorted(factors))

    def _join_with_arguments(self, polynomial: Polynomial) -> None:
        """Find s * f(s) where s is a sum that has been multiplied out, as in a free energy."""
        added = self.added
        partners: dict[int, dict[int, Monomial]] = defaultdict(dict)
        for monomial in polynomial:
            if len(monomial) == 2 and monomial[0] >= 0:
                for one, other in (monomial, monomial[::-1]):
                    if one in added.curves and other not in added.curves:
                        partners[one][other] = monomial
        for column, found in partners.items():
            argument, shape = added.curves[column]
            for summands in self._sums_equal_to(argument) if len(found) > 1 else ():
                if not summands.keys() <= found.keys():
                    continue
                ratios = sorted(polynomial[found[j]] / a for j, a in summands.items())
                if ratios[0] * ratios[-1] <= 0:
                    continue
                ratio = ratios[len(ratios) // 2]
                for j, a in summands.items():
                    rest = polynomial[found[j]] - ratio * a
                    polynomial[found[j]] = rest if abs(rest) > 2 * EPS * abs(ratio * a) else 0.0
                whole = Curve(argument, added.shapes.multiply(added.identity, shape))
                for monomial, weight in added.of_curve(whole).items():
                    polynomial[monomial] += ratio * weight
                break

    def _sums_equal_to(self, column: int) -> Iterator[dict[int, float]]:
        """Yield the linear forms that a definition or an equation makes equal to a column."""
        if column >= self.added.first:
            definition = self.added.definitions.get(column, {(): 0.0})
            if all(len(monomial) == 1 for monomial in definition):
                yield {j: weight for (j,), weight in definition.items() if j != column}
            return
        rows, matrix = self._by_column, self._equations
        for row in rows.indices[rows.indptr[column] : rows.indptr[column + 1]]:
            span = slice(*matrix.indptr[row : row + 2])
            entries = dict(
                zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
            )
            pivot = entries.pop(column)
            if entries:
                yield {j: -weight / pivot for j, weight in entries.items()}

    def _join_terms(self, polynomial: Polynomial) -> None:
        """Make (f + g)(x) * y of f(x) * y + g(x) * y, and likewise without the y."""
        added = self.added
        groups: dict[tuple[int, Monomial], dict[Monomial, int]] = defaultdict(dict)
        for monomial, weight in polynomial.items():
            curves = [j for j in monomial if j in added.curves]
            if weight and curves:
                argument, shape = added.curves[curves[-1]]
                cofactor = tuple(j for j in monomial if j != curves[-1])
                groups[argument, cofactor][monomial] = shape
        for (argument, cofactor), group in groups.items():
            # An earlier group may have taken f(x) * y as its term that is linear in y.
            pieces = {m: shape for m, shape in group.items() if polynomial.get(m)}
            if not pieces:
                continue
            square, linear = (tuple(sorted((argument,) * k + cofactor)) for k in (2, 1))
            if polynomial.get(square):
                pieces[square] = added.shapes.power(added.identity, 2)
            # Only with its linear term does x - log(x) show that it grows.
            endless = argument >= added.first or self._endless[argument]
            if polynomial.get(linear) and (len(pieces) > 1 or cofactor or endless):
                pieces[linear] = added.identity
            if len(pieces) == 1:
                continue
            weights = {monomial: polynomial.pop(monomial) for monomial in pieces}
            shape = self._sum([(weights[monomial], shape) for monomial, shape in pieces.items()])
            whole = added.of_curve(Curve(argument, shape))
            for monomial, weight in whole.items():
                polynomial[tuple(sorted(monomial + cofactor))] += weight
            if not cofactor:
                rest = {m: weights.get(m, 0.0) - w for m, w in whole.items()}
                self.identities.append(weights | rest)

    def _sum(self, terms: list[tuple[float, int]]) -> int:
        """Add shapes. Intervals see the growth of a polynomial only in Horner's form."""
        shapes, x = self.added.shapes, self.added.identity
        weights: dict[int, float] = defaultdict(float)
        for weight, shape in terms:
            op, args, value, _ = shapes[shape]
            if shape != x and not (op == "pow" and args == (x,) and value in range(_MOST_DEGREE)):
                return shapes.sum(terms)
            weights[1 if shape == x else int(value)] += weight
        total = shapes.constant(0.0)
        if not (degrees := sorted((k for k in weights if weights[k]), reverse=True)):
            return total
        scale = weights[degrees[0]]
        for degree, lower in zip(degrees, [*degrees[1:], 0], strict=True):
            inner = shapes.sum([(1.0, total)], weights[degree] / scale)
            total = shapes.multiply(inner, shapes.power(x, degree - lower))
        return shapes.sum([(scale, total)])
