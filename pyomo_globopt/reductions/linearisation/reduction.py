"""Rewrite in linear terms all that has an exact linear form. New columns and rows come last."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats
from ...core.graph import PIECEWISE, TESTS
from ...core.model import Model
from ...core.multilinear import binaries, cancellation, combination, degree
from ...core.names import counted
from ...core.outcome import Outcome
from ...core.terms import OBJECTIVE, split_node
from ...core.tolerances import FEASIBILITY
from ..reduction import Reduction
from ..singletons import singletons_as_bounds
from .affine import CONSTANT
from .columns import Columns
from .definitions import Monomial, Switched
from .formulation import Formulation, with_new_rows
from .jumps import Jumps
from .payoff import products_pay
from .terms import Kind, NotLinear, kinds, polynomials


@dataclass(frozen=True)
class Linearisation(Reduction):
    jumps: Jumps

    def forward(self, x: Floats) -> Floats:
        point = x.tolist()
        for definition in self.jumps.formulation.columns.definitions.values():
            point.append(definition.value(point))
        return np.array(point)

    def point(self, x: Floats) -> Floats:
        return self.jumps.settled(x)[: self.before.column_count]

    def direction(self, ray: Floats) -> None:
        """The rewriting is exact, so a ray is checked where it is straight."""

    def duals(self, duals: Floats, x: Floats) -> Floats | None:
        return None if self.after.integer.any() else duals[: self.before.row_count]

    def restore(self, outcome: Outcome) -> Outcome:
        said = self.note[0].lower() + self.note[1:]
        message = "; ".join(filter(None, [outcome.message, said]))
        return replace(super().restore(outcome), message=message)

    def sharpened(self) -> "Linearisation | None":
        if not self.jumps.cuts:
            return None
        after = with_new_rows(self.after, [(cut, "a jump's open end") for cut in self.jumps.cuts])
        return replace(self, after=after, jumps=Jumps(self.jumps.formulation, after))


def may_become_linear(model: Model) -> bool:
    """Return whether every term has a linear form, if each integer turns out to be a binary."""
    if not model.integer.any() and not any(node.op in PIECEWISE for node in model.graph.nodes):
        return False
    found = kinds(model.graph, model.nodes.values(), model.lower == model.upper, model.integer)
    return Kind.OTHER not in found.values()


def linearise(model: Model, every: bool) -> Linearisation | None:
    """Return None if nothing can be rewritten, or if a big M cannot be derived.

    Products are rewritten only where their row comes out linear: beside other curved terms they
    may be what makes it convex. Without `every`, they must also be worth it.
    """
    if model.is_linear:
        return None
    bounded = model
    if (singletons := singletons_as_bounds(model)) is not None:
        bounded = replace(model, lower=singletons.after.lower, upper=singletons.after.upper)
    if not (chosen := _chosen_terms(bounded, every)):
        return None
    columns, forms, rests = Columns(bounded), {}, {}
    roots = [term for terms in chosen.values() for term in terms]
    try:
        found = polynomials(columns, roots)
        for row, terms in chosen.items():
            columns.source = model.nodes[row]
            constant, linear, nonlinear = split_node(model.graph, model.nodes[row])
            total = combination((w, found[t]) for t, w in terms.items())
            room = math.inf if row == OBJECTIVE else FEASIBILITY * model.row_scales[:, row].max()
            if degree(total) > 1 and cancellation(total) > room:
                raise NotLinear
            rewritten = columns.affine(total)
            forms[row] = combination([(1.0, {**linear, CONSTANT: constant}), (1.0, rewritten)])
            if len(terms) < len(nonlinear):
                rests[row] = {term: w for term, w in nonlinear.items() if term not in terms}
        formulation = Formulation(columns, forms, rests)
        after = formulation.model()
    except NotLinear:
        return None
    # The rows of one variable are still there, and their duals must stay theirs.
    after.lower[: model.column_count], after.upper[: model.column_count] = model.lower, model.upper
    note = _note(model, after, columns, roots)
    return Linearisation(model, after, note, Jumps(formulation, after))


def _chosen_terms(model: Model, every: bool) -> dict[int, dict[int, float]]:
    graph, chosen = model.graph, {}
    found = kinds(graph, model.nodes.values(), model.lower == model.upper, binaries(model))
    products = every or products_pay(model, found)
    for row, terms in model.terms.nonlinear.items():
        terms = {term: weight for term, weight in terms.items() if found[term] is not Kind.OTHER}
        if not products or found[model.nodes[row]] is Kind.OTHER:
            terms = {term: weight for term, weight in terms.items() if graph[term].op in PIECEWISE}
        if terms or not model.terms.nonlinear[row]:
            chosen[row] = terms
    return chosen


def _note(model: Model, after: Model, columns: Columns, roots: list[int]) -> str:
    ops = (model.graph[node].op for node in model.graph.below(roots))
    counts = Counter("Expr_if" if op in TESTS else op for op in ops if op in PIECEWISE)
    parts = [f"{count:,} {op}" for op, count in counts.items()]
    products = sum(
        isinstance(definition, Monomial | Switched)
        and model.graph[columns.labels[column].node].op not in TESTS
        for column, definition in columns.definitions.items()
    )
    if products or not parts:
        parts.append(f"{counted(products, 'product')} with a binary" if products else "powers")
    added = counted(after.column_count - model.column_count, "new variable")
    integers = int(after.integer.sum() - model.integer.sum())
    return f"Rewritten in linear terms: {', '.join(parts)}, with {added} ({integers:,} integer)"
