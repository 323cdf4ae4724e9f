"""The command's arguments."""

import argparse
from pathlib import Path
from typing import NoReturn

from .._version import __version__
from ..plugin.registry import SOLVERS
from .errors import BadInput

_EXIT_CODES = "exit codes: 0 solved, 1 not solved, 2 bad input"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BadInput(f"{message} (see {self.prog} --help)")


def _option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name.strip(), value.strip()


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = _Parser(
        prog="pyomo-globopt",
        description="Solve a model by its structure, explain it, or race solvers on it.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pyomo-globopt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=purpose, description=purpose, epilog=_EXIT_CODES, allow_abbrev=False
        )
        sub.add_argument(
            "model",
            type=Path,
            metavar="MODEL",
            help="a Pyomo model (.py), a table of routes (.csv, .xlsx), or an .lp or .mps file",
        )
        sub.add_argument(
            "data",
            type=Path,
            nargs="*",
            metavar="DATA",
            help="data for an abstract model (.dat), or the tables of totals",
        )
        sub.add_argument(
            "--encoding", metavar="NAME", help="of files that are not Unicode, such as cp1251"
        )
        sub.add_argument("--json", action="store_true", help="print the result as JSON")
        sub.add_argument(
            "--report", type=Path, metavar="FILE.html", help="write one self-contained page"
        )
        return sub

    solve = command("solve", "solve a model")
    command("explain", "say what structure a model has, without solving it")
    compare = command("compare", "solve a model with ours and with the installed stock solvers")
    purpose = "write out the example models, tables and exercises; nothing is overwritten"
    commands.add_parser("examples", help=purpose, description=purpose).add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=Path(),
        metavar="FOLDER",
        help="by default, this one",
    )
    solve.add_argument(
        "--solver", default="globopt", metavar="NAME", help=f"{', '.join(SOLVERS)} (the default)"
    )
    solve.add_argument("--trace", action="store_true", help="print the algorithm's steps")
    solve.add_argument(
        "--csv", type=Path, metavar="FILE", help="write the solution, as .csv or as .xlsx"
    )
    compare.add_argument(
        "--solver", action="append", metavar="NAME", help="any Pyomo solver; give it once for each"
    )
    compare.add_argument("--csv", type=Path, metavar="FILE.csv", help="write the table")
    for sub in (solve, compare):
        sub.add_argument(
            "--option",
            action="append",
            type=_option,
            default=[],
            metavar="NAME=VALUE",
            help="an option of our solver, such as time_limit=10; may be repeated",
        )
        sub.add_argument(
            "--plot", type=Path, metavar="FILE", help="write a picture: .png, .svg or .pdf"
        )

    arguments, rest = parser.parse_known_args(argv)
    # argparse gives up on data files that come after an option.
    has_data = arguments.command != "examples"
    if unknown := [word for word in rest if word.startswith("-") or not has_data]:
        raise BadInput(f"{arguments.command} does not take {unknown[0]} (see its --help)")
    if has_data:
        arguments.data += map(Path, rest)
    return arguments
