"""Read an .lp or .mps file, through HiGHS's reader."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from ..core.arrays import Bools, Sparse
from .data import LpData

_SMALLEST_COEFFICIENT = 1e-12  # the least that HiGHS can be told to keep
_LOST = re.compile(r"ignor|discard", re.IGNORECASE)  # in a warning: the model is not the file's
# A section's tally repeats its warnings, and HiGHS keeps an integer's bound that is not whole.
_NEEDLESS = re.compile(r"section: ignored \d|not integer")
_Kind = highspy.HighsVarType


@dataclass(frozen=True)
class ModelFile:
    """The objective is data.cost @ x + x @ hessian @ x / 2 + offset, in the file's own sense."""

    data: LpData
    hessian: Sparse  # its lower triangle
    offset: float
    maximize: bool
    integer: Bools
    column_names: list[str]
    row_names: list[str]
    warnings: list[str]


def read_model_file(text: str, suffix: str) -> ModelFile:
    """Raise ValueError for what HiGHS refuses, and for what it would leave out with a warning."""
    if suffix == ".mps":
        _check_columns(text)
    highs = highspy._core._Highs()
    with tempfile.TemporaryDirectory() as folder:
        copy, log = Path(folder, f"model{suffix}"), Path(folder, "log")
        copy.write_text(text + "\n", encoding="utf-8")
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", _SMALLEST_COEFFICIENT)
        status = highs.readModel(str(copy))
        highs.setOptionValue("log_file", "")  # closes it
        said = log.read_text(encoding="utf-8", errors="replace").replace(str(copy), "the file")
    errors, warnings = (re.findall(rf"^{kind}: +(.*)", said, re.M) for kind in ("ERROR", "WARNING"))
    warnings = [warning for warning in warnings if not _NEEDLESS.search(warning)]
    if status == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read it: {[*errors, *warnings, 'it gives no cause'][0]}")
    for warning in warnings:
        if _LOST.search(warning) and "|value|" not in warning:
            raise ValueError(f"HiGHS would leave part of it out: {warning}")

    model = highs.getModel()
    lp, squares = model.lp_, model.hessian_
    count = lp.num_col_
    if not count:
        raise ValueError("it has no variables")
    columns, rows = _distinct(lp.col_names_, count, "x"), _distinct(lp.row_names_, lp.num_row_, "r")
    kinds = lp.integrality_ or [_Kind.kContinuous] * count
    for name, kind in zip(columns, kinds, strict=True):
        if kind not in (_Kind.kContinuous, _Kind.kInteger):
            raise ValueError(f"{name} is semi-continuous: model that with a binary variable")
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (len(rows), count))
    hessian = sparse.csc_array((count, count))
    if squares.dim_:
        hessian = sparse.csc_array((squares.value_, squares.index_, squares.start_), (count, count))
    ends = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    data = LpData(np.array(lp.col_cost_), matrix.tocsr(), *ends)
    if not np.isfinite(data.cost).all():
        raise ValueError(f"the cost of {columns[np.isfinite(data.cost).argmin()]} is not finite")
    maximize = lp.sense_ == highspy.ObjSense.kMaximize
    integer = np.array([kind == _Kind.kInteger for kind in kinds])
    triangle = sparse.tril(hessian, format="csr")
    return ModelFile(data, triangle, lp.offset_, maximize, integer, columns, rows, warnings)


def _check_columns(text: str) -> None:
    """HiGHS passes over a row's name that lacks its coefficient."""
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if len(words) in (1, 2) and line[0] not in " \t*":
            section = words[0].upper()
        is_short = section == "COLUMNS" and len(words) in (2, 4) and line[0] in " \t"
        if is_short and not re.fullmatch(r"[-+.\d][-+.\deEdD]*|'\w+'", words[-1]):
            raise ValueError(f"line {number} has no coefficient for {words[-1]}")


def _distinct(names: list[str], count: int, prefix: str) -> list[str]:
    """A file may repeat a row's name, or give none."""
    given = names if len(names) == count else [f"{prefix}{k + 1}" for k in range(count)]
    taken: dict[str, None] = {}
    for k, name in enumerate(given, 1):
        while name in taken:
            name += f"_{k}"
        taken[name] = None
    return list(taken)
