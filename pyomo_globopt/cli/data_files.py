"""Load data for an abstract model."""

import tempfile
from pathlib import Path
from typing import Any

from pyomo.common.dependencies import yaml, yaml_available
from pyomo.core.base.param import Param, _ImplicitAny
from pyomo.dataportal import DataPortal, parse_datacmds

from .dat_checks import entry_name
from .dat_copies import Copies
from .disguise import InDisguise, disguised, revealed
from .errors import BadInput


def load_data(model: Any, paths: list[Path], portal: Any, encoding: str | None) -> None:
    """Add .dat, .json and .yaml files to a `DataPortal`."""
    with tempfile.TemporaryDirectory() as folder:
        copies = Copies(InDisguise(model), Path(folder), encoding)
        for path in paths:
            if path.suffix.lower() not in (".dat", ".json", ".yaml", ".yml"):
                raise BadInput(f"{path} is not a data file: expected .dat, .json or .yaml")
            part = DataPortal(model=InDisguise(model))
            try:
                namespaces = _read(path, part, copies)
            except Exception as error:
                reason = str(error)
                for copy, original in copies.originals.items():
                    reason = reason.replace(str(copy), str(original))
                is_placed = isinstance(error, BadInput) or str(path) in reason
                raise BadInput(revealed(reason if is_placed else f"{path}: {reason}")) from None
            for namespace, components in namespaces.items():
                for name, values in components.items():
                    if model.component(name) is None:
                        raise BadInput(
                            f"{path} has data for {name}, which the model does not declare"
                        )
                    portal._data.setdefault(namespace, {}).setdefault(name, {}).update(values)
            portal._default.update(revealed(part._default))
    if dats := [str(path) for path in paths if path.suffix.lower() == ".dat"]:
        for entry, text, among_numbers in texts_in_parameters(model, portal):
            if among_numbers:
                raise BadInput(
                    f"{', '.join(dats)}: param {entry} is '{text}', which is not a number "
                    "(a parameter that mixes text and numbers is declared within=Any)"
                )


def texts_in_parameters(model: Any, portal: Any) -> list[tuple[str, str, bool]]:
    """Return the entries that are text but no set's member, where the model does not ask for text.

    With each comes whether the parameter has numbers too.
    """
    data = portal._data.get(None, {})
    sets = [part for values in data.values() for part in values.values() if isinstance(part, list)]
    members = {x for part in sets for x in part if isinstance(x, str)}
    found = []
    for name, values in data.items():
        parameter = model.component(name)
        if not isinstance(parameter, Param) or not isinstance(parameter.domain, _ImplicitAny):
            continue
        entries = list(values.items())
        if name in portal._default:
            entries.append(("default", portal._default[name]))
        has_numbers = any(isinstance(value, int | float) for _, value in entries)
        found += [
            (entry_name(name, key), value, has_numbers)
            for key, value in entries
            if isinstance(value, str) and value not in members
        ]
    return found


def _read(path: Path, part: Any, copies: Copies) -> dict[Any, Any]:
    kind = path.suffix.lower()[1:].replace("yml", "yaml")
    if kind == "dat":
        copy = copies.dat(path)
        parse_datacmds.dat_lexer = None  # it would count lines on from the last file
    else:
        text = copies.text(path)
        if kind == "yaml" and (namespaces := _yaml_namespaces(text)) is not None:
            return namespaces
        copy = copies.write(path, disguised(text), kind)
    part.load(filename=str(copy))
    return dict(revealed(part._data))


def _yaml_namespaces(text: str) -> dict[Any, Any] | None:
    """Read YAML as `pyomo solve` does, under a top-level `null`; a `DataPortal` reads the rest."""
    if not yaml_available:
        raise ImportError("reading YAML needs PyYAML: pip install pyyaml")
    namespaces = yaml.safe_load(text)
    if not isinstance(namespaces, dict) or None not in namespaces:
        return None
    for namespace, components in namespaces.items():
        if not isinstance(components, dict):
            raise ValueError(f"'{namespace or 'null'}' must map components' names to their data")
        for name, values in components.items():
            if not isinstance(values, dict):  # that of a scalar component, without its `null`
                components[name] = {None: values}
    return namespaces
