"""Build a Pyomo model from an .lp or .mps file."""

import math
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..lp.files import ModelFile, read_model_file
from ..tables.messages import note
from ..tables.text_files import read_text
from .errors import BadInput

SUFFIXES = (".lp", ".mps")


def load_matrix_file(path: Path, encoding: str | None) -> Any:
    """The variable `x` and the constraint `row` are indexed by the file's names."""
    text = read_text(path, encoding)
    try:
        file = read_model_file(text, path.suffix.lower())
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None
    for warning in file.warnings:
        note(f"{path}: HiGHS says: {warning}")
    with PauseGC():
        return _model(file, path.stem)


def _model(file: ModelFile, name: str) -> Any:
    data, model = file.data, pyo.ConcreteModel(name)
    model.x = pyo.Var(file.column_names)
    x = list(model.x.values())
    for variable, lower, upper, integer in zip(
        x, data.lower, data.upper, file.integer, strict=True
    ):
        variable.bounds = _finite(lower), _finite(upper)
        if integer:
            variable.domain = pyo.Integers

    def linear(weights: Any, columns: Any) -> Any:
        terms = [MonomialTermExpression((w, x[j])) for w, j in zip(weights, columns, strict=True)]
        return LinearExpression(terms or [MonomialTermExpression((0, x[0]))])

    model.row = pyo.Constraint(file.row_names)
    starts = data.matrix.indptr
    for i, row in enumerate(file.row_names):
        part = slice(starts[i], starts[i + 1])
        body = linear(data.matrix.data[part].tolist(), data.matrix.indices[part])
        lower, upper = _finite(data.row_lower[i]), _finite(data.row_upper[i])
        if lower is not None or upper is not None:
            model.row[row] = body == upper if lower == upper else (lower, body, upper)

    squares = file.hessian.tocoo()
    quadratic = pyo.quicksum(
        (weight / 2 if i == j else weight) * x[i] * x[j]
        for i, j, weight in zip(squares.row, squares.col, squares.data.tolist(), strict=True)
        if weight
    )
    model.objective = pyo.Objective(
        expr=linear(data.cost.tolist(), range(len(x))) + quadratic + file.offset,
        sense=pyo.maximize if file.maximize else pyo.minimize,
    )
    return model


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
