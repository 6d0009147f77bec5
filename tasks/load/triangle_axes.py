"""Origins and development labels, turned into quarters counted from the year zero."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from layercap.schemas.errors import InputError, refusal
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.quarter import Quarter
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.grid import quoted
from layercap.tasks.load.periods import Period, UndecidedOrderError, parse_period, parse_periods
from layercap.tasks.load.table_file import FileTable, undecided_order

# The origin of the Prior row.
PRIOR = -1
_MONTHS = {"years": 12, "quarters": 3, "months": 1}
_LAG = re.compile(
    r"(?:(?:dev(?:elopment)?|lag|age|d[yq]?|x|"
    r"(?:dev(?:elopment)?[ _]?)?(?:year|yr|y|month|m|quarter|qtr|q|period))"
    r"[ _.:]*)?(\d{1,4}(?:[.,]\d{1,4})?)"
    r"[ _-]?(?:m|mo|mos|mths?|months?|y|yrs?|years?|q|qtrs?|quarters?)?\.?"
)


def index_of(quarter: Quarter) -> int:
    return 4 * quarter.year + quarter.number - 1


@lru_cache(maxsize=4096)
def quarter_at(index: int) -> Quarter:
    return Quarter(index // 4, index % 4 + 1)


def origin_name(index: int, months: int) -> str:
    return "Prior" if index == PRIOR else str(index // 4 if months == 12 else quarter_at(index))


def _bare(label: str) -> str:
    """Without the row or column number and the dot leaders of a printed statement."""
    text = unicodedata.normalize("NFKC", label).strip()
    return re.sub(r"^\d\d?(?:\.+\s*|\s+)(?=\d{4}[. *]*$|prior)|[. *]+$", "", text, flags=re.I)


def is_prior(label: str) -> bool:
    return re.search(r"(?i)\b(?:prior|earlier|older|before|pre)\b|^<", label[:60]) is not None


@lru_cache(maxsize=65536)
def period_in(label: str) -> Period | None:
    text = _bare(label[:80])
    return parse_period(text) or parse_period(text, day_first=True)


@lru_cache(maxsize=65536)
def lag_in(label: str) -> float | None:
    found = _LAG.fullmatch(unicodedata.normalize("NFKC", label[:80]).lower().strip())
    lag = float(found[1].replace(",", ".")) if found else None
    return lag if lag is not None and lag <= 1200 else None


def is_origin(label: str) -> bool:
    return bool(period_in(label) or is_prior(label) or re.fullmatch(r"\d{1,3}", label, re.ASCII))


class Labels(NamedTuple):
    """An axis of a table: its different labels, where the first of each is, and its heading."""

    table: FileTable
    texts: Sequence[str]
    places: Sequence[tuple[int | None, int]]
    heading: str

    def refuse(self, index: int, cause: str, remedy: str) -> InputError:
        place = self.table.place(*self.places[index])
        return refusal(self.table.file, place, f"{quoted(self.texts[index])} {cause}", remedy)

    def periods(self) -> list[Period | None]:
        try:
            return parse_periods([_bare(text) for text in self.texts], self.table.reading.date_order)
        except UndecidedOrderError as doubt:
            place = self.table.place(*self.places[doubt.index])
            raise undecided_order(self.table.file, place, self.texts[doubt.index], self.table.key) from None


def read_origins(labels: Labels) -> tuple[Integers, int]:
    """Each label's first quarter, or PRIOR; and the months in an origin period."""
    real = [index for index, text in enumerate(labels.texts) if not is_prior(text)]
    periods = labels.periods()
    origins = np.full(len(periods), PRIOR)
    if real and all(re.fullmatch(r"\d{1,3}", labels.texts[index], re.ASCII) for index in real):
        numbers = np.array([int(labels.texts[index]) for index in real])
        if re.search(r"(?i)quarter|qtr|^aq$", labels.heading):
            origins[real] = 4 + numbers - numbers.min()
            return origins, 3
        # Years in two digits are told from numbered origins by 07, or by starting far from 1.
        if numbers.max() < 100 and (
            numbers.min() > 1
            or any(re.fullmatch(r"0\d", t) for t in labels.texts)
            or (np.ptp(numbers) > 90 > len(numbers))
        ):
            numbers += np.where(numbers >= 69, 1900, 2000)
        origins[real] = 4 * numbers
        return origins, 12
    dated = {index: period for index in real if (period := periods[index])}
    for index in real:
        if index not in dated:
            raise labels.refuse(
                index, "is not an origin.", "Write it like 2007 or 2007Q4, or remove the row."
            )
    years = [index for index, period in dated.items() if period.kind == "year"]
    months = {period.month for period in dated.values() if period.kind != "year"}
    quarters = any(period.kind == "quarter" for period in dated.values())
    if not months or (not quarters and months in ({1}, {12})):
        origins[real] = [4 * period.year for period in dated.values()]
        return origins, 12
    if years:
        raise labels.refuse(years[0], "is a year among shorter origins.", "Give all as years or as quarters.")
    starts = np.array([index_of(period.quarter) for period in dated.values()])
    if len({month % 3 for month in months}) > 1:
        remedy = "Add the amounts up by accident quarter or year."
        raise labels.refuse(real[0], "is one of origins that are less than a quarter apart.", remedy)
    if not quarters and len(set(starts % 2)) == 1:
        remedy = (
            "Label accident years by the year alone, with development as ages; add half-years up to years."
        )
        raise labels.refuse(real[0], "starts neither a calendar year nor a run of quarters.", remedy)
    origins[real] = starts
    return origins, 3


def is_calendar(labels: Labels, spec: TriangleFiles) -> bool:
    dated = sum(period_in(text) is not None for text in labels.texts)
    return 2 * dated > len(labels.texts) or spec.development == "calendar"


