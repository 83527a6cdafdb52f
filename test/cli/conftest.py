from typing import NamedTuple

import pytest

from robust_cn import cli


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `robust-cn` in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        outcome = Outcome(cli.main(list(map(str, arguments))), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def log(command, tmp_path):
    """Ten minutes on the lake."""
    (tmp_path / "short.yaml").write_text("duration: 600")
    command("simulate", "short.yaml", "--out", "log")
    return tmp_path / "log"
