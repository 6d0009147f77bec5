"""The analysis of change: from one run's capital to another's, a step at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from layercap.schemas.errors import InputError, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.tables.explain import CHANGES, LINE_CHANGES, STEPS
from layercap.schemas.wording import listed
from layercap.tasks.explain.case import Case, Standing, capped_years, change_columns, years_of
from layercap.tasks.explain.hybrid import End, hybrid
from layercap.tasks.explain.scaling import in_unit, scaled_tables
from layercap.tasks.explain.steps import INPUT_STEPS, differences, in_brief
from layercap.tasks.load.record import library_versions
from layercap.tasks.outcome import Outcome
from layercap.tasks.pool import Pool, Progress, no_progress

# They schedule, check and store figures, and compute none.
_NOT_COMPUTING = ("prefect", "dask", "distributed", "pandera")
_TABLES = (
    "capital",
    "allocations",
    "replicates",
    "plan",
    "reserves",
    "payouts",
    "triangles",
    "development_forecasts",
)
_NAMED = 8


@dataclass(frozen=True, eq=False)
class _Step:
    change: Standing
    detail: str
    years: int | None = None


def software_changes(then: Mapping[str, str], now: Mapping[str, str] | None = None) -> list[str]:
    """The versions that differ and could move a figure, in words. `now` defaults to what is installed."""
    now = now or {"layercap": version("layercap"), **library_versions()}
    return [
        f"{name} {then[name]} to {now[name]}"
        for name in now
        if name not in _NOT_COMPUTING and then.get(name, now[name]) != now[name]
    ]


def restated(earlier: End, later: End) -> End:
    """The earlier run in the later one's unit."""
    before, after = earlier.inputs.model, later.inputs.model
    if before.currency and after.currency and before.currency.casefold() != after.currency.casefold():
        cause = f"it is in {before.currency}, and {later.run_id} is in {after.currency}."
        raise refusal(earlier.run_id, "currency", cause, "Compare runs in one currency.")
    tables = scaled_tables(earlier.tables, _TABLES, before.unit / after.unit)
    return replace(earlier, inputs=in_unit(earlier.inputs, after.unit), tables=tables)


def walk(
    earlier: End, later: End, pool: Pool, progress: Progress = no_progress, years: int | None = None
) -> Outcome:
    """`years` caps the years that the steps are measured on."""
    earlier, findings = restated(earlier, later), Findings()
    stored = Standing.of(earlier.tables), Standing.of(later.tables)
    start, finish = stored
    steps: dict[str, _Step] = {}
    if software := software_changes(earlier.versions, later.versions):
        start, finish = _today(earlier, pool), _today(later, pool)
        steps["software"] = _Step((start - stored[0]) + (stored[1] - finish), listed(software, _NAMED))
    elif since := software_changes(later.versions):
        findings.warn(
            f"The steps are computed with software that has changed since both runs ({listed(since)}). "
            "If `layercap replay` does not reproduce the runs, the steps include that difference."
        )

    years = capped_years(later.inputs.model, years_of(earlier.tables), years)
    changed = {s: found for s in INPUT_STEPS if (found := differences(s, earlier.inputs, later.inputs))}
    resampled = _sampling_changes(earlier, later)
    if changed and years < years_of(earlier.tables):
        resampled.append(f"the steps use {years:,} of {years_of(earlier.tables):,} years")
        first = here = Standing.of(Case.of(earlier.inputs).value(years, pool))
    else:
        first = here = start

    lines = {*earlier.inputs.lines, *later.inputs.lines}
    postponed: list[str] = []
    for number, (step, found) in enumerate(changed.items(), 1):
        progress("Explaining the change", number - 1, len(changed))
        detail, last = listed(in_brief(found, lines), _NAMED), number == len(changed)
        try:
            if last and not resampled:
                there = finish
            else:
                there = Standing.of(hybrid(earlier, later, list(changed)[:number]).value(years, pool))
        except InputError as error:
            if last:
                raise
            findings.warn(
                f"The `{step}` step cannot be measured alone, and is counted in the next that changed. "
                f"Half way between the runs, {error.problems[0].place}: {error.problems[0].cause}"
            )
            steps[step] = _Step(here - here, f"counted in the next step that changed: {detail}")
            postponed.append(step)
            continue
        if postponed:
            detail = f"includes {listed(postponed, _NAMED)}; {detail}"
        steps[step], here, postponed = _Step(there - here, detail, years), there, []
    if changed:
        progress("Explaining the change", len(changed), len(changed))

    rest = (first - start) + (finish - here)
    if resampled or rest.economic[0] or rest.risk or rest.lines[0].any():
        steps["sampling"] = _Step(rest, listed(resampled, _NAMED) if resampled else "rounding")
    rows, line_rows = zip(*_rows(steps, stored, earlier.run_id), strict=True)
    by_line = LINE_CHANGES.frame(row for own in line_rows for row in own)
    return Outcome({CHANGES: CHANGES.frame(rows), LINE_CHANGES: by_line}, findings)


def _today(end: End, pool: Pool) -> Standing:
    """The run as the installed software values it."""
    if not software_changes(end.versions):
        return Standing.of(end.tables)
    return Standing.of(Case.of(end.inputs).value(years_of(end.tables), pool))


def _sampling_changes(earlier: End, later: End) -> list[str]:
    before, after = earlier.inputs.model.simulation, later.inputs.model.simulation
    pairs = {
        "seed": (before.seed, after.seed),
        "years": (f"{years_of(earlier.tables):,}", f"{years_of(later.tables):,}"),
        "sampling": (before.sampling, after.sampling),
    }
    return [f"{name} {one} to {other}" for name, (one, other) in pairs.items() if one != other]


def _rows(
    steps: Mapping[str, _Step], stored: tuple[Standing, Standing], from_run_id: str
) -> Iterator[tuple[dict[str, Any], list[dict[str, Any]]]]:
    whole = stored[1] - stored[0]
    nothing, capital = whole - whole, float(stored[0].economic[0])
    for position, name in enumerate(STEPS, 1):
        step = steps.get(name)
        change = nothing if step is None else nothing + step.change
        capital += change.economic[0]
        names = {"from_run_id": from_run_id, "step": name}
        row = {**names, **change.as_change(), "position": position, "economic_capital": capital}
        row |= {"changed": step is not None, "years": step and step.years, "detail": step and step.detail}
        by_line = zip(change.lines.index, change.lines.to_numpy(), strict=True)
        yield row, [{**names, "line": line, **change_columns(estimates)} for line, estimates in by_line]
