"""What a Dask worker runs. Work arrives pickled, so that versions are checked before any of it is loaded."""

import pickle
from collections.abc import Callable, Mapping
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

from threadpoolctl import threadpool_limits

# Their versions decide the simulated years, which must be the same on every worker and in both passes.
PACKAGES = ("layercap", "numpy", "scipy")


class VersionError(RuntimeError):
    """A worker's software is not ours."""


@cache
def versions() -> dict[str, str]:
    return {package: version(package) for package in PACKAGES}


def check_versions(worker: str, found: Mapping[str, str | None], wanted: Mapping[str, str]) -> None:
    for package, ours in wanted.items():
        if found[package] != ours:
            has = f"{package} {found[package]}" if found[package] else f"no {package}"
            raise VersionError(
                f"{worker} has {has}, and this machine has {ours}. Install the same version on every worker."
            )


class Work:
    """A function and what all its batches share, loaded once on each worker.

    It passes between workers as the bytes it came in. The loaded objects fill their caches while a batch
    runs, and pickling them at that moment would fail and leave the other worker waiting for good.
    """

    def __init__(self, pickled: bytes) -> None:
        self._pickled = pickled

    def __reduce__(self) -> tuple[type["Work"], tuple[bytes]]:
        return Work, (self._pickled,)

    @cached_property
    def loaded(self) -> tuple[Callable[[Any, Any], Any], Any]:
        function, shared = pickle.loads(self._pickled)
        return function, shared


def run_batch(wanted: Mapping[str, str], work: Work, item: bytes) -> Any:
    # A worker can join after the cluster was checked.
    check_versions("A Dask worker", versions(), wanted)
    _use_one_thread()
    function, shared = work.loaded
    return function(shared, pickle.loads(item))


@cache
def _use_one_thread() -> None:
    """Sums round differently with the number of BLAS threads, and the other cores are other workers'."""
    threadpool_limits(1, user_api="blas")
