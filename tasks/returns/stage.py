"""The returns stage: what each line earns on its capital, and the price that earns the hurdle."""

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.table import Table
from layercap.schemas.tables import profit_centres as centre_tables
from layercap.schemas.tables import returns as return_tables
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.returns.business import Row, allocated_capital, gather_business, gather_replicates
from layercap.tasks.returns.cat_loads import price_catastrophes
from layercap.tasks.returns.centres import centre_lines, profit_centres
from layercap.tasks.returns.company import company_returns
from layercap.tasks.returns.franchise import franchise_value
from layercap.tasks.returns.growth import book_years
from layercap.tasks.returns.imputed_equity import economic_accounts, economic_returns
from layercap.tasks.returns.internal_reinsurance import centre_statements, internal_retentions
from layercap.tasks.returns.kneuer import regression_allocations
from layercap.tasks.returns.lines import equity_flows, line_returns
from layercap.tasks.returns.performance import Account, open_account
from layercap.tasks.returns.policy import Rates
from layercap.tasks.returns.prices import premium_margins, profit_provisions
from layercap.tasks.returns.terms import STANDARD_TERMS, rates_in_force


def measure_returns(inputs: Inputs, tables: Tables) -> Outcome:
    model, findings = inputs.model, Findings()
    rates = rates_in_force(model.returns)
    _record_rates(model, rates, findings)
    lines = gather_business(model, tables)
    replicates = gather_replicates(model, tables, lines)
    accounts = [
        open_account(b, replicates[b.line], model.line(b.line).policy or STANDARD_TERMS, model.returns)
        for b in lines
    ]
    equity = model.surplus
    if equity is None:
        equity = float(tables["capital"]["economic_capital"].iloc[0])
    rows: dict[Table, list[Row]] = {
        return_tables.RETURNS: [line_returns(account, model.returns, findings) for account in accounts],
        return_tables.BOOK_YEARS: [
            {"line": a.business.line, **year} for a in accounts for year in book_years(a.ledger, rates.growth)
        ],
        return_tables.PROFIT_PROVISIONS: profit_provisions(accounts, model, findings),
        return_tables.PREMIUM_MARGINS: premium_margins(accounts, tables, equity),
        return_tables.COMPANY_RETURNS: [company_returns(accounts, model, tables, equity, rates)],
        return_tables.FRANCHISE_VALUE: franchise_value(accounts, model, tables, equity, findings),
        **_centres(accounts, inputs, tables, rates, findings),
        centre_tables.REGRESSION_ALLOCATIONS: regression_allocations(inputs, equity, findings),
    }
    loads = price_catastrophes(inputs)
    findings.extend(loads.findings)
    frames = {table: table.frame(found) for table, found in rows.items()}
    return Outcome({**frames, return_tables.EQUITY_FLOWS: equity_flows(accounts), **loads.tables}, findings)


def _centres(
    accounts: list[Account], inputs: Inputs, tables: Tables, rates: Rates, findings: Findings
) -> dict[Table, list[Row]]:
    model, retentions = inputs.model, internal_retentions(inputs)
    members = centre_lines(model, tables)
    imputed = {row["line"]: row for row in economic_returns(accounts, model, findings)}
    capital = allocated_capital(model, tables)
    return {
        centre_tables.CENTRE_LINES: members,
        centre_tables.PROFIT_CENTRES: profit_centres(members, accounts, imputed, capital, rates),
        centre_tables.ECONOMIC_RETURNS: list(imputed.values()),
        centre_tables.ECONOMIC_ACCOUNTS: economic_accounts(accounts, imputed),
        centre_tables.INTERNAL_RETENTIONS: retentions,
        centre_tables.CENTRE_STATEMENTS: centre_statements(inputs, retentions, accounts, imputed),
    }


def _record_rates(model: Model, rates: Rates, findings: Findings) -> None:
    returns = model.returns
    portfolio = None if returns.portfolio is None else "From `returns.portfolio`."
    if returns.credited_rate is None:
        findings.default("returns.credited_rate", rates.credited, portfolio or "The risk-free rate.")
    if returns.investment_tax_rate is None:
        findings.default("returns.investment_tax_rate", rates.investment_tax, portfolio or "The tax rate.")
    if returns.reserve_discount_rate is None:
        reason = f"That of {returns.accounting} accounting."
        findings.default("returns.reserve_discount_rate", returns.reserving_rate, reason)
