from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.options import SchedulerOption, WorkersOption, WorkspaceOption
from layercap.output import say
from layercap.schemas.errors import refusal
from layercap.schemas.quarter import Quarter

if TYPE_CHECKING:
    from layercap.warehouse.run_file import StoredRun
    from layercap.warehouse.workspace import Workspace


class Action(StrEnum):
    drop = "drop"
    restore = "restore"


def scenarios(
    action: Action,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="Ids, or their starts.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="QUARTER", help="Every completed run of an earlier valuation.")
    ] = None,
    workspace: WorkspaceOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Drop runs' simulated years to save disk, keeping all else; or regenerate them."""
    from layercap.warehouse.history import find_run, runs_before
    from layercap.warehouse.publishing import publish
    from layercap.warehouse.workspace import Workspace

    if not names and before is None:
        raise refusal("scenarios", "", "no run is named.", "Give run ids, or --before 2007Q1.")
    try:
        limit = None if before is None else Quarter.parse(before)
    except ValueError as error:
        raise refusal("--before", "", str(error), "") from None
    folder = Workspace.existing(workspace)
    named = [find_run(folder, name) for name in names or ()] + (runs_before(folder, limit) if limit else [])
    chosen = {run.run_id: run for run in named if run.header["has_scenarios"] == (action is Action.drop)}
    if not chosen:
        say(f"There is nothing to {action}.")
    elif action is Action.drop:
        _drop(folder, list(chosen.values()))
    else:
        _restore(folder, list(chosen.values()), workers, scheduler)
    for notice in publish(folder).notices:
        say(notice)


def _drop(workspace: "Workspace", runs: list["StoredRun"]) -> None:
    from layercap.warehouse.open_run import sole_writer
    from layercap.warehouse.scenarios import rewrite_scenarios

    with sole_writer(workspace, lambda: say("Waiting for a run to finish.")):
        for run in runs:
            size = run.path.stat().st_size
            rewrite_scenarios(workspace, run, None)
            say(f"Dropped the scenarios of {run.run_id}: {size / 1e6:,.1f} MB is now {_megabytes(run)}.")


def _restore(
    workspace: "Workspace", runs: list["StoredRun"], workers: int | None, scheduler: str | None
) -> None:
    from layercap.flows.cluster import open_pool
    from layercap.flows.progress import console_progress
    from layercap.flows.recomputing import Recomputed

    with open_pool(workers, scheduler) as pool, console_progress() as progress:
        for run in runs:
            again = Recomputed(run, pool, progress)
            if any(difference.table in ("capital", "allocations") for difference in again.differences()):
                raise RuntimeError(
                    f"The years drawn now would not be those of {run.run_id}, so its file is unchanged. "
                    f"`layercap replay {run.run_id}` shows what differs."
                )
            again.restore_scenarios(workspace)
            say(f"Restored the scenarios of {run.run_id}: its file is {_megabytes(run)}.")


def _megabytes(run: "StoredRun") -> str:
    return f"{run.path.stat().st_size / 1e6:,.1f} MB"
