from prefect import task

from layercap.tasks.load.inputs import Inputs
from layercap.tasks.returns.stage import measure_returns
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Measure returns")
def store_returns(run: OpenRun, inputs: Inputs) -> Stored:
    return run.store("returns", lambda: measure_returns(inputs, run.tables).with_findings("returns"))
