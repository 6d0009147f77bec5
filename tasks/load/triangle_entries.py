"""The cells of triangle tables as one flat list, the same for every layout."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from layercap.tasks.load.table_file import FileTable
from layercap.tasks.load.triangle_names import MEASURES, plain_name

ENTRY = np.dtype(
    [
        # Which company and line, and which of MEASURES.
        ("key", "i4"),
        ("measure", "i1"),
        ("incremental", "?"),
        # The origin's first quarter and its length in months, and the quarter that the amount stands at.
        ("origin", "i4"),
        ("months", "i1"),
        ("at", "i4"),
        ("value", "f8"),
        # A dash or a printed blank: zero if the cell has been observed, and otherwise nothing.
        ("soft", "?"),
        ("table", "i4"),
        ("row", "i4"),
        ("column", "i2"),
    ]
)
Entries = NDArray[np.void]
PREMIUM = MEASURES.index("premium")
# The date of a premium that is given once for its origin.
UNDATED = -2


@dataclass
class Register:
    """What the entries' numbers refer to."""

    tables: list[FileTable] = field(default_factory=list)
    # By company and by the line's plain name.
    keys: dict[tuple[str | None, str], int] = field(default_factory=dict)
    spellings: dict[str, Counter[str]] = field(default_factory=dict)
    company_names: dict[str, str] = field(default_factory=dict)

    def key(self, company: str | None, line: str, rows: int) -> int:
        self.spellings.setdefault(plain_name(line), Counter())[line] += rows
        return self.keys.setdefault((company, plain_name(line)), len(self.keys))

    def spelling(self, line: str) -> str:
        return self.spellings[line].most_common(1)[0][0]

    def locate(self, entry: np.void) -> tuple[str, str]:
        table = self.tables[entry["table"]]
        return table.file, table.place(int(entry["row"]), int(entry["column"]))
