"""Every method's trace as text, Markdown and LaTeX, with names that would be markup in each."""

import functools
import html
import re
import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt

from pyomo_globopt.core.markup import latex, markdown
from pyomo_globopt.core.table import Table
from pyomo_globopt.core.trace import Trace
from pyomo_globopt.plugin.registry import SOLVERS
from tests import gallery
from tests.support import solve

AWKWARD = r"[a]*_b_*\end{x}$%&#^~<i>|`c`--é漢αΩ🙂"
MODELS = {
    "al_pt4c": gallery.transport,
    "kbbm_bb": gallery.univariate,
    "interval_bb": gallery.camel,
    "bilinear_relax": gallery.disjoint,
    "concave_bb": gallery.concave,
    "spatial_bb": gallery.disc,
    "karmarkar": gallery.linear,
    "simplex_bb": gallery.integer,
}
CASES = [
    *(
        (name, method, build)
        for name, build in MODELS.items()
        for method in SOLVERS[name]
        .CONFIG.get("method")
        .domain_name()
        .split("one of ")[1]
        .split(", ")
    ),
    ("karmarkar", "auto", gallery.entropy),
    ("bilinear_relax", "auto", gallery.product_row),
    ("spatial_bb", "auto", gallery.camel),
    ("globopt", "auto", gallery.integer),
]


@functools.cache
def traces():
    found = []
    for name, method, build in CASES:
        options = {"known_optimum": 22.5} if method == "known_optimum" else {}
        if method == "alienor":
            build = gallery.camel
        options |= {"method": method, "node_limit": 6, "trace_limit": 12}
        found.append(solve(name, build(AWKWARD), trace=True, **options).extra_info.trace)
        assert len(found[-1]), (name, method)
    return found


def rendered(text):
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_of_every_method_compiles_without_a_package(tmp_path):
    start, end = traces()[0].to_latex(document=True).split(traces()[0].to_latex())
    assert "usepackage" not in start
    whole = start + "".join(trace.to_latex() for trace in [*traces(), Trace()]) + end
    (tmp_path / "steps.tex").write_text(whole, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "steps.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Missing character" not in (tmp_path / "steps.log").read_text(errors="replace")


def test_no_solver_is_left_out():
    assert {name for name, _, _ in CASES} == set(SOLVERS)


def test_latex_keeps_signs_and_accents():
    assert latex("x_1 <= -2.5e-07 & é") == r"x\_1 $\le$ $-$2.5e-07 \& \'{e}"
    assert latex("αΩ漢 a--b") == r"$\alpha$$\Omega$\texttt{U+6F22} a-\kern0pt-b"


def test_markdown_shows_every_sentence_and_cell_as_it_is():
    for trace in traces():
        page = rendered(trace.to_markdown())
        shown = re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", page.replace("<thead>", ""))
        tables = [table for step in trace for table in step.tables]
        assert len(shown) == sum(len(t.header) * (len(t.rows) + 1) for t in tables)
        text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())
        assert all(" ".join(step.text.split()) in text for step in trace)


@pytest.mark.parametrize(
    "name",
    [AWKWARD, "[a](b)", "![a](b)", "[a]: b", "# a", "- a", "1. a", "&amp;", "~~a~~", "<!-- a"],
)
def test_a_name_is_never_markup_in_markdown(name):
    assert html.unescape(rendered(markdown(name))) == f"<p>{name}</p>\n"


def test_text_keeps_within_the_terminal_and_loses_no_word(monkeypatch):
    trace = solve("simplex_bb", gallery.integer(), trace=True).extra_info.trace
    whole = trace.to_text()
    monkeypatch.setenv("COLUMNS", "48")
    assert max(map(len, str(trace).splitlines())) <= 48 < max(map(len, whole.splitlines()))
    assert set(str(trace).split()) == set(whole.split())


def test_a_wide_table_goes_on_below_and_sentences_wrap_in_their_column():
    wide = Table(["row", "first", "second"], [["a", 1, 2]])
    assert wide.to_text(12).split("\n\n") == [
        "row  first\n---  -----\na        1",
        "row  second\n---  ------\na         2",
    ]
    prose = Table(["row", "why"], [["a", "one two three four five six seven eight"]])
    assert prose.to_text(30).splitlines()[2:] == [
        "a    one two three four five",
        "     six seven eight",
    ]
