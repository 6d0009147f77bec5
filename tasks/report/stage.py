"""The report stage: a run's sections, written as a page and a workbook."""

import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from layercap.tasks.report.allocation import allocation, methods
from layercap.tasks.report.assumptions import assumptions, limits
from layercap.tasks.report.capital import convergence, distribution
from layercap.tasks.report.change import change
from layercap.tasks.report.drawing import house_style
from layercap.tasks.report.exhibits import Section
from layercap.tasks.report.page import as_page
from layercap.tasks.report.reinsurance import reinsurance
from layercap.tasks.report.reserves import reserves
from layercap.tasks.report.returns import returns
from layercap.tasks.report.stress import sensitivities, stresses
from layercap.tasks.report.subject import Subject
from layercap.tasks.report.summary import summarise
from layercap.tasks.report.workbook import as_workbook

_SECTIONS = (
    distribution,
    allocation,
    methods,
    returns,
    change,
    reserves,
    reinsurance,
    convergence,
    sensitivities,
    stresses,
    assumptions,
    limits,
)


class Reports(NamedTuple):
    """The page and then the workbook, and anything the user should be told about them."""

    paths: tuple[Path, ...]
    notices: tuple[str, ...]


def sections_of(subject: Subject) -> list[Section]:
    """Those that the run has something to say in."""
    with house_style():
        return [section for make in _SECTIONS if (section := make(subject))]


def write_reports(subject: Subject, folder: Path) -> Reports:
    summary, sections = summarise(subject), sections_of(subject)
    contents = {
        folder / f"{subject.run_id}.html": as_page(subject, summary, sections).encode(),
        folder / f"{subject.run_id}.xlsx": as_workbook(subject, summary, sections),
    }
    folder.mkdir(exist_ok=True)
    written = {path: _replace(path, content) for path, content in contents.items()}
    notices = [
        f"{wanted.name} could not be replaced, perhaps because it is open. The fresh copy is {path}."
        for wanted, path in written.items()
        if path != wanted
    ]
    return Reports(tuple(written.values()), tuple(notices))


def _replace(path: Path, content: bytes) -> Path:
    """Put a whole file in place. Windows refuses while Excel has it open; it then takes another name."""
    mark = secrets.token_hex(3)
    draft = path.with_name(f".{path.name}.{mark}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        try:
            return draft.replace(path)
        except PermissionError:
            return draft.replace(path.with_stem(f"{path.stem}-copy-{mark}"))
    finally:
        with suppress(OSError):
            draft.unlink()
