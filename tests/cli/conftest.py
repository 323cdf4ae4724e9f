import json
from pathlib import Path

import pytest

from pyomo_globopt.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command with --json beside some files. Return the code, the answer and the errors."""
    monkeypatch.chdir(tmp_path)

    def run(files, *words):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        code = main([*map(str, words), "--json"])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out else None, err

    return run
