"""Catastrophe tables, whatever layout they came in. Amounts are in the model's unit."""

from dataclasses import dataclass

from layercap.tasks.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class EventTable:
    """Events that arrive independently, each at its own yearly rate.

    An occurrence costs `maximum` times a beta(`alpha`, `beta`) variable, split over the lines in
    proportion to `mean`. Where `alpha` is 0 it costs `mean` exactly.
    """

    lines: tuple[str, ...]
    rate: Floats
    # Lines by events.
    mean: Floats
    alpha: Floats
    beta: Floats
    maximum: Floats


@dataclass(frozen=True, eq=False)
class YearTable:
    """A catalogue's years that have a loss. The probability they leave over belongs to quiet years."""

    lines: tuple[str, ...]
    probability: Floats
    # Year k's occurrences are columns start[k] to start[k + 1] of `loss`, in the order they happen.
    start: Integers
    # Lines by occurrences.
    loss: Floats
    # The catalogue's length, quiet periods included, and the samples of each period.
    periods: int
    samples: int = 1
    # False for a table of yearly totals, which cannot support an occurrence cover.
    by_occurrence: bool = True


Catalogue = EventTable | YearTable
