import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from layercap.cli import main

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def public_data():
    """The folder of public Schedule P and catastrophe files, which the project does not ship."""
    folder = os.environ.get("LAYERCAP_TEST_DATA")
    if not folder:
        pytest.skip("LAYERCAP_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def cli(monkeypatch):
    """Runs a command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["layercap", *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, out.getvalue(), err.getvalue())

    return run
