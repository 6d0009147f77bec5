"""Runs asked for at the command line: one server and one cluster, however many quarters."""

import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from layercap.flows.faults import call_webhook
from layercap.flows.job import Job
from layercap.flows.summary import Finished
from layercap.output import say
from layercap.schemas.errors import InputError

if TYPE_CHECKING:
    from layercap.flows.valuation import Valuation

_SECONDS_FOR_RECORDS = 20


def quieten_prefect(level: str) -> None:
    """Prefect's log still goes to its UI. Call this before Prefect is imported."""
    if "--debug" not in sys.argv and "PREFECT_LOGGING_LEVEL" not in os.environ:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", level)


@contextmanager
def orderly_termination() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, so that every process we started is stopped."""
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def run_jobs(jobs: Sequence[Job], workers: int | None, scheduler: str | None) -> list[Finished]:
    """Run each job in turn. The first failure stops the rest, which may be compared with it."""
    quieten_prefect("CRITICAL")
    from layercap.flows.server import OwnServer, prefect_server

    with orderly_termination(), prefect_server() as server:
        if isinstance(server, OwnServer):
            say("Starting a temporary Prefect server.")
        # These imports, and the workers, take about as long to load as the server does to start.
        from layercap.flows.cluster import open_pool
        from layercap.flows.valuation import Valuation

        with open_pool(workers, scheduler) as pool:
            server.wait()
            finished = []
            for job in jobs:
                say(f"Running {job.title}.")
                finished.append(_run(Valuation(job, pool), temporary_server=isinstance(server, OwnServer)))
                say(f"Stored as run {finished[-1].run.run_id}.")
            return finished


def _run(valuation: "Valuation", temporary_server: bool) -> Finished:
    from prefect import flow, runtime
    from prefect.states import Failed

    from layercap.flows.valuation import FLOW_NAME, prefect_name

    job = valuation.job
    ended: dict[str, Any] = {}

    @flow(name=FLOW_NAME, flow_run_name=lambda: prefect_name(job.title), persist_result=False, retries=0)
    def on_request(model: str, quarter: str, workspace: str, overrides: dict[str, Any]) -> object:
        """One quarter's capital, allocation and returns."""
        ended["flow_run"] = runtime.flow_run.id
        try:
            ended["finished"] = valuation()
        except Exception as error:
            ended["error"] = error
            return Failed(message=valuation.explain_failure(error))
        return None

    quarter = str(job.inputs.valuation)
    try:
        on_request(
            job.inputs.file, quarter, str(job.workspace.root), dict(job.project.overrides), return_state=True
        )
    except Exception as error:
        # The server went away. If the run's results were stored all the same, they stand.
        ended.setdefault("error", error)
    finally:
        if temporary_server and "flow_run" in ended:
            _wait_for_records(ended["flow_run"], valuation.tasks_started)
    finished: Finished | None = ended.get("finished")
    if finished is not None:
        return finished
    failure = ended["error"]
    message = valuation.explain_failure(failure)
    call_webhook(job.inputs.model.schedule.webhook, job.inputs.model.name, quarter, message, valuation.run_id)
    if isinstance(failure, InputError):
        raise failure
    raise RuntimeError(message) from failure


def _wait_for_records(flow_run: str, tasks: int) -> None:
    """A server writes task records a moment after it is sent them, and loses those it holds when stopped."""
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    deadline = time.monotonic() + _SECONDS_FOR_RECORDS
    only = FlowRunFilter.model_validate({"id": {"any_": [flow_run]}})
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        EventsWorker.drain_all(timeout=_SECONDS_FOR_RECORDS)
        APILogWorker.drain_all(timeout=_SECONDS_FOR_RECORDS)
        while time.monotonic() < deadline:
            records = client.read_task_runs(flow_run_filter=only)
            if sum(bool(record.state and record.state.is_final()) for record in records) >= tasks:
                return
            time.sleep(0.1)
