"""The service: a Prefect server with its UI, and the quarterly deployment served on it."""

import asyncio
import hashlib
import ipaddress
import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from filelock import Timeout
from prefect import settings
from prefect.client.orchestration import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from layercap.flows.faults import WEBHOOK_VARIABLE
from layercap.flows.on_request import orderly_termination
from layercap.flows.server import Server, configured_api, free_port, prefect_server
from layercap.output import say
from layercap.schemas.errors import refusal
from layercap.schemas.model import Model
from layercap.warehouse.open_run import file_dead_runs
from layercap.warehouse.workspace import Workspace

_SECONDS_BETWEEN_CHECKS = 600


def serve_model(
    path: Path,
    model: Model,
    workspace: Workspace,
    host: str | None,
    port: int | None,
    options: Mapping[str, Any],
) -> None:
    """Serve until Ctrl-C or SIGTERM. `options` are further parameters of the flow."""
    try:
        cron = Cron(model.schedule.cron, timezone=model.schedule.timezone, slug="quarterly")
    except ValueError:
        cause = f'"{model.schedule.cron}" is not a cron schedule.'
        raise refusal(str(path), "schedule.cron", cause, 'Write it like "0 6 15 1,4,7,10 *".') from None
    address = _address(host, port)
    if model.schedule.webhook:
        # For a run that fails because the model file has become unreadable.
        os.environ[WEBHOOK_VARIABLE] = model.schedule.webhook
    with _only_service(workspace, model), orderly_termination(), prefect_server(address) as server:
        from layercap.flows import catching_up
        from layercap.flows.quarterly import quarterly
        from layercap.flows.valuation import prefect_name

        file_dead_runs(workspace)
        server.wait()
        # Pausing would delete the coming run, and a quarter that fell due meanwhile would never be valued.
        runner = Runner(limit=1, pause_on_shutdown=False, prefetch_seconds=0.001)
        deployment = runner.add_flow(
            quarterly,
            name=prefect_name(model.name),
            schedule=cron,
            concurrency_limit=1,
            parameters={"model": str(path.absolute()), "workspace": str(workspace.root), **options},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        assert isinstance(deployment, UUID)

        def catch_up(starting: bool) -> None:
            with get_client(sync_client=True) as client:
                if starting:
                    catching_up.close_dead_runs(client, deployment)
                catching_up.queue_missed_quarters(
                    client, deployment, model, workspace, interrupted_too=starting
                )

        catch_up(starting=True)
        ui = server.api.removesuffix("/api") if address else settings.get_current_settings().ui_url
        say(f'Serving {model.name} on the schedule "{model.schedule.cron}" ({model.schedule.timezone}).')
        say(f"Prefect's UI is at {ui}. Ctrl-C stops the service.")
        asyncio.run(_poll(runner, server, lambda: catch_up(starting=False)))


async def _poll(runner: Runner, server: Server, catch_up: Callable[[], None]) -> None:
    # Ctrl-C takes the runner's own way out, which stops a run in progress and records that.
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    polling = asyncio.create_task(runner.start())
    checked = time.monotonic()
    while not (await asyncio.wait([polling], timeout=1))[0]:
        server.check()
        if time.monotonic() - checked > _SECONDS_BETWEEN_CHECKS:
            checked = time.monotonic()
            with suppress(httpx.HTTPError):
                await asyncio.to_thread(catch_up)
    polling.result()


def _address(host: str | None, port: int | None) -> tuple[str, int] | None:
    """Where our own server listens; None if another is configured."""
    if api := configured_api():
        if host or port:
            cause = f"the Prefect server at {api} is configured, so none is started."
            raise refusal("--host, --port", "", cause, "Leave these out, or unset PREFECT_API_URL.")
        return None
    configured = settings.get_current_settings().server.api
    host, port = host or configured.host, port or configured.port
    if not _is_loopback(host) and not configured.auth_string:
        cause = f"anyone who can reach {host} could run programs on this machine through Prefect."
        raise refusal("--host", "", cause, "Set PREFECT_SERVER_API_AUTH_STRING to user:password first.")
    try:
        return host, free_port(host, port)
    except OSError as error:
        remedy = "Choose another --port or, if a Prefect server is there, set PREFECT_API_URL to use it."
        raise refusal(
            f"{host}:{port}", "", f"this cannot be listened on ({error.strerror}).", remedy
        ) from None


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


@contextmanager
def _only_service(workspace: Workspace, model: Model) -> Iterator[None]:
    """A second service would take the first one's run for dead."""
    name = hashlib.sha256(model.name.encode()).hexdigest()[:12]
    with ExitStack() as held:
        try:
            held.enter_context(workspace.lock(f"serve-{name}", wait=False))
        except Timeout:
            cause = f"{model.name} is already being served from here."
            raise refusal(str(workspace.root), "", cause, "Stop that service first.") from None
        workspace.runs.mkdir(exist_ok=True)
        yield
