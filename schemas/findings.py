"""What a stage wants the actuary to know: warnings, defaults it applied and cells it set aside."""

import json
from dataclasses import dataclass, field
from typing import NamedTuple


class Caution(NamedTuple):
    line: str | None
    message: str


class Default(NamedTuple):
    key: str
    value: str
    reason: str


class SetAside(NamedTuple):
    file: str
    place: str
    cells: int
    reason: str


@dataclass
class Findings:
    warnings: list[Caution] = field(default_factory=list)
    defaults: list[Default] = field(default_factory=list)
    cells_set_aside: list[SetAside] = field(default_factory=list)

    def warn(self, message: str, line: str | None = None) -> None:
        self.warnings.append(Caution(line, message))

    def default(self, key: str, value: object, reason: str) -> None:
        """Record that the model key `key` was not given, and that `value` was used."""
        self.defaults.append(Default(key, value if isinstance(value, str) else json.dumps(value), reason))

    def set_aside(self, file: str, place: str, reason: str, cells: int = 1) -> None:
        """Record input that was read and not used. `place` may name a range of `cells` cells."""
        self.cells_set_aside.append(SetAside(file, place, cells, reason))

    def extend(self, other: "Findings") -> None:
        self.warnings.extend(other.warnings)
        self.defaults.extend(other.defaults)
        self.cells_set_aside.extend(other.cells_set_aside)
