from prefect import task

from layercap.tasks.load.inputs import Inputs
from layercap.tasks.reserve.stage import fit_reserves
from layercap.warehouse.open_run import OpenRun, Stored


@task(name="Fit reserves")
def store_reserves(run: OpenRun, inputs: Inputs) -> Stored:
    return run.store("reserve", lambda: fit_reserves(inputs).with_findings("reserve"))
