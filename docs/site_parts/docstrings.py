"""Set out the docstrings' sections that the reference's parser does not know."""

import re
from typing import Any

import griffe

_LISTING = re.compile(r"^(Methods|Options):\n((?:    .*\n?)+)", re.M)


def _as_list(section: re.Match[str]) -> str:
    items = re.sub(r"^    ([\w, ]+):", r"- `\1`:", section[2], flags=re.M)
    return f"**{section[1]}**\n\n{re.sub(r'(?m)^ +', '  ', items)}"


class Sections(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            text = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
            obj.docstring.value = _LISTING.sub(_as_list, text)
