import pandas as pd
from prefect import task

from layercap.schemas.table import Table
from layercap.tasks.explain.stage import explain_run, stored_end
from layercap.tasks.simulate.task import Years
from layercap.warehouse.history import previous_valuation
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Explain the change")
def store_changes(run: OpenRun, years: Years) -> Stored:
    """`years` brings the run's inputs, pool and progress; its simulated years are not needed."""

    def explained() -> dict[Table, pd.DataFrame]:
        found = previous_valuation(run.workspace, run)
        previous = None if found is None else (found.run_id, found.tables)
        own = stored_end(run.run_id, run.tables, years.inputs)
        return explain_run(own, previous, years.pool, years.progress).with_findings("explain")

    return run.store("explain", explained)
