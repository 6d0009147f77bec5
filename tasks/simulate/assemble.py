"""Builds the book from the model and the reserve stage's tables."""

from collections.abc import Mapping, Sequence

from layercap.schemas.errors import Problems
from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS, Model
from layercap.schemas.tables.capital import RISKS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Tables
from layercap.tasks.simulate.book import Book, Market, Price, Unit
from layercap.tasks.simulate.dependence import copula_of
from layercap.tasks.simulate.sources import sources_of
from layercap.tasks.simulate.treaties import covers_of, groups_of, prices_of


def assemble_book(inputs: Inputs, tables: Tables, findings: Findings) -> Book:
    """Raises every fault of the model that can be known without simulating."""
    problems = Problems()
    sources = sources_of(inputs, tables, findings)
    covers = covers_of(inputs, sources, problems, findings)
    copula = copula_of(inputs, sources, problems, findings)
    uncertain = any(s.means.any() and (s.cv or s.generator) for s in sources)
    if not uncertain and not inputs.model.investments.volatility:
        problems.add(
            inputs.file,
            "lines",
            "there is nothing to model: no reserve, new business or investment is uncertain.",
            "Give a line a `reserve` with a cv, or a `premium` with a `loss_ratio_cv`.",
        )
    problems.raise_any()
    plan = tables["plan"]
    prices = prices_of(
        inputs, covers, sources, dict(zip(plan["line"], plan["premium"], strict=True)), findings
    )
    pairs = {(line, source.risk) for source in sources for line in source.lines}
    pairs |= {(line, "reinsurance") for cover in covers for line in cover.lines}
    units = _units(inputs.model, tables, sorted(pairs, key=lambda pair: (pair[0], RISKS.index(pair[1]))))
    market = _market(inputs.model, units, prices, findings)
    return Book((*units, Unit(INVESTMENTS, "market")), groups_of(sources, covers), copula, market, prices)


def _units(model: Model, tables: Tables, pairs: Sequence[tuple[str, str]]) -> list[Unit]:
    payouts = tables["payouts"]
    # Valued at the end of year one, when the first payment falls (Goldfarb 2010).
    value = payouts["share"] * (1 + model.returns.risk_free) ** (1.0 - payouts["year"])
    discount = value.groupby([payouts["line"], payouts["pattern"]]).sum().to_dict()
    booked = dict(zip(tables["reserves"]["line"], tables["reserves"]["booked"], strict=True))
    plan = tables["plan"]
    net_premium = dict(zip(plan["line"], plan["premium"] * (1 - plan["expense_ratio"]), strict=True))
    units = []
    for line, risk in pairs:
        load = 1.0 if risk == "reinsurance" else 1 + model.line(line).adjusting_expense
        funds = (
            booked[line] * load if risk == "reserve" else net_premium[line] if risk == "attritional" else 0.0
        )
        units.append(
            Unit(line, risk, discount[line, "reserve" if risk == "reserve" else "new_business"], load, funds)
        )
    return units


def _market(model: Model, units: Sequence[Unit], prices: Mapping[str, Price], findings: Findings) -> Market:
    assets, expected_return, volatility = (
        model.investments.assets,
        model.investments.expected_return,
        model.investments.volatility,
    )
    if assets is None:
        funds = sum(unit.funds for unit in units) - sum(price.net for price in prices.values())
        assets = max(0.0, funds + (model.surplus or 0))
        reason = "Booked reserves, plus premium net of expenses and of treaty cost, plus surplus."
        findings.default("investments.assets", assets, reason)
    if expected_return is None:
        expected_return = model.returns.risk_free
        findings.default("investments.expected_return", expected_return, "The risk-free rate.")
    if volatility is None:
        findings.default("investments.volatility", 0, "None was given.")
        findings.warn("Market risk is left out. Give `investments.volatility` to include it.")
    return Market(assets, expected_return, volatility or 0.0)
