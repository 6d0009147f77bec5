from prefect import task

from layercap.tasks.allocate.stage import allocate
from layercap.tasks.simulate.task import Years
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Allocate capital")
def store_allocations(run: OpenRun, years: Years) -> Stored:
    return run.store(
        "allocate",
        lambda: allocate(
            years.inputs, run.tables, years.sample, years.pool, years.progress, run.keep_scenarios()
        ).with_findings("allocate"),
    )
