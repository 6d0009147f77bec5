"""A data file as the readers see it: a name and its content, wherever that came from."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from layercap.schemas.errors import InputError, Problem, refusal

LARGEST_FILE_BYTES = 2**30


class MissingFileError(InputError):
    """A file is not there. Unlike other bad input it may yet arrive, so a scheduled run waits for it."""


@dataclass(frozen=True)
class Source:
    """`content` is a file's bytes or, from Python, a DataFrame or a `chainladder.Triangle`."""

    name: str
    content: object


# Gives the file that a path in the model names, with `{quarter}` filled in, and records it with the run.
OpenFile = Callable[[str], Source]


def read_source(path: Path, name: str | None = None) -> Source:
    """The file at `path`, called `name` in messages."""
    name = name or str(path)
    try:
        if path.exists() and not path.is_file():
            raise refusal(name, "", "this is not a file.", "Give the path of a file.")
        size = path.stat().st_size
        if size > LARGEST_FILE_BYTES:
            raise refusal(
                name,
                "",
                f"the file is {size >> 20:,} MiB, above the limit of {LARGEST_FILE_BYTES >> 20:,} MiB.",
                "Leave out the rows and columns that are not needed, or save it as Parquet.",
            )
        return Source(name, path.read_bytes())
    except FileNotFoundError:
        cause = f"there is no file at {path.absolute()}."
        raise MissingFileError(Problem(name, "", cause, "Put it there, or correct the path.")) from None
    except OSError as error:
        raise refusal(
            name, "", f"the file cannot be read ({error.strerror}).", "Check its permissions."
        ) from None
