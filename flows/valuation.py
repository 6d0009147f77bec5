"""One valuation as a chain of Prefect tasks, each of which commits its stage to the run's file."""

import logging
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from layercap.flows.artifacts import ProgressArtifact, show_sections
from layercap.flows.faults import cause_of, is_transient
from layercap.flows.job import Job, already_completed
from layercap.flows.progress import console_progress
from layercap.flows.summary import Finished, summarise
from layercap.output import say
from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.tasks.aggregate.task import store_capital
from layercap.tasks.allocate.task import store_allocations
from layercap.tasks.explain.task import store_changes
from layercap.tasks.load.record import record_of
from layercap.tasks.load.task import store_inputs
from layercap.tasks.outcome import Outcome
from layercap.tasks.pool import Pool
from layercap.tasks.report.task import write_report
from layercap.tasks.reserve.task import store_reserves
from layercap.tasks.returns.task import store_returns
from layercap.tasks.simulate.task import Years, store_simulation
from layercap.warehouse.history import find_run
from layercap.warehouse.open_run import OpenRun, sole_writer
from layercap.warehouse.publishing import publish
from layercap.warehouse.run_file import StoredRun

FLOW_NAME = "layercap"
RETRY_SECONDS = [1, 10, 60]
_STEPS = 9


def prefect_name(words: str) -> str:
    """Prefect refuses these characters in a name."""
    return re.sub(r"[/%&<>]", "-", words)


def _state_bad_input_plainly(record: logging.LogRecord) -> bool:
    if record.exc_info and isinstance(record.exc_info[1], InputError):
        record.msg, record.args, record.exc_info = str(record.exc_info[1]), (), None
    return True


logging.getLogger("prefect.task_runs").addFilter(_state_bad_input_plainly)


class Valuation:
    """The work of one flow run. `tasks_started` is how many task records the server should end up with."""

    def __init__(self, job: Job, pool: Pool) -> None:
        self.job, self.pool = job, pool
        self.run_id: str | None = None
        self.tasks_started = 0
        self._last: object = None

    def __call__(self, after: object = None) -> Finished:
        workspace = self.job.workspace
        self._last = after
        self._artifact = ProgressArtifact(_STEPS)
        with sole_writer(workspace, lambda: say(f"Waiting for another run in {workspace.root} to finish.")):
            run = self._open()
            self.run_id = run.run_id
            try:
                self._compute(run)
                finished: Finished = self._step(publish_run, run)
            except BaseException as error:
                run.fail(cause_of(error))
                with suppress(Exception):
                    publish(workspace)
                raise
        finished = self._report(finished)
        show_sections(summarise(finished))
        return finished

    def explain_failure(self, error: Exception) -> str:
        """The cause, and what became of the run."""
        cause = cause_of(error)
        if self.run_id is None or isinstance(error, InputError):
            return cause
        with suppress(InputError):
            if StoredRun.at(self.job.workspace.run_file(self.run_id)).completed:
                return f"{cause}\nRun {self.run_id} is complete and stored; the next command will publish it."
        resume = f'layercap run --resume {self.run_id} --workspace "{self.job.workspace.root}"'
        return f"{cause}\nTo continue from the last stored stage: {resume}"

    def _open(self) -> OpenRun:
        job = self.job
        if job.resumes is None:
            simulation = job.inputs.model.simulation
            kept_years = min(simulation.keep_years, simulation.years)
            return OpenRun.begin(job.workspace, *record_of(job.project, job.inputs), kept_years)
        stored = find_run(job.workspace, job.resumes, completed=False)
        if stored.completed:
            raise already_completed(stored.run_id)
        return OpenRun.reopen(job.workspace, stored)

    def _compute(self, run: OpenRun) -> None:
        inputs = self.job.inputs
        self._step(store_inputs, run, inputs)
        self._step(store_reserves, run, inputs)
        with console_progress() as console:

            def progress(activity: str, done: int, total: int) -> None:
                console(activity, done, total)
                self._artifact.within_step(activity, done, total)

            years = Years(run, inputs, self.pool, progress)
            self._step(store_simulation, run, years)
            self._step(store_capital, run, years)
            self._step(store_allocations, run, years)
            self._step(store_returns, run, inputs)
            self._explain(run, years)

    def _explain(self, run: OpenRun, years: Years) -> None:
        """The quarter's own results stand, whatever is wrong with the comparison."""
        try:
            self._step(store_changes, run, years)
        except Exception as error:
            findings = Findings()
            findings.warn(f"The change since the previous valuation is not analysed. {cause_of(error)}")
            run.store("explain", lambda: Outcome({}, findings).with_findings("explain"))

    def _report(self, finished: Finished) -> Finished:
        try:
            reports = self._step(write_report, self.job.workspace, finished.run)
        except Exception as error:
            notice = (
                f"The report was not written; `layercap report {self.run_id}` tries again. {cause_of(error)}"
            )
            return replace(finished, notices=(*finished.notices, notice))
        return replace(finished, reports=reports.paths, notices=finished.notices + reports.notices)

    def _step(self, step: Task[..., Any], *arguments: object) -> Any:
        """Run a task after the last one, and again after a transient fault."""
        configured = step.with_options(
            task_run_name=step.name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(RETRY_SECONDS),
            retry_delay_seconds=list(RETRY_SECONDS),
            retry_condition_fn=_worth_retrying,
        )
        self.tasks_started += 1
        self._last = configured(*arguments, wait_for=[self._last])
        self._artifact.step_done(step.name)
        return self._last


def _worth_retrying(step: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    error = state.data
    if not isinstance(error, Exception) or not is_transient(error):
        return False
    say(f"{step.name}: {cause_of(error)} Trying again.")
    return True


@task(name="Publish")
def publish_run(run: OpenRun) -> Finished:
    completed = run.complete(
        years=int(run.tables["capital"]["years"].iloc[0]),
        rolled_forward=bool(run.tables["reserves"]["rolled_forward"].any()),
    )
    publication = publish(run.workspace)
    return Finished(completed, publication.path, notices=publication.notices)
