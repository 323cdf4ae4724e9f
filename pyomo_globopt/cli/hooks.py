"""The functions of a model file that `pyomo solve` calls, each at its stage."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo.common.collections import Bunch

from .errors import BadInput

_ON_RESULTS = ("pyomo_print_results", "pyomo_save_results", "pyomo_postprocess")


class Hooks:
    """`names` are the model file's globals. All its hooks share one `options`."""

    def __init__(self, path: Path, names: dict[str, Any]) -> None:
        self._path, self._names = path, names
        self._options = Bunch()

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def call(self, name: str, **arguments: Any) -> Any:
        """Return what a hook returns, or None if the file does not have it."""
        if name not in self:
            return None
        with blaming(self._path):
            return self._names[name](options=self._options, **arguments)

    def after_solve(self, instance: Any, results: Any) -> None:
        """Load the point, and give the hooks the results in the form that `pyomo solve` does."""
        if not any(name in self for name in _ON_RESULTS):
            return
        from ..plugin.legacy import loaded_results

        legacy = loaded_results(instance, results)
        for name in _ON_RESULTS:
            self.call(name, instance=instance, results=legacy)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn whatever the user's code raises into one line with its place in the file."""
    try:
        yield
    except BadInput:
        raise
    except SyntaxError as error:
        raise BadInput(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise BadInput(f"{place(path, error)}: {type(error).__name__}: {error}") from None


def place(path: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    return f"{path}, line {lines[-1]}" if lines else str(path)
