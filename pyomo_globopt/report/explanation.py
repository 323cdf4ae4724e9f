"""Say what structure a model has, without solving it."""

import html
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..core.markup import terminal_width, wrapped
from ..core.run import Run
from ..core.table import Table
from ..plugin.handover import GeneralProgram
from ..plugin.registry import SOLVERS
from ..plugin.rewritten import Rewritten
from ..plugin.solvers.globopt import Globopt
from ..reading.reader import read
from ..reductions.alternatives import as_plain_model
from ..reductions.infinite import without_infinite_bounds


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
    """Return what structure a Pyomo model has, which solvers fit it, and why the others do not.

    Args:
        model: A constructed Pyomo model. It is neither solved nor changed.

    Returns:
        Text to print, which a notebook shows as a table. Its `solver` is the one that `globopt`
        picks ("highs" for a general linear model, None if none fits), `structure` is what that
        solver found, and `solvers` gives `fits` and `detail` for each of ours.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(2.7, 7.5))
        >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
        >>> found = pyomo_globopt.explain(m)
        >>> found.solver, found.solvers["simplex_bb"].fits
        ('kbbm_bb', False)
    """
    reading = read(model, choices=True)
    arrays = reading.model
    if reading.alternatives:
        arrays = as_plain_model(without_infinite_bounds(arrays), reading.alternatives, Run()).model
    solvers = {}
    for name, kind in SOLVERS.items():
        if (reading.alternatives or reading.copy is not None) and not kind.takes_choices:
            solvers[name] = Fit(False, "it takes no SOS, disjunctions or logical constraints")
        elif kind is not Globopt:
            choice = kind().fits(arrays)
            if (found := choice.first()) is None:
                solvers[name] = Fit(False, str(choice.ruled_out[name]))
            else:
                solvers[name] = Fit(True, found.problem.describe())

    title = "Model" if model.name == "unknown" else f"Model {model.name}"
    summary = [f"{title}: {reading.describe()}"]
    picked, structure = None, "none that pyomo_globopt can use"
    attempt = Globopt().fits(arrays).first()
    if attempt is not None and isinstance(attempt.problem, Rewritten):
        summary += [step.note for step in attempt.chain.steps]
        arrays = attempt.problem.model
        attempt = Globopt().fits(arrays).first()
    if attempt is not None:
        picked, structure = attempt.method.solver, attempt.problem.describe()
        summary += [step.note for step in attempt.chain.steps]
    elif arrays.is_linear:
        picked, structure = "highs", GeneralProgram(arrays).describe()
    summary += [f"Structure: {structure}"]
    way = picked if attempt is None else attempt.method.name
    summary += [f"globopt picks {way}" if picked else "No solver fits: try scip_direct"]

    lines = [part for line in summary for part in wrapped(line, terminal_width(), "  ")]
    explanation = Explanation("\n".join([*lines, "", str(_table(solvers))]))
    explanation.solver, explanation.structure = picked, structure
    explanation.solvers, explanation._summary = solvers, summary
    return explanation
