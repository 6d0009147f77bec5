"""Making sure that every quarter that falls due is run, whatever Prefect remembers.

Prefect itself runs a late run when the service returns. But it plans only 100 days ahead, it leaves the run
of a killed process as Running, and its database may be lost. So the workspace records when serving began.
"""

import asyncio
import json
from datetime import UTC, datetime
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed, Scheduled

from layercap.flows.quarterly import AUTO, CAUGHT_UP, quarter_ended_before, quarter_of, report_failure
from layercap.flows.valuation import prefect_name
from layercap.output import say
from layercap.schemas.errors import refusal
from layercap.schemas.model import Model
from layercap.schemas.model.schedule import Schedule
from layercap.warehouse.history import valuations
from layercap.warehouse.workspace import Workspace

_PAGE = 200


def served_since(workspace: Workspace, model: str) -> datetime:
    """When this model was first served from this workspace. The first call settles it."""
    path = workspace.root / "served.json"
    with workspace.lock("served"):
        try:
            known = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
            if model in known:
                return datetime.fromisoformat(known[model]).astimezone(UTC)
            known[model] = datetime.now(UTC).isoformat()
        except (ValueError, TypeError) as error:
            remedy = "Correct it, or delete it to count missed quarters from now."
            raise refusal(str(path), "", f"this is not a time for each model ({error}).", remedy) from None
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(known, indent=2), encoding="utf-8")
        draft.replace(path)
    return datetime.fromisoformat(known[model])


def quarters_due(schedule: Schedule, since: datetime, until: datetime) -> dict[str, datetime]:
    """Each quarter that the schedule called for between two times, with when it first did."""
    from prefect.server.schemas.schedules import CronSchedule

    cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
    due: dict[str, datetime] = {}
    while times := asyncio.run(cron.get_dates(n=1, start=since)):
        if times[0] > until:
            break
        quarter = quarter_ended_before(times[0], schedule.timezone)
        due[str(quarter)] = times[0]
        following = quarter.shifted(2)
        since = datetime(following.year, 3 * following.number - 2, 1, tzinfo=ZoneInfo(schedule.timezone))
    return due


def _flow_runs(client: SyncPrefectClient, deployment: UUID) -> list[FlowRun]:
    ours = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment]}})
    found: list[FlowRun] = []
    while page := client.read_flow_runs(flow_run_filter=ours, limit=_PAGE, offset=len(found)):
        found += page
    return found


def close_dead_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """At start-up nothing is running. A run that says it is holds the deployment's one slot."""
    cause = "The service stopped before the run finished."
    for run in _flow_runs(client, deployment):
        if run.state and (run.state.is_running() or run.state.is_pending() or run.state.is_cancelling()):
            client.set_flow_run_state(run.id, Crashed(message=cause), force=True)
            report_failure(run, cause)


def queue_missed_quarters(
    client: SyncPrefectClient, deployment: UUID, model: Model, workspace: Workspace, *, interrupted_too: bool
) -> None:
    """Queue each quarter that is due and has no run. A failed run has been reported, so it counts as one."""
    due = quarters_due(model.schedule, served_since(workspace, model.name), datetime.now(UTC))
    if not due:
        return
    dealt_with = {str(run.valuation) for run in valuations(workspace, model.name)}
    for run in _flow_runs(client, deployment):
        interrupted = run.state is not None and (run.state.is_crashed() or run.state.is_cancelled())
        if (
            run.expected_start_time
            and not run.parameters.get("what_if")
            and not (interrupted and interrupted_too)
        ):
            asked = run.parameters.get("quarter", AUTO)
            quarter = quarter_of(asked, run.expected_start_time, model.schedule.timezone)
            # A trial run before the quarter fell due does not stand in for it.
            if quarter in due and run.expected_start_time >= due[quarter]:
                dealt_with.add(quarter)
    for quarter, time in due.items():
        if quarter not in dealt_with:
            say(f"{quarter} fell due on {time:%d %B %Y} and has no run. It is queued.")
            client.create_flow_run_from_deployment(
                deployment,
                name=prefect_name(f"{model.name} {quarter}"),
                parameters={"quarter": quarter},
                state=Scheduled(scheduled_time=time),
                tags=[CAUGHT_UP],
            )
