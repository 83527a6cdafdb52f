import pytest


@pytest.fixture
def log(command, tmp_path):
    """Ten minutes on the lake."""
    (tmp_path / "short.yaml").write_text("duration: 600")
    command("simulate", "short.yaml", "--out", "log")
    return tmp_path / "log"
