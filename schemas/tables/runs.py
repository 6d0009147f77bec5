"""The record of a run: what was asked, what it read, and how far it got."""

from layercap.schemas.table import Column, Table

_FORMAT = Column("format_version", "integer", "Version of the file's layout.", minimum=1)
_RELEASE = Column("layercap_version", "text", "The release that wrote the file.")

RUNS = Table(
    "runs",
    "One row per run.",
    (),
    (
        Column("model", "text", "The model's `name`."),
        Column("valuation", "text", "The quarter valued, such as 2007Q4."),
        Column("status", "text", "Whether every stage was stored.", choices=("completed", "failed")),
        Column("error", "text", "Why it failed.", nullable=True),
        Column("what_if", "flag", "Whether `--set` changed the model. `latest_*` views pass over these."),
        Column(
            "rolled_forward",
            "flag",
            "Whether any line's reserves were rolled forward from an older diagonal.",
            nullable=True,
        ),
        Column("years", "integer", "Years simulated; in a failed run, years asked for.", minimum=1),
        Column("seed", "integer", "Seed of the random numbers.", minimum=0),
        Column("currency", "text", "Currency of the amounts.", nullable=True),
        Column("unit", "number", "Amounts are in multiples of this: 1000 means thousands."),
        Column("started_at", "timestamp", "When the run started, in UTC."),
        Column("finished_at", "timestamp", "When it completed, in UTC.", nullable=True),
        Column("has_scenarios", "flag", "Whether the run's file now holds its `scenarios`."),
        Column("overrides", "text", "JSON: the keys and values of `--set`."),
        Column("arguments", "text", "JSON: `--valuation`, `--years` and `--seed`, where given."),
        Column("input_hashes", "text", "JSON: SHA-256 of the model file and of each data file, by path."),
        _RELEASE,
        Column("library_versions", "text", "JSON: versions of Python and of each library, by name."),
        _FORMAT,
    ),
)

STAGES = Table(
    "stages",
    "One row per stage that a run has stored.",
    ("stage",),
    (
        Column("stage", "text", "Name of the stage."),
        Column("stored_at", "timestamp", "When its tables were committed, in UTC."),
        Column("seconds", "number", "How long it took.", minimum=0),
    ),
)

MODELS = Table(
    "models",
    "One row per run: its model, with the quarter's section and every flag applied, without `[schedule]`.",
    (),
    (
        Column("stated", "text", "JSON: the keys that were given."),
        Column("resolved", "text", "JSON: every key. Null where `defaults` has a value derived from data."),
    ),
)

INPUT_FILES = Table(
    "input_files",
    "One row per file that the run read, byte for byte. In the run's own file only.",
    ("role", "path"),
    (
        Column("role", "text", "The model file, or a file that it names.", choices=("model", "data")),
        Column("path", "text", "Its path as the model gives it, with `{quarter}` filled in."),
        Column("content", "bytes", "Its bytes."),
    ),
)

STUDIES = Table(
    "studies",
    "One row per stress test or comparison. `run_id` is the run studied.",
    (),
    (
        Column("kind", "text", "The command that made it."),
        Column("from_run_id", "text", "In a comparison, the run it starts from.", nullable=True),
        Column("created_at", "timestamp", "When it was stored, in UTC."),
        _RELEASE,
        _FORMAT,
    ),
)
