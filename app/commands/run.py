from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.options import NewWorkspaceOption, SchedulerOption, WorkersOption, refuse_two_clusters
from layercap.output import Format, FormatOption, print_rows, say
from layercap.schemas.errors import refusal

if TYPE_CHECKING:
    from layercap.flows.job import Job


def run(
    model: Annotated[Path | None, typer.Argument(help="The model file. --resume does not need it.")] = None,
    valuation: Annotated[
        str | None, typer.Option(metavar="QUARTER", help="Such as 2007Q4, or a range such as 2006Q1..2007Q4.")
    ] = None,
    years: Annotated[int | None, typer.Option(metavar="N", help="Years to simulate.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the random numbers.")] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    workspace: NewWorkspaceOption = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a model key. The run becomes a what-if."),
    ] = None,
    resume: Annotated[
        str | None, typer.Option(metavar="RUN", help="Continue a failed run from its last stored stage.")
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Value a quarter: capital, its allocation and returns, stored and published."""
    from layercap.flows.job import job_resuming, jobs_for
    from layercap.tasks.load.model_file import parse_overrides
    from layercap.tasks.load.project import Project
    from layercap.warehouse.workspace import Workspace

    refuse_two_clusters(workers, scheduler)
    if resume is not None:
        if any(given is not None for given in (valuation, years, seed)) or settings:
            cause = "a resumed run keeps the model that it began with."
            raise refusal("--resume", "", cause, "Leave out --valuation, --years, --seed and --set.")
        jobs = [job_resuming(Workspace.existing(workspace or (model.parent if model else None)), resume)]
    elif model is None:
        raise refusal("run", "", "no model file is named.", "Give one, as in `layercap run model.toml`.")
    else:
        project = Project.at(model, years=years, seed=seed, overrides=parse_overrides(settings or []))
        jobs = jobs_for(project, valuation, Workspace.for_model(model, workspace))
    run_and_print(jobs, workers, scheduler, output)


def run_and_print(jobs: Sequence["Job"], workers: int | None, scheduler: str | None, output: Format) -> None:
    """Run the jobs in order. A table summarises the last; CSV and JSON have a row for each."""
    from layercap.flows.on_request import run_jobs
    from layercap.flows.summary import as_row, as_text

    finished = run_jobs(jobs, workers, scheduler)
    for notice in dict.fromkeys(notice for one in finished for notice in one.notices):
        say(f"Warning: {notice}")
    if output is Format.table:
        say("")
        print(as_text(finished[-1]))
    else:
        print_rows([as_row(one) for one in finished], output)
