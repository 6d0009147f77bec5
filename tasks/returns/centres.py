"""Capital and returns rolled up by profit centre."""

from collections import defaultdict

from layercap.schemas.model import INVESTMENTS, Model
from layercap.tasks.outcome import Tables
from layercap.tasks.returns.business import Row, total
from layercap.tasks.returns.imputed_equity import economic_roe
from layercap.tasks.returns.performance import Account, performance
from layercap.tasks.returns.policy import Rates

_NO_NEW_BUSINESS = {
    **dict.fromkeys(("premium", "capital", "economic_profit", "npv", "capital_charge"), 0.0),
    "economic_value_added": 0.0,
    "irr_status": "no_new_business",
}


def centre_lines(model: Model, tables: Tables) -> list[Row]:
    """Market risk is a centre of its own, so that each dimension accounts for all the capital."""
    lines = sorted({*tables["units"]["line"], *tables["allocations"]["line"]})
    rows = [
        {"dimension": dimension, "centre": centre, "line": line, "share": share}
        for dimension in model.dimensions
        for line in lines
        for centre, share in (
            {line: 1.0} if line == INVESTMENTS else model.line(line).centres(dimension)
        ).items()
    ]
    return sorted(rows, key=lambda row: (row["dimension"], row["centre"]))


def profit_centres(
    members: list[Row],
    accounts: list[Account],
    imputed: dict[str, Row],
    capital: dict[str, dict[str, Row]],
    rates: Rates,
) -> list[Row]:
    by_line = {account.business.line: account for account in accounts}
    centres: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for member in members:
        centres[member["dimension"], member["centre"]][member["line"]] = member["share"]
    rows = []
    for (dimension, centre), shares in centres.items():
        mix = [(by_line[line], share) for line, share in shares.items() if line in by_line]
        rows.append(
            {
                "dimension": dimension,
                "centre": centre,
                "total_capital": sum(
                    share * unit["capital"]
                    for line, share in shares.items()
                    for unit in capital[line].values()
                ),
                "reserve_capital": sum(
                    share * total(capital[line], "capital", ("reserve",)) for line, share in shares.items()
                ),
                **(performance(mix, rates) if mix else _NO_NEW_BUSINESS),
                **_on_imputed_equity(shares, imputed, rates.risk_free),
            }
        )
    return rows


def _on_imputed_equity(shares: dict[str, float], imputed: dict[str, Row], risk_free: float) -> Row:
    """Equity adds up: Butsic gives a centre no credit for its mix of lines."""
    parts = [(imputed[line], share) for line, share in shares.items() if line in imputed]
    if not parts or any("imputed_equity" not in row for row, _ in parts):
        return {}
    premium = sum(share * row["premium"] for row, share in parts)
    equity = sum(share * row["imputed_equity"] for row, share in parts)
    margin = sum(share * row["premium"] * row["total_margin"] for row, share in parts) / premium
    return {
        "imputed_equity": equity,
        "total_margin": margin,
        "economic_roe": economic_roe(margin, premium / equity, risk_free),
    }
