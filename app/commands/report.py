from layercap.options import RunArgument, WorkspaceOption
from layercap.output import say
from layercap.schemas.errors import refusal


def report(run: RunArgument = None, workspace: WorkspaceOption = None) -> None:
    """Write a run's page and workbook again, from its stored results, and print their paths."""
    from layercap.tasks.report.stage import write_reports
    from layercap.tasks.report.subject import Subject
    from layercap.warehouse.history import find_run
    from layercap.warehouse.related import report_sources
    from layercap.warehouse.workspace import Workspace

    folder = Workspace.existing(workspace)
    subject = Subject(*report_sources(folder, find_run(folder, run)))
    try:
        written = write_reports(subject, folder.reports)
    except (PermissionError, FileExistsError, IsADirectoryError) as error:
        cause = f"the report cannot be written here ({error.strerror})."
        raise refusal(str(folder.reports), "", cause, "Make it a folder that you can write to.") from None
    for notice in written.notices:
        say(notice)
    print(*written.paths, sep="\n")
