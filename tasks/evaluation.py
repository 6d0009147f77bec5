"""All the stages of one valuation, in this process and with nothing stored."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd
import pyarrow as pa

from layercap.schemas.findings import Findings
from layercap.schemas.tables.capital import SCENARIOS
from layercap.tasks.aggregate.stage import aggregate
from layercap.tasks.allocate.stage import allocate
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.stage import describe_inputs, load_inputs
from layercap.tasks.outcome import Outcome
from layercap.tasks.pool import InProcess, Pool
from layercap.tasks.reserve.stage import fit_reserves
from layercap.tasks.returns.stage import measure_returns
from layercap.tasks.simulate.assemble import assemble_book
from layercap.tasks.simulate.scenarios import kept_scenarios
from layercap.tasks.simulate.stage import simulate


class Results(Mapping[str, pd.DataFrame]):
    """A valuation's tables by name, as the warehouse has them but without `run_id`.

    Each is an attribute too. `scenarios` is large, so it is simulated again when it is first asked for.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame], scenarios: Callable[[], pd.DataFrame]) -> None:
        self._tables, self._scenarios = dict(tables), scenarios

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name == SCENARIOS.name and name not in self._tables:
            self._tables[name] = self._scenarios()
        return self._tables[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"There is no table {name!r}.")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name == SCENARIOS.name or name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._tables, SCENARIOS.name]))

    def __len__(self) -> int:
        return len({*self._tables, SCENARIOS.name})

    def __repr__(self) -> str:
        return f"<Results: {', '.join(self)}>"


def preflight(project: Project) -> tuple[Inputs, Findings]:
    """The inputs and what was found in them, or every fault that can be known without simulating."""
    inputs = load_inputs(project)
    reserves = fit_reserves(inputs)
    findings = describe_inputs(inputs).findings
    findings.extend(reserves.findings)
    assemble_book(inputs, reserves.named, findings)
    return inputs, findings


def evaluate_inputs(inputs: Inputs, pool: Pool | None = None) -> Results:
    pool = pool or InProcess()
    tables: dict[str, pd.DataFrame] = {}

    def add(stage: str, outcome: Outcome) -> None:
        for table, frame in outcome.with_findings(stage).items():
            if table.name in tables:
                frame = pd.concat([tables[table.name], frame], ignore_index=True)
            tables[table.name] = frame

    add("load", describe_inputs(inputs))
    add("reserve", fit_reserves(inputs))
    outcome, sample = simulate(inputs, tables, pool)
    add("simulate", outcome)
    add("aggregate", aggregate(inputs, tables, sample))
    add("allocate", allocate(inputs, tables, sample, pool))
    add("returns", measure_returns(inputs, tables))

    def scenarios() -> pd.DataFrame:
        batches = list(kept_scenarios(sample, InProcess()))
        if not batches:
            return SCENARIOS.frame()
        rows = pa.concat_tables(batches)
        texts = pa.schema(
            [
                field.with_type(pa.large_string()) if pa.types.is_dictionary(field.type) else field
                for field in rows.schema
            ]
        )
        return SCENARIOS.frame(rows.cast(texts).to_pandas())

    return Results(tables, scenarios)
