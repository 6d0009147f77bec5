"""Model keys for catastrophe perils."""

from layercap.schemas.model.files import Reading
from layercap.schemas.model.losses import Frequency, Severity
from layercap.schemas.model.section import Name, Section


class Catastrophe(Reading):
    """A peril: a `file`, or a `frequency` and `severity` on one `line`."""

    name: Name
    file: str | None = None
    line: Name | dict[str, Name] | None = None
    frequency: Frequency | None = None
    severity: Severity | None = None


class CatastropheLoads(Section):
    """Settings for Mango's risk loads."""
