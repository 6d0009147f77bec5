"""The returns stage: what each line earns on its capital, and the price that earns the hurdle."""

from layercap.schemas.findings import Findings
from layercap.schemas.tables.returns import EQUITY_FLOWS, RETURNS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.returns.business import gather_business, gather_replicates
from layercap.tasks.returns.lines import equity_flows, line_returns
from layercap.tasks.returns.performance import open_account
from layercap.tasks.returns.terms import STANDARD_TERMS


def measure_returns(inputs: Inputs, tables: Tables) -> Outcome:
    model, findings = inputs.model, Findings()
    lines = gather_business(model, tables)
    replicates = gather_replicates(model, tables, lines)
    accounts = [
        open_account(b, replicates[b.line], model.line(b.line).policy or STANDARD_TERMS, model.returns)
        for b in lines
    ]
    return Outcome(
        {
            RETURNS: RETURNS.frame([line_returns(a, model.returns, findings) for a in accounts]),
            EQUITY_FLOWS: equity_flows(accounts),
        },
        findings,
    )
