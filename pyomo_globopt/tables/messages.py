"""What the readers say: notes on what they assumed or left out, hints, and a missing library."""

import difflib
import importlib
import logging
from collections.abc import Iterable
from typing import Any

# Python prints a warning on standard error unless the program has set up its own logging.
LOGGER = logging.getLogger("pyomo_globopt.tables")
_QUOTED_LENGTH = 60  # of a cell in a message


def note(text: str) -> None:
    LOGGER.warning("%s", text)


def quoted(cell: object) -> str:
    text = "".join(letter if letter.isprintable() else "?" for letter in str(cell))
    return f"'{text}'" if len(text) <= _QUOTED_LENGTH else f"'{text[:_QUOTED_LENGTH]}...'"


def nearest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the choice that is most like the word, in any case, if one is like enough."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=likeness)
    return folded[close[0]] if close else None


def require(library: str, purpose: str) -> Any:
    """Import a library of the `tables` extra."""
    try:
        return importlib.import_module(library)
    except ImportError:
        raise ImportError(
            f"{purpose} needs {library}: pip install {library} (it is in the extra `tables`)"
        ) from None
