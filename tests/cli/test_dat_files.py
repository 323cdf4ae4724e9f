import pytest

from tests.support import ROOT
from tests.tables.support import GRID, ROUTES

MODEL = (ROOT / "models" / "transport_abstract.py").read_text()
DAT = (ROOT / "models" / "transport_abstract.dat").read_text()
HEAD = DAT.split("param unit_cost")[0]
ROWS = ROUTES.replace(",", " ").split("\n", 1)[1]
COSTS = ROUTES.replace("cost", "unit_cost")
LOAD = HEAD + "load c.csv : [depot,shop] unit_cost;"
TEMPLATES = HEAD + (
    "param unit_cost := [Dijon,*] Paris 4 Lyon 2 Brest 9 Nice 7 [Tours,*] Paris 3 Lyon 6\n"
    "Brest 5 Nice 11 [Nimes,*] Paris 8 Lyon 3 Brest 14 Nice 4;"
)
TURNED = "(tr): Dijon Tours Nimes := Paris 4 3 8 Lyon 2 6 3\nBrest 9 5\n14 Nice 7 11 4;"
TABLE = HEAD + f"table unit_cost(d,s) : d s unit_cost :=\n{ROWS};"


@pytest.fixture
def solve(command):
    def run(dat, model=MODEL, **others):
        files = {name.replace("_", "."): text for name, text in others.items()}
        return command({"m.py": model, "d.dat": dat, **files}, "solve", "m.py", "d.dat")

    return run


@pytest.mark.parametrize(
    "dat",
    [
        HEAD + f"param unit_cost := {ROWS};",
        HEAD + f"param : unit_cost := {ROWS};",
        HEAD + f"table columns=3 unit_cost(1,2)={{3}} := {ROWS};",
        HEAD + "param unit_cost " + TURNED,
        TABLE,
        TEMPLATES,
        DAT.replace("unit_cost :", "unit_cost default 14 :").replace("3     14", "3 ."),
        DAT + "namespace other { param stock := Dijon 1; } # Dijon 45 /* ; */",
        DAT.replace("Nimes", "'N/A; 4%'"),
    ],
)
def test_every_form_of_statement_still_loads(solve, dat):
    code, answer, err = solve(dat)
    assert (code, err) == (0, "")
    assert answer["objective"] == 415


@pytest.mark.parametrize(
    ("dat", "words"),
    [
        (DAT.replace("14 ", "1 400 "), ["line 10", "unit_cost", "too many", "Nimes 8 3 1 400"]),
        (DAT.replace(" 6 ", " "), ["line 9", "unit_cost", "too few", "Tours 3 5 11"]),
        (DAT.replace(" 6 ", " ").replace("14 ", "1 4 "), ["line 9", "too few"]),
        (DAT.replace("Tours 35", "Tours"), ["stock", "too few", "'Tours'"]),
        (DAT.replace("Tours 35", "Tours 3 5"), ["stock", "too many", "'Tours 3 5'"]),
        (DAT.replace("Nice 30", "Nice 30 Nice 3"), ["line 5", "order[Nice]", "twice"]),
        (DAT + "param order := Nice 3;", ["order[Nice]", "also on line 5"]),
        (DAT.replace("Nimes     ", "Tours"), ["unit_cost[Tours,Paris]", "twice"]),
        (DAT.replace("14 ", "n/a "), ["unit_cost", "'n/a'", "Nimes"]),
        (DAT.replace("14 ", "$14 "), ["unit_cost", "'$14'", "Nimes"]),
        (DAT.replace("14 ", "1,4 "), ["unit_cost", "Nimes"]),
        (DAT.replace("14 ", "l4 "), ["unit_cost[Nimes,Brest]", "'l4'"]),
        (DAT.replace("Tours 35", "Tours lots"), ["stock", "Tours", "lots"]),
        (TEMPLATES.replace("Lyon 6", "Paris 6"), ["unit_cost[Tours,Paris]", "twice"]),
        (TABLE.replace("Lyon 6", "Paris 6"), ["unit_cost[Tours,Paris]", "twice"]),
        (TABLE.replace("Lyon 6", "Lyon"), ["unit_cost", "too few", "Tours Lyon"]),
        (HEAD + f"param : unit_cost := {ROWS} 00;", ["unit_cost", "values"]),
        (DAT + "include d.dat;", ["includes itself"]),
    ],
)
def test_a_slip_is_named(solve, dat, words):
    code, _, err = solve(dat)
    assert (code, err.count("\n")) == (2, 1)
    assert all(word in err for word in ["d.dat", *words]), err


@pytest.mark.parametrize("mutable", [False, True])
@pytest.mark.parametrize("value", ["1 400", "many"])
def test_a_slip_in_a_scalar_is_named(solve, value, mutable):
    model = MODEL + f"model.most = pyo.Param(mutable={mutable})\n"
    model += "model.cap = pyo.Constraint(rule=lambda m: sum(m.ship.values()) <= m.most)\n"
    code, _, err = solve(DAT + f"param most := {value};", model)
    assert code == 2
    assert "most" in err
    assert value in err


def test_parameters_may_hold_text(solve):
    model = (
        MODEL
        + "model.boss = pyo.Param(model.depots)\n"
        + "model.code = pyo.Param(model.depots, within=pyo.Any)\n"
    )
    dat = DAT + "param : boss code := Dijon Ann 1 Tours Bob x Nimes Eve 3;"
    assert solve(dat, model)[1]["objective"] == 415


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_loaded_and_included_files_are_decoded(solve, encoding):
    def saved(text):
        return text.replace("Nimes", "Nîmes").replace("\n", "\r\n").encode(encoding)

    grid = "".join(line.rsplit(",", 1)[0] + "\n" for line in GRID.splitlines()[:-1])
    for dat, files in (
        (LOAD.replace("c.csv", "coût.csv"), {"coût_csv": saved(COSTS + "\n")}),
        (LOAD.replace("csv", "tab"), {"c_tab": saved(COSTS.replace(",", " "))}),
        (HEAD + "load c.csv format=array : unit_cost;", {"c_csv": saved(grid)}),
        ("include e.dat;", {"e_dat": saved(DAT)}),
    ):
        assert solve(saved(dat), **files)[1]["objective"] == 415


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Tours,Lyon,1,400", "c.csv, line 7: param unit_cost has too many"),
        ("Tours,Lyon,", "c.csv, line 7: param unit_cost has too few"),
        ("Tours,Paris,6", "c.csv, line 7: param unit_cost[Tours,Paris] is given twice"),
        ("Tours,Lyon,n/a", "unit_cost[Tours,Lyon] is 'n/a'"),
    ],
)
def test_a_slip_in_a_loaded_file_is_named(solve, row, message):
    code, _, err = solve(LOAD, c_csv=COSTS.replace("Tours,Lyon,6", row))
    assert code == 2
    assert message in err
