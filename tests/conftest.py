import os

# The matrices are tiny, and the tests run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests start the command as a process, which would compile the whole package each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A fault of our own must fail a test, and not pass as "undecided".
os.environ["SDPDESIGN_TRACEBACK"] = "1"

import json
from typing import NamedTuple

import pytest

from sdpdesign.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return command
