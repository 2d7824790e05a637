from typing import NamedTuple

import pytest

from pymanopt_cholesky.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in this process, in a folder that holds the given files."""
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, content in files.items():
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / name).write_bytes(data)
        status = main(line.split() if isinstance(line, str) else list(map(str, line)))
        return Run(status, *capsys.readouterr())

    return run
