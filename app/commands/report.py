from typing import Annotated

import typer

from layercap.options import WorkspaceOption
from layercap.output import say
from layercap.schemas.errors import refusal


def report(
    run: Annotated[
        str | None,
        typer.Argument(metavar="[RUN]", help="A run's id, or the start of it. [default: the latest]"),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write a run's page and workbook again, from its stored results, and print their paths."""
    from layercap.tasks.report.stage import write_reports
    from layercap.tasks.report.subject import Subject
    from layercap.warehouse.history import find_run
    from layercap.warehouse.related import earlier_tables, stress_tables
    from layercap.warehouse.workspace import Workspace

    folder = Workspace.existing(workspace)
    stored = find_run(folder, run)
    related = earlier_tables(folder, stored), stress_tables(folder, stored)
    try:
        written = write_reports(Subject(stored.run_id, stored.tables, *related), folder.reports)
    except (PermissionError, FileExistsError, IsADirectoryError) as error:
        cause = f"the report cannot be written here ({error.strerror})."
        raise refusal(str(folder.reports), "", cause, "Make it a folder that you can write to.") from None
    for notice in written.notices:
        say(notice)
    print(*written.paths, sep="\n")
