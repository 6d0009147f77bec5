"""Model keys that say how to read a data file."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from layercap.schemas.model.section import Name, PositiveAmount, Section


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding. Name one such as "utf-8" or "cp1252".') from None
    return name


class Reading(Section):
    """Keys that any section naming a data file accepts."""

    unit: PositiveAmount | None = None
    # Our name for a column, and its heading in the file.
    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | Annotated[list[str], Field(min_length=1)] | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first"] | None = None


class TriangleFiles(Reading):
    files: list[str] = Field(min_length=1)
    company: str | int | None = None
    # For tables that do not name their own line or measure.
    line: Name | None = None
    measure: Literal["paid", "incurred", "case_incurred"] | None = None
    # For every measure, or for those listed.
    incremental: bool | list[Literal["paid", "incurred", "case_incurred", "bulk", "case_reserve"]] = False
    development: Literal["years", "quarters", "months", "calendar"] | None = None
    first_lag: Literal[0, 1] | None = None
    # What an empty cell on or before the latest diagonal stands for.
    blank: Literal["missing", "zero"] | None = None
    # The diagonals after the newest origin are today's data, and not the later outcomes of a full square.
    run_off: bool = False
