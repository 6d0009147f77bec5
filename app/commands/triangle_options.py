"""The options of the commands that read a triangle file with no model file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.schemas.quarter import Quarter

if TYPE_CHECKING:
    from layercap.schemas.model import Model
    from layercap.tasks.load.triangle import Triangle

CompanyOption = Annotated[str | None, typer.Option(metavar="CODE", help="Keep only this company.")]
LineOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Keep only this line. May be repeated.")
]


def settings_model(settings: list[str] | None, company: str | None, allowed: tuple[str, ...]) -> "Model":
    """`--set` as a model file would have it, so that each key is checked and named in the same way."""
    from layercap.tasks.load.model_file import merged, nested, parse_overrides
    from layercap.tasks.load.model_keys import validate_model

    given = parse_overrides(settings or ())
    for key in given:
        if not key.startswith(allowed):
            remedy = f"Give a key that starts with {' or '.join(allowed)}"
            raise refusal("--set", key, "this command does not use that key.", remedy.rstrip(".") + ".")
    document = {"name": "Triangles", "triangles": {"files": [""], "company": company}}
    return validate_model(merged(document, nested(given)), "--set")


def quarter_of(text: str, flag: str) -> Quarter:
    """A year alone is its year end."""
    try:
        return Quarter.parse(f"{text}Q4" if text.isdecimal() else text)
    except ValueError as error:
        raise refusal(flag, "", str(error), "") from None


def triangles_in(
    file: Path, model: "Model", valuation: Quarter | None, findings: Findings, keep_later: bool = False
) -> list["Triangle"]:
    from layercap.tasks.load.source import read_source
    from layercap.tasks.load.triangles import read_triangles

    return read_triangles(read_source(file), model.triangles, findings, valuation, keep_later)


def of_lines(triangles: list["Triangle"], lines: list[str] | None) -> list["Triangle"]:
    present = sorted({triangle.line for triangle in triangles})
    for line in lines or ():
        if line not in present:
            raise refusal(
                "--line", "", f'there is no line "{line}".', f"Give one of {', '.join(present[:20])}."
            )
    return [triangle for triangle in triangles if not lines or triangle.line in lines]
