"""Race solvers on one model or several, and flag where their answers cannot all be true."""

import html
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

from pyomo.core.base import Objective

from ..core.table import Table, cell_text
from ..plugin.options import real
from ..plugin.registry import SOLVERS
from ..reading.components import require_built
from .field import default_solvers
from .isolation import run_apart
from .trial import Trial

_TOLERANCE = 1e-5  # relative: ten times what the solvers are asked for
_CONCLUSIVE = ("optimal", "infeasible", "unbounded", "infeasible_or_unbounded")
_FACTORS = (1, 2, 5, 10, 100, math.inf)
_GRACE_SECONDS = 5.0
_READING_SECONDS = 2e-4  # per variable or row: a stock solver reads outside its time limit


@dataclass(frozen=True)
class Comparison:
    """One `Trial` per model and solver. `disagreements` is empty if the answers are consistent."""

    rows: Sequence[Trial]
    disagreements: Sequence[str]

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.rows)

    def profile(self) -> dict[str, list[float]]:
        """Return each solver's time on each model over the best time: inf where it gave no answer.

        These are the ratios of Dolan and Moré's performance profile.
        """
        times = {
            (row.model, row.solver): max(row.seconds, 1e-6)
            for row in self.rows
            if row.status in _CONCLUSIVE and row.seconds is not None
        }
        models = list(dict.fromkeys(row.model for row in self.rows))
        best = {m: min((t for (k, _), t in times.items() if k == m), default=1.0) for m in models}
        return {
            solver: [times.get((model, solver), math.inf) / best[model] for model in models]
            for solver in dict.fromkeys(row.solver for row in self.rows)
        }

    def _tables(self) -> list[Table]:
        several = len({row.model for row in self.rows}) > 1
        header = ["model", "solver", "status", "objective", "bound", "violation", "seconds", "note"]
        rows: list[list[object]] = [
            [*astuple(row)[:5], _rounded(row.violation, 2), _rounded(row.seconds, 3), row.note]
            for row in self.rows
        ]
        shown = slice(0 if several else 1, None if any(row.note for row in self.rows) else -1)
        tables = [Table(header[shown], [row[shown] for row in rows], digits=10)]
        if several:
            header = ["solver", "fastest", *(f"{f}x" for f in _FACTORS[1:-1]), "answered"]
            counts = [
                [solver, *(sum(r <= f and r < math.inf for r in ratios) for f in _FACTORS)]
                for solver, ratios in self.profile().items()
            ]
            caption = "Performance profile: models answered within a factor of the best time"
            tables.append(Table(header, counts, caption))
        return tables

    def __str__(self) -> str:
        flags = "\n".join(f"DISAGREEMENT: {text}" for text in self.disagreements)
        return "\n\n".join(filter(None, [*map(str, self._tables()), flags]))

    __repr__ = __str__

    def to_html(self) -> str:
        flags = (f"<p><b>Disagreement:</b> {html.escape(text)}</p>" for text in self.disagreements)
        return "".join([*(table.to_html() for table in self._tables()), *flags])

    _repr_html_ = to_html

    def to_csv(self) -> str:
        """Return the rows as CSV text, with every digit."""
        return Table([f.name for f in fields(Trial)], [astuple(row) for row in self.rows]).to_csv()


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")


def compare(
    model: Any, solvers: Iterable[Any] | None = None, *, time_limit: float = 60
) -> Comparison:
    """Solve copies of a model with several solvers, each in its own process.

    Args:
        model: A Pyomo model, a list of models, or a dict from names to models. None is changed.
        solvers: Names, or (name, options) pairs. By default, ours and each installed stock solver
            that fits.
        time_limit: Seconds for each solve.

    Returns:
        A table to print, with `to_csv()` and `to_html()`. Its `rows` have a model, solver, status,
        objective, bound, violation, seconds and note; a solver that is missing or fails gets a row
        that says so. `disagreements` lists the answers that cannot all be true.

    Raises:
        ValueError: If there is no model or no solver, or an option of one of ours is wrong.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
        >>> m.wood = pyo.Constraint(expr=6 * m.x[1] + 4 * m.x[2] <= 24)
        >>> m.glue = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 6)
        >>> m.profit = pyo.Objective(expr=5 * m.x[1] + 4 * m.x[2], sense=pyo.maximize)
        >>> table = pyomo_globopt.compare(m, ["karmarkar", ("simplex_bb", {"rule": "bland"})])
        >>> [(row.solver, round(row.objective, 6)) for row in table.rows]
        [('karmarkar', 21.0), ('simplex_bb rule=bland', 21.0)]
        >>> table.disagreements
        []
    """
    try:
        time_limit = real(0, 1e6)(time_limit)
    except (TypeError, ValueError):
        raise ValueError(f"time_limit must be 0 to 1e6 seconds, not {time_limit!r}") from None
    models = _named(model)
    if solvers is None:
        solvers = default_solvers(list(models.values()))
    entries = _entries([solvers] if isinstance(solvers, str) else solvers)
    rows, disagreements = [], []
    for name, instance in models.items():
        trials = [_trial(name, instance, *entry, time_limit) for entry in entries]
        objective = next(instance.component_data_objects(Objective, active=True), None)
        flags = list(_conflicts(trials, 1 if objective is None else int(objective.sense)))
        flagged = {solver for involved, _ in flags for solver in involved}
        rows += [
            replace(t, note="; ".join(filter(None, ["disagrees", t.note])))
            if t.solver in flagged
            else t
            for t in trials
        ]
        where = f"on {name}, " if len(models) > 1 else ""
        disagreements += [where + text for _, text in flags]
    return Comparison(rows, disagreements)


