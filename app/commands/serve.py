from pathlib import Path
from typing import Annotated

import typer

from layercap.options import NewWorkspaceOption, SchedulerOption, WorkersOption, refuse_two_clusters


def serve(
    model: Annotated[Path, typer.Argument(help="The model file. Its [schedule] says when to run.")],
    host: Annotated[str | None, typer.Option(help="Address of the UI. [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Its port. [default: 4200]")] = None,
    workspace: NewWorkspaceOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run every quarter on a schedule, with Prefect's server and UI."""
    from layercap.flows.on_request import quieten_prefect
    from layercap.tasks.load.project import Project
    from layercap.tasks.load.stage import load_model
    from layercap.warehouse.workspace import Workspace

    refuse_two_clusters(workers, scheduler)
    # Only the model is checked: the next quarter's data is not there yet.
    settings = load_model(Project.at(model))
    results = Workspace.for_model(model, workspace)
    quieten_prefect("WARNING")
    from layercap.flows.serving import serve_model

    serve_model(model, settings, results, host, port, {"workers": workers or 0, "scheduler": scheduler or ""})
