"""Calendar quarters, the unit of valuation dates."""

import re
from dataclasses import dataclass


@dataclass(frozen=True, order=True)
class Quarter:
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        match = re.fullmatch(r"(\d{1,4})Q([1-4])", text.strip().upper(), re.ASCII)
        if not match:
            raise ValueError(f'"{text}" is not a quarter. Write it like 2007Q4.')
        return cls(int(match[1]), int(match[2]))

    def shifted(self, quarters: int) -> "Quarter":
        year, index = divmod(self.year * 4 + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    def __sub__(self, other: "Quarter") -> int:
        """How many quarters later than `other` this is."""
        return (self.year - other.year) * 4 + self.number - other.number

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"
