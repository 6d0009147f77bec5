"""From a project to checked inputs: settles the valuation, then reads the model and files for it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from layercap.schemas.errors import InputError, Problem, Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS, Model
from layercap.schemas.quarter import Quarter
from layercap.schemas.tables.triangles import TRIANGLES
from layercap.tasks.load.correlations import load_correlations
from layercap.tasks.load.history import load_history
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.model_file import Document, dotted_keys, merged, nested, read_document
from layercap.tasks.load.model_keys import record_defaults, validate_model
from layercap.tasks.load.perils import describe_catalogues, load_catalogues, load_past_claims
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import MissingFileError, Source
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangles import load_triangles, triangles_table
from layercap.tasks.outcome import Outcome


class _ModelFile:
    """A model file with this run's overrides, which gives a model for any valuation."""

    def __init__(self, project: Project) -> None:
        self.name = project.model.name
        self.base, self.sections = read_document(project.model)
        sampling = {"simulation.years": project.years, "simulation.seed": project.seed}
        self.overrides = nested({**project.overrides, **{k: v for k, v in sampling.items() if v is not None}})

    def document(self, quarter: Quarter | None) -> Document:
        return merged(merged(self.base, self._section(quarter)), self.overrides)

    def dated_keys(self, quarter: Quarter) -> frozenset[str]:
        return frozenset({*dotted_keys(self._section(quarter)), *dotted_keys(self.overrides)})

    def model(self, quarter: Quarter | None) -> Model:
        try:
            return validate_model(self.document(quarter), self.name)
        except InputError as error:
            raise InputError(*(self._at_source(problem, quarter) for problem in error.problems)) from None

    def _section(self, quarter: Quarter | None) -> Document:
        return self.sections.get(quarter, {}) if quarter else {}

    def _at_source(self, problem: Problem, quarter: Quarter | None) -> Problem:
        def gives(changes: Document) -> bool:
            place = f"{problem.place.partition(', entry')[0]}."
            return any(
                f"{key}.".startswith(place) or place.startswith(f"{key}.") for key in dotted_keys(changes)
            )

        if gives(self.overrides):
            return replace(problem, file=f"{self.name} as overridden")
        if gives(self._section(quarter)):
            return replace(problem, place=f"quarters.{quarter}.{problem.place}")
        return problem


def load_model(project: Project) -> Model:
    """The model alone, with no data file read. Every quarter's section is checked, used now or not."""
    file = _ModelFile(project)
    valuation = _stated_valuation(project, file)
    problems = Problems()
    for quarter in (valuation, *file.sections):
        with problems.gather():
            file.model(quarter)
    problems.raise_any()
    return file.model(valuation)


def _stated_valuation(project: Project, file: _ModelFile) -> Quarter | None:
    text = project.valuation or file.document(None).get("valuation")
    try:
        return None if text is None else Quarter.parse(str(text))
    except ValueError as error:
        raise refusal("" if project.valuation else file.name, "valuation", str(error), "") from None


class _Files:
    """Opens the files of one valuation, each once, and keeps them for the run's record."""

    def __init__(self, project: Project, valuation: Quarter | None) -> None:
        self.project, self.valuation = project, valuation
        self.sources: dict[str, Source] = {}
        self.missing: set[Problem] = set()

    def open(self, path: str) -> Source:
        if "{quarter}" in path and self.valuation is None:
            remedy = "Give --valuation, or `valuation` in the model file."
            raise refusal(self.project.model.name, path, "this path needs a quarter.", remedy)
        path = path.replace("{quarter}", str(self.valuation))
        try:
            if path not in self.sources:
                self.sources[path] = self.project.source(path)
        except MissingFileError as error:
            self.missing.update(error.problems)
            raise
        return self.sources[path]

    def raise_any(self, problems: Problems) -> None:
        """A scheduled run waits only if absent files are all that is wrong."""
        if problems.found and self.missing.issuperset(problems.found):
            raise MissingFileError(*dict.fromkeys(problems.found))
        problems.raise_any()

    def triangles(self, model: Model, findings: Findings) -> dict[str, Triangle]:
        if model.triangles is None:
            return {}
        problems = Problems()
        sources = []
        for path in model.triangles.files:
            with problems.gather():
                sources.append(self.open(path))
        self.raise_any(problems)
        return load_triangles(model.triangles, sources, self.valuation, model.unit, findings, model.lines)


