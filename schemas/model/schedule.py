"""Model keys for running unattended."""

from layercap.schemas.model.section import Section


class Schedule(Section):
    cron: str = "0 6 15 1,4,7,10 *"
    timezone: str = "UTC"
