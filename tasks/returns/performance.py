"""What a line, or any mix of lines, earns against the hurdle, with the sampling error of each figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.policy import PolicyTerms
from layercap.schemas.model.returns import Returns
from layercap.tasks.arrays import Floats
from layercap.tasks.returns.business import Business, Row
from layercap.tasks.returns.irr import Irr, find_irr, present_value
from layercap.tasks.returns.ledger import Ledger, post
from layercap.tasks.returns.measures import indicated_premium, ratio
from layercap.tasks.returns.policy import Policy, Rates
from layercap.tasks.returns.raroc import economic_profit
from layercap.tasks.returns.terms import build_policy

# An NPV within this share of the flows' size is zero, so the indicated premium itself meets the hurdle.
_BREAK_EVEN = 1e-9


@dataclass(frozen=True, eq=False)
class Account:
    """A line at its planned premium."""

    business: Business
    terms: PolicyTerms
    policy: Policy
    ledger: Ledger
    profit: float
    indicated_premium: float | None
    # By replicate: the capital, the economic profit, and a row of equity flows.
    capitals: Floats
    profits: Floats
    flows: Floats

    @property
    def target_profit(self) -> float | None:
        premium = self.indicated_premium
        return None if premium is None else economic_profit(self.business, self.policy, premium)


# Lines, each with the share of it that is counted.
Mix = Sequence[tuple[Account, float]]


def open_account(
    business: Business, replicates: Sequence[Business], terms: PolicyTerms, returns: Returns
) -> Account:
    policy, premium = build_policy(business, terms, returns), business.premium
    policies = [build_policy(replicate, terms, returns) for replicate in replicates]
    return Account(
        business,
        terms,
        policy,
        post(policy, premium),
        economic_profit(business, policy, premium),
        indicated_premium(policy),
        np.array([replicate.capital for replicate in replicates]),
        np.array([economic_profit(b, p, premium) for b, p in zip(replicates, policies, strict=True)]),
        np.array([post(p, premium).equity_flow for p in policies]).reshape(-1, len(policy.times)),
    )


def _error_of_mean(replicates: Floats) -> float | None:
    return float(replicates.std(ddof=1)) / math.sqrt(len(replicates)) if len(replicates) > 1 else None


def performance(mix: Mix, rates: Rates) -> Row:
    """The columns that lines and profit centres share."""
    premium = sum(share * a.business.premium for a, share in mix)
    capital = sum(share * a.business.capital for a, share in mix)
    profit = sum(share * a.profit for a, share in mix)
    times = np.concatenate([a.ledger.time for a, _ in mix])
    flows = np.concatenate([share * a.ledger.equity_flow for a, share in mix])
    capitals = np.sum([share * a.capitals for a, share in mix], axis=0)
    profits = np.sum([share * a.profits for a, share in mix], axis=0)
    replicate_flows = np.hstack([share * a.flows for a, share in mix])

    on_allocated = all(a.terms.surplus_rule == "allocated" for a, _ in mix)
    irr = Irr((), "no_capital") if on_allocated and capital <= 0 else find_irr(flows, times)
    value = present_value(flows, times, rates.hurdle)
    # The NPV as pre-tax profit at the end of year one, which is how economic profit is stated.
    value_added = value * (1 + rates.hurdle) / (1 - rates.tax)
    raroc = ratio(profit, capital)
    indicated = _sum([(a.indicated_premium, share) for a, share in mix])
    return {
        "premium": premium,
        "capital": capital,
        "capital_se": _error_of_mean(capitals),
        "economic_profit": profit,
        "raroc": raroc,
        # The delta method: unlike each replicate's own ratio, it holds when a replicate has little capital.
        "raroc_se": None if raroc is None else _error_of_mean((profits - raroc * capitals) / capital),
        "raroc_target": ratio(_target_profit(mix, profit - value_added), capital),
        "irr": irr.rate,
        "irr_se": None if irr.rate is None else _irr_error(irr.rate, flows, replicate_flows, times),
        "irr_status": irr.status,
        "irr_roots": None if irr.rate is not None else ", ".join(f"{root:.6g}" for root in irr.roots) or None,
        "npv": value,
        "npv_se": _error_of_mean(replicate_flows @ (1 + rates.hurdle) ** -times),
        "meets_hurdle": bool(value >= -_BREAK_EVEN * np.abs(flows).sum()),
        "capital_charge": profit - value_added,
        "economic_value_added": value_added,
        "indicated_premium": indicated,
        "rate_change": rate_change(indicated, premium),
    }


def rate_change(indicated: float | None, premium: float) -> float | None:
    return None if indicated is None else ratio(indicated - premium, premium)


def _sum(parts: Sequence[tuple[float | None, float]]) -> float | None:
    known = [value * share for value, share in parts if value is not None]
    return sum(known) if len(known) == len(parts) else None


def _target_profit(mix: Mix, capital_charge: float) -> float:
    """A line's profit at its indicated premium.

    Several lines reach the hurdle at many sets of premiums, so their capital charge stands in. On the
    standard terms the two are equal, and on any terms the RAROC test then agrees with the NPV.
    """
    at_indicated = mix[0][0].target_profit if len(mix) == 1 else None
    return capital_charge if at_indicated is None else at_indicated * mix[0][1]


def _irr_error(irr: float, flows: Floats, replicate_flows: Floats, times: Floats) -> float | None:
    """The error of the NPV at the IRR, over the slope of the NPV there."""
    exponents = -math.log1p(irr) * times
    factors = np.exp(exponents - exponents.max())
    slope = float((flows * times) @ factors) / (1 + irr)
    return ratio(_error_of_mean(replicate_flows @ factors), abs(slope))