def load_inputs(project: Project) -> Inputs:
    model = load_model(project)
    file = _ModelFile(project)
    findings, problems = Findings(), Problems()
    files = _Files(project, _stated_valuation(project, file))
    triangles = None
    if files.valuation is None:
        triangles = files.triangles(model, findings)
        files.valuation = _default_valuation(triangles, findings)
        undated, model = model, file.model(files.valuation)
        if (model.triangles, model.unit) != (undated.triangles, undated.unit):
            triangles, findings = None, Findings(defaults=findings.defaults[-1:])
    valuation = files.valuation
    record_defaults(model, findings)
    inputs = Inputs(
        file.name,
        model,
        valuation,
        document=file.document(valuation),
        dated_keys=file.dated_keys(valuation),
        sources=files.sources,
        findings=findings,
    )
    with problems.gather():
        inputs = replace(
            inputs, triangles=files.triangles(model, findings) if triangles is None else triangles
        )
    with problems.gather():
        inputs = replace(inputs, catalogues=load_catalogues(model, file.name, files.open, findings))
    with problems.gather():
        inputs = replace(inputs, past_claims=load_past_claims(model, files.open, findings))
    with problems.gather():
        inputs = replace(inputs, correlations=load_correlations(model.dependence, files.open, findings))
    with problems.gather():
        inputs = replace(inputs, history=load_history(model, files.open, findings))
    files.raise_any(problems)
    _check_names(inputs)
    _warn_of_undated_surplus(inputs)
    return inputs


def _check_names(inputs: Inputs) -> None:
    model, problems = inputs.model, Problems()
    if INVESTMENTS in inputs.lines:
        problems.add(
            inputs.file, f"lines.{INVESTMENTS}", "market risk goes by this name.", "Rename the line."
        )
    for key, entries in (("catastrophes", model.catastrophes), ("treaties", model.treaties)):
        for name, count in Counter(entry.name for entry in entries).items():
            if count > 1:
                problems.add(inputs.file, f"{key}.{name}", f"two {key} have this name.", "Rename one.")
    for peril in model.catastrophes:
        table = inputs.catalogues.get(peril.name)
        for line in sorted({*(table.lines if table else [str(peril.line)])} - {*inputs.lines}):
            problems.add(
                inputs.file,
                f"catastrophes.{peril.name}",
                f'its losses fall on "{line}", which is not a line of the model.',
                f"Add that line, or use `line` to map it to one of {', '.join(inputs.lines)}.",
            )
    problems.raise_any()


def _default_valuation(triangles: Mapping[str, Triangle], findings: Findings) -> Quarter:
    if triangles:
        valuation = max(triangle.valuation for triangle in triangles.values())
        reason = "The triangles' latest diagonal."
    else:
        today = date.today()
        valuation = Quarter(today.year, (today.month + 2) // 3).shifted(-1)
        reason = "The last quarter that has ended, as there are no triangles."
    findings.default("valuation", str(valuation), reason)
    return valuation


def _warn_of_undated_surplus(inputs: Inputs) -> None:
    if inputs.model.surplus is not None and inputs.carried_over("surplus"):
        inputs.findings.warn(undated_surplus_warning(inputs.written_for, inputs.valuation))


def undated_surplus_warning(written_for: Quarter, valuation: Quarter) -> str:
    return (
        f"The undated `surplus` of {written_for} is used again for {valuation}. "
        f"Give this quarter's own under [quarters.{valuation}]."
    )


def describe_inputs(inputs: Inputs) -> Outcome:
    """The load stage's tables: the data as it was understood."""
    catalogues = describe_catalogues(inputs)
    findings = Findings()
    findings.extend(inputs.findings)
    findings.extend(catalogues.findings)
    return Outcome({TRIANGLES: triangles_table(inputs.triangles), **catalogues.tables}, findings)
