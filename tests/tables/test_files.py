"""CSV files as people save them give the same model, and slips are named."""

import random
import re

import pytest

from pyomo_globopt import transport_model
from pyomo_globopt.tables import csv_files
from pyomo_globopt.tables.numbers import read_numbers
from tests.tables.support import (
    GRID,
    ORDERS,
    ROUTES,
    STOCK,
    contents,
    from_grid,
    from_set,
    optimum,
    saved,
)


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def with_column(text, name, value):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},{name}", *(f"{row},{value}" for row in rows)]) + "\n"


FORMS = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "bars": lambda text: text.replace(",", " | "),
    "mark and CR": lambda text: "\ufeff" + text.replace("\n", "\r"),
    "hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Costs, in euros; 2026\n\n" + text,
    "title that is a heading": lambda text: "Supply,,\n" + text,
    "details": lambda text: "Cost,March\nExported by,me\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n,,\n \n"),
    "offset": each_line(lambda line: f",{line},"),
    "quotes": each_line(lambda line: ", ".join(f'"{x}"' for x in line.split(",")) + " "),
    "reversed": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "headers": lambda text: re.sub("cost|supply|demand", lambda m: f" {m[0].upper()} (t)", text),
    "other words": lambda text: text.replace("supply", "At Most").replace("demand", "at-least"),
    "colours": lambda text: text.replace("Paris", "\x1b[32mParis\x1b[0m", 1),
    "remarks": lambda text: with_column(text, "Notes", '"see\nabove"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_model(form):
    change, plain = FORMS[form], contents(from_set())
    changed = from_set(routes=change(ROUTES), stock=change(STOCK), orders=change(ORDERS))
    assert contents(changed) == plain
    assert contents(from_grid(change(GRID))) == plain


def test_rows_of_sums_and_row_numbers_are_left_out():
    header, *rows = ROUTES.splitlines()
    numbered = "\n".join([f",{header}", *(f"{k},{row}" for k, row in enumerate(rows))])
    assert optimum(from_set(routes=numbered)) == 415
    assert optimum(from_grid(with_column(GRID, "Total", 120))) == 415
    assert optimum(from_set(routes=ROUTES + "Total,,76\n", stock=STOCK + "TOTAL,120\n")) == 415
    assert optimum(from_grid(GRID.replace("30,\n", "30,120\n") + "Total,45,51,48,52,120\n")) == 415


@pytest.mark.parametrize("name", ["01000", "NA", "1e3", "Total", "Nîmes", "=1+1", "Supply", "a'b"])
def test_labels_stay_text(name):
    model = from_set(routes=ROUTES.replace("Nimes", name), stock=STOCK.replace("Nimes", name))
    assert (list(model.depot), optimum(model)) == (["Dijon", "Tours", name], 415)


def test_labels_match_across_encodings(caplog):
    routes = ROUTES.replace("Nimes", "Nîmes").encode("cp1252")
    assert "Nîmes" in from_set(routes=routes, stock=STOCK.replace("Nimes", "Ni\u0302mes\xa0")).depot
    assert "routes.csv is not UTF-8" in caplog.text
    stray = ROUTES.replace("Nimes", "Nîmes").encode().replace("î".encode(), b"\xee", 1)
    assert len(from_set(routes=stray, stock=STOCK.replace("Nimes", "Nîmes")).depot) == 3
    files = saved(grid=GRID.replace("Nimes", "Омск").encode("cp1251"))
    assert "Омск" in transport_model(*files, encoding="cp1251").depot
    with pytest.raises(ValueError, match="not the name of an encoding"):
        transport_model(*saved(grid=GRID), encoding="russian")


@pytest.mark.parametrize(
    ("cells", "mark", "values"),
    [
        (["2,5", "1,400", "1.400", "1.234,5"], "", [2.5, 1.4, 1400, 1234.5]),
        (["2.5", "1,400", "1.400", "1,234.5"], "", [2.5, 1400, 1.4, 1234.5]),
        (["1.400", "0,125"], "", [1400, 0.125]),
        (["1.400", "3"], ".", [1.4, 3]),
        (["1\xa0400,5", "1'400", "\u22123", " 4 ", "1,5E3"], "", [1400.5, 1400, -3, 4, 1500]),
        (["$4.50", "-$1,200.00", "1,000,000"], ".", [4.5, -1200, 1e6]),
    ],
)
def test_numbers_follow_the_tables_decimal_mark(cells, mark, values):
    assert read_numbers(cells, str, mark).tolist() == values


@pytest.mark.parametrize(
    "cells",
    [
        *(["1,400"], ["1.400"], ["1,400", "1.400"], ["2,5", "2.5", "1,400"], ["$4", "4 €"]),
        *(["nan"], ["1_000"], ["10²"], ["1 40"], ["1,40,0"], ["4%"], ["-"], ["1.2.3"], ["4 t"]),
    ],
)
def test_what_is_not_plainly_a_number_is_refused(cells):
    with pytest.raises(ValueError, match=r"ambiguous|not a number|another cell"):
        read_numbers(cells, str, "")


@pytest.mark.parametrize(("group", "mark"), [",.", ".,", " ,", "'.", ("", ","), ("", ".")])
def test_formatted_numbers_are_read_back_or_refused(group, mark):
    draw, read = random.Random(0), 0
    for _ in range(300):
        digits = [draw.randrange(4) for _ in range(3)]
        values = [round(draw.uniform(-1, 1) * 10 ** draw.randrange(8), n) for n in digits]
        spelling = {ord(","): group, ord("."): mark}
        cells = [f"{x:,.{n}f}".translate(spelling) for x, n in zip(values, digits, strict=True)]
        try:
            assert read_numbers(cells, str, "").tolist() == values
            read += 1
        except ValueError as error:
            assert "ambiguous" in str(error)
    assert read > 250


def route(line):
    return {"routes": ROUTES.replace("Dijon,Lyon,2", line)}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"routes": ROUTES + "\nDijon,Lyon,1\n"}, "routes.csv, line 15: .*'Lyon'.* from line 3"),
        (route("Dijon,Lyon,n/a"), "routes.csv, line 3: cost is 'n/a'"),
        (route("Dijon,Lyon,"), "line 3: cost is empty"),
        (route("Dijon,Lyon,inf"), "line 3: cost is 'inf'"),
        (route(",Lyon,2"), "line 3: depot is empty"),
        (route('Dijon,Lyon,"1,400"'), "line 3: cost is '1,400', which is ambiguous"),
        (route("Dijon,Lyon,1,400"), "line 3: the row has 4 cells"),
        (route('"Dijon,Lyon,2'), "line 3: a quotation mark"),
        (route("Dijn,Lyon,2"), "line 3: depot 'Dijn' .* did you mean 'Dijon'"),
        (route("Dijon,Lyon (69),2"), "line 3: shop .* did you mean 'Lyon'"),
        ({"routes": ROUTES.replace(",4\n", ',"4,5"\n').replace(",2\n", ",2.125\n")}, "ambiguous"),
        (route("Dijon,lyon,2"), "line 3: shop 'lyon' .* did you mean 'Lyon'"),
        (
            {"routes": with_column(ROUTES, "capacity", "").replace("Lyon,2", "Lyon,1,400")},
            "line 3: the row has 5 cells",
        ),
        ({"routes": with_column(ROUTES, "notes", '"')}, "line 2: a quotation mark"),
        ({"routes": with_column(ROUTES, "capcity", 9)}, "'capcity' would not count"),
        ({"routes": with_column(ROUTES, "maxFlow", 9)}, "'maxFlow' would not count"),
        ({"routes": with_column(ROUTES, "", 9)}, "line 2: '9' is in a column that has no name"),
        ({"routes": with_column(ROUTES, "Cost", 9)}, "mean the same"),
        ({"routes": with_column(ROUTES, "supply", 9)}, "table of its own"),
        ({"routes": with_column(ROUTES, "capacity", -1)}, "cannot be negative"),
        ({"routes": with_column(ROUTES, "capacity,minimum", "1,2")}, "capacity is less"),
        ({"routes": "Arles,Lyon,1\n" + ROUTES}, "line 2: the row above this header"),
        ({"routes": "depot,shop,cost\n"}, "no rows"),
        ({"routes": ""}, "routes.csv is empty"),
        ({"orders": ORDERS.replace("Lyon", "Lyons")}, "orders.csv, line 3: .*'Lyons'.*'Lyon'"),
        ({"orders": ORDERS + "Lyon,1\n"}, "line 6: shop 'Lyon' is repeated from line 3"),
        ({"orders": ORDERS.replace("40", "-40")}, "cannot be negative"),
        ({"orders": ORDERS.replace("40", "")}, "line 3: demand is empty"),
        ({"orders": ORDERS.replace("shop", "store")}, "'store' .* did you mean 'shop'"),
        ({"orders": ORDERS.replace("demand", "demnd")}, "is 'demnd' meant as demand"),
        ({"orders": with_column(ORDERS, "from", "Dijon")}, "'from' .* did you mean 'depot'"),
        ({"stock": STOCK.replace("Tours,35\n", "")}, "line 6: depot 'Tours' has no row in stock"),
        ({"stock": STOCK.replace("supply", "capacity")}, "a total is at_most"),
        ({"stock": STOCK.replace("supply", "supply (min)")}, "no column is named"),
        ({"stock": ROUTES}, "both have costs"),
        (
            {"stock": STOCK.replace("ply", "ply (t)"), "orders": ORDERS.replace("and", "and (kg)")},
            "different units",
        ),
    ],
)
def test_a_slip_is_named(tables, message):
    with pytest.raises(ValueError, match=message):
        from_set(**tables)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Tours,3,6,5,11,35", "Tours,3,6,5,35", "line 3: supply is empty"),
        ("Tours,3,6", "Tours,3,1,400", "line 3: the row has 7 cells"),
        ("30,40,20,30,", "30,1,400,20,30", "line 5: '30' under supply"),
        ("30,40,20", "30,,20", "line 5: Lyon is empty"),
        ("Tours,3,6", "Tours,3,M", "line 3: Lyon is 'M'"),
        ("Tours", "Dijon", "line 3: 'Dijon' is repeated from line 2"),
        ("Brest", "Lyon", "'Lyon' is repeated"),
        ("demand", "orders", "a demand row"),
        ("demand", "Total,15,11,28,22,120\ndemand", "'Total' adds up"),
        ("supply", "stock", "no column is named supply"),
        ("Nimes", "exactly", "one row of totals"),
    ],
)
def test_a_slip_in_a_grid_is_named(old, new, message):
    with pytest.raises(ValueError, match=message):
        from_grid(GRID.replace(old, new))


def test_an_empty_cell_of_a_grid_is_no_route_and_a_grid_may_be_turned():
    model = from_grid(GRID.replace("Dijon,4,2", "Dijon,0,"))
    assert ("Dijon", "Lyon") not in model.routes
    assert model.cost["Dijon", "Paris"] == 0
    rows = [line.split(",") for line in GRID.replace("depot/shop", "").splitlines()]
    turned = from_grid("\n".join(map(",".join, zip(*rows, strict=True))))
    assert (turned.index_columns, optimum(turned)) == (("destination", "source"), 415)


def test_row_numbers_are_not_taken_for_numbered_labels():
    tables = saved(r="a,b,cost\n0,0,1\n0,1,2\n1,0,3\n", t=",a,exactly\n0,1,5\n1,0,1\n")
    assert optimum(transport_model(*tables)) == 16


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(csv_files, "MOST_ROWS", 10)
    with pytest.raises(ValueError, match="limit of 10 rows"):
        from_set(routes=ROUTES * 20)
