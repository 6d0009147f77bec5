"""The Dask cluster that simulates: local worker processes, or a scheduler that is already running."""

import logging
import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any

import cloudpickle
import dask.config
from dask.system import CPU_COUNT
from distributed import Client, Future, LocalCluster, Security
from distributed.comm.addressing import get_address_host_port
from distributed.versions import VersionMismatchWarning

from layercap.schemas.errors import refusal
from layercap.tasks.batch import PACKAGES, Work, check_versions, run_batch, versions
from layercap.tasks.pool import Item, Pool, Result, Shared

_CONNECT_SECONDS = 5
# How long a cluster may have no worker: at the start, and once work is under way.
_FIRST_WORKER_SECONDS = 20
_LOST_WORKERS_SECONDS = 120
# A default run has 16 batches; more local workers than this start for nothing.
_MOST_DEFAULT_WORKERS = 8
_BATCHES_IN_HAND_PER_THREAD = 4

_SETTINGS = {
    # The book travels in the graph, so that the scheduler can give it out again if every worker dies.
    "distributed.admin.large-graph-warning-threshold": "4GB",
    "distributed.worker.profile.enabled": False,
}
_WORKER_ENVIRONMENT = {
    # Dask's own setting hands freed memory back at once, so every chunk pays for fresh pages.
    "MALLOC_TRIM_THRESHOLD_": 2**28,
    "MALLOC_MMAP_THRESHOLD_": 2**25,
}
_TLS_VARIABLES = "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, and likewise CLIENT__CERT and CLIENT__KEY"
# A terminal sends Ctrl-C to the workers too, and each would print a traceback. We stop them ourselves.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


class DaskPool:
    def __init__(self, client: Client) -> None:
        self.client = client

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        work = self.client.submit(Work, cloudpickle.dumps((function, shared)), pure=False)
        waiting = (cloudpickle.dumps(item) for item in items)
        running: deque[Future[Any]] = deque()

        def submit(count: int) -> None:
            if batch := list(islice(waiting, count)):
                common = ([versions()] * len(batch), [work] * len(batch))
                running.extend(
                    self.client.map(run_batch, *common, batch, key=f"years_{work.key}", pure=False)
                )

        threads, counted = 0, -1.0
        while True:
            if time.monotonic() - counted > 5:
                threads, counted = max(1, sum(self.client.nthreads().values())), time.monotonic()
            submit(max(0, _BATCHES_IN_HAND_PER_THREAD * threads - len(running)))
            if not running:
                return
            yield self._result(running.popleft())

    def _result(self, future: "Future[Result]") -> Result:
        staffed = time.monotonic()
        while not future.done():
            try:
                future.exception(timeout=2)
            except TimeoutError:
                if self.client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _LOST_WORKERS_SECONDS:
                    raise ConnectionError(
                        "The Dask cluster lost all its workers. Start some and resume."
                    ) from None
        return future.result()


@contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool on `scheduler`, or else on `workers` local processes that stop when the block ends."""
    if workers is not None and scheduler:
        raise refusal("--workers", "", "a scheduler has its own workers.", "Give --workers or --scheduler.")
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS))
        # Dask notes every worker that starts or stops, and some of that as errors.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            _check_workers(client, scheduler)
        else:
            cluster = stack.enter_context(_local_cluster(workers or min(CPU_COUNT, _MOST_DEFAULT_WORKERS)))
            client = stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        yield DaskPool(client)


def _local_cluster(workers: int) -> LocalCluster:
    settings: dict[str, object] = {
        f"distributed.nanny.pre-spawn-environ.{key}": value for key, value in _WORKER_ENVIRONMENT.items()
    }
    settings["distributed.worker.preload"] = [*dask.config.get("distributed.worker.preload"), _IGNORE_CTRL_C]
    before = dict(os.environ)
    with dask.config.set(settings):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            # Without the second address the scheduler still takes port 8787.
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    # Dask leaves its workers' settings in our environment, where later child processes would inherit them.
    for key in os.environ.keys() - before.keys():
        del os.environ[key]
    return cluster


def _check_address(address: str) -> None:
    """A client that fails on these takes ten seconds to close, and then prints a traceback."""
    try:
        get_address_host_port(address, strict=False)
        certificate = Security().get_connection_args("client")["ssl_context"]
    except (ValueError, TypeError) as error:
        cause = f"this is not a usable address ({error})."
        raise refusal("--scheduler", address, cause, "Write it like tcp://host:8786.") from None
    except OSError as error:
        cause = f"Dask's TLS files cannot be used ({error})."
        raise refusal("--scheduler", address, cause, f"Correct {_TLS_VARIABLES}.") from None
    if address.startswith("tls://") and certificate is None:
        raise refusal("--scheduler", address, "Dask has no certificate for TLS.", f"Set {_TLS_VARIABLES}.")


def _connect(address: str) -> Client:
    _check_address(address)
    try:
        with warnings.catch_warnings():
            # We check the packages that matter ourselves.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. "
            "Check that it is running, and that the address and any TLS settings are right."
        ) from error


def _check_workers(client: Client, address: str) -> None:
    deadline = time.monotonic() + _FIRST_WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise ConnectionError(
                f"The Dask scheduler at {address} has no workers. Start one with `dask worker`."
            )
        time.sleep(0.1)
    # A function of the standard library, since a worker may have no Layercap at all.
    answers = {package: client.run(version, package, on_error="return") for package in PACKAGES}
    for worker in set.intersection(*(set(answer) for answer in answers.values())):
        found = {
            name: own if isinstance(own := answer[worker], str) else None for name, answer in answers.items()
        }
        check_versions(f"The Dask worker at {worker}", found, versions())
