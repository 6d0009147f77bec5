"""Real Dask processes, all on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from dask import config
from pandas.testing import assert_frame_equal

from layercap.flows.cluster import open_pool
from layercap.schemas.errors import InputError
from layercap.tasks.batch import VersionError
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.stage import load_inputs
from tests.models import EXAMPLE

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def inputs():
    return load_inputs(Project.at(Path(EXAMPLE), years=140_000))


@pytest.fixture(scope="module")
def in_process(inputs):
    return evaluate_inputs(inputs)


def assert_identical(results, expected):
    for name in expected.keys() - {"scenarios"}:
        assert_frame_equal(results[name], expected[name], check_exact=True)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def dask(folder, *arguments, **environment):
    """Started in an empty folder, with nothing to tell it where the input files are."""
    command = [
        sys.executable,
        "-m",
        "dask",
        *arguments,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    process = subprocess.Popen(command, cwd=folder, env=os.environ | environment, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def worker(folder, address, **environment):
    return dask(
        folder, "worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1", **environment
    )


@pytest.fixture
def scheduler(tmp_path):
    address = free_address()
    with dask(tmp_path, "scheduler", "--host", address) as process:
        while process.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))):
                    break
            time.sleep(0.1)
        yield address


@pytest.mark.parametrize("workers", [1, 2])
def test_local_workers_give_identical_results_and_are_gone_afterwards(inputs, in_process, workers, capfd):
    with open_pool(workers) as pool:
        processes = set(pool.client.run(os.getpid).values())
        assert_identical(evaluate_inputs(inputs, pool), in_process)
    assert len(processes - {os.getpid()}) == workers
    assert not any(Path(f"/proc/{pid}/cwd").exists() for pid in processes)
    assert capfd.readouterr().err == ""


def test_a_worker_killed_half_way_changes_nothing(tmp_path, scheduler, in_process):
    project = tmp_path / "project"
    project.mkdir()
    for file in Path(EXAMPLE).parent.glob("*.*"):
        (project / file.name).write_bytes(file.read_bytes())
    inputs = load_inputs(Project.at(project / "model.toml", years=140_000))
    for file in project.iterdir():
        file.unlink()
    with (
        worker(tmp_path, scheduler) as victim,
        worker(tmp_path, scheduler),
        open_pool(scheduler=scheduler) as pool,
    ):
        pool.client.wait_for_workers(2, timeout=60)

        class Unlucky:
            def map(self, *work):
                for number, result in enumerate(pool.map(*work)):
                    if number == 4:
                        victim.kill()
                    yield result

        assert_identical(evaluate_inputs(inputs, Unlucky()), in_process)
        assert len(pool.client.nthreads()) == 1


def test_a_worker_with_another_version_is_named(tmp_path, scheduler):
    (tmp_path / "old" / "layercap-0.1.dist-info").mkdir(parents=True)
    (tmp_path / "old" / "layercap-0.1.dist-info" / "METADATA").write_text("Name: layercap\nVersion: 0.1\n")
    with (
        worker(tmp_path, scheduler, PYTHONPATH=str(tmp_path / "old")),
        pytest.raises(
            VersionError, match=r"worker at tcp://127.0.0.1:\d+ has layercap 0.1, and this machine"
        ),
        open_pool(scheduler=scheduler),
    ):
        pass


def test_an_unreachable_scheduler_is_named():
    address = free_address()
    with (
        pytest.raises(ConnectionError, match=f"No Dask scheduler answered at {address}"),
        open_pool(scheduler=address),
    ):
        pass


@pytest.mark.parametrize(
    ("scheme", "port", "certificate", "said"),
    [
        ("tls", None, None, "no certificate.*CA_FILE"),
        ("tls", None, "absent.pem", "TLS files cannot be used"),
        ("http", None, None, "not a usable address"),
        ("tcp", "port", None, "not a usable address"),
    ],
)
def test_an_address_that_cannot_work_is_refused_before_connecting(scheme, port, certificate, said):
    address = f"{scheme}://127.0.0.1:{port or free_address().rpartition(':')[2]}"
    files = {f"distributed.comm.tls.{key}": certificate for key in ("ca-file", "client.cert")}
    with config.set(files), pytest.raises(InputError, match=said), open_pool(scheduler=address):
        pass
