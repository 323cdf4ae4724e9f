"""Build the model in a file that `pyomo solve` would take."""

import sys
import types
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch

from ..tables.text_files import read_text
from .data_files import load_data, texts_in_parameters
from .errors import BadInput
from .hooks import Hooks, blaming, place


def load_model(path: Path, data: list[Path]) -> Any:
    """Run the file, and return its model built with the data."""
    return load_with_hooks(path, data)[0]


def load_with_hooks(path: Path, data: list[Path], encoding: str | None = None) -> tuple[Any, Hooks]:
    """Return the file's hooks too, some of which come after the solve."""
    if path.suffix.lower() != ".py":
        raise BadInput(
            f"{path} is not a model file: expected MODEL.py and any data files, "
            "tables as .csv or .xlsx, or an .lp or .mps file"
        )
    source = read_text(path, encoding)
    module = types.ModuleType(f"_model_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look a module up by name
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)  # for the file's own imports
    try:
        with blaming(path):
            exec(compile(source, str(path), "exec"), vars(module))
            hooks = Hooks(path, vars(module))
            return _instance(vars(module), hooks, path, data, encoding), hooks
    finally:
        sys.path.remove(folder)


def _instance(
    names: dict[str, Any], hooks: Hooks, path: Path, data: list[Path], encoding: str | None
) -> Any:
    hooks.call("pyomo_preprocess")
    instance = model = _model(names, hooks, path)
    hooks.call("pyomo_print_model", model=model)
    portal = hooks.call("pyomo_create_dataportal", model=model)
    if not model.is_constructed():
        has_data = bool(data) or portal is not None
        portal = pyo.DataPortal() if portal is None else portal
        load_data(model, data, portal, encoding)
        instance = _built(model, portal, path, data, has_data)
    elif data:
        raise BadInput(f"the model in {path} is concrete, so it cannot take {data[0]}")
    hooks.call("pyomo_modify_instance", model=model, instance=instance)
    if instance.name == "unknown":
        instance.name = path.stem
    hooks.call("pyomo_print_instance", instance=instance)
    hooks.call("pyomo_save_instance", instance=instance)
    return instance


def _built(abstract: Any, portal: Any, path: Path, data: list[Path], has_data: bool) -> Any:
    """An abstract model may hold its own data; if it then fails, the data is the likely cause."""
    advice = f"the model in {path} is abstract: give its data file after it"
    try:
        model = abstract.create_instance(portal)
    except Exception as error:
        if data:
            listed = ", ".join(map(str, data))
            cause = f"{place(path, error)}, given the data in {listed}: {error}"
            if isinstance(error, TypeError) and (texts := texts_in_parameters(abstract, portal)):
                cause += f"; param {texts[0][0]} is '{texts[0][1]}', which is not a number"
            raise BadInput(cause) from None
        if has_data:
            raise
        raise BadInput(f"{advice} (without one: {error})") from None
    if not model.nvariables():
        raise BadInput(f"the data leaves {path} without any variable" if has_data else advice)
    return model


def _model(names: dict[str, Any], hooks: Hooks, path: Path) -> Any:
    found = {name: item for name, item in names.items() if isinstance(item, pyo.Model)}
    if "model" in found:
        return found["model"]
    if len({id(model) for model in found.values()}) > 1:
        raise BadInput(f"{path} has several models ({', '.join(found)}): name one of them `model`")
    if found:
        return next(iter(found.values()))
    if "pyomo_create_model" in hooks:
        return hooks.call("pyomo_create_model", model_options=Bunch())
    raise BadInput(f"{path} defines no Pyomo model: give it a top-level `model = ConcreteModel()`")
