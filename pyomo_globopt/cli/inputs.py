"""Load the models that a command's files hold, of whatever kind."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter, methodcaller
from pathlib import Path
from typing import Any

from ..tables import sources, workbooks
from ..tables.model import transport_model
from . import matrix_files
from .errors import BadInput
from .hooks import Hooks
from .model_files import load_with_hooks


@dataclass(frozen=True)
class Input:
    model: Any
    hooks: Hooks | None = None
    from_tables: bool = False
    name_of: Callable[[Any], str] = attrgetter("name")  # of a variable or a row, for the user


def load_inputs(paths: list[Path], command: str, encoding: str | None) -> list[Input]:
    groups: list[list[Path]] = []
    for path in paths:
        if groups and not _begins_a_model(path, groups[-1], command):
            groups[-1].append(path)
        elif groups and command != "compare":
            raise BadInput(f"{command} takes one model, and {path} is a second")
        else:
            groups.append([path])
    return [_load(group, encoding) for group in groups]


def _begins_a_model(path: Path, before: list[Path], command: str) -> bool:
    """Data follow their model file, and tables each other; `compare` takes a model a workbook."""
    suffix, first = path.suffix.lower(), before[0].suffix.lower()
    if suffix in (".py", *matrix_files.SUFFIXES):
        return True
    if command != "compare" or suffix not in sources.SUFFIXES:
        return False
    return first not in sources.SUFFIXES or {first, suffix} <= set(workbooks.SUFFIXES)


def _load(paths: list[Path], encoding: str | None) -> Input:
    first, *rest = paths
    if first.suffix.lower() in sources.SUFFIXES:
        for path in rest:
            if path.suffix.lower() not in sources.SUFFIXES:
                raise BadInput(f"{path} is not a table, as {first} is: expected .csv or .xlsx")
        return Input(transport_model(*paths, encoding=encoding), from_tables=True)
    if first.suffix.lower() in matrix_files.SUFFIXES:
        if rest:
            raise BadInput(f"{first} holds its own data, so it cannot take {rest[0]}")
        return Input(matrix_files.load_matrix_file(first, encoding), name_of=methodcaller("index"))
    return Input(*load_with_hooks(first, rest, encoding))
