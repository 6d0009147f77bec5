"""Numbers in words: with their units, and with no digit that sampling error makes meaningless."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from layercap.schemas.wording import SCALES, unit_label

_MOST_DECIMALS = 6


def known(value: Any) -> bool:
    return not pd.isna(value)


def is_number(value: Any) -> bool:
    return not isinstance(value, str) and known(value)


def largest(values: Iterable[Any]) -> float:
    return max((abs(float(value)) for value in values if is_number(value)), default=0.0)


def decimals_for(size: float, figures: int) -> int:
    """The decimals that show a number of this size to so many figures. Negative means tens or more."""
    return min(_MOST_DECIMALS, figures - 1 - math.floor(math.log10(size))) if size > 0 else 0


def supported(decimals: int, error: Any) -> int:
    """No more decimals than reach the first digit of the standard error."""
    return min(decimals, decimals_for(error, 1)) if known(error) and error > 0 else decimals


def digits(value: float, decimals: int, signed: bool = False) -> str:
    rounded = round(float(value), decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{max(0, decimals)}f}"


def percent(value: float, decimals: int = 1, error: Any = None, signed: bool = False) -> str:
    places = supported(decimals, 100 * error if known(error) else None)
    return f"{digits(100 * value, places, signed)}%"


def stated_percent(value: float) -> str:
    """A rate that someone chose, such as 99.5% or 12%."""
    return f"{100 * value:.6g}%".replace("-", "−")


def one_in(years: float) -> str:
    """A return period. Two figures are all that a tail probability can bear."""
    return f"1 in {digits(years, min(1, decimals_for(years, 2))).removesuffix('.0')}"


def sentence(words: str) -> str:
    return words[:1].upper() + words[1:]


@dataclass(frozen=True)
class Money:
    """How the report shows amounts: in the multiple that puts economic capital between 10 and 10,000."""

    currency: str
    multiple: str
    # Turns a stored amount into a shown one.
    factor: float
    decimals: int

    @classmethod
    def suiting(cls, economic_capital: float, unit: float, currency: str | None) -> "Money":
        size = abs(economic_capital) * unit
        scale, word = next((pair for pair in SCALES if size >= 10 * pair[0]), (1.0, ""))
        figures = 4 if size / scale >= 100 else 3
        return cls(currency or "", word, unit / scale, max(0, decimals_for(size / scale, figures)))

    @property
    def label(self) -> str:
        return unit_label(self.currency, next((size for size, word in SCALES if word == self.multiple), 1.0))

    def places(self, size: float, error: Any = None) -> int:
        """Decimals for amounts up to this size: the report's usual number, or more for a small amount."""
        wanted = max(self.decimals, min(self.decimals + 2, decimals_for(abs(size) * self.factor, 2)))
        return supported(wanted, error * self.factor if known(error) else None)

    def figure(self, value: float, error: Any = None, signed: bool = False) -> str:
        return digits(value * self.factor, self.places(value, error), signed)

    def words(self, value: float, error: Any = None) -> str:
        parts = (self.currency, self.figure(value, error), self.multiple)
        return "\N{NO-BREAK SPACE}".join(filter(None, parts))

    def error_places(self, shown: float) -> int:
        """Decimals that reach a standard error's first digit, unless it is negligible."""
        first = decimals_for(shown, 1)
        return first if self.decimals < first <= self.decimals + 2 else self.decimals

    def error(self, error: float) -> str:
        return digits(error * self.factor, self.error_places(error * self.factor))
