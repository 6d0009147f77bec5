"""Small insurers with stated capital, so that returns can be worked by hand without a simulation."""

import pandas as pd

from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.schemas.tables import TABLES
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.returns.stage import measure_returns

LINE = {"premium": 1000, "expense_ratio": 0.3, "loss_ratio": 0.6, "loss_ratio_cv": 0.1, "payout": [1.0]}


class Checked(dict):
    """Tables, each validated when it is read."""

    def __getitem__(self, name):
        found = super().__getitem__(name)
        return TABLES[name].validate(found) if name in TABLES else found


def measure(lines, capital, *, claims=None, covers=(), replicates=(), history=None, **sections):
    """The stage's checked tables, and its findings under "findings".

    `capital` and `claims` are keyed by line and risk; each of `replicates` changes some of both.
    """
    model = Model.model_validate({"name": "Test", "lines": lines, **sections.pop("keys", {}), **sections})
    tables = stored(model, capital, claims or {}, covers, replicates)
    outcome = measure_returns(Inputs("model.toml", model, Quarter(2020, 4), history=history), tables)
    return Checked(outcome.named, findings=outcome.findings)


def one_line(capital=400, returns=None, **keys):
    """The `returns` row and all the tables of an insurer with the single line "a"."""
    tables = measure({"a": LINE | keys}, {("a", "attritional"): capital}, returns=returns or {})
    return tables["returns"].iloc[0], tables


def stored(model, capital, claims, covers, replicates):
    rows = {name: [] for name in ("plan", "payouts", "units", "treaty_lines", "replicates")}
    claims = dict(claims)
    for name, line in model.lines.items():
        for pattern in ("new_business", "reserve"):
            rows["payouts"] += [
                {"line": name, "pattern": pattern, "year": year, "share": share}
                for year, share in enumerate(line.payout, 1)
            ]
        if line.premium:
            rows["plan"].append({"line": name} | {key: getattr(line, key) for key in LINE if key != "payout"})
            claims[name, "attritional"] = line.premium * line.loss_ratio
        if line.reserve:
            claims[name, "reserve"] = line.reserve.booked
    blank = {"commission": 0, "follows_premium": False, "expected_reinstatement_premium": 0}
    for cover in covers:
        rows["treaty_lines"].append({"treaty": f"t{len(rows['treaty_lines'])}"} | blank | cover)
        unit = cover["line"], "reinsurance"
        claims[unit] = claims.get(unit, 0) - cover["expected_recovery"]
    rows["units"] = [_unit(model, unit, amount, rows["treaty_lines"]) for unit, amount in claims.items()]
    for number, (other_capital, other_claims) in enumerate(replicates, 1):
        for unit, amount in (claims | other_claims).items():
            row = _unit(model, unit, amount, rows["treaty_lines"])
            del row["discount_factor"], row["funds"]
            held = (capital | other_capital).get(unit, 0)
            rows["replicates"].append(row | {"replicate": number, "capital": held})
    total = sum(capital.values())
    rows["allocations"] = [
        {"method": method, "line": line, "risk": risk, "capital": held, "share": held / total if total else 0}
        for method in ("percentile_layer", "covariance")
        for (line, risk), held in (dict.fromkeys(claims, 0) | capital).items()
    ]
    assets = model.investments.assets or sum(unit["funds"] for unit in rows["units"]) + (model.surplus or 0)
    rows["capital"] = [{"economic_capital": total, "assets": assets}]
    return {name: pd.DataFrame(found) for name, found in rows.items()}


def _unit(model, unit, claims, covers):
    name, risk = unit
    line, covers = model.lines[name], [cover for cover in covers if cover["line"] == name]
    factor = sum(share / (1 + model.returns.risk_free) ** year for year, share in enumerate(line.payout))
    funds = {
        "reserve": claims,
        "attritional": line.premium * (1 - (line.expense_ratio or 0)),
        "reinsurance": sum(cover["commission"] - cover["premium"] for cover in covers),
    }.get(risk, 0)
    reinstatement = sum(c["expected_reinstatement_premium"] for c in covers) if risk == "reinsurance" else 0
    return {
        "line": name,
        "risk": risk,
        "expected_claims": claims,
        "discount_factor": factor,
        "funds": funds,
        "mean_loss": claims * factor - funds + reinstatement,
    }
