"""A first model file for a set of triangles, with everything that they do not give marked as a guess."""

import json
import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangles import Book

_EXPENSE_RATIO = 0.28
_PAYOUT = [0.4, 0.25, 0.15, 0.1, 0.1]
# For a line whose triangle turns out to give no default.
_FALLBACKS: dict[str, object] = {
    "loss_ratio": 0.65,
    "loss_ratio_cv": 0.2,
    "payout": _PAYOUT,
    "reserve.payout": _PAYOUT,
    "reserve.cv": 0.3,
}
_RECENT_MONTHS = 60
_COMMENT_COLUMN = 32

_OPENING = """\
# A Layercap model. Each value marked GUESS stands in for a figure that only you have: replace it
# before relying on the results. Rates are fractions, and paths start from this file.
# `layercap check` on this file shows what is understood; `layercap run` values it.
"""
_CLOSING = """\
# Large losses, catastrophes and treaties are not in the triangles. A line that has them must state
# its attritional `loss_ratio`, or they would be counted twice. For example:
# [[catastrophes]]
# name = "hurricane"
# file = "hurricane.csv"
# line = "property"

# Until these are given, market risk is left out.
# [investments]
# expected_return = 0.045
# volatility = 0.04

[dependence]
between_lines = 0.25            # GUESS: the correlation of one line's risks with another's
within_line = 0.5               # GUESS: of a line's reserves with its new business

[capital]
measure = "var"                 # or "tvar"
level = 0.995
horizon = "ultimate"            # or "one_year"

[returns]
risk_free = 0.04                # GUESS
tax_rate = 0.21                 # GUESS: the United States federal rate
hurdle = 0.12                   # GUESS: the after-tax return that owners require
"""


def fallback_keys(book: Book) -> set[str]:
    """The model keys that `draft_model` can fill with a guess, if it is told that they are needed."""
    return {f"lines.{line}.{key}" for line in book.triangles for key in _FALLBACKS}


def draft_model(
    book: Book,
    spec: TriangleFiles,
    folder_name: str,
    needed: Collection[str],
    widening: Callable[[str], float | None],
) -> str:
    """`widening` gives the one to suggest for a line's name, if any."""
    triangles = list(book.triangles.values())
    name = next((t.company_name or t.company for t in triangles if t.company), None) or folder_name
    name = "".join(filter(str.isprintable, name))[:200].strip() or "Model"
    unit = spec.unit or book.unit
    source = "as given" if spec.unit else "as the triangles state"
    rows = [
        _OPENING,
        _entry("name", name),
        '# currency = "USD"',
        _entry("unit", unit or 1, source if unit else "GUESS: 1000 if the triangles are in thousands"),
        "# surplus = 0".ljust(_COMMENT_COLUMN) + "# available capital, for the solvency ratio",
        f"# The valuation is the latest diagonal, at present {max(t.valuation for t in triangles)}.",
        "",
        "[triangles]",
    ]
    # A name may come to mean another company; a code does not.
    company = next((t.company for t in triangles if t.company), None) if spec.company is not None else None
    keys = spec.model_copy(update={"company": company, "unit": None}).model_dump(exclude_defaults=True)
    rows += [_entry(key, value) for key, value in {"files": spec.files, **keys}.items()]
    for line, triangle in book.triangles.items():
        rows += ["", f"[lines.{_key(line)}]", *_line_entries(triangle, needed)]
        if advised := widening(line):
            rows.append(
                f"# calibration.widening = {advised}".ljust(_COMMENT_COLUMN)
                + "# the back-test finds the usual spread narrow for this line"
            )
    return "\n".join([*rows, "", _CLOSING])


def _line_entries(triangle: Triangle, needed: Collection[str]) -> list[str]:
    premium = _latest_premium(triangle)
    if premium > 0 and not _has_recent_claims(triangle):
        needed = {*needed, *(f"lines.{triangle.line}.{key}" for key in ("loss_ratio", "loss_ratio_cv"))}
    if premium > 0:
        rows = [
            _entry("premium", premium, "GUESS: the latest year's; give the next twelve months'"),
            _entry("expense_ratio", _EXPENSE_RATIO, "GUESS: commission and other expenses over premium"),
        ]
    else:
        rows = [_entry("premium", 0, "GUESS: in run-off, as the latest year has no premium")]
    if premium > 0 and f"lines.{triangle.line}.loss_ratio" not in needed:
        rows.append(
            "# loss_ratio = 0.65".ljust(_COMMENT_COLUMN) + "# your plan's; by default, from past years"
        )
    if triangle.paid is None:
        note = "GUESS: with no paid amounts, a share of incurred; give the reserve held"
        rows.append(_entry("reserve.booked", _unpaid_share_of_incurred(triangle), note))
    wanted = {key: value for key, value in _FALLBACKS.items() if f"lines.{triangle.line}.{key}" in needed}
    return rows + [
        _entry(key, value, "GUESS: the triangle does not give it") for key, value in wanted.items()
    ]


def _latest_premium(triangle: Triangle) -> float:
    """Of the latest twelve months that are fully earned, provided that the line is still being written."""
    quarters = triangle.origin_months // 3
    if triangle.premium is None or triangle.valuation - triangle.origins[-1] >= quarters:
        return 0
    earned = triangle.premium[[triangle.valuation - origin + 1 >= quarters for origin in triangle.origins]]
    return float(f"{np.nansum(earned[-4 // quarters :]):.9g}")


def _has_recent_claims(triangle: Triangle) -> bool:
    """Without any, the default loss ratio would be zero and new business would look free of risk."""
    amounts = triangle.paid if triangle.incurred is None else triangle.incurred
    if amounts is None:
        return False
    latest = amounts[np.arange(len(amounts)), triangle.observed.sum(axis=1) - 1]
    return bool(np.nansum(latest[-_RECENT_MONTHS // triangle.origin_months :]) > 0)


def _unpaid_share_of_incurred(triangle: Triangle) -> float:
    total = 0.0
    for amounts in triangle.incurred if triangle.incurred is not None else ():
        if len(known := np.flatnonzero(~np.isnan(amounts))):
            total += amounts[known[-1]] * sum(_PAYOUT[triangle.ages[known[-1]] // 12 :])
    return float(f"{max(total, 0):.3g}")


def _entry(key: str, value: object, comment: str = "") -> str:
    text = f"{key} = {_value(value)}"
    return f"{text.ljust(_COMMENT_COLUMN - 1)} # {comment}" if comment else text


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return f"{int(value):_}" if value >= 10_000 else str(int(value))
    # TOML's strings are JSON's, except that it also forbids a bare delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
