"""Turns a line's business and its `policy` keys into a Policy.

With no keys the terms are the simulation's: premium, expenses and treaty premium move on the first day,
and claims and reinstatement premium at year ends.
"""

import math
from collections.abc import Sequence

import numpy as np

from layercap.schemas.model.policy import Expense, PolicyTerms
from layercap.schemas.model.returns import Returns
from layercap.tasks.arrays import Floats
from layercap.tasks.returns.business import Business
from layercap.tasks.returns.ledger import change
from layercap.tasks.returns.policy import Item, Policy, Rates, Surplus, unpaid_value
from layercap.tasks.returns.yields import credited_yield

STANDARD_TERMS = PolicyTerms()
_ALL_EXPENSES = (Expense(name="all"),)
# A smaller share of claims left to pay is rounding.
_NOTHING = 1e-12


def rates_in_force(returns: Returns) -> Rates:
    credited, investment_tax = credited_yield(returns)
    return Rates(
        returns.risk_free, returns.hurdle_rate, credited, returns.tax_rate, investment_tax, returns.growth
    )


def build_policy(business: Business, terms: PolicyTerms, returns: Returns) -> Policy:
    times = _grid(terms, len(business.payout))
    written, earned = _written_and_earned(terms, times)
    years = np.arange(len(business.payout) + 1.0)
    paid_to_date = np.interp(times, years, np.cumsum([0.0, *business.payout]))
    paid_loss = _stated(terms.paid_loss, change(paid_to_date))

    cession = business.cession
    year_end = change((times >= min(1, times[-1])).astype(float))
    collected = _stated(terms.paid_premium, written)
    statutory = returns.accounting == "statutory"
    return Policy(
        times=times,
        timing=terms.timing,
        premiums=(
            Item(-cession.premium, 1 - cession.premium_rate, written, earned, collected),
            Item(-cession.reinstatement, 0, year_end, year_end, year_end),
        ),
        expenses=(
            *_expenses(business, terms.expenses or _ALL_EXPENSES, written, earned, statutory),
            Item(
                -cession.commission,
                -cession.commission_rate,
                written if statutory else earned,
                earned,
                collected,
            ),
        ),
        claims=business.claims,
        paid_loss=paid_loss,
        reserved=_reserved(times, earned, paid_loss, returns.reserving_rate, terms.timing != "end"),
        surplus=_surplus(business, terms, times, written, paid_loss),
        overdue_after=terms.overdue_after,
        tax_accounts=terms.tax,
        rates=rates_in_force(returns),
    )


def capital_held(business: Business, times: Floats, written: Floats, paid: Floats) -> Floats:
    """Allocated capital after each row, released as claims are paid (Goldfarb 2010, table 29).

    Capital for a one-year horizon covers one year. After it the unpaid claims are reserves like the
    line's others, and need capital at the same ratio.
    """
    in_force = np.cumsum(written)
    unpaid = np.maximum(in_force - 1 + unpaid_value(paid, times, 0), 0)
    if business.run_off_ratio is None:
        held = business.capital * unpaid
    else:
        held = np.where(
            times < 1, business.capital * in_force, business.run_off_ratio * business.claims * unpaid
        )
    return np.where(times < times[-1], held, 0.0)


def _grid(terms: PolicyTerms, payout_years: int) -> Floats:
    """The stated rows, and as many more as the patterns left to their defaults need."""
    ends = [1.0]
    if terms.writing == "evenly":
        ends.append(2)
    if terms.paid_loss is None:
        ends.append(payout_years)
    if terms.tax is not None and terms.tax.losses is not None:
        ends.append(math.floor(terms.times[0] if terms.times else 0) + len(terms.tax.losses))
    if terms.times is None:
        per_year = terms.periods_per_year or 1
        return np.arange(max(terms.rows, max(ends) * per_year + 1.0)) / per_year
    return np.concatenate((terms.times, np.arange(math.floor(terms.times[-1]) + 1.0, max(ends) + 1)))


def _stated(shares: Sequence[float] | None, default: Floats) -> Floats:
    return default if shares is None else np.pad(np.array(shares, float), (0, len(default) - len(shares)))


def _written_and_earned(terms: PolicyTerms, times: Floats) -> tuple[Floats, Floats]:
    first_year = np.clip(times, 0, 1)
    if terms.writing == "at_start":
        written, earned = (times >= 0).astype(float), first_year
    else:
        # Annual policies written evenly through one year (Feldblum 1992, table V).
        second_year = np.clip(times - 1, 0, 1)
        written, earned = first_year, first_year**2 / 2 + second_year - second_year**2 / 2
    return change(written), _stated(terms.earned, change(earned))


def _expenses(
    business: Business, parts: Sequence[Expense], written: Floats, earned: Floats, statutory: bool
) -> list[Item]:
    whole = sum(part.share for part in parts)
    items = []
    for part in parts:
        ratio = business.expense_ratio * part.share / whole
        paid, gaap = _stated(part.paid, written), _stated(part.gaap, earned)
        booked = _stated(part.statutory, paid if statutory else gaap)
        fixed, rate = (ratio * business.premium, 0.0) if part.fixed else (0.0, ratio)
        items.append(Item(fixed, rate, booked, gaap, paid))
    return items


def _reserved(times: Floats, earned: Floats, paid: Floats, rate: float, spread: bool) -> Floats:
    """The value of the payments to come, less the part of it that is not yet incurred."""
    value, face = unpaid_value(paid, times, rate, spread), unpaid_value(paid, times, 0)
    factor = np.divide(value, face, out=np.ones(len(times)), where=np.abs(face) > _NOTHING)
    return value - unpaid_value(earned, times, 0) * factor


def _surplus(business: Business, terms: PolicyTerms, times: Floats, written: Floats, paid: Floats) -> Surplus:
    if terms.premium_to_surplus is not None:
        # A block, held for the first year (Robbin 1992).
        return Surplus(per_premium=((times >= 0) & (times < 1)) / terms.premium_to_surplus)
    if terms.reserves_to_surplus is not None:
        return Surplus(per_reserves=1 / terms.reserves_to_surplus)
    if terms.surplus_to_unpaid is not None:
        unpaid = unpaid_value(paid, times, terms.surplus_discount_rate or 0) * (times >= 0)
        return Surplus(fixed=terms.surplus_to_unpaid * business.claims * unpaid)
    return Surplus(fixed=capital_held(business, times, written, paid))
