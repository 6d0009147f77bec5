"""What the stages found: warnings, defaults and unused input."""

from layercap.schemas.table import Column, Table

_STAGE = Column("stage", "text", "The stage that recorded it.")

WARNINGS = Table(
    "warnings",
    "One row per finding that the actuary should look at.",
    (),
    (
        _STAGE,
        Column("line", "text", "The line it concerns, if any.", nullable=True),
        Column("message", "text", "What was found."),
    ),
)

DEFAULTS = Table(
    "defaults",
    "One row per value that the model file left to Layercap.",
    (),
    (
        _STAGE,
        Column("key", "text", "The model key that would set it."),
        Column("value", "text", "The value used."),
        Column("reason", "text", "Where the value came from."),
    ),
)

SET_ASIDE = Table(
    "set_aside",
    "One row per cell or range of input that was read and not used.",
    (),
    (
        _STAGE,
        Column("file", "text", "The file it is in."),
        Column("place", "text", "Where in the file."),
        Column("cells", "integer", "How many cells or rows that covers.", minimum=0),
        Column("reason", "text", "Why it was not used."),
    ),
)
