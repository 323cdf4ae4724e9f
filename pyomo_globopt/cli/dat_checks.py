"""Find the slips in a .dat file that Pyomo would read past.

It counts a table's values off without looking at lines, drops those left over, and lets the later
of two entries win. The checks here work on the tokens of Pyomo's own lexer, which know their lines.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile
from typing import Any, NamedTuple

from pyomo.core.base.set import UnknownSetDimen
from pyomo.dataportal import parse_datacmds
from pyomo.dataportal.process_data import _guess_set_dimen, _process_token

from ..core.names import counted
from .errors import BadInput

_SHOWN = 12  # items of an entry in a message


class Item(NamedTuple):
    """A value as Pyomo takes it, or a tuple of those within brackets."""

    value: Any
    line: int
    start: int = 0  # in the text
    end: int = 0
    is_legal: bool = True


def statements(text: str) -> Iterator[tuple[str | None, list[Item]]]:
    """Yield each statement with its namespace. Syntax errors are left to Pyomo's parser."""
    lexer = parse_datacmds.lex.lex(module=parse_datacmds)
    lexer.linepos = []
    lexer.lexstateerrorf = dict.fromkeys(lexer.lexstateerrorf, _stray)
    lexer.begin("INITIAL")
    lexer.input(text)
    namespace, items = None, list[Item]()
    for token in iter(lexer.token, None):
        if token.type == "SEMICOLON":
            if items:
                yield namespace, items
            items = []
        elif token.type == "RBRACE" and not items:
            namespace = None
        elif token.type == "LBRACE" and len(items) == 2 and items[0].value == "namespace":
            namespace, items = items[1].value, []
        elif token.type in ("LPAREN", "LBRACKET", "LBRACE"):
            items.append(Item(_bracketed(lexer), token.lineno))
        elif token.type == "error" or text[token.lexpos] in "/\\":
            # Pyomo takes n/a for two words, and cannot read 4% at all.
            joined = bool(items) and items[-1].end == token.lexpos and items[-1].value != ":="
            start = items.pop().start if joined else token.lexpos
            is_legal = not joined and token.type != "error"
            items.append(
                Item(text[start : lexer.lexpos], token.lineno, start, lexer.lexpos, is_legal)
            )
        else:
            items.append(
                Item(_process_token(token.value), token.lineno, token.lexpos, lexer.lexpos)
            )


def _stray(token: Any) -> Any:
    token.value = re.split(r"[\s;]", token.value, maxsplit=1)[0] or token.value[0]
    token.lexer.skip(len(token.value))
    return token


def _bracketed(lexer: Any) -> tuple[Any, ...]:
    inner = takewhile(lambda token: token.value not in (")", "]", "}"), iter(lexer.token, None))
    return tuple(_process_token(token.value) for token in inner if token.type != "COMMA")


