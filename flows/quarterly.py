"""The deployed flow: it works out its quarter, waits for that quarter's files, and values it."""

import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from prefect import Flow, flow, runtime, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.states import Completed, Failed
from pydantic import Field

from layercap.flows.cluster import open_pool
from layercap.flows.faults import call_webhook, cause_of, is_transient
from layercap.flows.job import Job
from layercap.flows.summary import as_text
from layercap.flows.valuation import FLOW_NAME, Valuation, prefect_name
from layercap.output import say
from layercap.schemas.errors import InputError
from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.model_file import parse_overrides
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import MissingFileError
from layercap.tasks.load.stage import load_model
from layercap.warehouse.publishing import publish
from layercap.warehouse.workspace import Workspace

AUTO = "auto"
# The tag of a run that is queued because its quarter was missed.
CAUGHT_UP = "caught-up"


def quarter_ended_before(moment: datetime, timezone: str) -> Quarter:
    local = moment.astimezone(ZoneInfo(timezone))
    return Quarter(local.year, (local.month + 2) // 3).shifted(-1)


def quarter_of(asked: str, scheduled: datetime, timezone: str) -> str:
    return str(quarter_ended_before(scheduled, timezone)) if asked == AUTO else asked.upper()


def _report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Called in the serving process when a run's own process has died."""
    report_failure(flow_run, "The run's process stopped before it finished.")
    with suppress(Exception):
        publish(_workspace(flow_run.parameters["model"], flow_run.parameters.get("workspace", "")))


def report_failure(flow_run: FlowRun, cause: str, run_id: str | None = None) -> None:
    """Tell the log and the webhook, even if the model file is what is wrong."""
    name, quarter = flow_run.parameters["model"], flow_run.parameters.get("quarter", AUTO)
    webhook, timezone = None, "UTC"
    with suppress(InputError):
        model = load_model(Project.at(Path(name)))
        name, webhook, timezone = model.name, model.schedule.webhook, model.schedule.timezone
    quarter = quarter_of(
        quarter, flow_run.expected_start_time or flow_run.created or datetime.now(), timezone
    )
    say(f"{name} {quarter} failed: {cause}")
    call_webhook(webhook, name, quarter, cause, run_id)


@flow(name=FLOW_NAME, persist_result=False, retries=0, on_crashed=[_report_crash])
def quarterly(
    model: str,
    quarter: Annotated[str, Field(pattern=r"^(auto|\d{4}[Qq][1-4])$")] = AUTO,
    what_if: str = "",
    workspace: str = "",
    workers: Annotated[int, Field(ge=0)] = 0,
    scheduler: str = "",
) -> State[Any]:
    """One quarter's capital, allocation and returns.

    Args:
        model: Path of the model file, on the machine that runs the flow.
        quarter: Such as 2007Q4; or auto, for the quarter that ended before the run's scheduled time.
        what_if: Changes to the model, such as capital.level=0.99; surplus=300_000. Empty for the real run.
        workspace: Folder for the results. Empty for the one beside the model file.
        workers: Local worker processes. 0 for one per core.
        scheduler: Address of a Dask scheduler to use instead of local workers.
    """
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    _follow_parent()
    valuation = None
    try:
        overrides = parse_overrides(filter(str.strip, what_if.split(";")))
        settings = load_model(Project.at(Path(model), overrides=overrides))
        quarter = quarter_of(quarter, runtime.flow_run.scheduled_start_time, settings.schedule.timezone)
        title = f"{settings.name} {quarter}{' (what-if)' if overrides else ''}"
        with get_client(sync_client=True) as client:
            client.update_flow_run(context.flow_run.id, name=prefect_name(title))
        say(f"Running {title}.")
        job = _wait_for_files(settings, Path(model), quarter, overrides, _workspace(model, workspace))
        with open_pool(workers or None, scheduler or None) as pool:
            valuation = Valuation(job, pool)
            finished = valuation(after=job)
    except Exception as error:
        cause = valuation.explain_failure(error) if valuation else cause_of(error)
        report_failure(context.flow_run, cause, valuation.run_id if valuation else None)
        return Failed(message=cause)
    say("\n".join([as_text(finished), *finished.notices]))
    return Completed(message=" ".join([f"Stored as run {finished.run.run_id}.", *finished.notices]))


def _workspace(model: str, chosen: str) -> Workspace:
    return Workspace.for_model(Path(model), Path(chosen) if chosen else None)


def _wait_for_files(
    settings: Model, model: Path, quarter: str, overrides: dict[str, Any], workspace: Workspace
) -> Job:
    schedule = settings.schedule
    # Someone who starts a run by hand is watching, and wants to hear at once.
    unattended = (
        runtime.flow_run.parameters.get("quarter", AUTO) == AUTO or CAUGHT_UP in runtime.flow_run.tags
    )

    def may_yet_arrive(_task: object, _run: object, state: State[Any]) -> bool:
        error = state.data
        waiting = isinstance(error, MissingFileError) or (
            isinstance(error, Exception) and is_transient(error)
        )
        if waiting:
            say(f"{error}\nLooking again in {schedule.retry_minutes:g} minutes.")
        return waiting

    @task(
        name="Check files",
        task_run_name="Check files",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=schedule.retries if unattended else 0,
        retry_delay_seconds=60 * schedule.retry_minutes,
        retry_condition_fn=may_yet_arrive,
    )
    def check_files() -> Job:
        # The model file is read again each time: the quarter's section often arrives with its data.
        return Job.checked(replace(Project.at(model, overrides=overrides), valuation=quarter), workspace)

    return check_files()


def _follow_parent() -> None:
    """Under `layercap serve`, leave Ctrl-C to the serving process, and stop if that process is killed."""
    parent = multiprocessing.parent_process()
    if parent is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

        def stop_with_it() -> None:
            parent.join()
            # Prefect's server may have gone too, so there is nobody to report to. The workers follow us.
            os._exit(1)

        threading.Thread(target=stop_with_it, daemon=True).start()
