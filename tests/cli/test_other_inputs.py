"""Tables, .lp and .mps files, solve --csv and the examples."""

import csv
import sys
from pathlib import Path

import openpyxl
import pytest

from pyomo_globopt.cli import main
from tests import gallery
from tests.support import ROOT, solve
from tests.tables.support import GRID, SAMPLES

TABLES = [SAMPLES / f"{name}.csv" for name in ("stock", "routes", "orders")]
LP = """\
maximize
 gain: 3 x + 2 année + 5
subject to
 room: x + année <= 4.5
 room: x - année >= -9
bounds
 x <= 2.5
general
 x
end
"""
MPS = "NAME t\nROWS\n N z\n G a\nCOLUMNS\n x z 1 a 2\nRHS\n r a 4\nRANGES\n r a 1\nENDATA\n"


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_plan_has_the_flows_under_the_users_columns(command):
    code, answer, err = command({}, "solve", *TABLES, "--csv", "plan.csv", "--report", "r.html")
    header, *rows = rows_of("plan.csv")
    cost = {(depot, shop): float(c) for depot, shop, c in rows_of(TABLES[1])[1:]}
    assert (code, err, answer["objective"], header) == (0, "", 415, ["depot", "shop", "flow"])
    assert sum(cost[depot, shop] * int(flow) for depot, shop, flow in rows) == 415
    assert all(int(flow) for *_, flow in rows)


def test_labels_are_safe_in_the_plan(command):
    files = {"g.csv": GRID.replace("Dijon", "=1+1").replace("Tours", "01000")}
    command(files, "solve", "g.csv", "--csv", "plan.csv")
    assert {row[0] for row in rows_of("plan.csv")} == {"depot", "'=1+1", "01000", "Nimes"}
    command(files, "solve", "g.csv", "--csv", "plan.xlsx")
    cells = {(c.value, c.data_type) for c in openpyxl.load_workbook("plan.xlsx").active["A"]}
    assert cells == {(text, "s") for text in ("depot", "=1+1", "01000", "Nimes")}


def test_an_old_plan_does_not_outlive_a_solve_without_one(command):
    files = {"g.csv": GRID.replace("45", "5"), "plan.csv": "old"}
    code, answer, err = command(files, "solve", "g.csv", "--csv", "plan.csv")
    assert (code, answer["status"], len(rows_of("plan.csv"))) == (1, "infeasible", 1)
    assert "no solution" in err


def test_a_plan_overwrites_a_plan_but_no_table(command):
    files = {"g.csv": GRID.replace("Dijon", "Supply Co"), "other.csv": GRID}
    assert [command(files, "solve", "g.csv", "--csv", "p.csv")[0] for _ in range(2)] == [0, 0]
    assert command(files, "solve", "g.csv", "--csv", "other.csv")[0] == 2
    assert Path("other.csv").read_text() == GRID


def test_a_free_route_that_no_total_counts_keeps_its_minimum(command):
    files = {"r.csv": "to,cost,minimum\na,0,3\nb,1,\n", "t.csv": "to,at_most\na,inf\nb,2\n"}
    assert command(files, "solve", *files, "--csv", "p.csv")[0] == 0
    assert rows_of("p.csv") == [["to", "flow"], ["a", "3"]]


def test_any_model_has_a_csv(command):
    model = "from tests.gallery import linear\nmodel = linear()\nmodel.y.fix(1)\n"
    _, answer, _ = command({"m.py": model}, "solve", "m.py", "--csv", "x.csv")
    header, *rows = rows_of("x.csv")
    assert header == ["variable", "value"]
    assert {name: float(value) for name, value in rows} == answer["variables"] | {"y": 1}


def test_explain_and_compare_take_each_kind(command):
    assert command({}, "explain", SAMPLES / "transport.xlsx")[1]["solver"] == "al_pt4c"
    files = [*TABLES, "m.lp", SAMPLES / "transport.xlsx"]
    _, answer, _ = command({"m.lp": LP}, "compare", *files, "--solver", "globopt")
    assert [row["objective"] for row in answer["rows"]] == [415, 16, 415]


def test_an_lp_file_keeps_its_names_sense_and_integers(command):
    _, answer, _ = command({"m.LP": LP.encode("utf-16")}, "solve", "m.LP")
    assert (answer["objective"], answer["variables"]) == (16, {"x": 2, "année": 2.5})
    _, answer, _ = command({"m.mps": MPS.replace("z 1", "z -1")}, "solve", "m.mps")
    assert (answer["objective"], answer["duals"]) == (-2.5, {"a": -0.5})
    whole = MPS.replace("z 1", "z -1").replace("RANGES\n r a 1", "BOUNDS\n UI b x 7.5")
    assert command({"m.mps": whole}, "solve", "m.mps")[1]["objective"] == -7


@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
@pytest.mark.parametrize("kind", ["linear", "integer", "transport", "disjoint"])
def test_a_file_that_pyomo_writes_has_the_models_optimum(command, name, kind):
    model = getattr(gallery, kind)()
    model.write(name)
    expected = solve("scip_direct", model).incumbent_objective
    assert command({}, "solve", name)[1]["objective"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"m.lp": ""}, "m.lp: "),
        ({"m.lp": LP.replace("general", "semi-continuous")}, "x is semi-continuous"),
        ({"m.mps": MPS.replace("a 2", "b 2")}, "would leave part of it out"),
        ({"m.mps": MPS.replace("a 2", "a")}, "line 6 has no coefficient for a"),
        ({"m.lp": LP, "d.dat": ""}, "cannot take d.dat"),
        ({"g.csv": GRID, "d.dat": ""}, "d.dat is not a table"),
        ({"g.xlsx": GRID}, "not an .xlsx workbook"),
        ({"g.ods": GRID}, "save it as .xlsx"),
        ({"g.csv": GRID.replace("14", "x")}, "g.csv, line 4: Brest is 'x'"),
    ],
)
def test_a_bad_file_gets_one_line(command, files, message):
    code, _, err = command(files, "solve", *files)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err


def test_a_workbook_without_the_extra_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    for words in ([SAMPLES / "transport.xlsx"], [*TABLES, "--csv", "plan.xlsx"]):
        code, answer, err = command({}, "solve", *words)
        assert (code, answer, err.count("\n")) == (2, None, 1)
        assert "pip install openpyxl" in err


def test_examples_are_written_and_overwrite_nothing(tmp_path, capsys):
    mine = tmp_path / "models" / "workshop.py"
    mine.parent.mkdir()
    mine.write_text("mine")
    assert main(["examples", str(tmp_path)]) == 0
    assert mine.read_text() == "mine"
    assert "Left 1 file" in capsys.readouterr().out
    for path in [*ROOT.glob("examples/exercises/*/*.*"), *SAMPLES.iterdir()]:
        assert Path(tmp_path, path.relative_to(ROOT)).read_bytes() == path.read_bytes()
    assert main(["examples", str(mine)]) == 2
