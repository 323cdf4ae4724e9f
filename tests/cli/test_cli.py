import json
import re
import sys

import pytest

from pyomo_globopt.cli import main
from tests.support import ROOT

ABSTRACT = """\
import pyomo.environ as pyo
print("building")
model = pyo.AbstractModel()
model.villes = pyo.Set()
model.coût = pyo.Param(model.villes)
model.x = pyo.Var(model.villes, bounds=(0, 2))
model.besoin = pyo.Constraint(rule=lambda m: sum(m.x.values()) >= 3)
model.total = pyo.Objective(rule=lambda m: sum(m.coût[v] * m.x[v] for v in m.villes))
"""
DATA = """\
# Coûts de livraison
set villes := Besançon Évry 'Saint-Étienne' ;
param coût := Besançon 3  Évry 1  "Saint-Étienne" 7 ;
"""
THESIS = ROOT / "models" / "transport_thesis.py"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "abstract.py").write_text(ABSTRACT, encoding="utf-8")
    (tmp_path / "data.dat").write_text(DATA, encoding="utf-8")

    def run(*words, model=None):
        if model is not None:
            (tmp_path / "m.py").write_text(model, encoding="utf-8")
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


def from_gallery(call):
    return f"from tests import gallery\nmodel = gallery.{call}\n"


def test_solve_prints_the_trace_the_result_and_the_solution(run):
    code, out, err = run(
        "solve", THESIS, "--solver", "al_pt4c", "--option", "method=primal", "--trace"
    )
    assert (code, err) == (0, "")
    assert out.startswith("1. ")
    assert "Objective: 50" in out
    assert re.search(r"\[2,1,1,1\] +6\n", out)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_saved_on_windows_work(run, tmp_path, encoding, newline):
    for name, text in (("modèle.py", ABSTRACT), ("données.dat", DATA)):
        (tmp_path / name).write_bytes(text.replace("\n", newline).encode(encoding))
    code, out, err = run("solve", "modèle.py", "--json", "données.dat")
    answer = json.loads(out)
    assert (code, answer["status"], answer["objective"]) == (0, "optimal", 5)
    assert answer["variables"] == {"x[Besançon]": 1, "x[Évry]": 2, "x[Saint-Étienne]": 0}
    assert answer["duals"] == {"besoin": 3}
    assert ("Windows-1252" in err) == (encoding == "cp1252")


def test_a_file_may_build_its_model_in_a_function_and_import_its_neighbours(run, tmp_path):
    (tmp_path / "neighbour.py").write_text("from tests.gallery import linear\n")
    source = "import neighbour\ndef pyomo_create_model(**_):\n    return neighbour.linear()\n"
    assert json.loads(run("solve", "m.py", "--json", model=source)[1])["objective"] == 22.5


def test_an_infeasible_model_or_a_limit_is_not_solved(run):
    code, out, _ = run("solve", "m.py", "--json", model=from_gallery("linear()\nmodel.y.setlb(9)"))
    assert (code, json.loads(out)["status"], json.loads(out)["bound"]) == (1, "infeasible", None)
    assert run("solve", THESIS, "--option", "time_limit=0")[0] == 1


def test_explain_and_compare(run, tmp_path):
    code, out, _ = run("explain", THESIS, "--json")
    assert (code, json.loads(out)["solver"]) == (0, "al_pt4c")
    code, out, _ = run(
        *("compare", THESIS, "--solver", "al_pt4c,highs", "--option", "method=primal"),
        *("--option", "time_limit=20", "--csv", "t.csv", "--plot", "p.svg", "--report", "r.html"),
    )
    assert code == 0
    assert re.search(r"al_pt4c method=primal +optimal +50", out)
    assert len((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()) == 3
    assert "<svg" in (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert "<td" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("call", "solver"),
    [
        ("transport", "al_pt4c"),
        ("univariate", "kbbm_bb"),
        ("camel", "interval_bb"),
        ("concave", "concave_bb"),
        ("disjoint", "bilinear_relax"),
        ("product_row", "bilinear_relax"),
        ("integer", "simplex_bb"),
        ("linear", "karmarkar"),
    ],
)
def test_the_report_is_self_contained_and_names_stay_text(run, tmp_path, call, solver):
    source = from_gallery(f"{call}('<b>&')\nmodel.name = '<b>&'")
    code, *_ = run(
        "solve", "m.py", "--solver", solver, "--report", "r.html", "--plot", "p.png", model=source
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert code == 0
    assert "<b>" not in page
    assert page.count("&lt;b&gt;&amp;") > 2
    assert "<h2>Steps</h2>" in page
    sources = {source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', page)}
    assert sources == (
        set() if solver == "bilinear_relax" else {"data:image"}
    )  # no tree of one dot
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_a_report_works_and_a_plot_says_what_to_install(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run("solve", THESIS, "--report", "r.html")[0] == 0
    code, _, err = run("solve", THESIS, "--plot", "p.png")
    assert code == 2
    assert "pip install matplotlib" in err


@pytest.mark.parametrize(
    ("words", "model", "message"),
    [
        ([], None, "COMMAND"),
        (["solve", "absent.py"], None, "cannot read absent.py"),
        (["solve", "data.dat"], None, "not a model file"),
        (["solve", "m.py"], "x = 1\ny = (", "m.py, line 2"),
        (["solve", "m.py"], "x = 1\ny = z", "m.py, line 2: NameError"),
        (["solve", "m.py"], "x = 1", "defines no Pyomo model"),
        (["solve", "abstract.py"], None, "give its data file"),
        (["solve", "abstract.py", "absent.dat"], None, "cannot read absent.dat"),
        (["solve", THESIS, "data.dat"], None, "is concrete"),
        (["solve", ROOT / "models" / "transport_abstract.py", "data.dat"], None, "not declare"),
        (["solve", THESIS, "--solver", "al_pt4"], None, "did you mean al_pt4c"),
        (["solve", THESIS, "--option", "trace"], None, "NAME=VALUE"),
        (["solve", THESIS, "--option", "timlimit=3"], None, "nearest is 'time_limit'"),
        (["solve", THESIS, "--plot", "p.doc"], None, ".png"),
        (["solve", THESIS, "--report", "absent/r.html"], None, "folder does not exist"),
        (["solve", "--report", "abstract.py", THESIS], None, "is a model or data file"),
        (["explain", THESIS, "--trace"], None, "does not take --trace"),
        (["compare", THESIS, "--option", "time_limit=soon"], None, "time_limit"),
        (["solve", "m.py", "--solver", "al_pt4c"], from_gallery("camel()"), "interval_bb"),
    ],
)
def test_a_mistake_gets_one_line(run, words, model, message):
    code, out, err = run(*words, model=model)
    assert (code, out.replace("building\n", "")) == (2, "")
    assert err.count("\n") == 1
    assert message in err


def test_compare_takes_several_models(run):
    code, out, _ = run("compare", "abstract.py", "data.dat", THESIS, "--solver", "highs", "--json")
    assert (code, [row["objective"] for row in json.loads(out)["rows"]]) == (0, [5, 50])
