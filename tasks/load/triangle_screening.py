"""Entries that are not the triangle's own: padding, later outcomes, duplicates and a known fault."""

from dataclasses import replace

import numpy as np

from layercap.schemas.errors import Problems
from layercap.schemas.findings import Findings
from layercap.tasks.load.triangle_axes import PRIOR, origin_name, quarter_at
from layercap.tasks.load.triangle_entries import PREMIUM, UNDATED, Entries, Register
from layercap.tasks.load.triangle_file import TriangleFile
from layercap.tasks.load.triangle_names import MEASURES

_CONFLICTS_QUOTED = 5
_LATER_OUTCOMES = "Later outcomes of a full square. If the book is in run-off, set `triangles.run_off`."


def _claims(entries: Entries) -> Entries:
    return entries.compress((entries["measure"] != PREMIUM) & (entries["origin"] != PRIOR) & ~entries["soft"])


def dated_entries(
    file: TriangleFile, run_off: bool, outcomes: bool, findings: Findings
) -> tuple[Entries, int, str]:
    """The file's entries without padding, the last quarter it can be valued at, and why no later."""
    # A square's last outcomes may be true zeros, so its shape is judged with them in.
    end, why = _last_diagonal(file.entries, run_off, outcomes)
    square = why == _LATER_OUTCOMES
    if square and file.cas:
        return file.entries, end, why
    entries = _drop_padding(file, findings)
    last, reason = _last_diagonal(entries, run_off, outcomes)
    if square and end < last:
        findings.warn(
            f"{file.name} is read as a full square valued at {quarter_at(end)}. If its last zeros stand "
            f"for the future, set `triangles.run_off` to value it at {quarter_at(last)}."
        )
        return entries, end, why
    return entries, last, reason


def _drop_padding(file: TriangleFile, findings: Findings) -> Entries:
    """Without the diagonals at the end that are all zeros, which is how many systems write the future."""
    entries, claims = file.entries, _claims(file.entries)
    dates = claims["at"][claims["value"] != 0]
    if not len(dates):
        return entries
    last = dates.max()
    if claims["incremental"].all():
        # A period in which nothing moved is real enough while origins are still being added.
        newest = claims[claims["origin"] == claims["origin"].max()]
        last = max(last, newest["at"].min())
    padding = entries["at"] > last
    if count := int((claims["at"] > last).sum()):
        findings.set_aside(
            file.name, f"cells after {quarter_at(int(last))}", "Zeros in place of the future.", count
        )
    return entries[~padding] if padding.any() else entries


def _last_diagonal(entries: Entries, run_off: bool, outcomes: bool) -> tuple[int, str]:
    """The last quarter that a file can be valued at, and why later cells are not used."""
    claims = _claims(entries)
    if not len(claims):
        return int(entries["at"].max(initial=0)), ""
    newest = claims[claims["origin"] == claims["origin"].max()]
    end = int(newest["origin"][0] + newest["months"][0] // 3 - 1)
    # A single age, or a single origin, is no square.
    square = (newest["at"] - newest["origin"]).max() == (claims["at"] - claims["origin"]).max() and len(
        newest
    ) < len(claims)
    if (outcomes or square) and not run_off and newest["at"].min() < newest["at"].max() > end:
        return max(end, int(newest["at"].min())), _LATER_OUTCOMES
    return int(claims["at"].max()), "After the latest diagonal of claims."


def drop_duplicates(entries: Entries, register: Register, findings: Findings) -> Entries:
    """Sorted by line and date, with each cell once. Two different amounts for a cell are refused."""
    names = ("incremental", "measure", "origin", "at", "key")
    entries = entries.take(np.lexsort([entries[name] for name in names]))
    again = (
        np.flatnonzero(np.logical_and.reduce([entries[name][1:] == entries[name][:-1] for name in names])) + 1
    )
    if not len(again):
        return entries
    # Two equal increments may be a repeated row or two payments.
    differ = (entries["value"][again] != entries["value"][again - 1]) | (
        entries["incremental"][again] & (entries["value"][again] != 0)
    )
    problems, keys = Problems(), list(register.keys)
    for index in again[differ][:_CONFLICTS_QUOTED]:
        first, second = entries[index - 1], entries[index]
        (file, place), (other_file, other_place) = register.locate(second), register.locate(first)
        other = other_place if other_file == file else f"{other_file}, {other_place}"
        date = "" if second["at"] == UNDATED else f" at {quarter_at(int(second['at']))}"
        problems.add(
            file,
            place,
            f"{register.spelling(keys[second['key']][1])} {MEASURES[second['measure']]} for origin "
            f"{origin_name(int(second['origin']), second['months'])}{date} "
            f"is {second['value']:,.12g} here and {first['value']:,.12g} in {other}.",
            "Keep one, add them up, or name the column that tells them apart in `triangles.columns.line`.",
        )
    if differ.sum() > _CONFLICTS_QUOTED:
        problems.add(file, "", f"{differ.sum() - _CONFLICTS_QUOTED:,} more cells are given twice.", "")
    problems.raise_any()
    if len(claims := _claims(entries[again])):
        file, place = register.locate(claims[0])
        findings.set_aside(file, f"from {place}", "The same amount is given twice.", len(claims))
    return np.delete(entries, again)


def faulty_cas_premium(
    file: TriangleFile, wanted: list[int], register: Register, findings: Findings
) -> TriangleFile:
    """Without workers' compensation premium for 2001, in a copy of the CAS data that has it wrong.

    In `clrd2025.csv` that year repeats the other liability figure of every group that writes both.
    """
    if not file.cas:
        return file
    entries, keys = file.entries, list(register.keys)
    suspect = (entries["measure"] == PREMIUM) & (entries["origin"] == 4 * 2001)
    premium = {keys[key]: value for key, value in entries[suspect][["key", "value"]].tolist() if value > 0}
    both = [code for code, line in premium if line == "wkcomp" and (code, "othliab") in premium]
    if not both or any(premium[code, "wkcomp"] != premium[code, "othliab"] for code in both):
        return file
    faulty = suspect & np.isin(entries["key"], [key for key in wanted if keys[key][1] == "wkcomp"])
    if faulty.any():
        reason = "This copy of the CAS data repeats other liability's premium there."
        findings.set_aside(file.name, "wkcomp premium for 2001", reason, int(faulty.sum()))
    return replace(file, entries=entries.compress(~faulty))
