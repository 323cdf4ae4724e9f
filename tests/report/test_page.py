"""The page that `pyomo-globopt solve --report` writes."""

import html
import math
import os
import re
import shutil
import subprocess

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from pyomo_globopt import cli
from pyomo_globopt.report.formulas import model_html
from pyomo_globopt.report.pictures import figures
from tests import gallery
from tests.support import ROOT, model_file, solve

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
# Added to a copy of the page: it writes what the browser made of it into the title.
PROBE = """<script>onload = () => { document.title = [
  [...document.images].filter(image => image.naturalWidth > 0).length,
  document.documentElement.scrollWidth <= innerWidth,
  performance.getEntriesByType("resource").length,
  ...[...document.querySelectorAll("h2")].map(heading => heading.innerText)].join() }</script>"""


def formulas(model):
    cells = re.findall(r'"formula">(.*?)</td>', model_html(model))
    plain = (re.sub(r"<[^>]*>", "", c.replace("<sup>", "^").replace("<sub>", "_")) for c in cells)
    return [html.unescape(cell).replace("\u202f", "").replace("\u2212", "-") for cell in plain]


def test_a_small_model_is_set_out_as_it_was_written():
    assert formulas(model_file("workshop")["model"]) == [
        "50tables + 40chairs",
        "2tables + chairs ≤ 14",
        "tables + 2chairs ≤ 19",
        "tables ≤ 6",
        "tables, chairs ≥ 0",
    ]


def test_formulas_keep_their_parentheses_and_signs():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var([1, 2], bounds=(-1, 1))
    m.n = pyo.Var(within=pyo.Binary)
    m.p = pyo.Param(initialize=-3, mutable=True)
    m.sum = pyo.Expression(expr=x[1] + x[2])
    m.f = pyo.Objective(expr=-((x[1] - 2) ** 2) + m.p * m.sum - (x[2] - m.n) / (2 * x[1]))
    m.a = pyo.Constraint(expr=abs(x[1]) * pyo.exp(-x[2]) - (x[1] + m.n) >= m.p)
    m.b = pyo.Constraint(expr=(0, (-x[1]) ** 2, 1))
    assert formulas(m) == [
        "-(x_1 - 2)^2 - 3(x_1 + x_2) - (x_2 - n) / (2x_1)",
        "|x_1|·exp(-x_2) - (x_1 + n) ≥ -3",
        "0 ≤ (-x_1)^2 ≤ 1",
        "-1 ≤ x_1, x_2 ≤ 1",
        "n binary",
    ]


def test_a_disjunction_is_set_out_with_its_cases():
    m = gallery.univariate()
    m.side = Disjunction(expr=[[m.x <= 3], [m.x >= 5, m.x**2 <= 40]])
    assert formulas(m)[1] == "either (x ≤ 3)or (x ≥ 5 and x^2 ≤ 40)"
    m.side.disjuncts[0].indicator_var.fix(True)
    assert formulas(m) == []


def test_names_stay_text_and_a_large_or_partly_hidden_model_has_no_formulas():
    assert "<b>" not in model_html(gallery.transport("<b>{0}")) != ""
    assert model_html(model_file("transport_distribution")["model"]) == ""
    model = gallery.transport()
    model.one = pyo.SOSConstraint(var=model.ship, sos=1)
    assert model_html(model) == ""


def test_only_pictures_that_tell_something_are_drawn():
    def titles(results):
        return [figure.axes[0].get_title().split(",")[0] for figure in figures(results)]

    assert titles(solve("al_pt4c", gallery.transport(), trace=True)) == ["Flows"]
    results = solve("simplex_bb", gallery.integer(), node_limit=1, trace=True)
    assert titles(results) == ["The feasible region"]
    results = solve("simplex_bb", gallery.integer(), trace=True)
    history = results.extra_info.trace.history
    history[:] = [(k, 23 - k, 17 + k) for k in range(4)]
    assert titles(results)[1:] == ["Search tree", "Both bounds against time"]
    history.insert(0, (-20, 23, -math.inf))
    assert titles(results)[1:] == ["Search tree"]


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_browser_shows_the_whole_report(tmp_path):
    page = tmp_path / "report.html"
    assert cli.main(["solve", str(ROOT / "models" / "workshop.py"), "--report", str(page)]) == 0
    page.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    flags = ["headless", "dump-dom", "no-first-run", f"user-data-dir={tmp_path / 'profile'}"]
    flags += [f"disable-{what}" for what in ("gpu", "background-networking", "component-update")]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # it will not start as root otherwise
        flags.append("no-sandbox")
    command = [BROWSER, *(f"--{flag}" for flag in flags), page.as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    pictures, fits, fetched, *headings = re.search("<title>(.*)</title>", shown)[1].split(",")
    assert (pictures, fits, fetched) == ("1", "true", "0")
    assert headings[:2] == ["Model", "Result"]
    assert "Sensitivity" in headings
    assert "18.5" in shown  # the most wood at which its dual holds
