"""Showing progress: a bar on a terminal, an occasional line in a log, and an artifact in Prefect's UI."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bars

from layercap.output import say
from layercap.tasks.pool import Progress

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def console_progress() -> Iterator[Progress]:
    """Progress on standard error. Bars are cleared at the end, and quick work logs nothing."""
    if not sys.stderr.isatty():
        yield _logged()
        return
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    with Bars(*columns, TimeRemainingColumn(), console=Console(stderr=True), transient=True) as bars:

        def show(activity: str, done: int, total: int) -> None:
            known = {task.description: task.id for task in bars.tasks}
            bar = known[activity] if activity in known else bars.add_task(activity)
            bars.update(bar, completed=done, total=total)

        yield show


def _logged() -> Progress:
    """An occasional line, and a closing one for each activity that has had any."""
    unfinished: set[str] = set()

    def so_far(activity: str, done: int, total: int) -> None:
        unfinished.add(activity)
        say(f"{activity}: {100 * done // total}% so far")

    occasionally = every(_SECONDS_BETWEEN_LINES, so_far)

    def log(activity: str, done: int, total: int) -> None:
        if done < total:
            occasionally(activity, done, total)
        elif activity in unfinished:
            unfinished.remove(activity)
            say(f"{activity}: done")

    return log


def every(seconds: float, progress: Progress) -> Progress:
    """`progress`, called no more often than this."""
    last = time.monotonic()

    def sometimes(activity: str, done: int, total: int) -> None:
        nonlocal last
        if total and time.monotonic() - last >= seconds:
            progress(activity, done, total)
            last = time.monotonic()

    return sometimes
