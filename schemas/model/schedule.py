"""Model keys for running unattended."""

import re
from typing import Annotated
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from layercap.schemas.model.section import Section

# Minute, hour, day, month, weekday and, optionally, second. Prefect checks the rest when it is served.
_CRON_LIMITS = (59, 23, 31, 12, 7, 59)


def _cron(text: str) -> str:
    fields = text.split()
    if len(fields) not in (5, 6) or any(
        not re.search(r"[\d*?]|^[A-Za-z,-]+$", field)
        or any(int(number) > limit for number in re.findall(r"\d{1,9}", field))
        for field, limit in zip(fields, _CRON_LIMITS, strict=False)
    ):
        raise ValueError(
            f'"{text}" is not a cron schedule. Give minute, hour, day, month and weekday, '
            'like "0 6 15 1,4,7,10 *".'
        )
    return text


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Give a name like "America/New_York".') from None
    return name


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("this is not a web address. Give one that starts with https://.")
    return address


class Schedule(Section):
    cron: Annotated[str, AfterValidator(_cron)] = "0 6 15 1,4,7,10 *"
    timezone: Annotated[str, AfterValidator(_timezone)] = "UTC"
    retries: Annotated[int, Field(ge=0, le=10_000)] = 24
    retry_minutes: Annotated[float, Field(gt=0, le=10_000)] = 60
    webhook: Annotated[str, AfterValidator(_web_address)] | None = None
