"""Everything that the README, docs/, models/ and examples/ show must run, and be true."""

import contextlib
import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import matplotlib
import pytest

from pyomo_globopt import cli, plot
from pyomo_globopt.cli.model_files import load_model
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.plugin.registry import SOLVERS
from tests.support import ROOT, is_optimal, solve

EXERCISES = ROOT / "examples" / "exercises"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(EXERCISES.rglob("*.md"))]
OPTIONS = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")


def short(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture(autouse=True)
def _in_a_scratch_project(tmp_path, monkeypatch):
    """Snippets write files, so they get a folder of their own with the models in it."""
    matplotlib.use("agg")
    for folder in ("models", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    yield
    for name in [name for name in sys.modules if name.startswith("models.")]:
        del sys.modules[name]  # the next page gets models that nobody has changed
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=short)
def test_python_blocks_run_and_print_the_output_shown(page, capsys):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, short(page), "exec"), names)
    assert set(names) > {"__builtins__"}
    printed = " ".join(capsys.readouterr().out.split())
    for shown in blocks(page, "output"):
        assert " ".join(shown.split()) in printed


@pytest.mark.parametrize(
    "command",
    sorted(
        {
            line
            for page in PAGES
            for block in blocks(page, "sh")
            for line in block.splitlines()
            if line.startswith(("pyomo ", "pyomo-globopt "))
        }
    ),
)
def test_commands_succeed(command):
    program, *words = shlex.split(command, comments=True)
    if program == "pyomo":
        assert (
            subprocess.run([sys.executable, "-m", "pyomo.scripting.pyomo_main", *words]).returncode
            == 0
        )
    else:
        assert cli.main(words) == 0


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/*.py")), ids=short)
def test_every_model_is_solved_and_scip_agrees(path):
    data = [file for file in [path.with_suffix(".dat")] if file.exists()]
    model = load_model(path, data)
    ours = solve("globopt", model, time_limit=60)
    assert is_optimal(ours)
    with contextlib.suppress(NotImplementedError):  # SCIP's interface lacks abs and atan
        peer = solve("scip_direct", load_model(path, data), time_limit=2)
        # SCIP may turn its tolerance on one variable, times 1e9 in another, into a false gain.
        if is_optimal(peer) and max(peer.solution_loader.get_vars().values()) < 1e8:
            assert ours.incumbent_objective == pytest.approx(
                peer.incumbent_objective, rel=1e-4, abs=1e-4
            )


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=short)
def test_examples_run(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


def run_exercise(path):
    if path.suffix == ".py":
        runpy.run_path(str(path), run_name="__main__")
        return
    names = {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)


@pytest.mark.parametrize("folder", sorted(EXERCISES.glob("[0-9]*")), ids=short)
def test_exercises_give_the_listed_answer(folder, capsys):
    index = (EXERCISES / "README.md").read_text(encoding="utf-8")
    answer = re.search(rf"{folder.name}/.*`(.*)` \|$", index, re.M)[1]
    (starter,), (solution,) = folder.glob("starter.*"), folder.glob("solution.*")
    run_exercise(starter)
    assert answer not in capsys.readouterr().out
    if starter.suffix == ".py":
        assert cli.main(["solve", str(starter)]) == 2
        assert "to_do has no value" in capsys.readouterr().err
    run_exercise(solution)
    assert answer in capsys.readouterr().out


def documented(section):
    text = OPTIONS.split(f"## {section}\n")[1].split("\n## ")[0]
    rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    return [row for row in rows if row][2:]


def same_default(text, value):
    with contextlib.suppress(ValueError, TypeError):
        return float(text) == value
    return text == str(False if value == [] else value).lower()


@pytest.mark.parametrize("name", SOLVERS)
def test_the_options_and_methods_in_the_manual_are_those_of_the_code(name):
    config = SOLVERS[name]().config
    listed = {option: default for option, default, _ in documented("Every solver")}
    listed |= {row[1]: row[2] for row in documented("One solver") if row[0] == name}
    assert set(listed) == set(config) - {
        "timer",
        "working_dir",
        "symbolic_solver_labels",
        "solver_options",
    }
    for option, default in listed.items():
        assert same_default(default, config[option]), option
        assert config.get(option)._description
    page = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for method in config.get("method").domain_name().partition("one of ")[2].split(", "):
        assert method in page


def test_every_status_and_plot_is_in_the_manual():
    assert all(f"`{status}`" in OPTIONS for status in Status)
    classroom = (ROOT / "docs" / "classroom.md").read_text(encoding="utf-8")
    assert all(f"`{name}(" in classroom for name in plot.__all__)
