"""Which step of the analysis of change each input belongs to, and what differs in it between two runs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from pydantic import BaseModel

from layercap.schemas.model import Line
from layercap.schemas.model.catastrophes import CatalogueReading
from layercap.schemas.model.files import Reading
from layercap.tasks.load.inputs import Inputs

# A key stands for everything beneath it. `lines.*` is each line.
KEYS: Mapping[str, tuple[str, ...]] = {
    "reserves": (
        "valuation",
        "triangles",
        "reserves",
        "lines.*.basis",
        "lines.*.spread",
        "lines.*.last_sigma",
        "lines.*.centre",
        "lines.*.latest_diagonals",
        "lines.*.calibration",
        "lines.*.tail",
        "lines.*.exclude_links",
        "lines.*.reserve",
    ),
    "business_plan": (
        "lines.*.premium",
        "lines.*.expense_ratio",
        "lines.*.loss_ratio",
        "lines.*.loss_ratio_cv",
        "lines.*.emergence",
        "lines.*.adjusting_expense",
        "lines.*.payout",
        "lines.*.large_losses",
    ),
    "catastrophes": ("catastrophes",),
    "reinsurance": ("treaties",),
    "dependence": ("dependence",),
    "investments": ("investments", "surplus", "returns.risk_free"),
    "capital_settings": (
        "capital.measure",
        "capital.level",
        "capital.rating",
        "capital.default_probabilities",
        "capital.epd_ratio",
        "capital.horizon",
        "capital.method",
        "capital.basis",
        "capital.downside_power",
        "capital.downside_slope",
        "capital.regulator_fraction",
    ),
    "sampling": (
        "simulation.years",
        "simulation.seed",
        "simulation.sampling",
        "simulation.precision",
        "simulation.max_years",
    ),
}
# The steps that are walked on common random numbers.
INPUT_STEPS = tuple(step for step in KEYS if step != "sampling")
# These change neither capital nor its allocation. The earlier run is restated in the later one's `unit`.
NO_EFFECT = (
    "name",
    "currency",
    "unit",
    "schedule",
    "explain",
    "stresses",
    "catastrophe_loads",
    "profit_provisions",
    "franchise",
    "imputed_equity",
    "internal_reinsurance",
    "history",
    "capital.extra_methods",
    "simulation.keep_years",
    "returns.tax_rate",
    "returns.hurdle",
    "returns.credited_rate",
    "returns.investment_tax_rate",
    "returns.portfolio",
    "returns.capital_base",
    "returns.accounting",
    "returns.reserve_discount_rate",
    "returns.growth",
    "lines.*.policy",
    "lines.*.calendar_year",
    "lines.*.groups",
    "lines.*.premium_to_equity",
    "lines.*.margin_sd",
    "lines.*.internal_retention",
)

# Where data came from and how it was read show in the data itself, which is what is compared.
_READING = {*CatalogueReading.model_fields, "file", "column", "matrix"} - {"line"}
_LABELS = {"file", "company", "company_name", "warnings", "layout", "accounts"}
# Restating an amount in another unit changes its last digits.
_ROUNDING = 1e-12
_TRIANGLE = "the triangle of "
_FEW_LINES = 2

Facts = Iterator[tuple[str, Any]]


def paths(step: str, lines: list[str]) -> Iterator[tuple[str, ...]]:
    """The step's keys, each as the names that lead to it."""
    for key in KEYS[step]:
        if key.startswith("lines.*."):
            yield from (("lines", line, key.removeprefix("lines.*.")) for line in lines)
        else:
            yield tuple(key.split("."))


def differences(step: str, earlier: Inputs, later: Inputs) -> list[str]:
    """The keys and data of a step that differ. Both runs are in one unit."""
    lines = sorted({*earlier.lines, *later.lines})
    before, after = (dict(_facts(step, inputs, lines)) for inputs in (earlier, later))
    found = [name for name in before | after if not _same(before.get(name), after.get(name))]
    return [name for name in found if not any(name.startswith(f"{whole}.") for whole in found)]


def in_brief(found: list[str], lines: Collection[str]) -> list[str]:
    """The differences, with one that many lines share named once."""
    shared: dict[str, list[str]] = {}
    for name in found:
        shared.setdefault(_for_any_line(name, lines), []).append(name)
    return [
        words
        for what, names in shared.items()
        for words in ([f"{what} of {len(names)} lines"] if len(names) > _FEW_LINES else names)
    ]


def _for_any_line(name: str, lines: Collection[str]) -> str:
    if name.startswith(_TRIANGLE):
        return "the triangles"
    own = [prefix for line in lines if name.startswith(prefix := f"lines.{line}.")]
    return name.removeprefix(max(own, key=len, default=""))


def _facts(step: str, inputs: Inputs, lines: list[str]) -> Facts:
    for line, triangle in inputs.triangles.items() if step == "reserves" else ():
        yield f"{_TRIANGLE}{line}", _contents(triangle)
    for path in paths(step, lines):
        if path[0] == "lines":
            stated = inputs.model.lines.get(path[1], Line())
            yield from _leaves(".".join(path), getattr(stated, path[2]))
        elif path[0] not in ("valuation", "triangles"):
            value: Any = inputs.model
            for name in path:
                value = getattr(value, name)
            yield from _leaves(".".join(path), value)
    if step == "reserves":
        # The date matters only in how far it rolls a diagonal forward.
        rolled = {n: gap for n, t in inputs.triangles.items() if (gap := inputs.valuation - t.valuation) > 0}
        yield "valuation", rolled
        # Stating the centre, even as its default, overrules the check for missing IBNR.
        if "centre" not in inputs.model.reserves.model_fields_set:
            yield "reserves.centre", None
    for peril, table in inputs.catalogues.items() if step == "catastrophes" else ():
        yield f"the table of {peril}", _contents(table)
    for key, claims in inputs.past_claims.items():
        if step == claims_step(key):
            yield f"the claims of {key}", np.sort(claims)
    if step == "dependence":
        yield "dependence.matrix", {frozenset(pair[:2]): pair[2] for pair in inputs.correlations}


def claims_step(key: str) -> str:
    """The step of a file of past claims, from the key that names it."""
    return "business_plan" if key.startswith("lines.") else "catastrophes"


def _contents(data: Any) -> dict[str, Any]:
    return {field.name: getattr(data, field.name) for field in fields(data) if field.name not in _LABELS}


def _leaves(key: str, value: Any) -> Facts:
    if isinstance(value, BaseModel):
        # So that an entry which only one run has is named once, and not key by key.
        yield key, True
        for name, inner in value:
            if not (isinstance(value, Reading) and name in _READING):
                yield from _leaves(f"{key}.{name}", inner)
    elif key in ("treaties", "catastrophes"):
        for entry in value:
            yield from _leaves(f"{key}.{entry.name}", entry)
    else:
        yield key, value


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, float | np.ndarray) and isinstance(other, float | np.ndarray):
        close = np.shape(one) == np.shape(other) and np.allclose(one, other, _ROUNDING, 0, equal_nan=True)
        return bool(close)
    return not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray) and bool(one == other)
