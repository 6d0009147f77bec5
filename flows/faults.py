"""Faults: which are worth another try, how to say what happened, and whom to tell."""

import errno
import os
from concurrent.futures import CancelledError

import duckdb
import httpx

from layercap.output import say
from layercap.schemas.errors import InputError

WEBHOOK_VARIABLE = "LAYERCAP_WEBHOOK"
_WEBHOOK_SECONDS = 10
_NO_ROOM = tuple(os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


def _out_of_room(error: BaseException) -> bool:
    return isinstance(error, OSError | duckdb.Error) and any(words in str(error) for words in _NO_ROOM)


def is_transient(error: BaseException) -> bool:
    """A lost connection, worker or network drive may come back. Bad input, a bug or a full disk will not."""
    from distributed import KilledWorker

    passing = (OSError, CancelledError, KilledWorker, duckdb.IOException, duckdb.FatalException)
    return isinstance(error, passing) and not _out_of_room(error)


def cause_of(error: BaseException) -> str:
    """What went wrong, for someone who has not read the code."""
    if not isinstance(error, Exception):
        return "The run was interrupted."
    if _out_of_room(error):
        return "There is no room left on the disk. Free some, for example with `layercap scenarios drop`."
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Simulate fewer years, or use fewer workers."
    if isinstance(error, InputError | OSError | RuntimeError | duckdb.Error) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}"


def call_webhook(address: str | None, model: str, valuation: str, cause: str, run_id: str | None) -> None:
    """Post a failure to the model's webhook or the environment's, if any. Chat services show `text`."""
    address = address or os.environ.get(WEBHOOK_VARIABLE)
    if not address:
        return
    message = {
        "text": f"Layercap: {model} {valuation} failed. {cause}",
        "model": model,
        "valuation": valuation,
        "run_id": run_id,
        "error": cause,
    }
    try:
        with httpx.Client(timeout=_WEBHOOK_SECONDS) as client:
            client.post(address, json=message).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The address is often a secret, and the error's own text would show it.
        answer = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else "no answer"
        say(f"Warning: the webhook could not be told of the failure ({answer}).")
