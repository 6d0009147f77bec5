"""The value of future renewals, and how it moves with interest rates (Panning 2006)."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.pricing import Franchise
from layercap.tasks.arrays import Floats
from layercap.tasks.outcome import Tables
from layercap.tasks.returns.business import Row, payouts, records
from layercap.tasks.returns.irr import discounted
from layercap.tasks.returns.measures import ratio
from layercap.tasks.returns.performance import Account

# A franchise value below this share of the equity is zero but for rounding, and has no duration.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Firm:
    """A year's business with its claims valued at the year end, and the reserves of earlier years."""

    equity: float
    loss: float
    expense: float
    rate: float
    liability_duration: float
    booked_reserves: float = 0
    reserves_value: float = 0

    def premium(self, target: float) -> float:
        """The premium that earns the target on equity (section 3)."""
        return (self.equity * (target - self.rate) + self.loss) / (1 + self.rate) + self.expense

    def return_at(self, premium: float) -> float:
        return self.rate + ((premium - self.expense) * (1 + self.rate) - self.loss) / self.equity


def value_franchise(firm: Firm, target: float, settings: Franchise) -> Row:
    """Renewals are repriced as rates move, to earn `a + rate_sensitivity * rate` (sections 4 to 6)."""
    accumulated, premium = 1 + firm.rate, firm.premium(target)
    duration = 1 / (accumulated - settings.retention)
    annuity = settings.retention * duration
    repricing = (firm.equity * (settings.rate_sensitivity - 1) - (premium - firm.expense)) / accumulated
    values = annuity * np.array([premium, -firm.loss / accumulated, -firm.expense])
    dollar_durations = values * duration + [-annuity * repricing, values[1] / accumulated, 0]
    franchise, dollar_duration = float(values.sum()), float(dollar_durations.sum())
    assets = firm.equity + firm.booked_reserves + premium - firm.expense
    liabilities = firm.loss / accumulated + firm.reserves_value
    current = assets - liabilities
    parts = ("premium", "loss", "expense")
    row = {
        "target_return": target,
        "premium": premium,
        "current_value": current,
        "franchise_value": franchise,
        "total_value": current + franchise,
        "market_to_book": ratio(current + franchise, current),
        **{f"{part}_value": value for part, value in zip(parts, values, strict=True)},
        **{f"{part}_dollar_duration": value for part, value in zip(parts, dollar_durations, strict=True)},
        "franchise_dollar_duration": dollar_duration,
        "franchise_duration": dollar_duration / franchise
        if abs(franchise) > _ROUNDING * firm.equity
        else None,
        "liability_duration": firm.liability_duration,
    }
    if settings.asset_duration is not None:
        exposure = assets * settings.asset_duration - liabilities * firm.liability_duration + dollar_duration
        row["total_duration"] = ratio(exposure, current + franchise)
        # Each unit of sensitivity takes the same amount off the dollar duration.
        excess = exposure - settings.target_duration * (current + franchise)
        if (shift := ratio(excess, annuity * firm.equity / accumulated)) is not None:
            row["matching_sensitivity"] = settings.rate_sensitivity + shift
            row["matching_base_return"] = target - (settings.rate_sensitivity + shift) * firm.rate
    return row


def franchise_value(
    accounts: list[Account], model: Model, tables: Tables, equity: float, findings: Findings
) -> list[Row]:
    settings, rate = model.franchise, model.returns.risk_free
    if settings is None:
        return []
    if equity <= 0 or not accounts:
        findings.warn("Franchise value is left out: it needs positive equity and some new business.")
        return []
    patterns = payouts(tables, "reserve")
    reserves = [
        unit for unit in records(tables["units"]) if unit["risk"] == "reserve" and unit["line"] in patterns
    ]
    old = [_valued(unit["expected_claims"] * patterns[unit["line"]], rate) for unit in reserves]
    new = [_valued(a.business.claims * a.business.payout, rate) for a in accounts]
    duration = settings.liability_duration
    if duration is None:
        weighted = sum(float(values @ np.arange(1, len(values) + 1)) for values in old + new)
        duration = ratio(weighted / (1 + rate), sum(float(values.sum()) for values in old + new)) or 0.0
        findings.default("franchise.liability_duration", duration, "The modified duration of the payouts.")
    # Reinstatement premium falls at the year end, with the claims.
    reinstatement = sum(a.business.cession.reinstatement for a in accounts)
    firm = Firm(
        equity=equity,
        loss=(1 + rate) * sum(float(values.sum()) for values in new) + reinstatement,
        expense=sum(a.policy.expense(a.business.premium) for a in accounts),
        rate=rate,
        liability_duration=duration,
        booked_reserves=sum(unit["funds"] for unit in reserves),
        reserves_value=sum(float(values.sum()) for values in old),
    )
    target = settings.target_return
    if target is None:
        target = firm.return_at(
            reinstatement + sum(a.policy.net_premium(a.business.premium) for a in accounts)
        )
        findings.default("franchise.target_return", target, "What the planned premium earns, before tax.")
    return [value_franchise(firm, target, settings)]


def _valued(payments: Floats, rate: float) -> Floats:
    return discounted(payments, np.arange(1.0, len(payments) + 1), rate)
