"""A new book that writes the same business every year, a little more each time (Robbin 2007, section 5)."""

import math

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.returns.business import Row
from layercap.tasks.returns.ledger import Ledger
from layercap.tasks.returns.measures import ratio


def book_years(ledger: Ledger, growth: float) -> list[Row]:
    ends = np.arange(math.ceil(ledger.period_end[-1]) + 1.0)
    rows = np.searchsorted(ledger.period_end, ends, side="right") - 1

    def yearly(flows: Floats) -> Floats:
        """Whatever falls on or before the first day belongs to year one."""
        return _stacked(np.diff(np.cumsum(flows)[rows[1:]], prepend=0), growth)

    columns = {
        "earned_premium": yearly(ledger.earned_premium),
        "income": yearly(ledger.gaap_income),
        "opening_surplus": _stacked(ledger.surplus[rows[:-1]], growth),
        "opening_invested_assets": _stacked(ledger.invested_assets[rows[:-1]], growth),
        "opening_equity": _stacked(ledger.equity[rows[:-1]], growth),
        "closing_equity": _stacked(ledger.equity[rows[1:]], growth),
    }
    years = [{name: float(values[k]) for name, values in columns.items()} for k in range(len(ends) - 1)]
    return [
        {
            "year": number,
            **year,
            "roe": ratio(year["income"], year["opening_equity"]),
            "premium_to_surplus": ratio(year["earned_premium"], year["opening_surplus"]),
        }
        for number, year in enumerate(years, 1)
    ]


def _stacked(single: Floats, growth: float) -> Floats:
    """The sum over all the years' business in force, from one year's figure at each age."""
    return np.convolve(single, (1 + growth) ** np.arange(len(single), dtype=float))[: len(single)]