def _named(given: Any) -> dict[str, Any]:
    if isinstance(given, dict):
        pairs = list(given.items())
    else:
        listed = given if isinstance(given, list | tuple) else [given]
        pairs = [(str(getattr(model, "name", "")).strip("'"), model) for model in listed]
    if not pairs:
        raise ValueError("there is no model to compare")
    for _, model in pairs:
        require_built(model)
    return dict(
        zip(_distinct([str(name) for name, _ in pairs]), (m for _, m in pairs), strict=True)
    )


def _distinct(names: list[str]) -> list[str]:
    return [f"{name} #{k}" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]


def _entries(solvers: Iterable[Any]) -> list[tuple[str, str, dict[str, Any]]]:
    """Return each solver's label, name and options."""
    labels, entries = [], []
    for entry in solvers:
        match entry:
            case str(name):
                options: dict[str, Any] = {}
            case (str(name), Mapping() as given):
                options = dict(given)
            case _:
                raise TypeError(f"a solver is a name or a (name, options) pair, not {entry!r}")
        if name in SOLVERS:
            SOLVERS[name]().configured(options)  # a wrong option is the caller's error
        labels.append(" ".join([name, *(f"{key}={value}" for key, value in options.items())]))
        entries.append((name, options))
    if not entries:
        raise ValueError("there is no solver to compare")
    return [(label, *entry) for label, entry in zip(_distinct(labels), entries, strict=True)]


def _trial(
    model_name: str, model: Any, label: str, name: str, options: dict[str, Any], time_limit: float
) -> Trial:
    options = {**options, "time_limit": float(options.get("time_limit", time_limit))}
    size = sum(
        len(c) for c in model.component_objects() if c.ctype.__name__ in ("Var", "Constraint")
    )
    patience = 1.2 * options["time_limit"] + _GRACE_SECONDS + _READING_SECONDS * size
    return Trial(model_name, label, **run_apart(model, name, options, patience))


def _conflicts(trials: Sequence[Trial], sign: int) -> Iterator[tuple[list[str], str]]:
    """Yield the solvers involved in each conflict, and a sentence. `sign` is -1 for a maximum."""
    for trial in trials:
        if trial.violation is not None and trial.violation > _TOLERANCE:
            yield (
                [trial.solver],
                f"{trial.solver}'s point misses the model by {trial.violation:.2g}",
            )
    for pair in itertools.combinations(trials, 2):
        if text := _contradiction(*pair, sign) or _contradiction(*pair[::-1], sign):
            yield [trial.solver for trial in pair], text


def _contradiction(claim: Trial, other: Trial, sign: int) -> str:
    """Return how `other` refutes `claim`, if it does."""
    has_point = other.violation is not None and other.violation <= _TOLERANCE
    if claim.status == "infeasible" and has_point:
        return f"{claim.solver} says infeasible, but {other.solver} has a feasible point"
    if claim.status in ("optimal", "infeasible") and other.status == "unbounded":
        return f"{claim.solver} says {claim.status}, but {other.solver} says unbounded"
    if claim.status == "optimal" and other.status == "infeasible_or_unbounded":
        return f"{claim.solver} says optimal, but {other.solver} says infeasible or unbounded"
    if not has_point or other.objective is None:
        return ""
    # With a wide gap asked for, "optimal" claims only the bound.
    kind, level = ("bound", claim.bound)
    if claim.bound is None and claim.status == "optimal":
        kind, level = "optimum", claim.objective
    if level is not None and sign * (level - other.objective) > _TOLERANCE * max(
        1, abs(other.objective)
    ):
        found = f"{other.solver} has a point at {cell_text(other.objective, 10)}"
        return f"{claim.solver} gives the {kind} {cell_text(level, 10)}, but {found}"
    return ""
