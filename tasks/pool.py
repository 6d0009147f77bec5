"""Where batches of simulated years are computed: in this process, or on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# Called with what is being done, the work finished and the work in all.
Progress = Callable[[str, int, int], None]


def no_progress(activity: str, done: int, total: int) -> None:
    """The Progress for work that nobody watches."""


class Pool(Protocol):
    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """`function(shared, item)` for each item, in order. Only a few items are in hand at a time."""


class InProcess:
    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        # Workers use one BLAS thread; so must we, or sums could round differently here.
        with threadpool_limits(1, user_api="blas"):
            for item in items:
                yield function(shared, item)
