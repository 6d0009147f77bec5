"""How many years and samples a catalogue stands for, and how likely each of its periods is.

Quiet periods, and samples with no loss, have no rows. So neither number can be counted from the table.
"""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.files import Reading
from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.catalogue_columns import NAMES, Request, amounts, one_per_group, refused
from layercap.tasks.load.table_file import FileTable, read_table

# Oasis prints a weight to six decimals, and stores it in single precision.
_PRINTED, _SINGLE = 5.01e-7, 2e-7
# Where this many rows are expected, none at all has a chance below exp(-20).
_SURELY_SEEN = 20
_CALENDAR = range(1500, 2201)


@dataclass(frozen=True, eq=False)
class Periods:
    # Each row's period, numbered from 0 among those that the table lists, and the weight of each.
    of_row: Integers
    weight: Floats
    length: int


def read_periods(table: FileTable, request: Request) -> Periods:
    numbers = table.whole_numbers("period")
    table.check(numbers < 0, "period", "is negative.", "Number the years from 1.")
    listed, of_row = np.unique(numbers, return_inverse=True)
    years = request.spec.years
    if request.spec.period_weights is not None:
        weight, years = _weights_from_file(table, numbers, listed, request.spec.period_weights, request)
    elif "weight" in table:
        weight = one_per_group(table, "weight", amounts(table, "weight"), of_row, "period")
        weight, years = _settled(table, listed, weight, request)
    elif years is None:
        remedy = f"Give the number of years it covers, quiet ones included, in {request.setting('years')}."
        if "rate" in table:
            remedy += f" If it is an event table, name its rates in {request.setting('columns.rate')}."
        raise refused(table, "years with no loss have no rows, so the catalogue's length is unknown.", remedy)
    else:
        weight = np.full(len(listed), 1 / years)
        if not _runs_up_to(listed, years):
            request.findings.warn(
                f"{table.file} has no loss after year {listed[-1]}, yet {request.setting('years')} is "
                f"{years:,}. The later years are taken as quiet, which lowers every figure."
            )
    if _least_length(listed) > years:
        cause = f"the years run from {listed[0]} to {listed[-1]}, which is more than {years:,} years."
        raise refused(table, cause, f"Correct {request.setting('years')}.", "period")
    return Periods(of_row, weight / max(_total(table, weight), 1), years)


def _least_length(listed: Integers) -> int:
    """Years are numbered from 1 or from 0, or are those of the calendar."""
    first, last = int(listed[0]), int(listed[-1])
    return last - first + 1 if first == 0 or (first in _CALENDAR and last in _CALENDAR) else last


def _runs_up_to(listed: Integers, length: int) -> bool:
    """Whether chance can explain the quiet years after the last one listed."""
    return (length - _least_length(listed)) * len(listed) <= _SURELY_SEEN * length


def _total(table: FileTable, weight: Floats) -> float:
    total = float(weight.sum())
    if total > 1 + 1e-6:
        cause = f"the periods' weights add to {total:.7g}, which is above 1."
        raise refused(table, cause, "Give each period's probability as its weight.")
    return total


def _settled(table: FileTable, listed: Integers, weight: Floats, request: Request) -> tuple[Floats, int]:
    """The weights without their rounding, and the length that goes with them."""
    years, least, key = request.spec.years, _least_length(listed), request.setting("years")
    if np.ptp(weight) > _SINGLE * weight.max():
        if years is None:
            years = max(round(1 / max(float(weight.mean()), 1e-9)), least)
            reason = "One over the mean weight. The weights, not this, give each period's probability."
            request.default("years", years, reason)
        return weight, years
    each = float(weight.max())
    implied = _implied_length(each, listed)
    if years is None:
        if implied is None:
            _total(table, np.maximum(weight - _PRINTED, 0))
            cause = f"a weight of {each:g} does not show the catalogue's length, as it may be rounded."
            raise refused(table, cause, f"Give the number of years in {key}.", "weight")
        years = implied
        request.default("years", years, "One over the periods' weight.")
    if abs(each - 1 / years) <= _PRINTED:
        return np.full(len(weight), 1 / years), years
    if implied is not None:
        cause = f"every period weighs {each:g}, which makes {implied:,} years and not {years:,}."
        raise refused(table, cause, f"Correct {key}, or leave it out.", "weight")
    return weight, years


def _implied_length(weight: float, listed: Integers) -> int | None:
    if weight < _PRINTED:
        return None
    length = max(round(1 / weight), 1)
    if length < _least_length(listed) or abs(weight - 1 / length) > _PRINTED:
        return None
    if 1 / length - 1 / (length + 1) > 2 * _PRINTED:
        return length
    # Several lengths print alike. Take one that gives the weight exactly, if the periods run up to it.
    return length if abs(weight * length - 1) <= _SINGLE and _runs_up_to(listed, length) else None


def _weights_from_file(
    table: FileTable, numbers: Integers, listed: Integers, path: str, request: Request
) -> tuple[Floats, int]:
    weights = read_companion(path, request, "period", "weight")
    periods, of_row = np.unique(weights.whole_numbers("period"), return_inverse=True)
    weight = one_per_group(weights, "weight", amounts(weights, "weight"), of_row, "period")
    _total(weights, weight)
    table.check(~np.isin(numbers, periods), "period", f"has no weight in {weights.file}.", "Add it there.")
    years = request.spec.years
    if years is None:
        years = max(len(periods), _least_length(periods))
        request.default("years", years, f"The periods in {weights.file}.")
    return weight[np.searchsorted(periods, listed)], years


def read_companion(path: str, request: Request, *required: str) -> FileTable:
    """A file that comes with the table, whose columns go by their usual headings."""
    reading = Reading(encoding=request.spec.encoding, decimal=request.spec.decimal)
    return read_table(request.open_file(path), reading, request.findings, NAMES, required, request.key)


def count_samples(table: FileTable, sample: Integers, sampled_years: int, request: Request) -> int:
    """The samples of each period. `sampled_years` is how many pairs of period and sample have a row."""
    samples, key = request.spec.samples, request.setting("samples")
    if samples is not None:
        table.check(sample > samples, "sample", f"is above the {samples:,} samples given.", f"Correct {key}.")
        if sample.max() < samples and sampled_years >= _SURELY_SEEN * int(sample.max()):
            request.findings.warn(
                f"{table.file} has losses in samples up to {sample.max()} only, yet {key} is {samples}. "
                "The others are taken to have no loss, which lowers every figure."
            )
        return samples
    samples = int(sample.max())
    if sampled_years < _SURELY_SEEN * samples or len(np.unique(sample)) < samples:
        cause = f"samples with no loss have no rows, so there may be more than the {samples:,} seen."
        raise refused(table, cause, f"Give the analysis's number of samples in {key}.", "sample")
    reason = "The highest sample number. Each sample has so many losses that a further one would show."
    request.default("samples", samples, reason)
    return samples
