"""What `compare` and `stress` share: where they simulate, and how their study is kept."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.output import say

if TYPE_CHECKING:
    from layercap.tasks.outcome import Outcome
    from layercap.tasks.pool import Pool
    from layercap.warehouse.run_file import StoredRun
    from layercap.warehouse.workspace import Workspace

YearsOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=100, help="Measure changes on at most this many years. [default: explain.years]"
    ),
]


@contextmanager
def study_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """One worker would only add the time that it takes to start."""
    if workers == 1 and not scheduler:
        from layercap.tasks.pool import InProcess

        yield InProcess()
    else:
        from layercap.flows.cluster import open_pool

        with open_pool(workers, scheduler) as pool:
            yield pool


def keep_study(
    workspace: Workspace, kind: str, run: StoredRun, outcome: Outcome, from_run: StoredRun | None = None
) -> None:
    from layercap.schemas.tables.findings import WARNINGS
    from layercap.warehouse.publishing import publish
    from layercap.warehouse.study_file import store_study

    frames = outcome.tables | {WARNINGS: outcome.with_findings(kind)[WARNINGS]}
    say(f"Stored as study {store_study(workspace, kind, run, frames, from_run)}.")
    for notice in publish(workspace).notices:
        say(notice)


def amounts_in(run: StoredRun) -> str:
    """Such as " (USD 1,000s)", to follow a title."""
    unit = run.header["unit"]
    words = " ".join(filter(None, (run.header["currency"], f"{unit:,.12g}s" if unit != 1 else None)))
    return f" ({words})" if words else ""
