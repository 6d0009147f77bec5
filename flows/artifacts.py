"""What a run shows in Prefect's UI. The results do not depend on it, so a server's outage stops nothing."""

import re
from contextlib import suppress
from uuid import UUID

import httpx
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact

from layercap.flows.progress import every
from layercap.flows.summary import Section

_SECONDS_BETWEEN_UPDATES = 2


class ProgressArtifact:
    """One bar for the whole run. Each step has an equal part of it."""

    def __init__(self, steps: int) -> None:
        self._steps, self._finished = steps, 0
        self._id: UUID | None = None
        self.within_step = every(
            _SECONDS_BETWEEN_UPDATES, lambda activity, done, total: self._show(activity, done / total)
        )
        with suppress(httpx.HTTPError):
            self._id = create_progress_artifact(0, key="progress", description="Starting")  # type: ignore[assignment]

    def step_done(self, name: str) -> None:
        self._finished += 1
        self._show(f"{name}: done", 0)

    def _show(self, description: str, part_of_step: float) -> None:
        if self._id is not None:
            percent = min(100, 100 * (self._finished + part_of_step) / self._steps)
            with suppress(httpx.HTTPError):
                update_progress_artifact(self._id, percent, description=description)


def show_sections(sections: list[Section]) -> None:
    with suppress(httpx.HTTPError):
        for section in sections:
            create_markdown_artifact(markdown(section), key=section.key, description=_text(section.title))


def markdown(section: Section) -> str:
    lines = [f"### {_text(section.title)}", ""]
    if section.rows:
        left, *others = (_text(name) for name in section.header)
        lines += [_row([left, *others]), _row([":--", *(["--:"] * len(others))])]
        lines += [_row([_text(cell) for cell in row]) for row in section.rows]
    return "\n".join([*lines, "", *(f"- {_text(note)}" for note in section.notes)])


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(words: str) -> str:
    """Users' names stay text: never a link, an image, a tag or a table's edge."""
    return re.sub(r"([\\`*_\[\]<>|&~#!@:])", r"\\\1", " ".join(words.split()))
