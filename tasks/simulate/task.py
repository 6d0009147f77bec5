from functools import cached_property

from prefect import task

from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Outcome
from layercap.tasks.pool import Pool, Progress
from layercap.tasks.simulate.sample import Sample
from layercap.tasks.simulate.stage import simulate
from layercap.warehouse.open_run import OpenRun, Stored


class Years:
    """A run's simulated years. They are held in memory, so a resumed run that needs them draws them again."""

    def __init__(self, run: OpenRun, inputs: Inputs, pool: Pool, progress: Progress) -> None:
        self.run, self.inputs, self.pool, self.progress = run, inputs, pool, progress

    @cached_property
    def simulated(self) -> tuple[Outcome, Sample]:
        return simulate(self.inputs, self.run.tables, self.pool, self.progress)

    @property
    def sample(self) -> Sample:
        return self.simulated[1]


@task(name="Simulate years")
def store_simulation(run: OpenRun, years: Years) -> Stored:
    return run.store("simulate", lambda: years.simulated[0].with_findings("simulate"))
