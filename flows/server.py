"""The Prefect server that flows report to: the one configured, or one that we start and stop."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Literal

import httpx
from filelock import FileLock
from prefect import settings

LOOPBACK = "127.0.0.1"
# A first start builds Prefect's database, which takes a busy machine half a minute.
_SECONDS_TO_START = 180


class ConfiguredServer:
    """The server at PREFECT_API_URL."""

    def __init__(self, api: str) -> None:
        self.api = api

    def wait(self) -> None:
        from prefect.client.orchestration import get_client

        with (
            settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as client,
        ):
            try:
                client.read_flows(limit=1)
            except httpx.HTTPStatusError as error:
                raise ConnectionError(
                    f"The Prefect server at {self.api} refused us ({error.response.status_code}). "
                    "Check PREFECT_API_URL, and PREFECT_API_AUTH_STRING or PREFECT_API_KEY."
                ) from error
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                raise ConnectionError(
                    f"No Prefect server answers at {self.api}. Start it, or unset PREFECT_API_URL."
                ) from error

    def check(self) -> None:
        """Prefect's client rides out an outage of a server that is not ours to restart."""


class OwnServer:
    """A server in a process of its own. It starts at once, and `wait` returns when it is ready.

    Unlike the temporary server that Prefect would start, it starts while the caller does other work, it
    outlives a Ctrl-C for long enough to record it, and it never outlives the caller.
    """

    def __init__(self, kind: Literal["temporary", "full"], host: str, port: int) -> None:
        reachable = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)
        self.api = f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{port}/api"
        current = settings.get_current_settings()
        current.home.mkdir(parents=True, exist_ok=True)
        # Two servers that build one new database at once corrupt it.
        self._starting = FileLock(current.home / "layercap-start.lock")
        self._starting.acquire()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "layercap.flows.server_process", host, str(port), kind],
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | current.to_environment_variables(exclude_unset=True),
            start_new_session=True,
        )

    def wait(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_START
        with httpx.Client(trust_env=False) as client:
            while time.monotonic() < deadline:
                self.check()
                with suppress(httpx.TransportError):
                    if client.get(f"{self.api}/health").is_success:
                        self._starting.release()
                        return
                time.sleep(0.1)
        raise TimeoutError(f"The Prefect server did not start within {_SECONDS_TO_START} seconds.")

    def check(self) -> None:
        if self._process.poll() is not None:
            self._log.seek(0)
            last_words = self._log.read().decode(errors="replace").strip().splitlines()[-3:]
            raise ConnectionError("\n".join(["The Prefect server has stopped.", *last_words]))

    def stop(self) -> None:
        self._process.communicate()
        self._starting.release()
        self._log.close()


Server = ConfiguredServer | OwnServer


def configured_api() -> str | None:
    return settings.get_current_settings().api.url or None


@contextmanager
def prefect_server(address: tuple[str, int] | None = None) -> Iterator[Server]:
    """The configured server; else a temporary one or, given an address, one with UI and scheduler."""
    if api := configured_api():
        yield ConfiguredServer(api)
        return
    server = OwnServer("full", *address) if address else OwnServer("temporary", LOOPBACK, free_port())
    with ExitStack() as stack:
        stack.callback(server.stop)
        changes: dict[Any, str] = {settings.PREFECT_API_URL: server.api}
        if password := settings.get_current_settings().server.api.auth_string:
            changes[settings.PREFECT_API_AUTH_STRING] = password.get_secret_value()
        stack.enter_context(settings.temporary_settings(changes))
        # A company's proxy cannot reach this machine's loopback.
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
        stack.enter_context(_environment({"no_proxy": direct} | {s.name: v for s, v in changes.items()}))
        yield server


def free_port(host: str = LOOPBACK, port: int = 0) -> int:
    """A port that can be listened on: any, or the one asked for. Raises OSError if it is taken."""
    with socket.create_server(
        (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
    ) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)
