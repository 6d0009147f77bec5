"""The stress study of a stored run: sensitivities, named stresses, independence and each treaty removed."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.tables.explain import LINE_SENSITIVITIES, LINE_STRESSES, SENSITIVITIES, STRESSES
from layercap.schemas.wording import listed
from layercap.tasks.explain.case import Case, capped_years, with_keys, years_of
from layercap.tasks.explain.effects import Baseline, Row
from layercap.tasks.explain.hybrid import End
from layercap.tasks.explain.named import Event, Variant
from layercap.tasks.explain.reverse import tail_rows
from layercap.tasks.explain.sensitivities import moves
from layercap.tasks.explain.walk import software_changes
from layercap.tasks.outcome import Outcome
from layercap.tasks.pool import Pool, Progress, no_progress


def stress_study(
    run: End,
    named: tuple[list[Event], list[Variant]],
    shift: float,
    pool: Pool,
    progress: Progress = no_progress,
    years: int | None = None,
) -> Outcome:
    """`shift` is the fraction that assumptions move by; `years` caps those that changes are measured on."""
    findings, base = Findings(), Case.of(run.inputs)
    if since := software_changes(run.versions):
        findings.warn(f"The stresses are computed with other software than the run ({listed(since)}).")
    events, variants = named
    rows = tail_rows(base, run.tables, events, pool, progress, findings)
    rows |= {SENSITIVITIES: [], LINE_SENSITIVITIES: []}
    baseline = Baseline(base, run.tables, capped_years(run.inputs.model, years_of(run.tables), years), pool)
    work = [
        (
            (STRESSES, LINE_STRESSES),
            {"kind": v.kind, "stress": v.name},
            {"description": v.description},
            v.case,
        )
        for v in (*variants, *_standard_variants(base, float(run.tables["capital"]["assets"].iloc[0])))
    ] + [
        (
            (SENSITIVITIES, LINE_SENSITIVITIES),
            {"assumption": move.assumption, "direction": move.direction},
            {"shift": move.shift},
            move.case,
        )
        for move in moves(base, shift)
    ]
    for done, ((table, line_table), names, words, case) in enumerate(work):
        progress("Stressing the model", done, len(work))
        try:
            row, lines = baseline.effect(case)
        except InputError as error:
            findings.warn(f"The test `{' '.join(names.values())}` is left out: {error.problems[0].cause}")
            continue
        rows[table].append(names | words | row)
        rows[line_table] += [names | line for line in lines]
    progress("Stressing the model", len(work), len(work))
    ranked = _ranked(rows.pop(SENSITIVITIES))
    tables = {table: table.frame(found) for table, found in rows.items()}
    return Outcome({SENSITIVITIES: ranked, **tables}, findings)


def _standard_variants(base: Case, assets: float) -> Iterator[Variant]:
    # Under the t copula, risks with no correlation still have their bad years together.
    apart = with_keys(
        base.inputs, "dependence", copula="normal", between_lines=0.0, within_line=0.0, pairs=[], matrix=None
    )
    words = "no correlation and no tail dependence; one catastrophe can still strike several lines"
    yield Variant("independence", "independence", words, Case(replace(apart, correlations=()), base.fitted))
    # With the run's assets, so that the change is what `treaties.capital_saved` measures.
    inputs = with_keys(base.inputs, "investments", assets=assets)
    for treaty in inputs.model.treaties:
        others = [other for other in inputs.model.treaties if other is not treaty]
        case = Case(with_keys(inputs, treaties=others), base.fitted)
        yield Variant("without_treaty", treaty.name, "the treaty is not bought; the others stay", case)


def _ranked(rows: list[Row]) -> pd.DataFrame:
    if not rows:
        return SENSITIVITIES.frame()
    frame = pd.DataFrame(rows)
    for rank, column in (("rank", "economic_capital_change"), ("raroc_rank", "raroc_change")):
        largest = frame[column].abs().groupby(frame["assumption"]).max()
        frame[rank] = frame["assumption"].map(largest.rank(ascending=False, method="first"))
    return SENSITIVITIES.frame(frame.sort_values(["rank", "direction"]))
