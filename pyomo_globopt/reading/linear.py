"""Gather the terms of linear expressions, then turn them all into arrays at once."""

import math
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)

from ..core.arrays import Floats, Ints
from .numbers import is_data, number, numbers
from .variables import PLAIN_VARIABLES, VariableTable, identities, objects

_TERMS = {*PLAIN_VARIABLES, MonomialTermExpression}
_HAS_SLOTS = all(hasattr(MonomialTermExpression, slot) for slot in ("_l_arg", "_r_arg"))


class LinearTerms:
    """Runs of terms, each with its row and a scale. A term is a variable, a monomial or data."""

    def __init__(self) -> None:
        self._terms: list[Any] = []
        self._runs: list[tuple[int, float, int]] = []  # row, scale, length

    def add(self, row: int, scale: float, terms: Any) -> None:
        self._terms.extend(terms)
        self._runs.append((row, scale, len(terms)))

    def add_if_linear(self, row: int, expression: Any) -> bool:
        """Take an expression made of sums and constant factors; leave any other alone."""
        if type(expression) is LinearExpression:
            self.add(row, 1.0, expression.args)
            return True
        if type(expression) in _TERMS:
            self.add(row, 1.0, (expression,))
            return True
        runs, stack, opened = [], [(1.0, expression)], set()
        while stack:
            scale, node = stack.pop()
            kind = type(node)
            if not math.isfinite(scale):  # it cannot be spread over a sum: inf * (1 - 0)
                return False
            if kind is LinearExpression:
                runs.append((scale, node.args))
            elif kind in _TERMS or is_data(node) or _is_variable(node):
                runs.append((scale, (node,)))
            elif id(node) in opened:  # the graph opens a shared part once; this walk would not
                return False
            elif kind is SumExpression:
                opened.add(id(node))
                stack.extend([(scale, arg) for arg in node.args])
            elif kind is NegationExpression:
                stack.append((-scale, node.args[0]))
            elif kind is ProductExpression and is_data(node.args[0]):
                stack.append((scale * number(node.args[0]), node.args[1]))
            elif kind is ProductExpression and is_data(node.args[1]):
                stack.append((scale * number(node.args[1]), node.args[0]))
            elif kind is DivisionExpression and is_data(node.args[1]) and number(node.args[1]):
                stack.append((scale / number(node.args[1]), node.args[0]))
            elif node.is_named_expression_type():
                stack.append((scale, node.expr))
            else:
                return False
        for scale, terms in runs:
            self.add(row, scale, terms)
        return True

    def arrays(self, table: VariableTable) -> tuple[Ints, Ints, Floats]:
        """Return each term's row, variable position (-1 for a constant) and coefficient."""
        if not self._runs:
            return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
        run_rows, scales, lengths = np.array(self._runs, dtype=float).T
        rows = run_rows.astype(np.intp).repeat(lengths.astype(np.intp))
        weights = scales.repeat(lengths.astype(np.intp))
        terms = objects(self._terms, len(self._terms))
        positions = table.find(terms)
        at = np.flatnonzero(positions < 0)
        kinds = identities(objects(map(type, terms[at]), len(at)))
        monomials, rest = (
            at[kinds == id(MonomialTermExpression)],
            at[kinds != id(MonomialTermExpression)],
        )
        foreign = np.array([not is_data(term) for term in terms[rest]], dtype=bool)

        coefficients, variables = _factors(terms[monomials].tolist())
        positions[monomials] = table.positions(objects(variables, len(variables)))
        positions[rest[foreign]] = table.positions(terms[rest[foreign]])
        with np.errstate(all="ignore"):
            weights[monomials] *= numbers(coefficients)
            weights[rest[~foreign]] *= _constants(terms[rest[~foreign]].tolist())
        return rows, positions, weights


def _factors(monomials: list[Any]) -> tuple[list[Any], list[Any]]:
    """Return the coefficients and the variables of terms whose type is exactly the monomial's."""
    if _HAS_SLOTS:  # several times faster than the public way; Pyomo 6.10 lacks them
        return [term._l_arg for term in monomials], [term._r_arg for term in monomials]
    pairs = [term.args for term in monomials]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _is_variable(node: Any) -> bool:
    return bool(node.is_variable_type() and node.is_numeric_type())


def _constants(items: list[Any]) -> Floats:
    """An infinite constant may switch its row off, so it must not come from a division by 0."""
    values = numbers(items)
    for k in np.flatnonzero(np.isinf(values)):
        values[k] = number(items[k])
    return values
