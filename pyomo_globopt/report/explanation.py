"""Say what structure a model has, without solving it."""

import html
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..core.errors import Mismatch
from ..core.table import Table
from ..plugin.registry import SOLVERS, fit
from ..plugin.routing import forms
from ..plugin.solvers.globopt import Globopt
from ..reading.reader import read


class Fit(NamedTuple):
    """`detail` is the structure found, or the first component that rules the solver out."""

    fits: bool
    detail: str


class Explanation(str):
    """The text of an explanation, with its facts as attributes.

    `solver` is the one that `globopt` picks: a solver's name, "highs", or None if none fits.
    `structure` is what that solver found, and `solvers` maps each of our solvers to its `Fit`.
    """

    solver: str | None
    structure: str
    solvers: Mapping[str, Fit]
    _summary: list[str]

    def __repr__(self) -> str:
        return str(self)

    def to_html(self) -> str:
        lines = "<br>".join(map(html.escape, self._summary))
        return f"<p>{lines}</p>{_table(self.solvers).to_html()}"

    _repr_html_ = to_html


def _table(solvers: Mapping[str, Fit]) -> Table:
    rows = [[name, "yes" if fits else "no", detail] for name, (fits, detail) in solvers.items()]
    return Table(["solver", "fits", "what it finds, or what rules it out"], rows)


def explain(model: Any) -> Explanation:
    """Return what structure a Pyomo model has, which solvers fit it, and why the others do not."""
    reading = read(model)
    arrays = reading.model
    solvers = {}
    for name, kind in SOLVERS.items():
        if kind is not Globopt:
            found = fit(kind(), arrays)
            refused = isinstance(found, Mismatch)
            solvers[name] = Fit(not refused, str(found) if refused else found.describe())

    chooser = Globopt()
    choice = fit(chooser, arrays)
    if not isinstance(choice, Mismatch):
        picked, structure = choice.solver.name, choice.describe()
    elif arrays.is_linear:
        picked, structure = (
            "highs",
            f"a general {'integer ' * bool(arrays.integer.any())}linear program",
        )
    else:
        picked, structure = None, "none that pyomo_globopt can use"
    summary = [f"Model{f' {model.name}' * (model.name != 'unknown')}: {reading.describe()}"]
    summary += [step.describe() for step in next(forms(chooser, arrays))[1]]
    summary += [f"Structure: {structure}"]
    summary += [f"globopt picks {picked}" if picked else "No solver fits: try scip_direct"]

    explanation = Explanation("\n".join([*summary, "", str(_table(solvers))]))
    explanation.solver, explanation.structure = picked, structure
    explanation.solvers, explanation._summary = solvers, summary
    return explanation
