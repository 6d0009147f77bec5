"""The insurer part of the way from one run to another: some steps' inputs are the later run's."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from layercap.schemas.errors import InputError, Problems
from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS
from layercap.schemas.model.treaties import Treaty
from layercap.tasks.explain.case import Case, with_keys
from layercap.tasks.explain.steps import KEYS, claims_step, paths
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.model_file import Document
from layercap.tasks.load.model_keys import validate_model
from layercap.tasks.outcome import Tables
from layercap.tasks.simulate.programme import Cover
from layercap.tasks.simulate.sources import sources_of
from layercap.tasks.simulate.treaties import covers_of

# They apply to a line's reserves and catastrophes too, so a line that only one run has keeps them throughout.
_KEPT_WITH_THE_LINE = ("payout", "adjusting_expense")


@dataclass(frozen=True, eq=False)
class End:
    """One of the two runs."""

    run_id: str
    inputs: Inputs
    tables: Tables
    # Of Layercap and its libraries, by name.
    versions: dict[str, str]

    @cached_property
    def document(self) -> Document:
        return self.inputs.model.model_dump(exclude_unset=True, exclude_none=True, by_alias=True)

    def settled(self, line: str) -> dict[str, Any]:
        """What the run used, stated or derived, for each key of a line that a hybrid may lack."""
        plan, reserve, payouts = (
            self.tables[name][self.tables[name]["line"] == line] for name in ("plan", "reserves", "payouts")
        )
        found: dict[str, Any] = {}
        if len(plan):
            found |= {key: float(plan[key].iloc[0]) for key in ("loss_ratio", "loss_ratio_cv")}
        if len(reserve):
            found["reserve.cv"] = float(reserve["cv"].iloc[0])
        for pattern, rows in payouts.sort_values("year").groupby("pattern"):
            found["reserve.payout" if pattern == "reserve" else "payout"] = rows["share"].tolist()
        return found


def hybrid(earlier: End, later: End, taken: Collection[str]) -> Case:
    """Raises InputError if the two runs' parts cannot stand together."""
    source = {step: later if step in taken else earlier for step in KEYS}
    lines = sorted({*earlier.inputs.lines, *later.inputs.lines})
    document: Document = {"name": later.inputs.model.name, "unit": later.inputs.model.unit}
    for step, end in source.items():
        for path in paths(step, lines):
            _copy(end.document, path, document)
    for end, other in ((earlier, later), (later, earlier)):
        for line in set(end.inputs.lines) - set(other.inputs.lines):
            for key in _KEPT_WITH_THE_LINE:
                _copy(end.document, ("lines", line, key), document)
    # A line is named even while it has nothing but a peril.
    document["lines"] = {line: document.get("lines", {}).get(line, {}) for line in lines}

    def fitted() -> Case:
        inputs = Inputs(
            later.inputs.file,
            validate_model(document, later.inputs.file),
            source["reserves"].inputs.valuation,
            triangles=source["reserves"].inputs.triangles,
            catalogues=source["catastrophes"].inputs.catalogues,
            past_claims={
                key: claims
                for end in (earlier, later)
                for key, claims in end.inputs.past_claims.items()
                if source[claims_step(key)] is end
            },
            correlations=source["dependence"].inputs.correlations,
        )
        return Case.of(inputs)

    try:
        return _pruned(fitted())
    except InputError as error:
        lenders = (later, earlier) if "business_plan" in taken else (earlier, later)
        _lend(lenders, {problem.place for problem in error.problems}, document)
    return _pruned(fitted())


def _copy(source: Any, path: Sequence[str], document: Document) -> None:
    for name in path:
        if name not in source:
            return
        source = source[name]
    _put(document, path, copy.deepcopy(source))


def _put(document: Document, path: Sequence[str], value: Any) -> None:
    for name in path[:-1]:
        document = document.setdefault(name, {})
    document[path[-1]] = value


def _lend(lenders: Sequence[End], missing: set[str], document: Document) -> None:
    """States what can no longer be derived, such as the loss ratio of a line whose triangle has gone."""
    for line, keys in document["lines"].items():
        for key, value in (lenders[1].settled(line) | lenders[0].settled(line)).items():
            if f"lines.{line}.{key}" in missing:
                _put(keys, key.split("."), value)


def _pruned(case: Case) -> Case:
    """A treaty or a correlation lapses in the step that removes the last thing it applies to."""
    inputs, model = case.inputs, case.inputs.model
    sources = sources_of(inputs, case.fitted, Findings())
    covers = {cover.name: cover for cover in covers_of(inputs, sources, Problems(), Findings())}
    perils = {peril.name for peril in model.catastrophes}
    treaties = [_narrowed(t, covers[t.name], perils) for t in model.treaties if covers[t.name].subjects]
    joined = {source.name for source in sources if source.generator is None} | {f"{INVESTMENTS}.market"}
    pairs = [pair for pair in model.dependence.pairs if joined.issuperset(pair[:2])]
    inputs = with_keys(with_keys(inputs, treaties=treaties), "dependence", pairs=pairs)
    correlations = tuple(pair for pair in inputs.correlations if joined.issuperset(pair[:2]))
    return Case(replace(inputs, correlations=correlations), case.fitted)


def _narrowed(treaty: Treaty, cover: Cover, perils: set[str]) -> Treaty:
    keys: dict[str, Any] = {"lines": list(cover.lines)}
    if treaty.perils:
        keys["perils"] = [peril for peril in treaty.perils if peril in perils] or None
        if keys["perils"] is None:
            keys["risks"] = [risk for risk in treaty.risks or () if risk != "catastrophe"]
    return treaty.model_copy(update=keys)
