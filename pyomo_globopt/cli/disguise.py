"""Pyomo's .dat parser knows only ASCII names, so other letters pass through it in disguise."""

import re
import unicodedata
from typing import Any

_DISGUISED = re.compile(r"_u([0-9a-f]{6})_")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff")) | dict.fromkeys(map(ord, "\xa0\u202f"), " ")


class InDisguise:
    """The model, for a parser that asks for components by their disguised names."""

    def __init__(self, model: Any) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        if not hasattr(self._model, revealed(name)):
            raise AttributeError(f"it has data for {name}, which the model does not declare")
        return getattr(self._model, revealed(name))


def tidied(text: str) -> str:
    """Return the text with one spelling for what looks the same."""
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def disguised(text: str) -> str:
    return re.sub(r"[^\x00-\x7f]", lambda letter: f"_u{ord(letter[0]):06x}_", text)


def revealed(item: Any) -> Any:
    if isinstance(item, str):
        return _DISGUISED.sub(lambda match: chr(int(match[1], 16)), item)
    if isinstance(item, dict):
        return {revealed(key): revealed(value) for key, value in item.items()}
    return type(item)(map(revealed, item)) if isinstance(item, list | tuple) else item
