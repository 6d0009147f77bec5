"""Any catastrophe table: tells its kind from its columns, keeps the rows that count, and reads them."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from layercap.schemas.errors import Problems
from layercap.tasks.arrays import Flags
from layercap.tasks.load.catalogue import Catalogue, EventTable
from layercap.tasks.load.catalogue_columns import NAMES, Request, listed, refused
from layercap.tasks.load.event_table import read_event_table
from layercap.tasks.load.grid import folded, quoted
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_file import Column, FileTable, read_table, tidy_label
from layercap.tasks.load.year_table import read_year_table

_WANTED = "Give the event table or the year table of the same analysis, such as Oasis's SPLT."
_ANALYTICAL_SAMPLE = -1
_SAMPLE_TYPES = {"analytical": 1, "sampled": 2}


def read_catalogue(source: Source, request: Request) -> Catalogue:
    table = read_table(source, request.spec, request.findings, NAMES, key=request.key)
    by_rate = _is_event_table(table, request)
    table = _one_kind_of_sample(_one_analysis(_selected(table, request), request), request)
    catalogue = read_event_table(table, request) if by_rate else read_year_table(table, request)
    _note_unread_columns(table, by_rate, request)
    _warn_of_idle_settings(table, catalogue, request)
    if request.unit is not None:
        _warn_of_perspective(table, request)
    return catalogue


def _is_event_table(table: FileTable, request: Request) -> bool:
    if "return_period" in table and "event" not in table and "period" not in table:
        raise refused(table, "this is an exceedance curve, which has neither events nor years.", _WANTED)
    if "quantile" in table:
        raise refused(table, "this is a table of quantiles, which do not give an event's mean.", _WANTED)
    if "period" in table and "rate" not in request.spec.columns:
        return False
    if "sample" in table:
        raise refused(table, "this table samples each event's loss, but has no years (an SELT).", _WANTED)
    if "rate" in table or ("event" in table and request.spec.occurrences is not None):
        return True
    if "sample_type" in table and "event" not in table:
        raise refused(
            table, "this is a table of average losses, which has neither events nor years.", _WANTED
        )
    headings = listed(filter(None, table.header), most=20)
    raise refused(
        table,
        f"no column holds the events' rates or the years; the headings are {headings}.",
        f"Name one in {request.setting('columns.rate')} or {request.setting('columns.period')}.",
    )


def _keep(table: FileTable, kept: Flags, column: Column, reason: str) -> FileTable:
    if kept.all():
        return table
    table.findings.set_aside(table.file, table.place(None, column), reason, int((~kept).sum()))
    return replace(table, rows=table.rows[kept])


def _selected(table: FileTable, request: Request) -> FileTable:
    """The rows that `select` asks for. A table read on its own is also cut to the lines asked for."""
    wanted, key = dict(request.spec.select or {}), request.setting("select")
    if request.unit is None and isinstance(request.spec.line, dict) and "line" in table:
        wanted["line"], key = list(request.spec.line), request.setting("line")
    headings = {**table.found, **{folded(heading): k for k, heading in enumerate(table.header)}}
    for heading, given in wanted.items():
        column = headings.get(heading, headings.get(folded(heading)))
        if column is None:
            remedy = f"Correct {key}; the headings are {listed(table.header, most=20)}."
            raise refused(table, f"there is no column {quoted(heading)}.", remedy)
        values = [tidy_label(str(value)) for value in (given if isinstance(given, list) else [given])]
        texts, codes = table.categories(column)
        if absent := [value for value in values if value not in texts]:
            remedy = f"Choose {key} from {listed(sorted(texts))}."
            raise refused(table, f"no row holds {listed(absent)}.", remedy, column)
        table = _keep(table, np.isin(texts, values)[codes], column, f"The row is not {listed(values)}.")
        if column in table.others:
            # A column that only picks rows is not a line of a wide table.
            table = replace(table, found={**table.found, f"select {column}": column})
    return table


def _one_analysis(table: FileTable, request: Request) -> FileTable:
    """An export may hold several views of the same loss, which must not be added."""
    chosen = {folded(heading) for heading in request.spec.select or {}}
    key, problems = request.setting("select"), Problems()
    for name in ("catalogue_type", "perspective", "analysis"):
        if name not in table or (
            name != "perspective" and {folded(name), folded(table.heading(name))} & chosen
        ):
            continue
        texts, codes = table.categories(name)
        stochastic = np.array([folded(text) in ("stc", "stochastic") for text in texts])
        if name == "catalogue_type" and stochastic.any():
            table = _keep(table, stochastic[codes], name, "The event is not in the stochastic catalogue.")
        elif name == "catalogue_type" or len(texts) > 1:
            what = "no stochastic catalogue, only" if name == "catalogue_type" else f"more than one {name}:"
            cause = f"the table holds {what} {listed(sorted(texts))}."
            problems.add(table.file, table.place(None, name), cause, f"Keep one with {key}.")
    problems.raise_any()
    return table


def _one_kind_of_sample(table: FileTable, request: Request) -> FileTable:
    """Oasis lists each loss as an analytical mean and again from its samples."""
    column = next((name for name in ("sample", "sample_type") if name in table), None)
    if column is None:
        return table
    number = table.whole_numbers(column)
    if column == "sample":
        table.check(number == 0, column, "is neither a sample nor a statistic.", "Number samples from 1.")
        rows = {"sampled": number > 0, "analytical": number == _ANALYTICAL_SAMPLE}
    else:
        rows = {kind: number == code for kind, code in _SAMPLE_TYPES.items()}
        remedy = "Give 1 for analytical or 2 for sampled."
        table.check(~(rows["sampled"] | rows["analytical"]), column, "is not a sample type.", remedy)
    kind = request.spec.sample_type
    if kind is None:
        kind = "sampled" if rows["sampled"].any() else "analytical"
        request.default("sample_type", kind, "Sampled losses where there are any: policy terms act on each.")
    if not rows[kind].any():
        raise refused(
            table, f"there are no {kind} losses.", f"Change {request.setting('sample_type')}.", column
        )
    if kind == "analytical" or (column == "sample_type" and "period" in table):
        request.findings.warn(
            f"{table.file}: each occurrence is taken at its {kind} mean, which generally understates the "
            "tail. The samples of an SPLT keep the uncertainty."
        )
    return _keep(table, rows[kind], column, f"Only the {kind} losses are used.")


def _note_unread_columns(table: FileTable, by_rate: bool, request: Request) -> None:
    """Each is recorded; one that would change the figures if it is what it seems draws a warning."""
    if "rate" in table and not by_rate:
        request.findings.warn(
            f"{table.file} has both years and rates, and is read by its years. "
            f"For an event table, name the rates in {request.setting('columns.rate')}."
        )
    if "loss" not in table or not table.others:
        return
    unread = [table.header[k] for k in table.others]
    place = table.grid.place(f"columns {listed(unread, most=20)}")
    request.findings.set_aside(table.file, place, "No loss is read from them.", len(table) * len(unread))
    name, sign = ("sd", "^sd|sd$|std|sigma|^cv|deviation") if by_rate else ("weight", "weight|^prob")
    if name not in table and (seeming := [heading for heading in unread if re.search(sign, folded(heading))]):
        request.findings.warn(
            f"{table.file}: {listed(seeming)} is not used. If it holds `{name}`, "
            f"name it in {request.setting(f'columns.{name}')}."
        )


def _warn_of_idle_settings(table: FileTable, catalogue: Catalogue, request: Request) -> None:
    spec, by_rate = request.spec, isinstance(catalogue, EventTable)
    has_years = not by_rate or spec.occurrences is not None
    applies = {
        "years": has_years,
        "period_weights": has_years,
        "samples": "sample" in table and spec.sample_type != "analytical",
        "sample_type": "sample" in table or "sample_type" in table,
        "occurrences": by_rate,
        "secondary_uncertainty": by_rate,
    }
    for name, used in applies.items():
        if not used and getattr(spec, name) is not None:
            request.findings.warn(
                f"{request.setting(name)} has no effect on {table.file} ({catalogue.layout})."
            )


def _warn_of_perspective(table: FileTable, request: Request) -> None:
    """Capital starts from the insured loss. Only names and codes can hint that a table holds another."""
    hints = {folded(table.heading("loss"))} if "loss" in table else set()
    if "perspective" in table:
        hints.add(folded(table.cells("perspective").at(0)))
    if oasis := re.match(r"(gul|ri)_S\d+_", PurePath(table.file).name):
        hints.add(oasis[1])
    if hints & {"gul", "gu", "groundup", "grounduploss"}:
        request.findings.warn(
            f"{table.file} looks like ground-up loss, which policy terms have yet to reduce."
        )
    if hints & {"ri", "net", "netloss"}:
        request.findings.warn(f"{table.file} looks net of reinsurance. A treaty on it would cede twice.")
