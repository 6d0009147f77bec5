"""From one company-line's entries to its triangle."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangle_axes import PRIOR, origin_name, quarter_at
from layercap.tasks.load.triangle_entries import PREMIUM, UNDATED, Entries, Register
from layercap.tasks.load.triangle_names import AMOUNTS

MOST_ORIGINS = 400
MOST_AGES = 400
_BALANCES = ("bulk", "case_reserve")
# Fewer movements than this say nothing about whether amounts are cumulative.
_FEWEST_MOVEMENTS = 6


@dataclass(frozen=True)
class Assembler:
    spec: TriangleFiles
    register: Register
    findings: Findings
    # Whether cells after the latest diagonal stay in the arrays.
    keep_later: bool

    def triangle(self, entries: Entries, company: str | None, line: str, cut: int) -> Triangle | None:
        """`entries` are sorted by date. `cut` is the last quarter that may be the latest diagonal."""
        losses = entries.compress((entries["measure"] != PREMIUM) & (entries["origin"] != PRIOR))
        known = losses.compress((losses["at"] <= cut) & ~losses["soft"])
        if not len(known):
            return None
        months = int(known["months"][0])
        if len(other := entries.compress(entries["months"] != months)):
            cause = f"the line {line} has both accident years and accident quarters."
            raise refusal(*self.register.locate(other[0]), cause, "Give all its tables the same origins.")
        notes: list[str] = []
        step, phase = self._spacing(known, line, notes)
        if step == 4:
            known, losses = (
                cells.compress((cells["at"] - cells["origin"]) % 4 == phase) for cells in (known, losses)
            )
        latest = int(known["at"][-1])
        # Dashes also fill the ages that no origin has a figure for.
        oldest = (known["at"] - known["origin"]).max()
        observed = losses.compress((losses["at"] <= latest) & (losses["at"] - losses["origin"] <= oldest))
        first, last = int(observed["origin"].min()), int(observed["origin"].max())
        # Premium shows that a newer origin exists, so its claims are missing and not absent.
        earned = (entries["measure"] == PREMIUM) & (entries["value"] > 0) & (entries["at"] <= latest)
        last = int(entries["origin"][earned & (entries["origin"] <= latest)].max(initial=last))
        used = observed
        if self.keep_later:
            within = (losses["origin"] >= first) & (losses["origin"] <= last)
            used = losses.compress(within & ((losses["at"] <= latest) | ~losses["soft"]))
        origins = np.arange(first, last + 1, months // 3)
        ages = np.arange(phase, int((used["at"] - used["origin"]).max()) + 1, step)
        self._check_size(used, len(origins), len(ages))
        seen = origins[:, None] + ages <= latest
        amounts = self._amounts(used, origins, ages, seen, line, notes)
        if not {"paid", "incurred", "case_incurred"} & set(amounts):
            cause = f"the line {line} has reserves but neither paid nor incurred amounts."
            raise refusal(
                *self.register.locate(known[0]), cause, "Add them, or name them in `triangles.columns`."
            )
        measures = _composed(amounts)
        return Triangle(
            line=line,
            file=self.register.tables[known["table"][0]].file,
            origins=tuple(map(quarter_at, origins.tolist())),
            origin_months=months,
            ages=tuple((3 * ages + 3).tolist()),
            valuation=quarter_at(latest),
            **measures,
            premium=_premium(entries.compress(entries["measure"] == PREMIUM), origins, months, latest, notes),
            prior_reserve=_prior_reserve(entries.compress(entries["origin"] == PRIOR), latest, notes),
            company=company,
            company_name=self.register.company_names.get(company or ""),
            warnings=tuple(notes),
        )

    def _spacing(self, known: Entries, line: str, notes: list[str]) -> tuple[int, int]:
        """Quarters between ages, and quarters before the end of the first."""
        age = known["at"] - known["origin"]
        counts = np.bincount(age % 4, minlength=4)
        if np.count_nonzero(counts) == 1:
            return 4, int(counts.argmax())
        dates = np.unique(known["at"])
        if known["months"][0] == 3 or (np.diff(dates) == 1).sum() > (np.diff(dates) > 1).sum():
            return 1, 0
        # Half-years, or year ends and a latest quarter: only diagonals a year apart give link ratios.
        phases = np.bincount(dates % 4, minlength=4)
        phase = int(dates[-1] % 4 if 2 * phases[dates[-1] % 4] >= phases.max() + 1 else phases.argmax())
        dropped = known[age % 4 != phase]
        file, place = self.register.locate(dropped[0])
        reason = f"The diagonals of {line} that are not a whole number of years from those used."
        self.findings.set_aside(file, f"from {place}", reason, len(dropped))
        if dates[-1] % 4 != phase:
            notes.append(
                f"The diagonal of {quarter_at(int(dates[-1]))} is not used: too few lie years before it."
            )
        return 4, phase

    def _check_size(self, used: Entries, origins: int, ages: int) -> None:
        for count, limit, noun in ((origins, MOST_ORIGINS, "origins"), (ages, MOST_AGES, "ages")):
            if count > limit:
                spread = used["origin"] if noun == "origins" else used["at"] - used["origin"]
                farthest = used[np.abs(spread - np.median(spread)).argmax()]
                cause = f"with this cell the triangle spans {count:,} {noun}, above the limit of {limit}."
                raise refusal(
                    *self.register.locate(farthest), cause, "Correct its date, or leave out old years."
                )

    def _amounts(
        self, used: Entries, origins: Integers, ages: Integers, seen: Flags, line: str, notes: list[str]
    ) -> dict[str, Floats]:
        """Each measure's cumulative amounts. Of a measure given both ways, the cumulative table is used."""
        layers = np.full((len(AMOUNTS), 2, *seen.shape), np.nan)
        form = used["incremental"].astype(int)
        row, column = origins.searchsorted(used["origin"]), ages.searchsorted(used["at"] - used["origin"])
        layers[used["measure"], form, row, column] = used["value"]
        given = np.zeros(layers.shape[:2], dtype=bool)
        given[used["measure"], form] = True
        months = int(used["months"][0])
        amounts: dict[str, Floats] = {}
        for index, name in enumerate(AMOUNTS):
            if not given[index].any():
                continue
            incremental = not given[index, 0]
            values = layers[index, int(incremental)].copy()
            gaps = np.isnan(values) & seen
            if gaps.any() and self.spec.blank == "zero":
                values[gaps] = 0
            elif gaps.any():
                origin, age = np.argwhere(gaps)[0]
                where = f"origin {origin_name(origins[origin], months)} at {3 * ages[age] + 3} months"
                if incremental and self.spec.blank is None:
                    file = self.register.tables[used["table"][0]].file
                    remedy = 'Set `triangles.blank` to "zero" if nothing moved, or else to "missing".'
                    raise refusal(file, f"line {line}", f"there is no {name} increment for {where}.", remedy)
                notes.append(
                    f"{_label(name)} is missing in {gaps.sum()} of {seen.sum()} "
                    f'cells, first for {where}. If they are zeros, set `triangles.blank` to "zero".'
                )
            if (
                incremental
                and name in _BALANCES
                and self.spec.incremental is True
                and _never_falls(values.cumsum(1))
            ):
                file = self.register.tables[used["table"][0]].file
                cause = f"{name} is declared incremental, yet never falls, as a reserve's movements would."
                raise refusal(
                    file,
                    f"line {line}",
                    cause,
                    'List what is incremental: `triangles.incremental = ["paid"]`.',
                )
            # Incurred may well fall as reserves are released, but then it stays above paid.
            paid = amounts.get("paid")
            above_paid = paid is not None and not incremental and (values < paid).sum() < seen.sum() / 3
            if name not in _BALANCES and not above_paid:
                notes += _doubts(name, np.where(seen, values, np.nan), incremental)
            amounts[name] = values.cumsum(axis=1) if incremental else values
        return amounts


