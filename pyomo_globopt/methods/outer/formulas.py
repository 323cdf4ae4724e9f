"""Any formula in one linear form as a single atom, for what no rule takes apart: x * log(x)."""

from collections.abc import Mapping

from ...core.graph import Node
from ...curvature.exact import Number, nearest
from ...curvature.form import ONE, Affine, linear_part
from .formulation import Unproved, quotient, ratio_of, size_of
from .frame import Frame
from .functions import formula_curve


def one_variable(frame: Frame, terms: Mapping[int, Number]) -> Affine:
    """Return a form over a sum of terms, if that is a convex function of one linear form."""
    graph, curves = frame.graph, frame.built.curves
    forms, inner = _affine_parts(frame, terms)
    lines = [line for form in forms.values() if (line := linear_part(form))]
    if not lines:
        raise Unproved
    argument: Affine = {next(iter(lines[0])): 1.0} if len(lines[0]) == 1 else lines[0]
    moved = {}
    for node, form in forms.items():
        slope = ratio_of(line, argument) if (line := linear_part(form)) else 0.0
        if slope is None:
            raise Unproved
        parts = [(1.0, _multiple(frame, slope, curves.variable(0)))]
        parts.append((1.0, _multiple(frame, form.get(ONE, 0.0), curves.constant(1.0))))
        moved[node] = curves.sum(parts)
    for node in sorted(inner):
        op, args, value, weights = graph[node]
        moved[node] = curves.add(Node(op, tuple(moved[arg] for arg in args), value, weights))
    size = max(size_of(weight) for weight in terms.values())
    total = curves.sum((nearest(quotient(weight, size)), moved[t]) for t, weight in terms.items())
    return frame.add_atom(formula_curve(curves, total, frame.range_of(argument)), size, argument)


def _affine_parts(frame: Frame, terms: Mapping[int, Number]) -> tuple[dict[int, Affine], set[int]]:
    """Return the largest affine parts of the terms, and the nodes above them."""
    forms, inner, waiting = dict[int, Affine](), set[int](), list(terms)
    while waiting:
        node = waiting.pop()
        if node in forms or node in inner:
            continue
        if (form := frame.affine(node)) is not None:
            forms[node] = form
        elif frame.graph[node].op == "var":  # within a perspective, and not over its scale
            raise Unproved
        else:
            inner.add(node)
            waiting += frame.graph[node].args
    return forms, inner


def _multiple(frame: Frame, factor: Number, node: int) -> int:
    """Return factor * node among the curves. One that would round could lose their convexity."""
    curves = frame.built.curves
    if nearest(factor) == factor:
        return curves.sum([(nearest(factor), node)])
    top, bottom = factor.as_integer_ratio()
    if nearest(top) != top or nearest(bottom) != bottom:
        raise Unproved
    return curves.divide(curves.sum([(nearest(top), node)]), curves.constant(bottom))
