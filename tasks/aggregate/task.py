from prefect import task

from layercap.tasks.aggregate.stage import aggregate
from layercap.tasks.simulate.task import Years
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Measure capital")
def store_capital(run: OpenRun, years: Years) -> Stored:
    return run.store(
        "aggregate", lambda: aggregate(years.inputs, run.tables, years.sample).with_findings("aggregate")
    )
