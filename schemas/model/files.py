"""Model keys that say how to read a data file."""

from pydantic import Field

from layercap.schemas.model.section import PositiveAmount, Section


class Reading(Section):
    """Keys that any section naming a data file accepts."""

    unit: PositiveAmount | None = None
    columns: dict[str, str] = Field(default_factory=dict)


class TriangleFiles(Reading):
    files: list[str] = Field(min_length=1)
    company: str | int | None = None
