import shlex
from typing import NamedTuple

import pytest

from gmrf.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # so that the path is put back afterwards

    def run(line, status=0):
        ran = Ran(main(shlex.split(line)), *capfd.readouterr())
        assert ran.status == status, ran.err
        assert "Traceback" not in ran.err or "--traceback" in line
        return ran

    return run
