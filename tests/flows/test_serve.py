"""The service, against real Prefect servers."""

import json
import os
import re
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from types import SimpleNamespace

import psutil
import pytest

from layercap.schemas.quarter import Quarter
from tests.browser import page  # noqa: F401
from tests.flows.conftest import environment, free_port
from tests.flows.processes import Child, ask, eventually, no_server_configured, watched
from tests.flows.projects import deliver, write_project
from tests.warehouse.records import rows

pytestmark = pytest.mark.processes

TODAY = datetime.now(UTC)
JUST_ENDED = Quarter(TODAY.year, (TODAY.month + 2) // 3).shifted(-1)
NEVER_SENT, SENT_LATE = JUST_ENDED.shifted(-2), JUST_ENDED.shifted(-1)
BRISK = {
    "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "1",
}


@contextmanager
def serving(model, settings, *arguments):
    log = model.with_name("service.log")
    command = [sys.executable, "-m", "layercap", "serve", model, "--workers", "1", *arguments]
    with (
        log.open("w") as output,
        subprocess.Popen(
            command, stdout=output, stderr=output, env=settings | BRISK, start_new_session=True
        ) as process,
        watched(process.pid) as descendants,
    ):

        def says(words):
            def said():
                descendants()
                assert process.poll() is None, log.read_text()
                return words in log.read_text()

            eventually(said, words)

        says("Serving ")
        yield SimpleNamespace(process=process, descendants=descendants, says=says, log=log)


def runs_in(api, *states):
    wanted = {"state": {"type": {"any_": states}}}
    return ask(api, "flow_runs/filter", flow_runs=wanted, sort="EXPECTED_START_TIME_ASC")


def test_a_schedule_fires_and_after_kill_9_the_service_catches_up(tmp_path, new_home, webhook, page):  # noqa: F811
    port = free_port()
    site, start = f"http://127.0.0.1:{port}", (environment(new_home), "--port", str(port))
    api, warehouse = f"{site}/api", tmp_path / "workspace/warehouse.duckdb"
    waits = f'retries = 2\nretry_minutes = 0.03\nwebhook = "{webhook.address}"\n'
    model = write_project(tmp_path, [str(JUST_ENDED)], f'{waits}cron = "* * * * * */3"')

    with serving(model, *start) as service:
        [fired] = eventually(lambda: runs_in(api, "COMPLETED"), "the schedule to fire")
        assert fired["auto_scheduled"]
        assert fired["name"].endswith(f" {JUST_ENDED}")
        [doomed] = eventually(lambda: runs_in(api, "RUNNING", "PENDING"), "the next run, alone")
        listening = [
            c for p in service.descendants() for c in p.net_connections() if c.status == psutil.CONN_LISTEN
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        service.process.kill()
        killed = datetime.now(UTC)
        eventually(lambda: not service.descendants(), "its processes to stop")

    # Of the runs planned, keep one that falls due while the service is down. And let it have been down for
    # two quarters more, beyond what Prefect plans.
    with closing(sqlite3.connect(new_home / "prefect.db")) as records, records:
        planned = "FROM flow_run WHERE state_type = 'SCHEDULED'"
        after = f"{killed:%Y-%m-%d %H:%M:%S.%f}"
        late, _ = records.execute(
            f"SELECT id, min(expected_start_time) {planned} AND expected_start_time > ?", [after]
        ).fetchone()
        records.execute(f"DELETE {planned} AND id != ?", [late])
        records.execute("DELETE FROM deployment_schedule")
    since = f"{NEVER_SENT.year}-{3 * NEVER_SENT.number:02}-15T00:00:00+00:00"
    (tmp_path / "workspace/served.json").write_text(json.dumps({"Tiny <b>Mutual</b>": since}))
    write_project(tmp_path, [], f'{waits}cron = "0 0 1 1,4,7,10 *"')

    with serving(model, *start) as service:
        service.says(f"data/{SENT_LATE}/triangles.csv")
        deliver(tmp_path, str(SENT_LATE))
        eventually(lambda: late in [run["id"] for run in runs_in(api, "COMPLETED")], "the late run")
        valued = rows(warehouse, "SELECT valuation FROM runs WHERE status = 'completed' ORDER BY started_at")
        assert valued == [(str(quarter),) for quarter in (JUST_ENDED, SENT_LATE, JUST_ENDED)]
        assert [run["id"] for run in runs_in(api, "CRASHED")] == [doomed["id"]]

        [failed] = runs_in(api, "FAILED")
        wanted = f"data/{NEVER_SENT}/triangles.csv: there is no file"
        assert failed["state"]["message"].startswith(wanted)
        assert len(re.findall(f"{wanted}.*\nLooking again", service.log.read_text())) == 2
        assert [call["valuation"] for call in webhook.calls] == [str(JUST_ENDED), str(NEVER_SENT)]
        assert wanted in webhook.calls[1]["text"]

        look_at_the_ui(page, site, fired, failed, wanted)
        os.killpg(service.process.pid, signal.SIGINT)
        assert service.process.wait(60) == 0
        eventually(lambda: not service.descendants(), "its processes to stop")
    assert "Traceback" not in service.log.read_text()


def look_at_the_ui(page, site, completed, failed, cause):  # noqa: F811
    page.set_default_timeout(90_000)
    page.goto(f"{site}/v2/runs/flow-run/{completed['id']}")
    page.get_by_text(completed["name"]).first.wait_for()
    page.locator("canvas").first.wait_for()
    page.get_by_role("tab", name="Task Runs").click()
    page.get_by_text("Allocate capital").first.wait_for()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("returns", exact=True).first.click()
    page.get_by_role("cell", name="fire|[x](y)").wait_for()

    page.goto(f"{site}/v2/runs/flow-run/{failed['id']}")
    page.get_by_text(cause).first.wait_for()

    page.goto(f"{site}/v2/deployments/deployment/{completed['deployment_id']}/run")
    page.get_by_text("the quarter that ended before").wait_for()
    assert page.outside == []


def test_sigterm_stops_a_run_in_progress_on_a_configured_server_and_keeps_the_schedule(tmp_path, server):
    model = write_project(tmp_path, [], 'timezone = "Asia/Tokyo"')
    with serving(model, environment(server.home, PREFECT_API_URL=server.api)) as service:
        [deployment] = ask(server.api, "deployments/filter")
        # It is still 2007 in UTC, and already 2008 in Tokyo.
        due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2007-12-31T20:00:00Z"}}
        ask(server.api, f"deployments/{deployment['id']}/create_flow_run", state=due)
        second = Child(tmp_path, "serve", model).wait()
        assert (second.code, "already being served" in second.err) == (2, True)
        service.says("data/2007Q4/triangles.csv")
        service.process.terminate()
        assert service.process.wait(60) == 0
        eventually(lambda: not service.descendants(), "its processes to stop")
    [deployment] = ask(server.api, "deployments/filter")
    [schedule] = deployment["schedules"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == (
        "0 6 15 1,4,7,10 *",
        "Asia/Tokyo",
    )
    assert (schedule["active"], deployment["paused"], deployment["global_concurrency_limit"]["limit"]) == (
        True,
        False,
        1,
    )
    assert len(runs_in(server.api, "CANCELLED")) == 1


def test_a_port_in_use_and_an_open_address_without_a_password_are_refused(tmp_path, server):
    model = write_project(tmp_path / "project")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for host, said in (
            ("127.0.0.1", "cannot be listened on"),
            ("0.0.0.0", "PREFECT_SERVER_API_AUTH_STRING"),
        ):
            ran = Child(
                tmp_path, "serve", model, "--host", host, "--port", port, fault=(no_server_configured,)
            ).wait()
            assert (ran.code, said in ran.err) == (2, True)
    assert not (model.parent / "workspace").exists()
