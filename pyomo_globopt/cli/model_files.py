"""Build the model in a file that `pyomo solve` would take."""

import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch

from .data_files import load_data
from .errors import BadInput
from .text_files import read_text


def load_model(path: Path, data: list[Path]) -> Any:
    """Run the file, and return its model built with the data."""
    if path.suffix.lower() != ".py":
        raise BadInput(f"{path} is not a model file: expected MODEL.py, then any data files")
    source = read_text(path)
    module = types.ModuleType(f"_model_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look a module up by name
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)  # for the file's own imports
    try:
        with _blaming(path):
            exec(compile(source, str(path), "exec"), vars(module))
            return _instance(vars(module), path, data)
    finally:
        sys.path.remove(folder)


def _instance(names: dict[str, Any], path: Path, data: list[Path]) -> Any:
    options = Bunch()
    if "pyomo_preprocess" in names:
        names["pyomo_preprocess"](options=options)
    model = _model(names, path, options)
    if model.is_constructed():
        if data:
            raise BadInput(f"the model in {path} is concrete, so it cannot take {data[0]}")
    else:
        make_portal = names.get("pyomo_create_dataportal")
        portal = make_portal(options=options, model=model) if make_portal else pyo.DataPortal()
        load_data(model, data, portal)
        abstract, model = (
            model,
            _built(model, portal, path, data, has_data=bool(data or make_portal)),
        )
        if "pyomo_modify_instance" in names:
            names["pyomo_modify_instance"](options=options, model=abstract, instance=model)
    if model.name == "unknown":
        model.name = path.stem
    return model


def _built(abstract: Any, portal: Any, path: Path, data: list[Path], has_data: bool) -> Any:
    """An abstract model may hold its own data; if it then fails, the data is the likely cause."""
    advice = f"the model in {path} is abstract: give its data file after it"
    try:
        model = abstract.create_instance(portal)
    except Exception as error:
        if data:
            listed = ", ".join(map(str, data))
            raise BadInput(f"{_place(path, error)}, given the data in {listed}: {error}") from None
        if has_data:
            raise
        raise BadInput(f"{advice} (without one: {error})") from None
    if not model.nvariables():
        raise BadInput(f"the data leaves {path} without any variable" if has_data else advice)
    return model


def _model(names: dict[str, Any], path: Path, options: Any) -> Any:
    found = {name: item for name, item in names.items() if isinstance(item, pyo.Model)}
    if "model" in found:
        return found["model"]
    if len({id(model) for model in found.values()}) > 1:
        raise BadInput(f"{path} has several models ({', '.join(found)}): name one of them `model`")
    if found:
        return next(iter(found.values()))
    if "pyomo_create_model" in names:
        return names["pyomo_create_model"](options=options, model_options=Bunch())
    raise BadInput(f"{path} defines no Pyomo model: give it a top-level `model = ConcreteModel()`")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Turn whatever the user's code raises into one line with its place in the file."""
    try:
        yield
    except BadInput:
        raise
    except SyntaxError as error:
        raise BadInput(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise BadInput(f"{_place(path, error)}: {type(error).__name__}: {error}") from None


def _place(path: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
    return f"{path}{''.join(lines[-1:])}"
