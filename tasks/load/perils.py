"""The catastrophe tables and files of past claims that a model names."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.catastrophes import CatastropheLoads
from layercap.schemas.model.losses import PastClaims
from layercap.schemas.tables.catastrophes import CATALOGUES
from layercap.tasks.arrays import Floats
from layercap.tasks.load.catalogue import Catalogue, EventTable
from layercap.tasks.load.catalogue_columns import Request, listed
from layercap.tasks.load.catalogue_file import read_catalogue
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.past_claims import read_past_claims
from layercap.tasks.load.source import OpenFile
from layercap.tasks.outcome import Outcome


def load_catalogues(
    model: Model, model_file: str, open_file: OpenFile, findings: Findings
) -> dict[str, Catalogue]:
    """Each peril's table, by the peril's name."""
    loads, problems = model.catastrophe_loads, Problems()
    catalogues = {}
    for peril in model.catastrophes:
        if peril.file is not None:
            priced = loads is not None and peril.name in (loads.perils or [peril.name])
            by_account = priced and loads is not None and loads.by == "account"
            request = Request(
                peril, f"catastrophes.{peril.name}", open_file, findings, model.unit, by_account
            )
            with problems.gather():
                catalogues[peril.name] = read_catalogue(open_file(peril.file), request)
    problems.raise_any()
    for (file, _), names in _perils_by_table(model).items():
        if len(names) > 1:
            findings.warn(
                f"Perils {listed(names)} all read {file}, but are simulated independently. If one event "
                "or year can hit more than one of them, make them one peril with a map of lines."
            )
    if loads is not None:
        # Checked here, so that a slip in the section stops the run before it simulates.
        accounts_in_order(loads, priced_tables(loads, catalogues, model_file), model_file)
    return catalogues


def _perils_by_table(model: Model) -> dict[tuple[str, str], list[str]]:
    perils = defaultdict(list)
    for peril in model.catastrophes:
        if peril.file is not None:
            perils[peril.file, str(peril.sheet)].append(peril.name)
    return perils


def load_past_claims(model: Model, open_file: OpenFile, findings: Findings) -> dict[str, Floats]:
    """The claims behind each empirical severity, by the severity's dotted key."""
    severities = {f"catastrophes.{peril.name}.severity": peril.severity for peril in model.catastrophes} | {
        f"lines.{name}.large_losses.severity": line.large_losses.severity
        for name, line in model.lines.items()
        if line.large_losses
    }
    claims, problems = {}, Problems()
    for key, severity in severities.items():
        if isinstance(severity, PastClaims):
            with problems.gather():
                claims[key] = read_past_claims(open_file(severity.file), severity, key, model.unit, findings)
    problems.raise_any()
    return claims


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
