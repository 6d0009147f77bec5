import json
import multiprocessing.forkserver
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from layercap.warehouse.workspace import Workspace
from tests.flows.processes import Child, eventually
from tests.flows.projects import write_project


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(home, **settings):
    """This process's environment, with none of the developer's Prefect settings."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT_", "LAYERCAP_WEBHOOK"))}
    return kept | {"PREFECT_HOME": str(home), "no_proxy": "127.0.0.1"} | settings


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One Prefect server, which every `Child` reports to."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    api = f"http://127.0.0.1:{port}/api"
    start = [sys.executable, "-m", "layercap.flows.server_process", "127.0.0.1", str(port), "temporary"]
    with subprocess.Popen(start, stdin=subprocess.PIPE, env=environment(home)):
        with pytest.MonkeyPatch.context() as patch:
            settings = environment(home, PREFECT_API_URL=api, PYTHONPATH=str(Path(__file__).parents[2]))
            for name in os.environ.keys() - settings.keys():
                patch.delenv(name)
            for name, value in settings.items():
                patch.setenv(name, value)
            multiprocessing.forkserver.ensure_running()

        def healthy():
            with suppress(httpx.TransportError):
                return httpx.get(f"{api}/health", trust_env=False).is_success

        eventually(healthy, "the Prefect server")
        yield SimpleNamespace(api=api, home=home)


@pytest.fixture
def new_home(server, tmp_path):
    """A Prefect home whose database is already built, which saves its server ten seconds."""
    home = tmp_path / "prefect"
    home.mkdir()
    with (
        closing(sqlite3.connect(server.home / "prefect.db")) as built,
        closing(sqlite3.connect(home / "prefect.db")) as copy,
    ):
        built.backup(copy)
        copy.executescript("DELETE FROM task_run; DELETE FROM flow_run; DELETE FROM artifact;")
    for memo in server.home.glob("memo_store.toml"):
        shutil.copy(memo, home)
    return home


@pytest.fixture(scope="session")
def clean(server, tmp_path_factory):
    """The small insurer, backfilled for 2007Q3 and 2007Q4 on two Dask workers with nothing going wrong."""
    folder = tmp_path_factory.mktemp("clean")
    model = write_project(folder, ("2007Q3", "2007Q4"))
    ran = Child(folder, "run", model, "--valuation", "2007Q3..2007Q4", "--workers", 2, whole=True).wait()
    assert ran.code == 0, ran.err
    return SimpleNamespace(folder=folder, workspace=Workspace(folder / "workspace"), ran=ran)


@pytest.fixture
def project(clean, tmp_path):
    """A copy of `clean` to do harm to."""
    folder = shutil.copytree(clean.folder, tmp_path / "project", symlinks=True)
    return SimpleNamespace(
        folder=folder, model=folder / "model.toml", workspace=Workspace(folder / "workspace")
    )


@pytest.fixture
def webhook():
    """A listener on loopback: its `address`, and the `calls` it has had."""
    calls = []

    class Listener(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Listener) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.05,), daemon=True).start()
        yield SimpleNamespace(address=f"http://127.0.0.1:{listener.server_port}/secret", calls=calls)
        listener.shutdown()
