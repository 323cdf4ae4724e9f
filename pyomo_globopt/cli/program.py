"""Run a command: check its input, do it, write its files, and choose the exit code."""

import contextlib
import io
import json
import logging
import math
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..tables.messages import LOGGER, note, require
from .arguments import parse
from .errors import BadInput
from .examples import write_examples

if TYPE_CHECKING:
    from .inputs import Input

# Exit codes.
SOLVED = 0
NOT_SOLVED = 1
BAD_INPUT = 2
_PICTURES = (".png", ".svg", ".pdf")


def main(argv: list[str] | None = None) -> int:
    """Run `pyomo-globopt` with these arguments, or with the command line's."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a name's letters must not fail
            stream.reconfigure(errors="backslashreplace")
    notes = logging.StreamHandler()
    notes.setFormatter(logging.Formatter("pyomo-globopt: note: %(message)s"))
    LOGGER.addHandler(notes)
    try:
        arguments = parse(argv)
        if arguments.command == "examples":
            print(write_examples(arguments.folder))
            return SOLVED
        return _run(arguments)
    except (BadInput, IncompatibleModelError, ValueError, ImportError) as error:
        print(f"pyomo-globopt: error: {' '.join(str(error).split())}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("pyomo-globopt: interrupted", file=sys.stderr)
        return NOT_SOLVED
    finally:
        LOGGER.removeHandler(notes)


def _run(arguments: Namespace) -> int:
    from ..report.page import page
    from ..tables.workbooks import write_workbook
    from . import commands

    _check_outputs(arguments)
    if arguments.command == "solve":
        commands.make_solver(arguments)  # a wrong option should not wait for a large model
    # With --json, standard output holds the JSON alone, whatever the model file prints.
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        first, *others = _load(arguments)
        model = [given.model for given in (first, *others)] if others else first.model
        if arguments.command == "solve":
            answer = commands.solve(first, arguments)
            if first.hooks is not None:
                first.hooks.after_solve(model, answer.results)
        else:
            answer = getattr(commands, arguments.command)(model, arguments)
    try:
        print(
            json.dumps(_finite(answer.data), indent=2) if arguments.json else answer.text,
            flush=True,
        )
    except BrokenPipeError:  # as under `| head`; the files are still wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    try:
        if arguments.report:
            arguments.report.write_text(page(_title(model), answer.sections), encoding="utf-8")
        if _wants_workbook(arguments):
            write_workbook(answer.solution, arguments.csv)
        elif getattr(arguments, "csv", None):
            text = answer.csv or answer.solution.to_csv()
            arguments.csv.write_text(text, encoding="utf-8-sig")  # the mark is for Excel
        if getattr(arguments, "plot", None) and answer.figures:
            answer.figures[0].savefig(arguments.plot, dpi=130)
        elif getattr(arguments, "plot", None):
            note("this solve has nothing to plot")
    except OSError as error:
        raise BadInput(f"cannot write {error.filename}: {error.strerror}") from None
    return SOLVED if answer.solved else NOT_SOLVED


def _load(arguments: Namespace) -> "list[Input]":
    """Pyomo logs an error before it raises one: show its log only if the model does get built."""
    from .inputs import load_inputs

    log, paths = io.StringIO(), [arguments.model, *arguments.data]
    with LoggingIntercept(log, "pyomo", logging.WARNING):
        loaded = load_inputs(paths, arguments.command, arguments.encoding)
    print(log.getvalue(), end="", file=sys.stderr)
    return loaded


def _wants_workbook(arguments: Namespace) -> bool:
    path = arguments.csv if arguments.command == "solve" else None
    return path is not None and path.suffix.lower() == ".xlsx"


def _check_outputs(arguments: Namespace) -> None:
    from ..tables.sources import holds_data

    inputs = {path.resolve() for path in (arguments.model, *arguments.data)}
    for flag in ("report", "plot", "csv"):
        path: Path | None = getattr(arguments, flag, None)
        if path is None:
            continue
        if path.is_dir() or not path.resolve().parent.is_dir():
            reason = "it is a folder" if path.is_dir() else "its folder does not exist"
            raise BadInput(f"cannot write {path}: {reason}")
        if path.resolve() in inputs or path.suffix.lower() in (".py", ".dat", ".lp", ".mps"):
            raise BadInput(f"--{flag} needs a file to write, and {path} is a model or data file")
        if flag == "csv" and _wants_workbook(arguments):
            require("openpyxl", f"writing {path}")
        if flag == "csv" and arguments.command == "solve" and holds_data(path):
            raise BadInput(f"--csv needs a file to write, and {path} holds routes or totals")
        if flag == "plot":
            from ..plot._canvas import require_matplotlib

            if path.suffix.lower() not in _PICTURES:
                raise BadInput(f"--plot writes {', '.join(_PICTURES)} files, not {path}")
            require_matplotlib()


def _title(model: Any) -> str:
    return "Comparison" if isinstance(model, list) else str(model.name).strip("'")


def _finite(item: Any) -> Any:
    """JSON has no infinity: write null."""
    if isinstance(item, dict):
        return {key: _finite(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_finite(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
