import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layercap.output import print_findings, say
from layercap.schemas.errors import InputError, Problem, refusal

if TYPE_CHECKING:
    from layercap.schemas.findings import Findings
    from layercap.schemas.model.files import TriangleFiles


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write model.toml.")],
    triangles: Annotated[list[Path], typer.Option(metavar="FILE...", help="One or more triangle files.")],
    # An option takes one value, so the files after the first arrive as arguments.
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="[FILE]")] = None,
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Which, if the files hold several.")
    ] = None,
    incremental: Annotated[
        bool, typer.Option("--incremental", help="The amounts are not cumulative.")
    ] = False,
    unit: Annotated[float | None, typer.Option(metavar="N", help="1000 if amounts are in thousands.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any [triangles] key, as in triangles.decimal=,"),
    ] = None,
) -> None:
    """Write a model file for your triangles. It runs as it is, and each guess in it is marked."""
    target = folder / "model.toml"
    if folder.is_file():
        raise refusal(str(folder), "", "this is a file, not a folder.", "Put DIR before --triangles.")
    if os.path.lexists(target):
        raise refusal(str(target), "", "there is a model here already.", "Name another folder, or remove it.")
    paths = {_as_written(path, folder): path for path in (*triangles, *(more or ()))}
    keys = {"files": list(paths), "company": company, "incremental": incremental or None, "unit": unit}
    text, findings = draft(_spec(keys, settings or []), paths, folder)
    _write(target, text)
    print_findings(findings)
    say(f"Wrote {target}. Replace the values marked GUESS, then run: layercap check {target}")


def draft(spec: "TriangleFiles", paths: dict[str, Path], folder: Path) -> "tuple[str, Findings]":
    """A model that has passed every check that `run` makes, and what reading the triangles found."""
    from layercap.schemas.errors import Problems
    from layercap.schemas.findings import Findings
    from layercap.tasks.evaluation import preflight
    from layercap.tasks.load.draft import draft_model, fallback_keys
    from layercap.tasks.load.project import Project
    from layercap.tasks.load.source import Source, read_source
    from layercap.tasks.load.triangles import read_book
    from layercap.tasks.reserve.spread import advised_widening

    findings, problems, sources = Findings(), Problems(), {}
    for written, path in paths.items():
        with problems.gather():
            sources[written] = read_source(path)
    problems.raise_any()
    try:
        book = read_book(spec, list(sources.values()), None, findings)
    except InputError as error:
        if "`triangles." not in str(error).replace("`triangles.company", ""):
            raise
        hint = Problem("", "", "To give such a key to init, add --set triangles.KEY=VALUE.", "")
        raise InputError(*error.problems, hint) from None
    given = {written: source.content for written, source in sources.items()}
    needed: set[str] = set()
    while True:
        text = draft_model(book, spec, folder.resolve().name, needed, advised_widening)
        try:
            preflight(Project(Source("model.toml", text.encode()), None, given))
        except InputError as error:
            guessable = {problem.place for problem in error.problems} & fallback_keys(book) - needed
            if not guessable:
                files = ", ".join(source.name for source in sources.values())
                own = (replace(p, file=files) if p.file == "model.toml" else p for p in error.problems)
                raise InputError(*own) from None
            needed |= guessable
        else:
            return text, findings


def _as_written(path: Path, folder: Path) -> str:
    """Relative to the model where the two are near, so that they can be moved together."""
    whole = path.parent.resolve() / path.name
    if not str(whole).isprintable() or "{quarter}" in str(whole):
        raise refusal(ascii(str(path)), "", "a model file cannot hold this path.", "Rename the file.")
    try:
        relative = Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:
        return whole.as_posix()
    near = relative.parts.count("..") <= 2 and not str(relative).startswith("~")
    return (relative if near else whole).as_posix()


def _spec(keys: dict[str, Any], settings: list[str]) -> "TriangleFiles":
    from layercap.tasks.load.model_file import nested, parse_overrides
    from layercap.tasks.load.model_keys import validate_model

    changes = nested(parse_overrides(settings))
    own = changes.get("triangles", {})
    if set(changes) - {"triangles"} or not isinstance(own, dict) or "files" in own:
        remedy = "Write it like triangles.decimal=, and change the rest in the model file."
        raise refusal("--set", "", "init takes only the keys that say how to read the triangles.", remedy)
    given = {key: value for key, value in keys.items() if value is not None}
    spec = validate_model({"name": "draft", "triangles": given | own}, "init").triangles
    assert spec is not None
    return spec


def _write(target: Path, text: str) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        cause = f"the model cannot be written here ({error.strerror})."
        raise refusal(str(target), "", cause, "Name another folder.") from None
