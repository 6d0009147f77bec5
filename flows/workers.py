"""The cluster of a command that may be interrupted."""

from collections.abc import Iterator
from contextlib import contextmanager

import dask.config

from layercap.flows import cluster
from layercap.tasks.pool import Pool

# A terminal sends Ctrl-C to the workers too, and each would print a traceback. We stop them ourselves.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


@contextmanager
def command_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    preload = [*dask.config.get("distributed.worker.preload"), _IGNORE_CTRL_C]
    with (
        dask.config.set({"distributed.worker.preload": preload}),
        cluster.open_pool(workers, scheduler) as pool,
    ):
        yield pool
