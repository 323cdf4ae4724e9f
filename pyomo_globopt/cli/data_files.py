"""Load data for an abstract model. Pyomo's .dat parser knows only ASCII names, and no BOM."""

import re
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.common.dependencies import yaml, yaml_available
from pyomo.dataportal import DataPortal

from .errors import BadInput
from .text_files import read_text

# A statement that names a file keeps its spelling; any other character past ASCII is disguised.
_FOREIGN = re.compile(r"(^[ \t]*(?:load|include|import)[ \t]+[^\s;]+)|([^\x00-\x7f])", re.MULTILINE)
_DISGUISED = re.compile(r"_u([0-9a-f]{6})_")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff")) | dict.fromkeys(map(ord, "\xa0\u202f"), " ")


class _InDisguise:
    """The model, for a parser that asks for components by their disguised names."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        if not hasattr(self._model, _revealed(name)):
            raise AttributeError(f"it has data for {name}, which the model does not declare")
        return getattr(self._model, _revealed(name))


def load_data(model: Any, paths: list[Path], portal: Any) -> None:
    """Add .dat, .json and .yaml files to a `DataPortal`."""
    with tempfile.TemporaryDirectory() as folder:
        for path in paths:
            suffix = path.suffix.lower()
            if suffix not in (".dat", ".json", ".yaml", ".yml"):
                raise BadInput(f"{path} is not a data file: expected .dat, .json or .yaml")
            copy = Path(folder) / f"data{suffix.replace('.yml', '.yaml')}"
            text = unicodedata.normalize("NFC", read_text(path).translate(_INVISIBLE))
            part = DataPortal(model=_InDisguise(model))
            try:
                namespaces = _yaml_namespaces(text) if copy.suffix == ".yaml" else None
                if namespaces is None:
                    copy.write_text(_FOREIGN.sub(_disguised, text) + "\n")  # as Pyomo will open it
                    part.load(filename=str(copy))
                    namespaces = _revealed(part._data)
            except Exception as error:
                reason = _revealed(str(error)).replace(str(copy), str(path))
                raise BadInput(f"{path}: {reason}") from None
            for namespace, components in namespaces.items():
                for name, values in components.items():
                    if model.component(name) is None:
                        raise BadInput(
                            f"{path} has data for {name}, which the model does not declare"
                        )
                    portal._data.setdefault(namespace, {}).setdefault(name, {}).update(values)
            portal._default.update(_revealed(part._default))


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


def _disguised(match: re.Match[str]) -> str:
    return match[1] or f"_u{ord(match[2]):06x}_"


def _revealed(item: Any) -> Any:
    if isinstance(item, str):
        return _DISGUISED.sub(lambda match: chr(int(match[1], 16)), item)
    if isinstance(item, dict):
        return {_revealed(key): _revealed(value) for key, value in item.items()}
    return type(item)(map(_revealed, item)) if isinstance(item, list | tuple) else item