def read_calendar(labels: Labels, codes: Integers, origin: Integers) -> Integers:
    """The quarter at whose end each cell stands. `codes` and `origin` are by cell."""
    periods = []
    for index, (period, text) in enumerate(zip(labels.periods(), labels.texts, strict=True)):
        if period is None and re.fullmatch(r"\d{1,3}", text, re.ASCII) and origin.max(initial=0) < 4000:
            period = Period("year", int(text), 12)
        if period is None:
            raise labels.refuse(index, "is not a year, quarter or date.", "Write it like 2007 or 2007-12-31.")
        periods.append(period)
    at = np.array([index_of(period.quarter) for period in periods], dtype=np.int64)[codes]
    months = {period.month for period in periods}
    if {month % 3 for month in months} == {1}:
        # A first day either names the period that it starts, or stands for the eve of it.
        real = origin != PRIOR
        if all(period.kind == "day" and period.day == 1 for period in periods) and (at > origin)[real].all():
            return at - 1
        if all(period.day == 1 for period in periods):
            return at + (3 if months == {1} and len(periods) > 1 else 0)
    for index, period in enumerate(periods):
        # A month is often written as its first day, and books may close a few days early.
        if period.month % 3 or 1 < period.day < 24:
            remedy = "Keep the valuations at quarter ends; add monthly increments up by quarter."
            raise labels.refuse(index, "is not the end of a quarter.", remedy)
    return at


def read_lags(
    labels: Labels, codes: Integers, origin: Integers, origin_months: int, nonzero: Flags, spec: TriangleFiles
) -> Integers:
    """The quarter at whose end each cell stands, from its lag or age. The arrays are by cell."""
    found = [lag_in(text) for text in labels.texts]
    if None in found:
        remedy = "Write it as a lag, an age in months or a valuation date, or remove it."
        raise labels.refuse(found.index(None), "is not a development period.", remedy)
    lags = np.array(found, dtype=float)
    unit = spec.development or _lag_unit(labels, lags, codes[nonzero], origin[nonzero], origin_months)
    steps = np.diff(np.unique(lags))
    # Lags count periods, so the one called 0 ends a period after the start. Months are ages already.
    step = (steps.min() if len(steps) else origin_months) if unit == "months" else 1
    lowest = int(lags.argmin())
    first = spec.first_lag
    if first is None and lags[lowest] == 0 and not nonzero[lags[codes] == 0].any() and nonzero.any():
        remedy = "Set `triangles.first_lag` to 0 if it is the first period, or to 1 if it is the start."
        raise labels.refuse(lowest, "is a development period with no amounts.", remedy)
    if first is None and lags[lowest] > 1 and unit != "months":
        remedy = "Set `triangles.first_lag` to 0 or 1, whichever the first period would be called."
        raise labels.refuse(lowest, "is the lowest lag, so nothing shows where lags start.", remedy)
    if first is None:
        first = 0 if lags[lowest] == 0 else 1
        if unit != "months" or first == 0:
            labels.table.findings.default("triangles.first_lag", first, "The lowest development period.")
    ages = (lags + step * (first == 0)) * _MONTHS[unit]
    if len(uneven := np.flatnonzero(ages % 3)):
        remedy = "Keep the ages at quarter ends, or correct `triangles.development`."
        raise labels.refuse(int(uneven[0]), f"{unit} is not a whole number of quarters.", remedy)
    quarters = (ages // 3).astype(np.int64)[codes]
    at: Integers = origin + quarters - 1
    prior = origin == PRIOR
    if (prior & nonzero).any() and (~prior & nonzero).any():
        # The Prior row has no age of its own: its last figure stands on the latest diagonal.
        at[prior] += at[~prior & nonzero].max() - at[prior & nonzero].max()
    return at


def _lag_unit(labels: Labels, lags: Floats, codes: Integers, origin: Integers, origin_months: int) -> str:
    words = f"{labels.heading} {labels.texts[0]}".lower()
    if re.search(r"month|mth|\d ?m", words):
        return "months"
    if re.search(r"quarter|qtr|\bd?q ?\d|\d ?q", words):
        return "quarters"
    if (lags % 1).any():
        unit, reason = "years", "The ages have fractions."
    elif lags.any() and not (lags % 3).any():
        unit, reason = "months", "Every age is a multiple of three."
    else:
        unit, reason = _unit_of_diagonal(labels, lags[codes], origin, origin_months)
    labels.table.findings.default("triangles.development", unit, reason)
    return unit


def _unit_of_diagonal(labels: Labels, lags: Floats, origin: Integers, origin_months: int) -> tuple[str, str]:
    """The latest diagonal is one date, so its slope gives the length of a lag."""
    real = origin != PRIOR
    starts, which = np.unique(origin[real], return_inverse=True)
    last = np.zeros(len(starts))
    np.maximum.at(last, which, lags[real])
    own = "years" if origin_months == 12 else "quarters"
    young = last < last.max(initial=0)
    if young.any():
        young[max(0, int(young.argmax()) - 1)] |= young.sum() == 1
    if young.sum() < 2:
        return own, "The length of an origin period."
    lags_a_year = -4 * np.polyfit(starts[young], last[young], 1)[0] if np.ptp(last[young]) else 0
    for unit, months in _MONTHS.items():
        if 0.6 < lags_a_year * months / 12 < 1.6:
            return unit, "The slope of the latest diagonal."
    if origin_months == 12 and lags_a_year < 1:
        return own, "The length of an origin period."
    remedy = 'Set `triangles.development` to "years", "quarters" or "months".'
    raise labels.refuse(0, "is a lag whose length nothing shows.", remedy)
