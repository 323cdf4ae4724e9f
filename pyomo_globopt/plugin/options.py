"""The options that every solver has, and how all spellings of an option become one."""

import difflib
import shlex
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.common.config import Bool, ConfigValue
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, TextIO_or_Logger

from ..core.run import Settings
from ..core.tolerances import Gap

Domain = Callable[[Any], Any]
_ALIASES = {"timelimit": "time_limit"}  # the legacy interface's spelling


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


def real(least: float = float("-inf"), most: float = float("inf")) -> Domain:
    def check(value: Any) -> float:
        if isinstance(value, bool) or not least <= float(value) <= most:
            raise ValueError
        return float(value)

    limits = [f"at least {least:g}"] * (least > -1e308) + [f"at most {most:g}"] * (most < 1e308)
    return _named(check, ", ".join(["a number", *limits]))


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

    return _named(check, f"an integer, at least {least}" + f", at most {most}" * bool(most))


def _flag(value: Any) -> bool:
    return bool(Bool(value))


def _streams(value: Any) -> Any:
    return TextIO_or_Logger(Bool(value) if isinstance(value, str | int) else value)


def _executor(value: Any) -> Any:
    if not callable(getattr(value, "submit", None)):
        raise ValueError
    return value


flag = _named(_flag, "true or false")
_named(_streams, "true, false, a stream or a logger")
_named(_executor, "a concurrent.futures.Executor")


def option(default: Any, domain: Domain, description: str) -> Any:
    return ConfigValue(default=default, domain=domain, description=description)


def declare(methods: Sequence[str], **own: Any) -> Any:
    """Return a solver's CONFIG: Pyomo's options, our shared ones, and `own` from `option`."""
    config = BranchAndBoundConfig()
    for name, domain in (
        ("tee", _streams),
        ("load_solutions", flag),
        ("raise_exception_on_nonoptimal_result", flag),
        ("time_limit", real(0)),
        ("threads", whole(0)),
        ("rel_gap", real(0, 1)),
        ("abs_gap", real(0)),
    ):
        config.get(name).set_domain(domain)
    for name in ("rel_gap", "abs_gap"):
        config.get(name).set_default_value(1e-6)
        config[name] = 1e-6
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
    return {**nested[0], **nested[1], **rest}


def apply(config: Any, options: Mapping[str, Any], solver: str) -> None:
    """Set options in `config`, or raise a ValueError that names the wrong one."""
    for name, value in flattened(options).items():
        name = _ALIASES.get(name, name)
        if name not in config or name == "solver_options":
            nearest = difflib.get_close_matches(str(name), list(config), n=1, cutoff=0)[0]
            raise ValueError(
                f"{solver} has no option '{name}'; the nearest is '{nearest}'{_owners(name)}"
            )
        entry = config.get(name)
        try:
            if value is None or (isinstance(value, str) and value.lower() == "none"):
                entry.reset()
            else:
                entry.set_value(value)
        except ValueError:
            wanted = entry.domain_name()
            raise ValueError(
                f"option '{name}' of {solver} must be {wanted}, not {value!r}"
            ) from None


def _owners(name: str) -> str:
    from .registry import SOLVERS

    owners = [solver for solver, kind in SOLVERS.items() if name in kind.CONFIG]
    return f". '{name}' is an option of {' and '.join(owners)}" * bool(owners)


def settings_of(config: Any) -> Settings:
    return Settings(
        method=config.method,
        gap=Gap(config.rel_gap, config.abs_gap),
        time_limit=config.time_limit,
        node_limit=config.node_limit,
        search=config.search,
        threads=config.threads,
        workers=config.workers,
        executor=config.executor,
    )
