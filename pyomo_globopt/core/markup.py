"""Plain text for a terminal, for Markdown and for LaTeX. A user's name never becomes markup."""

import re
import shutil
import textwrap
import unicodedata

_NARROWEST = 20  # columns: text in fewer is harder to read than text that runs over

# What CommonMark, GitHub or a notebook would act on. Brackets alone are inert, as in x[1].
_MARKDOWN = re.compile(
    r"[\\`*|$~^]|(?<![^\W_])_|_(?![^\W_])|<(?![ =])|&(?=[\w#])|(?<=\])[(:]|^[#>+=-]"
)

_LATEX = {
    **{sign: "\\" + sign for sign in "#%&_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    # A row of a table, or an item, would take these for its arguments.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{sign: rf"\texttt{{\char{ord(sign)}}}" for sign in '"^~'},
    "$": r"$\$$",
    "\\": r"$\backslash$",
    "`": "{`}",
    "<=": r"$\le$",
    ">=": r"$\ge$",
    " - ": " $-$ ",
    "ß": r"{\ss}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
    "œ": r"{\oe}",
    "Œ": r"{\OE}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "ł": r"{\l}",
    "Ł": r"{\L}",
    "€": "EUR",
    "£": r"\pounds{}",
    "°": r"$^\circ$",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
}
# Combining marks, as the accents that LaTeX's default fonts have.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0323",
        "`'^~=u.\"rHvcd",
        strict=True,
    )
)
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"  # unlike Latin ones
_LATEX_TOKEN = re.compile(r"[<>]=| - |.")


def terminal_width() -> int | None:
    """Return the terminal's columns, or those of COLUMNS; None for a file, a pipe or a notebook."""
    return shutil.get_terminal_size((0, 0)).columns or None


def wrapped(text: str, width: int | None, indent: str = "") -> list[str]:
    """Break text at spaces, never within a name. Lines after the first start with `indent`."""
    lines = text.replace("\n", f"\n{indent}").split("\n")
    if width is None:
        return lines
    wrapper = textwrap.TextWrapper(
        max(width, _NARROWEST), "", indent, break_long_words=False, break_on_hyphens=False
    )
    return [part for line in lines for part in wrapper.wrap(line) or [""]]


def markdown(text: str) -> str:
    """Return text as one line of Markdown that shows it as it is."""
    line = " ".join(text.split())
    if re.fullmatch(r"-[\d./e+-]+|-inf", line):
        return line
    entities = {"<": "&lt;", "&": "&amp;", "(": "&#40;", ":": "&#58;"}
    line = _MARKDOWN.sub(lambda found: entities.get(found[0], "\\" + found[0]), line)
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", line)  # it would start a list


def latex(text: str) -> str:
    """Return text as one line of ASCII that LaTeX sets without any package."""
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    return _LATEX_TOKEN.sub(_latex_token, line)


def _latex_token(found: re.Match[str]) -> str:
    token, after = found[0], found.string[found.end() : found.end() + 1]
    before = found.string[found.start() - 1] if found.start() else ""
    if token in "-'" and after == token:  # two would join into a dash or a quotation mark
        return token + r"\kern0pt"
    if token == "-" and not before.isalnum() and before != "-" and after.isalnum():
        return "$-$"
    if token in _LATEX:
        return _LATEX[token]
    if " " <= token <= "~":
        return token
    base, *marks = list(unicodedata.normalize("NFD", token))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if greek := _GREEK.fullmatch(unicodedata.name(token, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" and "\u03b1" <= token <= "\u03c9":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        if name.title() in _GREEK_CAPITALS.split():
            return f"$\\{name.title()}$"
    # The default fonts have no such letter. Its code still tells one name from another.
    return rf"\texttt{{U+{ord(token):04X}}}"
