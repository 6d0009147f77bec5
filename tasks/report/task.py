from prefect import task

from layercap.tasks.report.stage import Reports, write_reports
from layercap.tasks.report.subject import Subject
from layercap.warehouse.related import report_sources
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace


@task(name="Write the report")
def write_report(workspace: Workspace, run: StoredRun) -> Reports:
    """For a run that has completed."""
    return write_reports(Subject(*report_sources(workspace, run)), workspace.reports)
