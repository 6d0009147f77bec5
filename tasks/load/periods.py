"""Years, quarters, months and dates, in the ways they are written."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from layercap.schemas.quarter import Quarter

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(1[89]\d\d|2[01]\d\d)"
_PREFIX = r"^(?:as (?:at|of)|(?:accident|calendar|policy|underwriting|report) year|year|[acfpu]y|uwy|ye|x)\s*"
_TIME = r"[ t]\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|[-+]\d\d(?::?\d\d)?)?$"
# Spreadsheets count days from here. Five digits cover 1927 to 2173.
_SERIAL_START = datetime.date(1899, 12, 30)


class Period(NamedTuple):
    kind: Literal["year", "quarter", "month", "day"]
    year: int
    # The last month, for a year or a quarter.
    month: int
    day: int = 1

    @property
    def quarter(self) -> Quarter:
        return Quarter(self.year, (self.month + 2) // 3)


class UndecidedOrderError(Exception):
    """Nothing shows whether the label at this index has its day or its month first."""

    def __init__(self, index: int) -> None:
        self.index = index


def parse_periods(labels: Sequence[str], order: str | None) -> list[Period | None]:
    """Each label's period, or None. Unless `order` is given, the labels must prove it where it matters."""
    if order is not None:
        return [parse_period(label, order == "day_first") for label in labels]
    day, month = ([parse_period(label, first) for label in labels] for first in (True, False))
    if day.count(None) != month.count(None):
        return min(day, month, key=lambda periods: periods.count(None))
    for index, (one, other) in enumerate(zip(day, month, strict=True)):
        if one != other:
            raise UndecidedOrderError(index)
    return day


def parse_period(label: str, day_first: bool = False) -> Period | None:
    if len(label) > 60:
        return None
    text = re.sub(_TIME, "", re.sub(_PREFIX, "", unicodedata.normalize("NFKC", label).lower().strip()))
    if found := re.fullmatch(rf"{_YEAR}(?:[.,]0+)?|([12])[,. ]([089]\d\d)", text):
        return Period("year", int(found[1] or found[2] + found[3]), 12)
    if found := re.fullmatch(r"(\d{4}|\d\d)[-/ ._]*q(?:tr|uarter)? ?([1-4])", text):
        return Period("quarter", _full_year(found[1]), 3 * int(found[2]))
    if found := re.fullmatch(r"(?:q(?:tr|uarter)? ?([1-4])|([1-4])q)[-/ ._']*(\d{4}|\d\d)", text):
        return Period("quarter", _full_year(found[3]), 3 * int(found[1] or found[2]))
    # As a spreadsheet's count of days, 20074 would be in 1954.
    if found := re.fullmatch(r"(199\d|20\d\d)([1-4])", text):
        return Period("quarter", int(found[1]), 3 * int(found[2]))
    if re.fullmatch(r"[1-9]\d{4}(?:\.0+)?", text):
        date = _SERIAL_START + datetime.timedelta(int(text[:5]))
        return Period("day", date.year, date.month, date.day)
    if found := re.fullmatch(rf"{_YEAR}m?(\d\d)(\d\d)?", text):
        return _dated(*found.groups())
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    named = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isascii() and part.isdigit() and len(part) <= 4]
    if len(named) + len(digits) != len(parts) or len(parts) not in (2, 3) or len(named) > 1:
        return None
    if named:
        if named[0][:3] not in _MONTHS or len(named[0]) > 9 or named[0].startswith(("marg", "mari", "deci")):
            return None
        year, *day = digits if len(digits[0]) == 4 else digits[::-1]
        return _dated(year, str(_MONTHS.index(named[0][:3]) + 1), *day)
    if len(digits[0]) == 4:
        return _dated(*digits)
    if len(digits) == 2:
        return _dated(digits[1], digits[0]) if len(digits[1]) == 4 else None
    return _dated(digits[2], *(digits[1::-1] if day_first else digits[:2]))


def _full_year(digits: str) -> int:
    """Two digits are read as POSIX reads them: 69 is 1969 and 68 is 2068."""
    year = int(digits)
    return year if len(digits) != 2 else year + (1900 if year >= 69 else 2000)


def _dated(year: str, month: str, day: str | None = None) -> Period | None:
    try:
        date = datetime.date(_full_year(year), int(month), int(day or 1))
    except ValueError:
        return None
    return (
        Period("day" if day else "month", date.year, date.month, date.day)
        if 1800 <= date.year < 2200
        else None
    )
