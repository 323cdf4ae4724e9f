"""The options that every solver has, and how all spellings of an option become one."""

import difflib
import math
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, TextIO_or_Logger

from ..core.run import Settings
from ..core.tolerances import Gap
from . import spellings

Domain = Callable[[Any], Any]
_NEVER_SUGGESTED = ("timer", "working_dir", "symbolic_solver_labels", "solver_options")
_SLIP = 0.85  # a likeness that one wrong letter keeps, and MemLimit does not have to TimeLimit
_OWNERS: dict[str, list[str]] = {}  # the solvers that have each option of their own


def _named(domain: Domain, text: str) -> Domain:
    domain.domain_name = text  # type: ignore[attr-defined]
    return domain


def choice(*names: str) -> Domain:
    def check(value: Any) -> str:
        if value not in names:
            raise ValueError
        return str(value)

    if len(names) == 1:
        return _named(check, f"{names[0]} (to choose another, name the solver that has it)")
    return _named(check, "one of " + ", ".join(names))


def real(least: float = -math.inf, most: float = math.inf) -> Domain:
    def check(value: Any) -> float:
        if isinstance(value, bool) or not least <= float(value) <= most:
            raise ValueError
        return float(value)

    text = "a number"
    if least > -sys.float_info.max:
        text += f", at least {least:g}"
    if most < sys.float_info.max:
        text += f", at most {most:g}"
    return _named(check, text)


def whole(least: int, most: int | None = None) -> Domain:
    def check(value: Any) -> int:
        count = int(float(value))
        if (
            isinstance(value, bool)
            or count != float(value)
            or not least <= count <= (most or count)
        ):
            raise ValueError
        return count

    text = f"an integer, at least {least}"
    return _named(check, f"{text}, at most {most}" if most else text)


def _flag(value: Any) -> bool:
    return bool(Bool(value))


def _streams(value: Any) -> Any:
    return TextIO_or_Logger(Bool(value) if isinstance(value, str | int) else value)


def _executor(value: Any) -> Any:
    if not callable(getattr(value, "submit", None)):
        raise ValueError
    return value


class _Default(float):
    """A value that the user did not give. Pyomo's own mark is lost when a config is copied."""


def _absolute_gap(value: Any) -> float:
    return value if isinstance(value, _Default) else float(real(0)(value))


_named(_absolute_gap, "a number, at least 0")
flag = _named(_flag, "true or false")
_named(_streams, "true, false, a stream or a logger")
_named(_executor, "a concurrent.futures.Executor")


def option(default: Any, domain: Domain, description: str) -> Any:
    return ConfigValue(default=default, domain=domain, description=description)


def declare(solver: str, methods: Sequence[str], **own: Any) -> Any:
    """Return a solver's CONFIG: Pyomo's options, our shared ones, and `own` from `option`."""
    config = BranchAndBoundConfig()
    for name, domain in (
        ("tee", _streams),
        ("load_solutions", flag),
        ("raise_exception_on_nonoptimal_result", flag),
        ("time_limit", real(0)),
        ("threads", whole(0)),
        ("rel_gap", real(0, 1)),
        ("abs_gap", _absolute_gap),
    ):
        config.get(name).set_domain(domain)
    for name, default in (("rel_gap", Gap().relative), ("abs_gap", _Default(Gap().absolute))):
        config.get(name).set_default_value(default)
        config[name] = default
    shared = {
        "method": option("auto", choice("auto", *methods), "The algorithm; auto is the fastest."),
        "node_limit": option(None, whole(1), "Stop after this many nodes; 1 gives the root bound."),
        "search": option(
            "best", choice("best", "depth", "breadth"), "The order in which open nodes are taken."
        ),
        "fallback": option(True, flag, "Give a linear model outside the solver's class to HiGHS."),
        "trace": option(False, flag, "Record the algorithm's steps in extra_info.trace."),
        "trace_limit": option(1000, whole(1), "The most steps that a trace keeps."),
        "workers": option(None, whole(1), "Processes for a long search, or an executor's size."),
        "executor": option(None, _executor, "Run a long search's subtrees on this executor."),
    }
    for name, value in {**shared, **own}.items():
        config.declare(name, value)
    for name in own:
        _OWNERS.setdefault(name, []).append(solver)
    return config


def as_mapping(options: Any) -> dict[str, Any]:
    """Return options given as a mapping, or as text such as "method=primal trace=true"."""
    if isinstance(options, str):
        pairs = [word.partition("=") for word in shlex.split(options)]
        for name, equals, _ in pairs:
            if not equals:
                raise ValueError(f"option '{name}' has no value: write {name}=VALUE")
        return {name: value for name, _, value in pairs}
    if options is not None and not hasattr(options, "items"):
        raise ValueError(f"options must be a mapping of names to values, not {options!r}")
    return dict(options.items()) if options else {}


def flattened(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Merge the entries of `options=` with the other keywords, which win."""
    rest = dict(keywords)
    nested = [as_mapping(rest.pop(key, None)) for key in ("solver_options", "options")]
    merged: dict[str, Any] = {}
    for layer in (*nested, rest):
        for name, value in layer.items():
            merged.pop(name, None)  # the winner goes last, after any other spelling of it
            merged[name] = value
    return merged


def apply(config: Any, options: Mapping[str, Any], solver: str) -> None:
    """Set options in `config`, or raise a ValueError that names the wrong one."""
    for name, given in flattened(options).items():
        ours, value = name, given
        if name not in config or name == "solver_options":
            ours = spellings.meaning(name) or ""
            if ours in config:
                value = spellings.converted(name, given)
            elif ours in spellings.WITHOUT_EFFECT:
                config.solver_options[name] = given  # for `remarks`
                continue
            else:
                raise ValueError(f"{solver} has no option '{name}'{_hint(name, config)}")
        entry = config.get(ours)
        try:
            if value is None or (isinstance(value, str) and value.lower() == "none"):
                entry.reset()
            else:
                entry.set_value(value)
        except ValueError:
            wanted = entry.domain_name()
            raise ValueError(
                f"option '{name}' of {solver} must be {wanted}, not {given!r}"
            ) from None


def _hint(name: str, config: Any) -> str:
    """Name the solvers that have the option, or the one that it is a slip for, or else all."""
    own = [option for option in config if option not in _NEVER_SUGGESTED]
    if owners := _OWNERS.get(name):
        return f". '{name}' is an option of {' and '.join(owners)}"
    known = {spelling: ours for spelling, ours in spellings.MEANINGS.items() if ours in own}
    known |= {spellings.simplified(option): option for option in own}
    nearest = difflib.get_close_matches(spellings.simplified(name), known, n=1, cutoff=_SLIP)
    if nearest:
        return f"; the nearest is '{known[nearest[0]]}'"
    return f"; its options are {', '.join(sorted(own))}"


def remarks(config: Any) -> list[str]:
    """Return a line of the log for each option that was accepted and does nothing."""
    lines = []
    for name, value in config.solver_options.items():
        ours = spellings.meaning(name)
        if value is not None and ours in spellings.WITHOUT_EFFECT and ours not in config:
            lines.append(f"The option {name} has no effect: {spellings.WITHOUT_EFFECT[ours]}")
    return lines


def settings_of(config: Any) -> Settings:
    return Settings(
        method=config.method,
        gap=Gap(config.rel_gap, float(config.abs_gap)),
        gap_follows_scale=isinstance(config.abs_gap, _Default),
        time_limit=config.time_limit,
        node_limit=config.node_limit,
        search=config.search,
        threads=config.threads,
        workers=config.workers,
        executor=config.executor,
    )
