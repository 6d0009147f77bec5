"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from layercap.schemas.errors import refusal

RunArgument = Annotated[
    str | None, typer.Argument(metavar="[RUN]", help="A run's id, or the start of it. [default: the latest]")
]
WorkspaceOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The workspace, or the folder that holds it. [default: ./workspace]"),
]
NewWorkspaceOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the results go. [default: workspace, beside the model file]"),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Local worker processes. [default: one per core]")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="An existing Dask cluster, in place of local workers.")
]


def refuse_two_clusters(workers: int | None, scheduler: str | None) -> None:
    """For commands that would otherwise find out only once a server has started."""
    if workers and scheduler:
        raise refusal("--scheduler", "", "it brings its own workers.", "Leave out --workers.")
