"""Computing a stored run again from its file alone, without Prefect: to audit it, or restore its years."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from layercap.schemas.table import Table
from layercap.schemas.tables import TABLES
from layercap.schemas.tables.capital import SCENARIOS
from layercap.schemas.tables.findings import DEFAULTS
from layercap.schemas.tables.runs import RUNS
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.load.record import library_versions, record_of, stored_project
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.outcome import Tables
from layercap.tasks.pool import Pool, Progress
from layercap.tasks.simulate.scenarios import kept_scenarios
from layercap.tasks.simulate.stage import simulate
from layercap.warehouse import database
from layercap.warehouse.open_run import sole_writer
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.scenarios import differing_scenarios, rewrite_scenarios
from layercap.warehouse.study_file import EXPLAIN_TABLES
from layercap.warehouse.workspace import Workspace

# One machine repeats every bit. Another may round sums differently, by far less than this share of a column.
TOLERANCE = 1e-9
# Findings of these stages depend on other runs.
_COMPARING_STAGES = ("explain",)


@dataclass(frozen=True)
class Difference:
    table: str
    column: str
    rows: int
    example: str


class Recomputed:
    """A stored run, valued again from the inputs in its file."""

    def __init__(self, run: StoredRun, pool: Pool, progress: Progress) -> None:
        self.run, self._pool, self._progress = run, pool, progress
        self._project = stored_project(run.tables)
        self._inputs = load_inputs(self._project)
        self.tables: Tables = evaluate_inputs(self._inputs, pool)

    def differences(self) -> list[Difference]:
        """Where the stored tables differ, `scenarios` aside. Only what the file has is compared."""
        with database.reading(self.run.path, RUNS) as (connection, _):
            present = database.stored_columns(connection)
        header = record_of(self._project, self._inputs)[0]
        found = [
            Difference(RUNS.name, name, 1, f"stored {self.run.header[name]}, now {header[name]}")
            for name in ("model", "valuation", "seed", "unit", "what_if", "input_hashes")
            if header[name] != self.run.header[name]
        ]
        # A table that a later release adds is not in an older file; but nor is one that has been removed.
        same_release = self.run.header["layercap_version"] == version("layercap")
        for name in self.tables:
            table = TABLES[name]
            if table not in (SCENARIOS, *EXPLAIN_TABLES) and (same_release or name in present):
                frame = self.tables[name]
                columns = [c for c in frame.columns if same_release or c in present[name]]
                found += _compare(table, _own(table, self.run.tables[name]), _own(table, frame)[columns])
        return found

    def scenario_differences(self) -> list[Difference]:
        scale = float(self.tables["capital"]["sd_loss"].iloc[0])
        rows = differing_scenarios(self.run, self._scenarios(), TOLERANCE * scale)
        return [Difference(SCENARIOS.name, "loss", rows, "changed, missing or extra rows")] if rows else []

    def restore_scenarios(self, workspace: Workspace) -> None:
        with sole_writer(workspace):
            rewrite_scenarios(workspace, self.run, self._scenarios())

    def _scenarios(self) -> Iterator[Any]:
        return kept_scenarios(simulate(self._inputs, self.tables, self._pool, self._progress)[1], self._pool)


def changed_versions(run: StoredRun) -> dict[str, str]:
    """Each library whose version is not the run's, with both versions in words."""
    then = {"layercap": run.header["layercap_version"], **json.loads(run.header["library_versions"])}
    now = {"layercap": version("layercap"), **library_versions()}
    return {
        name: f"{name} was {then[name]} and is {now[name]}"
        for name in now
        if then.get(name, now[name]) != now[name]
    }


def _own(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows that depend on nothing but the run's inputs, in a fixed order."""
    if "stage" in frame:
        frame = frame[~frame["stage"].isin(_COMPARING_STAGES)]
    if table is DEFAULTS:
        # The default may have come from the date of the run. `runs` holds the valuation itself.
        frame = frame[frame["key"] != "valuation"]
    return (frame.sort_values(list(table.key)) if table.key else frame).reset_index(drop=True)


def _compare(table: Table, stored: pd.DataFrame, again: pd.DataFrame) -> Iterator[Difference]:
    if len(stored) != len(again):
        yield Difference(
            table.name, "", abs(len(stored) - len(again)), f"{len(stored)} rows, now {len(again)}"
        )
        return
    for column in again.columns:
        before, after = stored[column], again[column]
        if after.dtype == "float64":
            scale = np.abs(after.dropna().to_numpy()).max(initial=0)
            same = np.isclose(before, after, rtol=0, atol=TOLERANCE * scale, equal_nan=True)
        else:
            same = ((before == after).fillna(False) | (before.isna() & after.isna())).to_numpy(bool)
        if not same.all():
            row = int(np.argmin(same))
            where = ", ".join(str(stored[key].iloc[row]) for key in table.key)
            example = f"{where}: " * bool(where) + f"stored {before.iloc[row]}, now {after.iloc[row]}"
            yield Difference(table.name, str(column), int((~same).sum()), example)
