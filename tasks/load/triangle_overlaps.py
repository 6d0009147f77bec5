"""Triangles that pass for separate lines and hold the same claims."""

import re
from collections.abc import Mapping

import numpy as np

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.tasks.arrays import Floats
from layercap.tasks.load.grid import quoted
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangle_names import UNNAMED_LINE, names_all_lines, plain_name

# Each line of a total may have been rounded.
_ROUNDING = 0.002


def distinct_lines(triangles: Mapping[str, Triangle], findings: Findings) -> dict[str, Triangle]:
    """One company's lines, without any that is the total of the others."""
    _check_not_gross_and_net(triangles)
    totals = {line for line in triangles if names_all_lines(line)} or _sums(triangles)
    lines = {line: triangle for line, triangle in triangles.items() if line not in totals} or dict(triangles)
    for line in sorted(triangles.keys() - lines.keys()):
        triangle = triangles[line]
        findings.warn(f"{quoted(line)} is the total of the other lines, and is left out.")
        findings.set_aside(
            triangle.file, f"line {line}", "The line is a total.", int(triangle.observed.sum())
        )
    paid_only = [line for line, triangle in lines.items() if triangle.incurred is None]
    incurred_only = [line for line, triangle in lines.items() if triangle.paid is None]
    if paid_only and incurred_only:
        findings.warn(
            f"{quoted(paid_only[0])} has only paid amounts and {quoted(incurred_only[0])} only incurred. "
            "If they are one line, give them one name."
        )
    return lines


def _sums(triangles: Mapping[str, Triangle]) -> set[str]:
    """The line, if there is one, whose every cell is the sum of two or more others."""
    amounts: dict[str, Floats] = {}
    for line, triangle in triangles.items():
        values = triangle.incurred if triangle.paid is None else triangle.paid
        if values is not None and np.nan_to_num(values).any():
            amounts[line] = np.nan_to_num(values)
    if len(amounts) < 3 or len({values.shape for values in amounts.values()}) > 1:
        return set()
    whole = np.sum(list(amounts.values()), axis=0)
    return {
        line
        for line, own in amounts.items()
        if np.count_nonzero(own) > 2 and (np.abs(whole - 2 * own) <= _ROUNDING * np.abs(own)).all()
    }


def _check_not_gross_and_net(triangles: Mapping[str, Triangle]) -> None:
    """Sheets or files called "Gross paid" and "Net paid" are one book seen twice, and not two lines."""
    seen: dict[str, str] = {}
    for line, triangle in triangles.items():
        rest = re.sub(r"\b(?:gross|ceded|net)\b", "", plain_name(line)).strip() or UNNAMED_LINE
        if seen.setdefault(rest, line) != line:
            cause = (
                f"{quoted(seen[rest])} and {quoted(line)} look like one line before and after reinsurance."
            )
            remedy = "Keep the net tables alone, with `triangles.sheet` or `triangles.files`."
            raise refusal(triangle.file, "", cause, remedy)
