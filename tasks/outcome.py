"""What a stage hands on: its tables and its findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.table import Table
from layercap.schemas.tables.findings import DEFAULTS, SET_ASIDE, WARNINGS

# The tables of earlier stages, by name.
Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Outcome:
    """A stage returns every table it owns, empty where it has nothing to say."""

    tables: dict[Table, pd.DataFrame]
    findings: Findings = field(default_factory=Findings)

    @property
    def named(self) -> dict[str, pd.DataFrame]:
        return {table.name: frame for table, frame in self.tables.items()}

    def with_findings(self, stage: str) -> dict[Table, pd.DataFrame]:
        """The stage's tables, and its rows for the three that all stages add to."""
        found: tuple[tuple[Table, Sequence[NamedTuple]], ...] = (
            (WARNINGS, self.findings.warnings),
            (DEFAULTS, self.findings.defaults),
            (SET_ASIDE, self.findings.cells_set_aside),
        )
        return self.tables | {
            table: table.frame({"stage": stage, **row._asdict()} for row in dict.fromkeys(rows))
            for table, rows in found
        }
