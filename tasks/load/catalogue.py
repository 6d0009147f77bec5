"""Catastrophe tables, whatever layout they came in. Amounts are in the model's unit."""

from dataclasses import dataclass

import numpy as np

from layercap.tasks.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class AccountLosses:
    """An event table's mean losses by account, one entry for each row of the file."""

    names: tuple[str, ...]
    account: Integers
    event: Integers
    mean: Floats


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
    # What the file was read as, in words.
    layout: str = "event table"
    # Kept only where risk loads are wanted by account.
    accounts: AccountLosses | None = None

    @property
    def average_loss(self) -> Floats:
        """Each line's exact average annual loss."""
        return np.asarray((self.mean * self.rate).sum(axis=1))

    @property
    def by_account(self) -> AccountLosses:
        """The accounts where they were kept, and else each line as one account."""
        if self.accounts is not None:
            return self.accounts
        line, event = np.nonzero(self.mean)
        return AccountLosses(self.lines, line, event, self.mean[line, event])

    @property
    def account_names(self) -> tuple[str, ...]:
        return self.lines if self.accounts is None else self.accounts.names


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
    # What the file was read as, in words.
    layout: str = "year table"

    @property
    def average_loss(self) -> Floats:
        """Each line's exact average annual loss."""
        return np.asarray((self.loss * np.repeat(self.probability, np.diff(self.start))).sum(axis=1))


Catalogue = EventTable | YearTable
