"""The rows of `scenarios`: exactly the worst `keep_years` years, a batch at a time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from layercap.schemas.tables.capital import SCENARIOS
from layercap.tasks.pool import Pool
from layercap.tasks.simulate.kept import Keeping, Kept, keep_batch
from layercap.tasks.simulate.sample import Sample


class ScenarioRows:
    """For a sample that keeps at least one year. Batches must come in order, as the first ties are kept."""

    def __init__(self, sample: Sample) -> None:
        totals = sample.totals[0].values
        threshold = float(totals[-sample.keep_years])
        self.keeping = Keeping(threshold, sample.funds)
        self._room_for_ties = (
            sample.keep_years - len(totals) + int(np.searchsorted(totals, threshold, "right"))
        )
        self._units = sample.book.units
        # Lines and risks are those of `units`; checking them on every row would take most of the time.
        self._schema = SCENARIOS.schema.select_columns(["year", "loss"])

    def of(self, kept: Kept) -> pa.Table:
        year, loss, tied = kept
        surplus = np.flatnonzero(tied)[self._room_for_ties :]
        self._room_for_ties -= int(tied.sum()) - len(surplus)
        if len(surplus):
            year, loss = np.delete(year, surplus), np.delete(loss, surplus, axis=1)
        numbers = {"year": np.tile(year, len(loss)), "loss": loss.ravel()}
        self._schema.validate(pd.DataFrame(numbers, copy=False), inplace=True)
        lines, risks = [unit.line for unit in self._units], [unit.risk for unit in self._units]
        columns = numbers | {"line": _repeated(lines, len(year)), "risk": _repeated(risks, len(year))}
        return pa.table({column.name: columns[column.name] for column in SCENARIOS.columns})


def _repeated(texts: list[str], times: int) -> pa.DictionaryArray:
    distinct = sorted(set(texts))
    codes = np.array([distinct.index(text) for text in texts], np.int16)
    return pa.DictionaryArray.from_arrays(np.repeat(codes, times), distinct, safe=False)


def kept_scenarios(sample: Sample, pool: Pool) -> Iterator[pa.Table]:
    """The rows alone. A run gets them from the pass that allocates, at no cost in simulation."""
    if sample.keep_years:
        rows = ScenarioRows(sample)
        shared = (sample.book, sample.sampling, rows.keeping)
        yield from map(rows.of, pool.map(keep_batch, shared, sample.sampling.batches()))
