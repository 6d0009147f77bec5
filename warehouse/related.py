"""What a run's report draws on."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from layercap.warehouse.database import Frames, UnreadableFileError
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.study_file import newest_study
from layercap.warehouse.workspace import Workspace


def report_sources(
    workspace: Workspace, run: StoredRun
) -> tuple[str, Frames, Frames | None, Mapping[str, pd.DataFrame] | None]:
    """The run's id and tables, its earlier run's tables, and its newest stress study's."""
    study = newest_study(workspace, "stress", run.run_id)
    return run.run_id, run.tables, _earlier_tables(workspace, run), study.tables if study else None


def _earlier_tables(workspace: Workspace, run: StoredRun) -> Frames | None:
    """Those of the run that its `changes` start from, if that file can still be read."""
    for run_id in run.tables["changes"]["from_run_id"].unique():
        with suppress(UnreadableFileError):
            return StoredRun.at(workspace.run_file(run_id)).tables
    return None
