"""One self-contained HTML page to hand in: no script, and nothing fetched from elsewhere."""

import base64
import html
import io
from collections.abc import Sequence
from typing import Any

from .._version import __version__

_STYLE = """
body{font:16px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:60rem;
margin:2rem auto;padding:0 1rem;overflow-wrap:break-word}
h1{font-size:1.7rem}
h2{font-size:1.2rem;margin:2rem 0 .5rem;border-bottom:1px solid #ccc}
section{overflow-x:auto}
table{font-size:.9rem}
th{background:#f1f3f5}
pre{background:#f6f8fa;padding:.8rem;font-size:.85rem;white-space:pre-wrap}
img{width:100%;max-width:48rem;display:block;margin:1rem 0}
.model td,.model th{padding:.15rem .9rem .15rem 0;vertical-align:baseline;background:none;
text-align:left;font-weight:normal}
.model th{white-space:nowrap}
.model .formula{font:1.1rem/1.5 Cambria,Georgia,serif}
.model .name{color:#555}
.model sub,.model sup{line-height:0}
ol{padding-left:3.2rem}
footer{margin-top:2rem;color:#555;font-size:.85rem}
@media print{img,tr{break-inside:avoid}}
"""


def page(title: str, sections: Sequence[tuple[str, str]]) -> str:
    """Return the page for (heading, HTML) sections; empty ones are left out."""
    title = html.escape(title)
    body = "\n".join(
        f"<h2>{html.escape(heading)}</h2>\n<section>{content}</section>"
        for heading, content in sections
        if content
    )
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        f"{body}\n<footer>Made by pyomo_globopt {__version__}</footer>\n</body>\n</html>\n"
    )


def preformatted(text: str) -> str:
    return f"<pre>{html.escape(text)}</pre>"


def image(figure: Any) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    data = base64.b64encode(picture.getvalue()).decode("ascii")
    return (
        f'<img alt="{html.escape(figure.axes[0].get_title())}" src="data:image/png;base64,{data}">'
    )
