"""Decode the files that users save, on any system."""

import codecs
import io
import re
import tokenize
from pathlib import Path

from .messages import note

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # as "surrogateescape" spells it
_WIDE_LETTER = re.compile("[^\x00-\x7f\udc80-\udcff]")


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the text with plain newlines.

    It is decoded by its mark or declaration, else as UTF-8, else by `encoding` or Windows-1252.
    """
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    try:
        text = _decoded(raw, path, encoding)
    except UnicodeError:
        text = "\0"
    except LookupError:
        raise ValueError(f"'{encoding}' is not the name of an encoding, such as cp1251") from None
    if "\0" in text:
        expected = encoding or "a known encoding"
        raise ValueError(
            f"{path} is not text in {expected}: save it as UTF-8, or name its encoding"
        )
    # DOS programs end a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decoded(raw: bytes, path: Path, encoding: str | None) -> str:
    codecs.lookup(encoding or "utf-8")  # a wrong name is an error even where it is not needed
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return raw.decode(name)
    # UTF-16 without a mark has a zero in every other byte of its plain letters.
    even, odd = raw[::2].count(0), raw[1::2].count(0)
    if abs(even - odd) > len(raw) / 8:
        return raw.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return raw.decode(_declared(raw))
    except UnicodeDecodeError:
        if encoding:
            return raw.decode(encoding)
    text = raw.decode("utf-8", "surrogateescape")
    if len(_WIDE_LETTER.findall(text)) >= len(_STRAY_BYTE.findall(text)):
        text = _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), text)
        note(f"{path} is UTF-8 but for some letters; those are read as Windows-1252")
        return text
    text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252")
    note(f"{path} is not UTF-8; read as Windows-1252 (name its encoding if that is wrong)")
    return text


def _declared(raw: bytes) -> str:
    try:
        return tokenize.detect_encoding(io.BytesIO(raw).readline)[0]
    except SyntaxError:
        return "utf-8"
