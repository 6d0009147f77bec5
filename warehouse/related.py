"""What a run's report draws on besides the run's own file."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd

from layercap.warehouse.database import Frames, UnreadableFileError
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.study_file import newest_study
from layercap.warehouse.workspace import Workspace


def earlier_tables(workspace: Workspace, run: StoredRun) -> Frames | None:
    """Those of the run that its `changes` start from, if that file can still be read."""
    for run_id in run.tables["changes"]["from_run_id"].unique():
        with suppress(UnreadableFileError):
            return StoredRun.at(workspace.run_file(run_id)).tables
    return None


def stress_tables(workspace: Workspace, run: StoredRun) -> Mapping[str, pd.DataFrame] | None:
    study = newest_study(workspace, "stress", run.run_id)
    return study.tables if study else None
