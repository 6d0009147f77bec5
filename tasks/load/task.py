from prefect import task

from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.stage import describe_inputs
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Load inputs")
def store_inputs(run: OpenRun, inputs: Inputs) -> Stored:
    return run.store("load", lambda: describe_inputs(inputs).with_findings("load"))
