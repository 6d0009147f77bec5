"""The `[catastrophe_loads]` section: Mango's loads over the lines or accounts of the event tables."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, hstack
from scipy.special import ndtri

from layercap.schemas.findings import Findings
from layercap.schemas.model.catastrophes import CatastropheLoads, LoadMode
from layercap.schemas.tables.catastrophes import CATASTROPHE_LOADS
from layercap.tasks.load.catalogue import EventTable
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.perils import accounts_in_order, priced_tables
from layercap.tasks.outcome import Outcome
from layercap.tasks.returns.mango import Portfolio, risk_loads, sd_multiplier


def price_catastrophes(inputs: Inputs) -> Outcome:
    settings, findings = inputs.model.catastrophe_loads, Findings()
    if settings is None:
        return Outcome({CATASTROPHE_LOADS: CATASTROPHE_LOADS.frame()})
    tables = priced_tables(settings, inputs.catalogues, inputs.file)
    accounts = accounts_in_order(settings, tables, inputs.file)
    if settings.perils is None:
        findings.default("catastrophe_loads.perils", list(tables), "Every peril that has an event table.")
    if settings.order is None:
        findings.default("catastrophe_loads.order", "by name", "No order of entry is given.")
    portfolio = _portfolio(tables, accounts)
    per_sd = _multiplier(inputs, settings, findings)
    whole = per_sd * portfolio.sd
    each = {
        "account": accounts,
        "position": np.arange(1, len(accounts) + 1),
        "expected_loss": portfolio.means,
        "sd": np.sqrt(portfolio.variances),
    }
    frames = []
    for rule in dict.fromkeys(settings.rules):
        for mode in get_args(LoadMode):
            loads = risk_loads(portfolio, rule, mode, per_sd)
            priced = {
                "marginal": loads.marginal,
                "multiplier": loads.multiplier,
                "risk_load": loads.risk_load,
                "share": loads.risk_load / whole if whole else np.nan,
            }
            frames.append(pd.DataFrame({"rule": rule, "mode": mode, **each, **priced}))
    return Outcome({CATASTROPHE_LOADS: CATASTROPHE_LOADS.frame(pd.concat(frames))}, findings)


def _portfolio(tables: Mapping[str, EventTable], accounts: Sequence[str]) -> Portfolio:
    """Perils are independent, so their events stand side by side in one table."""
    position = {name: index for index, name in enumerate(accounts)}
    blocks = []
    for table in tables.values():
        split = table.by_account
        rows = np.array([position[name] for name in split.names])[split.account]
        blocks.append(coo_array((split.mean, (rows, split.event)), shape=(len(accounts), len(table.rate))))
    loss = csr_array(hstack(blocks))
    loss.eliminate_zeros()
    return Portfolio(-np.expm1(-np.concatenate([table.rate for table in tables.values()])), loss)


def _multiplier(inputs: Inputs, settings: CatastropheLoads, findings: Findings) -> float:
    if settings.sd_multiplier is not None:
        return settings.sd_multiplier
    required, deviations = settings.required_return, settings.standard_deviations
    if required is None:
        required = inputs.model.returns.hurdle_rate
        findings.default("catastrophe_loads.required_return", required, "The hurdle.")
    if deviations is None:
        deviations = max(float(ndtri(inputs.model.capital.level)), 0.0)
        findings.default(
            "catastrophe_loads.standard_deviations", deviations, "The normal quantile of capital.level."
        )
    return sd_multiplier(required, deviations)