class Checker:
    """Checks the statements of one file, and remembers their keys."""

    def __init__(self, name: str, model: Any) -> None:
        self._name, self._model = name, model
        self._lines: dict[tuple[Any, ...], int] = {}
        self._namespace: str | None = None

    def check(self, namespace: str | None, items: list[Item]) -> None:
        words = [item.value for item in items]
        if words[0] not in ("param", "table") or ":=" not in words[2:]:
            return
        self._namespace = namespace
        head, body = words[1 : words.index(":=")], items[words.index(":=") + 1 :]
        for k, item in enumerate(body):
            if not item.is_legal:
                cause = "which is not a number, nor a name unless it is in quotes"
            elif item.value == "," and item.end == item.start + 1:
                cause = "but numbers are written like 2.5 and 1400, with spaces between them"
            else:
                continue
            subject = " ".join(map(str, [words[0], *(head if head[0] == ":" else head[:1])]))
            row = [other for other in body[max(k - _SHOWN, 0) : k + 2] if other.line == item.line]
            raise self._error(item, f"{subject} has '{item.value}' in {_shown(row)}, {cause}")
        if words[0] == "table":
            self._table(head, body)
        elif head[0] == ":":  # param : [SET :] p q := rows
            names = head[head.index(":", 1) + 1 :] if ":" in head[1:] else head[1:]
            if names and (labels := self._dimension(names[0])) is not None:
                self.rows(names, body, labels)
        elif ":" in head:  # param p : columns := rows
            self.grid(head[0], head[head.index(":") + 1 :], body, "(tr)" in head)
        elif "(tr)" not in head:
            self._list(head[0], items[2 : words.index(":=")], body)

    def rows(self, names: Sequence[str], body: list[Item], labels: int) -> None:
        for entry in self._entries(", ".join(names), body, labels, len(names), ruled=True):
            key = tuple(item.value for item in entry[:labels])
            for name, item in zip(names, entry[labels:], strict=True):
                self.enter(name, key, item)

    def grid(self, name: str, columns: Sequence[Any], body: list[Item], turned: bool) -> None:
        for row, *values in self._entries(name, body, 1, len(columns), ruled=True):
            for column, item in zip(columns, values, strict=True):
                self.enter(name, (column, row.value) if turned else (row.value, column), item)

    def enter(self, name: str, key: tuple[Any, ...], item: Item) -> None:
        if item.value == ".":  # no value
            return
        flat = tuple(x for part in key for x in (part if isinstance(part, tuple) else [part]))
        place = (self._namespace, name, flat)
        if place in self._lines:
            first = self._lines[place]
            where = "" if first == item.line else f"; it is also on line {first}"
            raise self._error(item, f"param {entry_name(name, flat)} is given twice{where}")
        self._lines[place] = item.line

    def _list(self, name: str, head: list[Item], body: list[Item]) -> None:
        labels = self._dimension(name)
        if labels is None or any(isinstance(item.value, tuple) for item in head):
            return
        if labels == 0 and len(body) > 1:
            raise self._error(body[0], f"param {name} takes one value, but has {_shown(body)}")
        # A template such as [Dijon,*] gives part of the keys that follow it.
        template: tuple[Any, ...] = ("*",) * labels
        for is_template, run in groupby(body, _is_template):
            items = list(run)
            if is_template:
                template = items[-1].value
                continue
            for *given, item in self._entries(name, items, template.count("*"), 1, ruled=False):
                parts = iter(given)
                self.enter(
                    name, tuple(next(parts).value if x == "*" else x for x in template), item
                )

    def _table(self, head: list[Any], body: list[Item]) -> None:
        """Check `table p(A) : A p := ...` and `table columns=2 p(1)={2} := ...`."""
        columns = head[head.index(":") + 1 :] if ":" in head else []
        if "columns" in head[:-2] and isinstance(count := head[head.index("columns") + 2], int):
            columns = columns or list(range(1, count + 1))
        keys = {n: key for n, key in pairwise(head) if isinstance(key, tuple)}
        keys.pop("=", None)
        if not columns or not keys:
            return
        labels = min(max(map(len, keys.values())), len(columns))
        for entry in self._entries(
            ", ".join(keys), body, labels, len(columns) - labels, ruled=True
        ):
            for name, key in keys.items():
                if set(key) <= set(columns):
                    parts = tuple(entry[columns.index(column)].value for column in key)
                    self.enter(name, parts, Item(None, entry[0].line))

    def _entries(
        self, name: str, body: list[Item], labels: int, values: int, ruled: bool
    ) -> list[list[Item]]:
        """Cut the items into entries. A `ruled` table usually has a line for each."""
        width = labels + values
        entries = [body[k : k + width] for k in range(0, len(body), width)]
        lines = [list(line) for _, line in groupby(body, lambda item: item.line)]
        odd = [line for line in lines if len(line) % width]
        # One row may have the value that another lacks.
        shifted = ruled and len(lines) == len(entries) > 1 and odd
        if not shifted and len(body) % width == 0:
            return entries
        by_lines = len(odd) == 1 or len(lines) >= len(body) // width
        wrong = odd[0] if by_lines else body
        if not ruled or not by_lines or len(wrong) >= 2 * width:
            wrong = _out_of_step(wrong, labels, width)
        amount = "few" if len(wrong) < width else "many"
        if len(wrong) >= 2 * width:  # labels that are numbers do not tell where an entry ends
            amount = "many or too few"
        shape = f"{counted(labels, 'label')} and {counted(values, 'value')}"
        cause = f"param {name} has too {amount} values in {_shown(wrong)}: an entry has {shape}"
        raise self._error(wrong[0], cause)

    def _dimension(self, name: Any) -> int | None:
        component = getattr(self._model, str(name))
        count: int | None = component.dim()
        if count is UnknownSetDimen:
            count = _guess_set_dimen(component.index_set())
        return count

    def _error(self, item: Item, cause: str) -> BadInput:
        return BadInput(f"{self._name}, line {item.line}: {cause}")


def entry_name(name: str, key: Any) -> str:
    parts = key if isinstance(key, tuple) else () if key is None else (key,)
    return f"{name}[{','.join(map(str, parts))}]" if parts else name


def _is_template(item: Item) -> bool:
    return isinstance(item.value, tuple) and "*" in item.value


def _out_of_step(body: list[Item], labels: int, width: int) -> list[Item]:
    """Return the first entry of the wrong length: one begins where a name follows a number."""
    is_name = [isinstance(item.value, str) and item.value != "." for item in body]
    starts = [k for k in range(1, len(body)) if is_name[k] and not is_name[k - 1]]
    for start, end in zip([0, *starts], [*starts, len(body)], strict=True):
        if (end - start) % width and is_name[0]:
            entry = body[start:end]
            # An entry with no value runs into the next one's labels.
            return entry[:labels] if len(entry) > labels and is_name[start + labels] else entry
    return body


def _shown(items: list[Item]) -> str:
    words = [str(item.value) for item in items]
    if len(words) > _SHOWN:
        words[_SHOWN // 2 : -_SHOWN // 2] = ["..."]
    return f"'{' '.join(words)}'"
