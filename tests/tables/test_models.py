"""The model is the one that the tables describe, from frames and workbooks too."""

import itertools
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from pyomo_globopt import to_frame, transport_model
from tests.support import solve
from tests.tables.support import GRID, ORDERS, SAMPLES, contents, from_grid, from_set, optimum


@pytest.mark.parametrize("seed", range(12))
def test_random_tables_agree_with_a_program_written_out_by_rows(seed):
    draw = np.random.default_rng(seed)
    cells = itertools.product("abc", range(4), ["road", "rail"])
    routes = pd.DataFrame(cells, columns=["from", "Ship to", "name"])
    routes = routes.sample(frac=0.8, random_state=seed)
    flow = draw.uniform(0, 9, len(routes))
    routes["cost"] = draw.uniform(-2, 9, len(routes))
    routes["capacity"] = np.where(draw.random(len(routes)) < 0.5, flow + 1, np.nan)
    routes["minimum"] = np.where(draw.random(len(routes)) < 0.3, flow / 2, np.nan)
    totals, rows, sides = [], [], []
    for columns, sense, signs in (
        (["from"], "supply", [1]),
        (["name", "Ship to"], "at_least", [-1]),
        (["name"], "exactly", [1, -1]),
    ):
        table = routes.assign(**{sense: flow}).groupby(columns)[sense].sum().reset_index()
        totals.append(table.sample(frac=1, random_state=seed))
        for (_, total), sign in itertools.product(table.iterrows(), signs):
            rows.append(sign * (routes[columns] == total[columns]).all(axis=1).to_numpy())
            sides.append(sign * total[sense])
    bounds = np.c_[routes["minimum"].fillna(0), routes["capacity"].fillna(np.inf)]
    expected = linprog(routes["cost"], rows, sides, bounds=bounds).fun
    tables = [routes, *totals]
    if seed % 2:
        for k, table in enumerate(tables):
            table.to_csv(f"{k}.csv", sep=";", decimal=",", index=False)
        tables = [f"{k}.csv" for k in range(len(tables))]
    assert optimum(transport_model(*tables), "globopt") == pytest.approx(expected)


def test_the_model_can_be_cloned_and_extended():
    model = from_set().clone()
    model.less = pyo.Constraint(expr=sum(model.flow[d, "Brest"] for d in ["Dijon", "Nimes"]) >= 5)
    cost = optimum(model, "globopt")
    assert cost == optimum(model) > 415
    plan = to_frame(model.flow)
    assert list(plan) == ["depot", "shop", "flow"]
    assert sum(model.cost[d, s] * x for d, s, x in plan.itertuples(index=False)) == cost
    assert (model.depot_at_most["Dijon"].ub, model.shop_at_least["Nice"].lb) == (45, 30)


def test_a_side_limit_may_be_partial_and_a_shop_may_order_nothing(caplog):
    assert optimum(from_set(limit="depot,shop,at_most\nTours,Brest,0\n")) > 415
    assert "leaves 11 routes free" in caplog.text
    assert optimum(from_set(orders=ORDERS.replace("Brest,20\n", ""))) == 290
    assert solve("globopt", from_set(all="at_most\n100\n")).extra_info.status == "infeasible"


def test_a_demand_that_no_route_serves_is_infeasible():
    grid = GRID.replace(",9,", ",,").replace(",5,", ",,").replace(",14,", ",,")
    info = solve("globopt", from_grid(grid)).extra_info
    assert info.status == "infeasible"
    assert "Brest" in info.message


def test_frames_with_indexes_series_and_grids():
    plain = contents(from_set())
    routes, stock = pd.read_csv("routes.csv", index_col=[0, 1]), pd.read_csv("stock.csv")
    orders = pd.read_csv("orders.csv", index_col=0)["demand"]
    assert contents(transport_model(routes, stock, orders)) == plain
    assert contents(transport_model(routes, stock.set_index("depot", drop=False), orders)) == plain
    for index in (None, 0):
        grid = pd.read_csv(SAMPLES / "grid.csv", index_col=index)
        assert contents(transport_model(grid)) == plain
    stock.loc[1, "depot"] = None
    with pytest.raises(ValueError, match=r"totals\[0\], row 1: depot is empty"):
        transport_model(routes, stock, orders)


def test_any_variable_becomes_a_frame(monkeypatch):
    m = pyo.ConcreteModel()
    m.city, m.y = pyo.Set(initialize="ab"), pyo.Var()
    m.x = pyo.Var(m.city, m.city, [7], initialize=2)
    assert list(to_frame(m.x)) == ["city_1", "city_2", "index", "x"]
    assert to_frame(m.x).iloc[1].tolist() == ["a", "b", 7, 2]
    assert to_frame(m.y)["y"].isna().tolist() == [True]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        to_frame(m.x)
    assert optimum(from_set()) == 415


def workbook(change):
    book = openpyxl.load_workbook(SAMPLES / "transport.xlsx")
    change(book)
    book.save("book.xlsx")
    return transport_model("book.xlsx")


def test_a_workbook_with_notes_merged_labels_and_padded_codes():
    assert contents(workbook(lambda book: None)) == contents(from_set())

    def change(book):
        book.create_sheet("Read me", 0).append(["Cost"])
        book.create_sheet("_old").append(["depot", "supply"])
        book["routes"].merge_cells("A6:A9")
        for cell in [*(book["routes"].cell(row, 1) for row in range(2, 6)), book["stock"]["A2"]]:
            cell.value, cell.number_format = 1000, "00000"

    model = workbook(change)
    assert (list(model.depot), optimum(model)) == (["01000", "Tours", "Nimes"], 415)


def test_formulas_give_their_saved_values():
    book = openpyxl.load_workbook(SAMPLES / "transport.xlsx")
    book["routes"]["C2"], book["routes"]["D1"], book["routes"]["D2"] = "=2+2", "capacity", '=""'
    book.save("unsaved.xlsx")
    with zipfile.ZipFile("unsaved.xlsx") as old, zipfile.ZipFile("book.xlsx", "w") as new:
        for name in old.namelist():  # as a spreadsheet saves them
            part = old.read(name).replace(b"<f>2+2</f>", b"<f>2+2</f><v>4</v>")
            new.writestr(name, part.replace(b'<c r="D2">', b'<c r="D2" t="str">'))
    assert contents(transport_model("book.xlsx")) == contents(from_set())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b: b["routes"].cell(3, 3, "=1+1"), "sheet routes, row 3: .*formula"),
        (lambda b: b["routes"].cell(3, 3, True), "row 3: cost is 'TRUE'"),
        (lambda b: b["routes"].cell(3, 3, "#N/A"), "row 3: cost is '#N/A'"),
        (lambda b: b["stock"].merge_cells("B2:B3"), "sheet stock, row 3: .*merged"),
        (lambda b: b["stock"].delete_rows(2, 3), "sheet stock, row 1: no number"),
        (lambda b: b["stock"].cell(1, 2, "in store"), "sheet stock, row 1: no column is named"),
    ],
)
def test_a_slip_in_a_workbook_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        workbook(change)
