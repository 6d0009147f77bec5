from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from layercap.options import SchedulerOption, WorkersOption, WorkspaceOption
from layercap.output import Format, FormatOption, print_rows, say


def replay(
    run: Annotated[
        str, typer.Argument(help="A run's id or the start of it, `latest`, or the path of its file.")
    ],
    workspace: WorkspaceOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Recompute a run from its file alone, and exit 1 if any result differs."""
    from layercap.flows.cluster import open_pool
    from layercap.flows.progress import console_progress
    from layercap.flows.recomputing import Recomputed, changed_versions
    from layercap.warehouse.history import find_run, with_results
    from layercap.warehouse.run_file import StoredRun
    from layercap.warehouse.workspace import Workspace

    if run.endswith(".duckdb"):
        stored = with_results(StoredRun.at(Path(run)))
    else:
        stored = find_run(Workspace.existing(workspace), run)
    if changed := changed_versions(stored):
        say(f"Since the run: {'; '.join(changed.values())}.")
    with open_pool(workers, scheduler) as pool, console_progress() as progress:
        again = Recomputed(stored, pool, progress)
        differences = again.differences()
        if stored.header["has_scenarios"]:
            differences += again.scenario_differences()
    if differences or output is not Format.table:
        print_rows([asdict(difference) for difference in differences], output)
    if differences:
        say(f"Run {stored.run_id} is not reproduced.")
        raise typer.Exit(1)
    scenarios = (
        "`scenarios` included" if stored.header["has_scenarios"] else "and its `scenarios` were dropped"
    )
    say(f"Run {stored.run_id} is reproduced: every result agrees, {scenarios}.")
