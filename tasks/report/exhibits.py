"""What a report is made of. The page and the workbook are two renderings of the same sections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from layercap.tasks.report.figures import Money, decimals_for, digits, is_number, known, largest, supported

MISSING = "–"


@dataclass(frozen=True)
class Series:
    """A column of an exhibit. Its numbers are unrounded, and amounts are in the report's multiple."""

    label: str
    values: list[Any]
    kind: Literal["text", "amount", "ratio", "number"] = "text"
    decimals: int = 0
    signed: bool = False

    @property
    def cells(self) -> list[str]:
        return [self._cell(value) for value in self.values]

    def like(self, other: "Series") -> "Series":
        """At another column's precision, for parts of a total."""
        return replace(self, decimals=other.decimals)

    def _cell(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if not known(value):
            return MISSING
        if self.kind == "ratio":
            return f"{digits(100 * value, self.decimals, self.signed)}%"
        return digits(value, self.decimals, self.signed)


def texts(label: str, values: Iterable[Any]) -> Series:
    return Series(label, list(values))


def amounts(
    label: str, values: Iterable[Any], money: Money, errors: Iterable[Any] = (), signed: bool = False
) -> Series:
    """A column has one precision: what its largest standard error supports."""
    given = list(values)
    shown = [value * money.factor if is_number(value) else value for value in given]
    return Series(label, shown, "amount", money.places(largest(given), largest(errors)), signed)


def standard_errors(values: Iterable[Any], money: Money, label: str = "Standard error") -> Series:
    column = amounts(label, values, money)
    return replace(column, decimals=max(money.decimals, decimals_for(largest(column.values), 1)))


def ratios(
    label: str, values: Iterable[Any], decimals: int = 1, errors: Iterable[Any] = (), signed: bool = False
) -> Series:
    return Series(label, list(values), "ratio", max(0, supported(decimals, 100 * largest(errors))), signed)


def numbers(label: str, values: Iterable[Any], decimals: int = 0, signed: bool = False) -> Series:
    return Series(label, list(values), "number", decimals, signed)


@dataclass(frozen=True)
class Exhibit:
    """A table for reading. With `total`, its last row is the total of the others."""

    title: str
    columns: Sequence[Series]
    note: str = ""
    total: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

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
