"""Everything a valuation starts from, read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.tasks.arrays import Floats
from layercap.tasks.load.catalogue import Catalogue
from layercap.tasks.load.source import Source
from layercap.tasks.load.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Inputs:
    # The model file's name, for messages.
    file: str
    model: Model
    valuation: Quarter
    # By line. A diagonal older than `valuation` is rolled forward by the reserve stage.
    triangles: Mapping[str, Triangle] = field(default_factory=dict)
    # By peril, for the perils that have a file.
    catalogues: Mapping[str, Catalogue] = field(default_factory=dict)
    # By the key of the severity that names the file, such as `lines.fire.large_losses.severity`.
    past_claims: Mapping[str, Floats] = field(default_factory=dict)
    # The pairs in `dependence.matrix`.
    correlations: tuple[tuple[str, str, float], ...] = ()
    # Quarterly `line`, `quarter`, `premium` and `loss`, for Kneuer's allocation.
    history: pd.DataFrame | None = None
    # What `model` was validated from: the keys given, with the quarter's section and overrides applied.
    document: Mapping[str, Any] = field(default_factory=dict)
    # The keys that the valuation's own `[quarters.…]` section or an override gives, in dotted form.
    dated_keys: frozenset[str] = frozenset()
    # Every data file read, by its path in the model file with `{quarter}` filled in.
    sources: Mapping[str, Source] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)

    @property
    def lines(self) -> list[str]:
        """Every line that the triangles or the model file names, sorted."""
        return sorted({*self.triangles, *self.model.lines})

    @property
    def written_for(self) -> Quarter:
        """The quarter that the model's undated figures belong to: its own, or else the latest diagonal."""
        if self.model.valuation:
            return Quarter.parse(self.model.valuation)
        return max((triangle.valuation for triangle in self.triangles.values()), default=self.valuation)

    def carried_over(self, key: str) -> bool:
        """Whether a figure under this key was written for another quarter than the valuation."""
        return key not in self.dated_keys and self.written_for != self.valuation
