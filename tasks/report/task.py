from prefect import task

from layercap.tasks.report.stage import Reports, write_reports
from layercap.tasks.report.subject import Subject
from layercap.warehouse.related import earlier_tables, stress_tables
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace


@task(name="Write the report")
def write_report(workspace: Workspace, run: StoredRun) -> Reports:
    """For a run that has completed."""
    subject = Subject(run.run_id, run.tables, earlier_tables(workspace, run), stress_tables(workspace, run))
    return write_reports(subject, workspace.reports)
