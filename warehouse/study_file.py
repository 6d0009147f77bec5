"""Studies: stress tests and comparisons, each in a file of its own that names its runs."""

from __future__ import annotations

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING

from layercap.schemas.table import Table
from layercap.schemas.tables import explain
from layercap.schemas.tables.findings import WARNINGS
from layercap.schemas.tables.runs import STUDIES
from layercap.warehouse import database
from layercap.warehouse.database import RUN_ID, STUDY_ID, UnreadableFileError
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace, database_files, discard, seal

if TYPE_CHECKING:
    import pandas as pd

EXPLAIN_TABLES = tuple(table for table in vars(explain).values() if isinstance(table, Table))
# What a study may hold. In warehouse.duckdb these have a `study_id`.
STUDY_TABLES = (STUDIES, *EXPLAIN_TABLES, WARNINGS)


@dataclass(frozen=True)
class Study:
    study_id: str
    # The tables in its file, by name, without `run_id` and `study_id`.
    tables: Mapping[str, pd.DataFrame]


def store_study(
    workspace: Workspace,
    kind: str,
    run: StoredRun,
    frames: Mapping[Table, pd.DataFrame],
    from_run: StoredRun | None = None,
) -> str:
    """Validate and store a study of `run`, and give its id. A comparison also has a `from_run`."""
    if foreign := [table.name for table in frames if table not in STUDY_TABLES]:
        raise ValueError(f"A study cannot hold {', '.join(foreign)}.")
    study_id = f"{kind}-{run.run_id}-{secrets.token_hex(3)}"
    header = {
        "kind": kind,
        "from_run_id": from_run.run_id if from_run else None,
        "created_at": database.now(),
        "layercap_version": version("layercap"),
        "format_version": database.FORMAT_VERSION,
    }
    draft = workspace.studies / ".draft"
    with workspace.lock("studies"):
        workspace.studies.mkdir(exist_ok=True)
        discard(draft)
        with database.connect(draft) as connection:
            connection.begin()
            ids = {RUN_ID: run.run_id, STUDY_ID: study_id}
            database.write_tables(connection, {STUDIES: STUDIES.frame([header]), **frames}, ids)
            connection.execute("COMMIT; CHECKPOINT")
        seal(draft, workspace.studies / f"{study_id}.duckdb")
    return study_id


def newest_study(workspace: Workspace, kind: str, run_id: str) -> Study | None:
    """The run's last study of this kind. Files that cannot be read are passed over; publishing names them."""
    dated = []
    for path in database_files(workspace.studies):
        if path.name.startswith(f"{kind}-{run_id}-"):
            with suppress(UnreadableFileError), database.reading(path, STUDIES) as (_, header):
                dated.append((header["created_at"], path))
    if not dated:
        return None
    path = max(dated)[1]
    with database.reading(path, STUDIES) as (connection, _):
        present = database.stored_columns(connection)
        held = [table for table in STUDY_TABLES if table.name in present]
        return Study(path.stem, database.Frames(connection, held))
