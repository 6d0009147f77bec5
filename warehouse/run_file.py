"""Reading a run's file."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from layercap.schemas.quarter import Quarter
from layercap.schemas.tables import TABLES
from layercap.schemas.tables.capital import SCENARIOS
from layercap.schemas.tables.runs import RUNS, STUDIES
from layercap.warehouse.database import Frames, reading

RUN_TABLES = tuple(table for table in TABLES.values() if table not in (SCENARIOS, STUDIES))


@dataclass(eq=False)
class StoredRun:
    path: Path
    # Its row of `runs`, with `run_id`, in plain Python values.
    header: dict[str, Any]

    @staticmethod
    def at(path: Path) -> StoredRun:
        """Raises UnreadableFileError if the file is damaged or from a newer release."""
        with reading(path, RUNS) as (_, header):
            return StoredRun(path, header)

    @property
    def run_id(self) -> str:
        return str(self.header["run_id"])

    @property
    def model(self) -> str:
        return str(self.header["model"])

    @property
    def valuation(self) -> Quarter:
        return Quarter.parse(self.header["valuation"])

    @property
    def completed(self) -> bool:
        return bool(self.header["status"] == "completed")

    @property
    def what_if(self) -> bool:
        return bool(self.header["what_if"])

    @cached_property
    def tables(self) -> Frames:
        """Every declared table but `scenarios`, by name."""
        with reading(self.path, RUNS) as (connection, _):
            return Frames(connection, RUN_TABLES)
