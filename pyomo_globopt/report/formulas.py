"""A small Pyomo model in formulas, as it was written. It is plain HTML: no script sets it."""

import html
from collections.abc import Iterable
from itertools import groupby, islice
from typing import Any

from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import Constraint
from pyomo.core.base.objective import Objective
from pyomo.core.expr import numeric_expr as kinds
from pyomo.core.expr import relational_expr as relations
from pyomo.core.expr import value
from pyomo.gdp import Disjunct, Disjunction

from ..core.table import cell_text

_MOST_ROWS = 30  # more do not fit on a page
_MOST_NODES = 800  # of all expressions together, likewise
_DEEPEST = 40  # nesting, far short of Python's limit on recursion
_DIGITS = 8
# Of the components that can be active.
_SHOWN = ("Block", "Constraint", "Disjunct", "Disjunction", "Objective", "Suffix")
_MINUS = "&minus;"
# How tightly a formula binds: one that binds less than its place needs gets parentheses.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class _CannotShow(Exception):
    """The model is too large, or has a part that these formulas would leave out."""


def model_html(model: Any) -> str:
    """Return the objective, the rows and the variables' ranges, or "" if the model is not small."""
    try:
        lines = _lines(model)
    except _CannotShow:
        return ""
    body = "".join(
        f'<tr><th>{lead}</th><td class="formula">{formula}</td>'
        f'<td class="name">{html.escape(name)}</td></tr>'
        for lead, formula, name in lines
    )
    return f'<table class="model">{body}</table>' if lines else ""


def _lines(model: Any) -> list[tuple[str, str, str]]:
    """Return a word to lead with, a formula and a name for each line."""
    writer = _Writer()
    lines = [
        ("minimise" if goal.is_minimizing() else "maximise", writer.write(goal.expr), goal.name)
        for goal in model.component_data_objects(Objective, active=True)
    ]
    lines += [("" if k else "subject to", *row) for k, row in enumerate(_rows(model, writer))]
    ranges = _ranges(writer.variables.values())
    return lines + [("" if k else "with", text, "") for k, text in enumerate(ranges)]


