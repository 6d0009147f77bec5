"""Commands in real processes, with faults arranged for them.

A child is forked from a process that has already imported the libraries, which saves seconds each time.
"""

import multiprocessing
import os
import resource
import signal
import sys
import time
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import httpx
import psutil

from tests.conftest import Ran

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.flows.preloaded"])
PATIENCE = 240


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.1)
    return result


def ask(api, path, **body):
    response = httpx.post(f"{api}/{path}", json=body, trust_env=False, timeout=PATIENCE)
    return response.raise_for_status().json()


def running(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if alive(process)]


class Child:
    """`layercap ARGUMENTS`, started at once. `fault` is a function below, and its arguments.

    Unless it is `whole`, it saves time by simulating in its own process and drawing no report.
    """

    def __init__(self, folder, *arguments, fault=None, whole=False):
        self._stem = Path(folder) / f"child-{time.monotonic_ns()}"
        self.process = FORKS.Process(target=_main, args=(self._stem, list(map(str, arguments)), fault, whole))
        self.process.start()

    @property
    def err(self):
        path = self._stem.with_suffix(".err")
        return path.read_text() if path.exists() else ""

    def wait(self):
        self.process.join(PATIENCE)
        self.process.kill()
        return Ran(self.process.exitcode, self._stem.with_suffix(".out").read_text(), self.err)


def _main(stem, arguments, fault, whole):
    from layercap import cli
    from layercap.flows import cluster
    from layercap.tasks.pool import InProcess
    from layercap.tasks.report import task as report

    os.setsid()
    # As at a terminal. Tests started in the background inherit a Ctrl-C that is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number, suffix in ((1, ".out"), (2, ".err")):
        os.dup2(os.open(stem.with_suffix(suffix), os.O_WRONLY | os.O_CREAT), number)
    if not whole:
        report.write_reports = lambda *_: report.Reports((), ())
        cluster.open_pool = lambda *_: nullcontext(InProcess())
    if fault:
        fault[0](*fault[1:])
    sys.argv = ["layercap", *arguments]
    cli.main()


def _before_committing(stage, action):
    from layercap.schemas.tables.runs import STAGES
    from layercap.warehouse import database

    write = database.write_tables

    def write_then_act(connection, frames, ids):
        write(connection, frames, ids)
        if STAGES in frames and list(frames[STAGES]["stage"]) == [stage]:
            action()

    database.write_tables = write_then_act


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def killed_in(stage):
    """kill -9 with the stage's rows written and not committed, or on the way to `runs/` or the warehouse."""
    from layercap.warehouse import open_run, publishing

    if stage == "filing":
        open_run.seal = _die
    elif stage == "publishing":
        publishing.seal = _die
    else:
        _before_committing(stage, _die)


def held_in(stage, gate):
    """Says that it has arrived, and waits for the file `gate`."""

    def hold():
        print("Held.", file=sys.stderr, flush=True)
        eventually(gate.exists, "the gate")

    _before_committing(stage, hold)


def failing_in(stage, error, times):
    from layercap.flows import valuation

    valuation.RETRY_SECONDS[:] = [0.01] * len(valuation.RETRY_SECONDS)
    errors = [error] * times

    def fail():
        print("Attempt.", file=sys.stderr, flush=True)
        if errors:
            raise errors.pop()

    _before_committing(stage, fail)


def without_comparison_or_report():
    from layercap.tasks.explain import task as explain
    from layercap.tasks.report import task as report

    explain.explain_run = report.write_reports = lambda *_: 1 / 0


def no_server_configured():
    from layercap.flows import server

    server.configured_api = lambda: None


def disk_full_at(size):
    """The system refuses to let any file grow beyond `size` bytes."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@contextmanager
def watched(pid):
    """Gives a function that lists the process's descendants. Any still running at the end are killed."""
    parent, seen = psutil.Process(pid), set()

    def descendants():
        with suppress(psutil.NoSuchProcess):
            seen.update(parent.children(recursive=True))
        return running(seen)

    try:
        yield descendants
    finally:
        for process in descendants() + running([parent]):
            with suppress(psutil.NoSuchProcess):
                process.kill()