def _label(measure: str) -> str:
    return measure.replace("_", " ").capitalize()


def _never_falls(values: Floats) -> bool:
    moves = np.diff(values)
    return bool((moves > 0).sum() >= _FEWEST_MOVEMENTS and not (moves < 0).any())


def _doubts(name: str, values: Floats, incremental: bool) -> list[str]:
    """Increments die away and so mostly fall; cumulative amounts end near their peak."""
    label = _label(name)
    if incremental:
        doubtful = _never_falls(values)
        return [f"{label} is read as incremental but never falls, so it looks cumulative."] * doubtful
    moves = values[:, 1:] - values[:, :-1]
    falls, rises = np.count_nonzero(moves < 0), np.count_nonzero(moves > 0)
    if falls + rises < _FEWEST_MOVEMENTS or falls < 0.4 * (falls + rises):
        return []
    older = [row[~np.isnan(row)] for row in values[: (len(values) + 1) // 2]]
    ends, peaks = (sum(pick(row) for row in older if len(row)) for pick in (lambda row: row[-1], np.max))
    if ends >= (0.6 if name == "paid" else 0.25) * peaks:
        return []
    return [
        f"{label} falls in {falls} of {falls + rises} steps, so it looks incremental. "
        "If it is, set `triangles.incremental` to true."
    ]


def _composed(amounts: dict[str, Floats]) -> dict[str, Any]:
    """Paid, incurred and bulk, from whichever measures the file has."""
    paid, incurred, bulk, case = (amounts.get(name) for name in ("paid", "incurred", "bulk", "case_incurred"))
    if "case_reserve" in amounts:
        if case is None and paid is not None:
            case = paid + amounts["case_reserve"]
        elif paid is None and case is not None:
            paid = case - amounts["case_reserve"]
    if incurred is None and case is not None:
        incurred = case if bulk is None else case + bulk
    elif incurred is not None and case is not None and bulk is None:
        # An incurred that only restates case-incurred says nothing about bulk reserves.
        bulk = None if np.allclose(incurred, case, rtol=1e-9, equal_nan=True) else incurred - case
    return {"paid": paid, "incurred": incurred, "bulk": None if incurred is None else bulk}


def _premium(
    entries: Entries, origins: Integers, months: int, latest: int, notes: list[str]
) -> Floats | None:
    """An origin's premium is the latest figure that is not zero, since some files give it only once."""
    entries = entries[
        (entries["at"] <= latest) & (entries["origin"] >= origins[0]) & (entries["origin"] <= origins[-1])
    ]
    if not len(entries):
        return None
    premium = np.full(len(origins), np.nan)
    row, value = origins.searchsorted(entries["origin"]), entries["value"]
    premium[row] = 0
    premium[row[value != 0]] = value[value != 0]
    earned = (entries["at"] == UNDATED) | (entries["at"] >= entries["origin"] + months // 3 - 1)
    if len(changed := entries["origin"][earned & (value != 0) & (value != premium[row])]):
        notes.append(
            f"The premium of {origin_name(int(changed[0]), months)} has several values; the latest is used."
        )
    return premium


def _prior_reserve(entries: Entries, latest: int, notes: list[str]) -> float:
    entries = entries.compress((entries["at"] <= latest) & (entries["measure"] != PREMIUM))
    if not len(entries) or not entries["value"].any():
        return 0.0
    amounts = {}
    for index, name in enumerate(AMOUNTS):
        own = entries.compress(entries["measure"] == index)
        cumulative = own.compress(~own["incremental"])
        if (own["at"] == latest).any():
            amounts[name] = np.array(cumulative["value"][-1] if len(cumulative) else own["value"].sum())
    measures = _composed(amounts)
    if measures["paid"] is None or measures["incurred"] is None:
        notes.append(
            "The Prior row's reserve is left out: it needs both paid and incurred on the latest diagonal."
        )
        return 0.0
    return float(measures["incurred"] - measures["paid"])
