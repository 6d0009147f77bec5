"""The aggregate stage: the company's capital, and what lines and treaties do to it."""

import numpy as np
import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS, Model
from layercap.schemas.tables.capital import (
    CAPITAL,
    CONVERGENCE,
    DISTRIBUTION,
    STANDALONE,
    TREATIES,
    TREATY_LINES,
)
from layercap.tasks.aggregate.series import economic_capital_of, with_error
from layercap.tasks.aggregate.treaties import treaty_line_rows, treaty_rows
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.simulate.sample import Sample
from layercap.tasks.simulate.survey import GROSS, NET, Series

_PERCENTILES = (
    0.001,
    0.005,
    *(step / 100 for step in range(1, 100)),
    0.9925,
    0.995,
    0.996,
    0.998,
    0.999,
    0.9995,
    0.9999,
)


def aggregate(inputs: Inputs, tables: Tables, sample: Sample) -> Outcome:
    findings = Findings()
    standalone = _standalone(sample)
    totals = sample.totals[0]
    percentiles = sorted({p for p in _PERCENTILES if totals.count * (1 - p) > 0.999} | {sample.measure.level})
    convergence = [
        {
            "years": prefix[0].count,
            **with_error("economic_capital", economic_capital_of(sample, prefix, sample.liabilities)),
        }
        for prefix in (*reversed(sample.prefixes), sample.totals)
    ]
    return Outcome(
        {
            CAPITAL: CAPITAL.frame([_capital(inputs.model, sample, standalone, findings)]),
            STANDALONE: standalone,
            DISTRIBUTION: DISTRIBUTION.frame({"percentile": p, "loss": totals.var(p)} for p in percentiles),
            CONVERGENCE: CONVERGENCE.frame(convergence),
            TREATIES: TREATIES.frame(treaty_rows(inputs.model, sample, findings)),
            TREATY_LINES: TREATY_LINES.frame(treaty_line_rows(sample)),
        },
        findings,
    )


def _standalone(sample: Sample) -> pd.DataFrame:
    rows = []
    for line, units in sample.book.lines.items():
        claims = sample.unit_means[0, units].sum()
        liabilities = sample.book.market.assets if line == INVESTMENTS else claims
        capital = economic_capital_of(sample, sample.series[Series("line", line)], liabilities)
        mean = claims - sample.funds[units].sum()
        rows.append(
            {"line": line, "mean_loss": mean, "risk_capital": capital[0] + mean}
            | with_error("economic_capital", capital)
        )
    return STANDALONE.frame(rows)


def _capital(model: Model, sample: Sample, standalone: pd.DataFrame, findings: Findings) -> dict[str, object]:
    totals, measure, liabilities = sample.totals[0], sample.measure, sample.liabilities
    economic, risk = sample.economic_capital[0], sample.risk_capital[0]
    ceded = np.array([unit.risk == "reinsurance" for unit in sample.book.units])
    ceded_claims = sample.unit_means[0, ceded].sum()
    # As a difference on the same years, since in a very long run the series cover only the first ones.
    gross = economic + (
        economic_capital_of(sample, sample.series[GROSS], liabilities - ceded_claims)[0]
        - economic_capital_of(sample, sample.series[NET], liabilities)[0]
    )
    row: dict[str, object] = {
        "measure": measure.kind,
        "level": measure.level,
        "horizon": model.capital.horizon,
        "method": model.capital.method,
        "years": totals.count,
        "kept_years": sample.keep_years,
        **with_error("mean_loss", np.array([losses.mean for losses in sample.totals])),
        "sd_loss": totals.standard_deviation(),
        **with_error("var", np.array([losses.var(measure.level) for losses in sample.totals])),
        **with_error("tvar", np.array([losses.tvar(measure.level) for losses in sample.totals])),
        **with_error("risk_capital", sample.risk_capital),
        **with_error("economic_capital", sample.economic_capital),
        "gross_risk_capital": risk + (gross - economic) - (ceded_claims - sample.funds[ceded].sum()),
        "gross_economic_capital": gross,
        "standalone_capital": standalone["economic_capital"].sum(),
        "diversification": standalone["economic_capital"].sum() - economic,
        "assets": sample.book.market.assets,
    }
    if model.surplus is None:
        return row
    if risk <= 0:
        findings.warn(
            "Margins in premium and reserves exceed the loss at the level, so there is no solvency ratio."
        )
    elif model.surplus < risk:
        findings.warn(f"Surplus covers only {model.surplus / risk:.1%} of risk capital.")
    return row | {
        "surplus": model.surplus,
        "solvency_ratio": model.surplus / risk if risk > 0 else None,
        "ruin_probability": totals.exceedance(model.surplus),
        "epd_ratio": totals.deficit(model.surplus) / liabilities if liabilities > 0 else None,
    }
