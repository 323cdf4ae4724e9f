"""Write out the example models, tables and exercises."""

from pathlib import Path

from ..core.names import counted
from .errors import BadInput

_PACKAGE = Path(__file__).resolve().parents[1]
_FOLDERS = ("models", "examples")


def write_examples(target: Path) -> str:
    """Copy each file that is not there yet, and return what to tell the user."""
    # The wheel carries the two folders within the package; a checkout has them beside it.
    home = _PACKAGE / "_examples" if (_PACKAGE / "_examples").is_dir() else _PACKAGE.parent
    files = [path.relative_to(home) for name in _FOLDERS for path in (home / name).rglob("*")]
    files = [path for path in files if (home / path).is_file() and not _is_litter(path)]
    if not files:
        raise BadInput(f"this installation has no examples in {home}")
    kept = 0
    try:
        for path in sorted(files):
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            kept += not _write_new(target / path, (home / path).read_bytes())
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise BadInput(f"cannot write {error.filename}: {cause}") from None
    folders = " and ".join(str(target / name) for name in _FOLDERS)
    lines = [f"Wrote {counted(len(files) - kept, 'file')} in {folders}."]
    if kept:
        lines.append(f"Left {counted(kept, 'file')} that had the same name untouched.")
    sample = str(target / "examples" / "tables" / "grid.csv")
    lines.append("Try: pyomo-globopt solve " + (f'"{sample}"' if " " in sample else sample))
    return "\n".join(lines)


def _is_litter(path: Path) -> bool:
    return any(part.startswith(".") or part == "__pycache__" for part in path.parts)


def _write_new(path: Path, content: bytes) -> bool:
    try:
        with open(path, "xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True
