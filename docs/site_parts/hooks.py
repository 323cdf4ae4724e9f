"""Make the repository's pages a site: MkDocs calls these functions.

The pages are written to be read in the repository too, so they link to files outside docs/. Those
become pages here. Formulas become MathML, which a browser sets without any script.
"""

import html
import posixpath
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

import pyomo_globopt
from pyomo_globopt.plugin.registry import SOLVERS

ROOT = Path(__file__).resolve().parents[2]
_FOLDERS = ("examples", "models", "benchmarks")
_LISTINGS = {".py": "python", ".dat": "text"}
_LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#\s]+)")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def _in_site(path: str) -> str:
    """Return the place in the site of a file of the repository."""
    if path == "README.md":
        return "index.md"
    return f"{path}.md" if posixpath.splitext(path)[1] in _LISTINGS else path.removeprefix("docs/")


def _in_repository(page: str) -> str:
    if page == "index.md":
        return "README.md"
    return page if page.partition("/")[0] in _FOLDERS else f"docs/{page}"


def on_files(files: Any, config: Any) -> Any:
    found = (path for folder in _FOLDERS for path in sorted((ROOT / folder).rglob("*.*")))
    for path in (ROOT / "README.md", *found):
        if "__pycache__" in path.parts or not path.is_file():
            continue
        name, content = path.relative_to(ROOT).as_posix(), path.read_bytes()
        if language := _LISTINGS.get(path.suffix):
            content = f"# `{name}`\n\n````{language}\n".encode() + content + b"````\n"
        files.append(File.generated(config, _in_site(name), content=content))
    colours = HtmlFormatter(style="friendly", nobackground=True).get_style_defs(".highlight")
    files.append(File.generated(config, "site_parts/code.css", content=colours))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    here = page.file.src_uri

    def moved(link: re.Match[str]) -> str:
        target = posixpath.join(posixpath.dirname(_in_repository(here)), link[0])
        return posixpath.relpath(_in_site(posixpath.normpath(target)), posixpath.dirname(here))

    if here == "api.md":
        return _reference(markdown)
    # In code, brackets and parentheses are no link.
    parts = re.split(r"(^```.*?^```)", markdown, flags=re.S | re.M)
    return "".join(part if k % 2 else _LINK.sub(moved, part) for k, part in enumerate(parts))


def _reference(markdown: str) -> str:
    """List all that is public, so that nothing new can be forgotten."""

    def entries(module: Any) -> str:
        public = filter(callable, (getattr(module, name) for name in module.__all__))
        return "\n\n".join(f"::: {item.__module__}.{item.__name__}" for item in public)

    solvers = (
        f"### `{name}`\n\n::: {kind.__module__}.{kind.__name__}\n"
        "    options: {members: false, show_root_heading: false, show_root_toc_entry: false}"
        for name, kind in SOLVERS.items()
    )
    markdown = markdown.replace("<!-- functions -->", entries(pyomo_globopt))
    markdown = markdown.replace("<!-- plots -->", entries(pyomo_globopt.plot))
    return markdown.replace("<!-- solvers -->", "\n\n".join(solvers))


def on_page_content(content: str, page: Any, **_: Any) -> str:
    def mathml(formula: re.Match[str]) -> str:
        source = html.unescape(formula[2]).replace("{aligned}", "{align*}")
        written: str = convert(source, display="block" if formula[1] == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", written):
            raise ValueError(f"{page.file.src_uri}: no MathML for {unknown[0]} in {source}")
        return written

    return _FORMULA.sub(mathml, content)
