"""The catastrophe tables and files of past claims that a model names."""

from collections.abc import Mapping

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.catastrophes import CatastropheLoads
from layercap.schemas.tables.catastrophes import CATALOGUES
from layercap.tasks.arrays import Floats
from layercap.tasks.load.catalogue import Catalogue, EventTable
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.source import OpenFile
from layercap.tasks.outcome import Outcome


def load_catalogues(
    model: Model, model_file: str, open_file: OpenFile, findings: Findings
) -> dict[str, Catalogue]:
    """Each peril's table, by the peril's name."""
    return {}


def load_past_claims(model: Model, open_file: OpenFile, findings: Findings) -> dict[str, Floats]:
    """The claims behind each empirical severity, by the severity's dotted key."""
    return {}


def describe_catalogues(inputs: Inputs) -> Outcome:
    files = {peril.name: peril.file for peril in inputs.model.catastrophes}
    rows = []
    for peril, table in inputs.catalogues.items():
        if isinstance(table, EventTable):
            hits, length = np.count_nonzero(table.mean, axis=1).tolist(), {}
        else:
            hits = [np.count_nonzero(line) if table.by_occurrence else None for line in table.loss]
            length = {"periods": table.periods, "samples": table.samples}
        whole = {"peril": peril, "file": files[peril], "layout": table.layout, **length}
        rows += [
            {**whole, "line": line, "events": events, "aal": aal}
            for line, events, aal in zip(table.lines, hits, table.average_loss, strict=True)
        ]
    return Outcome({CATALOGUES: CATALOGUES.frame(rows)})


def priced_tables(
    settings: CatastropheLoads, catalogues: Mapping[str, Catalogue], model_file: str
) -> dict[str, EventTable]:
    """The event tables that `[catastrophe_loads]` covers."""
    tables = {name: table for name, table in catalogues.items() if isinstance(table, EventTable)}
    if not tables:
        raise refusal(
            model_file,
            "catastrophe_loads",
            "the loads need each event's rate, and no peril has an event table.",
            "Give a peril a `file` of events and rates, or remove the section.",
        )
    problems = Problems()
    for name in settings.perils or ():
        if name not in tables:
            cause = f'"{name}" is not a peril with an event table.'
            problems.add(model_file, "catastrophe_loads.perils", cause, f"Choose from {listed(tables)}.")
    problems.raise_any()
    return {name: tables[name] for name in sorted(settings.perils or tables)}


def accounts_in_order(
    settings: CatastropheLoads, tables: Mapping[str, EventTable], model_file: str
) -> list[str]:
    """The accounts that `order` lists, then the others by name."""
    names = {name for table in tables.values() for name in table.account_names}
    first = list(dict.fromkeys(settings.order or ()))
    unknown = [name for name in first if name not in names]
    if unknown:
        cause = f"the event tables have no {settings.by} {listed(unknown)}."
        raise refusal(model_file, "catastrophe_loads.order", cause, f"Choose from {listed(sorted(names))}.")
    return first + sorted(names - set(first))


def listed(names):  # type: ignore[no-untyped-def]
    return ", ".join(names)