def _rows(block: Any, writer: "_Writer") -> list[tuple[str, str]]:
    """Return the formula and the name of each constraint, and then of each disjunction."""
    rows = list(islice(block.component_data_objects(Constraint, active=True), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS or any(
        isinstance(part, ActiveComponent) and part.ctype.__name__ not in _SHOWN and len(part)
        for part in block.component_objects(active=True)
    ):
        raise _CannotShow
    lines = [(writer.write(row.expr), row.name) for row in rows]
    unlisted = {id(case) for case in block.component_data_objects(Disjunct, active=True)}
    for choice in block.component_data_objects(Disjunction, active=True):
        cases = [case for case in choice.disjuncts if case.active]
        unlisted -= set(map(id, cases))
        if any(case.indicator_var.fixed for case in cases):
            raise _CannotShow
        said = (" and ".join(text for text, _ in _rows(case, writer)) for case in cases)
        either = "<br>or ".join(f"({text or 'nothing more'})" for text in said)
        lines.append((f"either {either}", choice.name))
    if unlisted:
        raise _CannotShow
    return lines


def _ranges(variables: Iterable[Any]) -> list[str]:
    """Return the variables in groups that have one range."""

    def form(variable: Any) -> str:
        if variable.fixed:
            return f"{{}} = {_number(variable.value)}"
        lower, upper = variable.bounds
        if variable.is_binary() and (lower, upper) == (0, 1):
            return "{} binary"
        if lower is not None and upper is not None:
            text = f"{_number(lower)} &le; {{}} &le; {_number(upper)}"
        elif lower is not None:
            text = f"{{}} &ge; {_number(lower)}"
        else:
            text = "{} free" if upper is None else f"{{}} &le; {_number(upper)}"
        return f"{text}, integer" if variable.is_integer() else text

    return [
        text.format(", ".join(map(_symbol, group)))
        for text, group in groupby(sorted(variables, key=form), form)
    ]


def _number(figure: Any) -> str:
    digits, _, exponent = cell_text(float(figure), _DIGITS).partition("e")
    text = f"{digits}&times;10<sup>{int(exponent)}</sup>" if exponent else digits
    return text.replace("-", _MINUS).replace("inf", "&infin;")


def _symbol(variable: Any) -> str:
    stem, index = variable.parent_component().name, variable.index()
    if index is None:
        return f"<var>{html.escape(stem)}</var>"
    listed = ",".join(map(str, index)) if isinstance(index, tuple) else str(index)
    return f"<var>{html.escape(stem)}</var><sub>{html.escape(listed)}</sub>"


class _Writer:
    """Writes expressions, with parameters as their values, and notes their variables."""

    def __init__(self) -> None:
        self.variables: dict[int, Any] = {}
        self._nodes = self._depth = 0

    def write(self, item: Any, least: int = _SUM, leads: bool = False) -> str:
        """Return a formula for a place that needs `least`. One that `leads` may have a sign."""
        self._nodes, self._depth = self._nodes + 1, self._depth + 1
        if self._nodes > _MOST_NODES or self._depth > _DEEPEST:
            raise _CannotShow
        text, binding = self._formula(item)
        self._depth -= 1
        is_signed = least > _SUM and not leads and text.startswith(_MINUS)
        return f"({text})" if binding < least or is_signed else text

    def _formula(self, item: Any) -> tuple[str, int]:
        if not hasattr(item, "is_potentially_variable") or not item.is_potentially_variable():
            try:
                text = _number(value(item))
            except (ValueError, TypeError, ArithmeticError):  # in a branch that is never taken
                raise _CannotShow from None
            return text, _PRODUCT if "&times;" in text else _ATOM
        if item.is_variable_type():
            self.variables[id(item)] = item
            return _symbol(item), _ATOM
        if item.is_named_expression_type():
            return self._formula(item.expr)
        if isinstance(item, relations.RelationalExpression):
            return self._relation(item), _SUM
        if isinstance(item, kinds.SumExpression):
            return self._sum(item.args), _SUM
        if isinstance(item, kinds.NegationExpression):
            return _MINUS + self.write(item.args[0], _PRODUCT), _PRODUCT
        if isinstance(item, kinds.ProductExpression):
            return self._product(*item.args), _PRODUCT
        if isinstance(item, kinds.DivisionExpression):
            top = self.write(item.args[0], _PRODUCT, leads=True)
            return f"{top} / {self.write(item.args[1], _POWER)}", _PRODUCT
        if isinstance(item, kinds.PowExpression):
            base, exponent = item.args
            return f"{self.write(base, _ATOM)}<sup>{self.write(exponent)}</sup>", _POWER
        args = [self.write(arg) for arg in item.args]
        if isinstance(item, kinds.AbsExpression):
            return f"|{args[0]}|", _ATOM
        if isinstance(item, kinds.Expr_ifExpression):
            return f"({args[1]} if {args[0]}, else {args[2]})", _ATOM
        return f"{html.escape(item.getname())}({', '.join(args)})", _ATOM

    def _relation(self, item: Any) -> str:
        sides = [self.write(arg) for arg in item.args]
        if isinstance(item, relations.EqualityExpression):
            return " = ".join(sides)
        if not isinstance(item, relations.InequalityExpression | relations.RangedExpression):
            raise _CannotShow
        signs = "&le;", "&lt;"
        # Pyomo holds x >= 3 as 3 <= x.
        if len(sides) == 2 and "<var>" not in sides[0]:
            sides, signs = sides[::-1], ("&ge;", "&gt;")
        strict = item.strict if len(sides) == 3 else [item.strict]
        return sides[0] + "".join(
            f" {signs[is_strict]} {side}" for is_strict, side in zip(strict, sides[1:], strict=True)
        )

    def _sum(self, args: Iterable[Any]) -> str:
        first, *others = [self.write(arg) for arg in args] or ["0"]
        for term in others:
            first += f" {_MINUS} {term[len(_MINUS) :]}" if term.startswith(_MINUS) else f" + {term}"
        return first

    def _product(self, left: Any, right: Any) -> str:
        first, second = self.write(left, _PRODUCT, leads=True), self.write(right, _PRODUCT)
        if first in ("1", f"{_MINUS}1"):
            return first[:-1] + second
        is_coefficient = "<var>" not in first and not second[0].isdigit()
        return first + ("&#8239;" if is_coefficient else "&#8239;&middot;&#8239;") + second
