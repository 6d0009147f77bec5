"""What a report is made of. The page and the workbook are two renderings of the same sections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from statistics import median, median_high
from typing import Any, Literal

from layercap.tasks.report.figures import Money, digits, is_number, known, supported

_MISSING = "–"
_DIGIT, _POINT = "\N{FIGURE SPACE}", "\N{PUNCTUATION SPACE}"


@dataclass(frozen=True)
class Series:
    """A column of an exhibit. Its numbers are unrounded, and amounts are in the report's multiple."""

    label: str
    values: list[Any]
    # For each value. Negative means tens or more.
    decimals: list[int]
    kind: Literal["text", "amount", "ratio", "number"] = "text"
    signed: bool = False

    @property
    def cells(self) -> list[str]:
        return list(map(self._cell, self.values, self.decimals))

    @property
    def aligned(self) -> list[str]:
        """Cells padded on the right, so that rows with fewer decimals keep their digits in line."""
        shown = [max(0, decimals) for decimals in self.decimals]
        most = max(shown, default=0)
        return [
            cell + (_DIGIT * (most - own) + _POINT * (own == 0 < most) if is_number(value) else "")
            for cell, own, value in zip(self.cells, shown, self.values, strict=True)
        ]

    def like(self, other: "Series") -> "Series":
        """At another column's precision, for parts of a total."""
        return replace(self, decimals=other.decimals)

    def _cell(self, value: Any, decimals: int) -> str:
        if not is_number(value):
            return value if isinstance(value, str) else _MISSING
        if self.kind == "ratio":
            return f"{digits(100 * value, decimals, self.signed)}%"
        return digits(value, decimals, self.signed)


def numbers(label: str, values: Iterable[Any], decimals: int = 0, signed: bool = False) -> Series:
    given = list(values)
    return Series(label, given, [decimals] * len(given), "number", signed)


def texts(label: str, values: Iterable[Any]) -> Series:
    return replace(numbers(label, values), kind="text")


def _places(wanted: int, count: int, errors: Iterable[Any], factor: float) -> list[int]:
    """What the typical row's standard error supports, and fewer in a row whose own error is larger."""
    own = [supported(wanted, factor * error) if known(error) else None for error in islice(errors, count)]
    usual = median_high([places for places in own if places is not None] or [wanted])
    return [usual if places is None else min(usual, places) for places in own + [None] * (count - len(own))]


def ratios(
    label: str, values: Iterable[Any], decimals: int = 1, errors: Iterable[Any] = (), signed: bool = False
) -> Series:
    given = list(values)
    return Series(label, given, _places(decimals, len(given), errors, 100), "ratio", signed)


def amounts(
    label: str, values: Iterable[Any], money: Money, errors: Iterable[Any] = (), signed: bool = False
) -> Series:
    """`errors` are the values' standard errors, row by row."""
    given = list(values)
    wanted = money.places(median([abs(value) for value in given if is_number(value) and value] or [0]))
    shown = [value * money.factor if is_number(value) else value for value in given]
    return Series(label, shown, _places(wanted, len(given), errors, money.factor), "amount", signed)


def terms(label: str, values: Iterable[Any], money: Money) -> Series:
    """Amounts that a contract states, in full."""
    column = amounts(label, values, money)
    stated = [value for value in column.values if is_number(value)]
    decimals = next((n for n in range(6) if all(abs(round(v, n) - v) < 1e-9 for v in stated)), 6)
    return replace(column, decimals=[decimals] * len(column.values))


def standard_errors(values: Iterable[Any], money: Money) -> Series:
    column = amounts("Standard error", values, money)
    places = [money.error_places(value) if is_number(value) else money.decimals for value in column.values]
    return replace(column, decimals=places)


@dataclass
class Exhibit:
    """A table for reading, without its empty columns. With `total`, its last row sums the others."""

    title: str
    columns: Sequence[Series]
    note: str = ""
    total: bool = False

    def __post_init__(self) -> None:
        first, *others = self.columns
        self.columns = [first, *(column for column in others if set(column.cells) - {"", _MISSING})]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.aligned for column in self.columns), strict=True))

    @property
    def narrow(self) -> bool:
        """Whether it fits half the page."""
        return len(self.columns) <= 3 and self.columns[-1].kind != "text"

    @property
    def has_amounts(self) -> bool:
        return any(column.kind == "amount" for column in self.columns)


@dataclass(frozen=True)
class Chart:
    title: str
    svg: str
    note: str = ""


@dataclass(frozen=True)
class Points:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Section:
    """`topic` names it in the contents; `headline` states what was found."""

    key: str
    topic: str
    headline: str
    text: str = ""
    parts: Sequence[Chart | Exhibit | Points] = field(default_factory=list)
