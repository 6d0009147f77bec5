"""What `compare` and `stress` share: where they simulate, and how their study is kept."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.output import say
from layercap.schemas.wording import unit_label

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
StudyWorkersOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Local worker processes. [default: none, unless the run is large]"),
]
# A study is many short passes. Up to this many years, handing them out takes about as long as it saves.
_SMALL_RUN = 2_000_000


@contextmanager
def study_pool(run: StoredRun, workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    if workers is None and not scheduler and run.header["years"] <= _SMALL_RUN:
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


def amount_format(run: StoredRun) -> str:
    """The one that shows the run's economic capital to five figures."""
    capital = run.tables["capital"]["economic_capital"].iloc[0]
    return f"z,.{max(0, 4 - math.floor(math.log10(capital)))}f"


def amounts_in(run: StoredRun) -> str:
    """Such as " (USD thousands)", to follow a title."""
    words = unit_label(run.header["currency"], run.header["unit"], "")
    return f" ({words})" if words else ""
