"""Triangles and inputs for tests, from plain lists."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.reserve.stage import fit_reserves

_PUBLISHED = json.loads((Path(__file__).parents[2] / "reference" / "mack.json").read_text(encoding="utf-8"))
TAYLOR_ASHE = _PUBLISHED[0]["inputs"]["triangle"]
RAA = _PUBLISHED[2]["inputs"]["triangle"]


def padded(rows):
    if rows is None:
        return None
    width = max(map(len, rows))
    return np.array([[*row, *[np.nan] * (width - len(row))] for row in rows], dtype=float)


def triangle(paid, incurred=None, bulk=None, premium=None, origin_months=12, step=12, first_age=None, **more):
    """Origins start at 2001Q1. The diagonal is where the newest origin's cells end."""
    rows = paid if paid is not None else incurred
    ages = tuple((first_age or step) + step * index for index in range(max(map(len, rows))))
    origins = tuple(Quarter(2001, 1).shifted(index * origin_months // 3) for index in range(len(rows)))
    more.setdefault("valuation", origins[-1].shifted(ages[len(rows[-1]) - 1] // 3 - 1))
    return Triangle(
        line="motor",
        file="triangles.csv",
        origins=origins,
        origin_months=origin_months,
        ages=ages,
        paid=padded(paid),
        incurred=padded(incurred),
        bulk=padded(bulk),
        premium=None if premium is None else np.array(premium, dtype=float),
        **more,
    )


def inputs(data=None, motor=None, valuation=None, dated=(), catalogues=None, **sections):
    lines = sections.pop("lines", {}) | ({} if motor is None else {"motor": motor})
    return Inputs(
        file="model.toml",
        model=Model.model_validate({"name": "Test", "lines": lines, **sections}),
        valuation=Quarter.parse(valuation) if valuation else data.valuation if data else Quarter(2010, 4),
        triangles={"motor": data} if data else {},
        catalogues=catalogues or {},
        dated_keys=frozenset(dated),
    )


class Fitted:
    """The stage's tables as attributes, each checked against its declaration."""

    def __init__(self, *arguments, **keywords):
        outcome = fit_reserves(inputs(*arguments, **keywords))
        for table, frame in outcome.tables.items():
            setattr(self, table.name, table.validate(frame))
        self.tables, self.findings = outcome.named, outcome.findings
        self.warnings = "\n".join(caution.message for caution in outcome.findings.warnings)

    @property
    def reserve(self):
        return self.reserves.iloc[0]

    def payout(self, pattern):
        return self.payouts.loc[self.payouts["pattern"] == pattern, "share"].tolist()


def write_long(path, rows, measure="paid"):
    cells = [f"{2001 + i},{k + 1},{cell}" for i, row in enumerate(rows) for k, cell in enumerate(row)]
    path.write_text("\n".join([f"origin,development,{measure}", *cells]) + "\n", encoding="utf-8")
    return path


def cas_2007():
    """The CAS data for accident years 1998-2007, as chainladder ships it."""
    return Path(find_spec("chainladder").origin).parent / "utils" / "data" / "clrd2025.csv"


def cas_1997(public_data):
    return sorted((public_data / "schedule_p" / "cas_1988_1997").glob("*.csv"))
