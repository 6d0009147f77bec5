"""The report as one HTML page, with no script and nothing to fetch."""

import re
from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from layercap.tasks.report.exhibits import Chart, Exhibit, Section
from layercap.tasks.report.subject import Subject
from layercap.tasks.report.summary import Summary


def _with_code(message: str) -> Markup:
    """Warnings put model keys between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def as_page(subject: Subject, summary: Summary, sections: Sequence[Section]) -> str:
    folder = files("layercap.tasks.report")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["with_code"] = _with_code
    environment.tests["chart"] = lambda part: isinstance(part, Chart)
    environment.tests["exhibit"] = lambda part: isinstance(part, Exhibit)
    template = environment.from_string((folder / "page.html.jinja").read_text(encoding="utf-8"))
    return template.render(
        style=(folder / "page.css").read_text(encoding="utf-8"),
        subject=subject,
        run=subject.run,
        summary=summary,
        sections=sections,
    )
