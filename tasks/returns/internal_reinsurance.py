"""The pool that takes profit centres' large losses and catastrophes, and their results net of it."""

from layercap.schemas.model.profit_centres import CentreResult
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.returns.business import Row
from layercap.tasks.returns.imputed_equity import economic_roe
from layercap.tasks.returns.measures import ratio
from layercap.tasks.returns.performance import Account
from layercap.tasks.returns.retentions import pool_terms, scaled_retention
from layercap.tasks.simulate.severity import severity_of


def internal_retentions(inputs: Inputs) -> list[Row]:
    """In each line the smallest centre keeps the stated retention, and larger ones keep more."""
    pool = inputs.model.internal_reinsurance
    if pool is None:
        return []
    rows = []
    for name, line in sorted(inputs.model.lines.items()):
        if line.large_losses is None:
            continue
        past_claims = inputs.past_claims.get(f"lines.{name}.large_losses.severity")
        severity, frequency = (
            severity_of(line.large_losses.severity, past_claims),
            line.large_losses.frequency,
        )
        count = frequency if isinstance(frequency, float | int) else frequency.mean
        shares = {name: 1.0} if pool.dimension is None else line.centres(pool.dimension)
        for centre, share in sorted(shares.items()):
            size = share / min(shares.values())
            retention = scaled_retention(severity, line.internal_retention or pool.retention, size, pool.rule)
            terms = pool_terms(severity, count * share, retention)
            charge_ratio = ratio(terms["charge"], line.premium * share)
            rows.append({"centre": centre, "line": name, **terms, "charge_ratio": charge_ratio})
    return rows


def income_statement(
    result: CentreResult, retention: float | None, charge_ratio: float, catastrophe_ratio: float
) -> Row:
    """The centre bears the expected cost of what is pooled, not its luck (Butsic 1985, appendix IV)."""
    premium, expenses = result.earned_premium, sum(result.expenses.values())
    recoveries = 0.0 if retention is None else sum(max(claim - retention, 0) for claim in result.large_claims)
    net_losses = result.gross_losses - recoveries + (charge_ratio + catastrophe_ratio) * premium
    return {
        "earned_premium": premium,
        "gross_losses": result.gross_losses,
        "pool_recoveries": recoveries,
        "reinsurance_charge": charge_ratio * premium,
        "catastrophe_charge": catastrophe_ratio * premium,
        "net_losses": net_losses,
        "expenses": expenses,
        "underwriting_result": premium - net_losses - expenses,
        "underwriting_margin": 1 - (net_losses + expenses) / premium,
    }


def centre_statements(
    inputs: Inputs, retentions: list[Row], accounts: list[Account], imputed: dict[str, Row]
) -> list[Row]:
    pool, interest = inputs.model.internal_reinsurance, inputs.model.returns.risk_free
    lines = {account.business.line: account.business for account in accounts}
    terms = {(row["centre"], row["line"]): row for row in retentions}
    rows = []
    for result in pool.results if pool else ():
        centre, line = result.centre or result.line, lines[result.line]
        cover = terms.get((centre, result.line), {"retention": None, "charge_ratio": 0.0})
        row = income_statement(
            result, cover["retention"], cover["charge_ratio"], line.catastrophe_claims / line.premium
        )
        cost = row["expenses"] + row["net_losses"] * line.discount_factor / (1 + interest)
        row["total_margin"] = 1 - cost / result.earned_premium
        if leverage := imputed.get(result.line, {}).get("premium_to_equity"):
            row["economic_roe"] = economic_roe(row["total_margin"], leverage, interest)
        rows.append({"centre": centre, "line": result.line, **row})
    return rows
