"""Runs simulation through allocation as the flow's tasks do, for the other benchmarks to time."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from layercap.tasks.pool import Pool


class Timed(NamedTuple):
    seconds: float
    tables: "dict[str, pd.DataFrame]"


def timed(
    model: Mapping[str, Any], pool: "Pool", files: Mapping[str, object] | None = None, **simulation: Any
) -> Timed:
    # Dask workers import the benchmark's module, so it stays as light as the command line's.
    from layercap.tasks.aggregate.stage import aggregate
    from layercap.tasks.allocate.stage import allocate
    from layercap.tasks.load.project import Project
    from layercap.tasks.load.source import Source
    from layercap.tasks.load.stage import load_inputs
    from layercap.tasks.reserve.stage import fit_reserves
    from layercap.tasks.simulate.stage import simulate

    overrides = {"simulation": {"keep_years": 0, **simulation}}
    inputs = load_inputs(Project(Source("model", model), Path(), files or {}, overrides=overrides))
    tables = fit_reserves(inputs).named
    started = time.perf_counter()
    outcome, sample = simulate(inputs, tables, pool)
    tables |= outcome.named
    tables |= aggregate(inputs, tables, sample).named
    tables |= allocate(inputs, tables, sample, pool).named
    return Timed(time.perf_counter() - started, tables)
