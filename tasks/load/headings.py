"""Matches a file's headings to the names of the columns that a reader wants."""

import re
from collections.abc import Iterable, Mapping, Sequence

from layercap.schemas.errors import refusal
from layercap.schemas.model.files import Reading
from layercap.tasks.load.grid import Grid, folded, quoted
from layercap.tasks.load.table_body import is_figure

# Our name for each column, and the other headings it goes by.
Names = Mapping[str, Sequence[str]]


class Headings:
    """Tells which of our names a heading stands for."""

    def __init__(self, names: Names, reading: Reading, file: str, key: str) -> None:
        self.mapped, self.key = reading.columns, key
        # Each heading's name, and its rank among that name's headings.
        self.known: dict[str, tuple[str, int]] = {}
        for name, synonyms in names.items():
            for rank, heading in enumerate((name, *synonyms), start=1):
                self.known.setdefault(folded(heading), (name, rank))
        for name, heading in self.mapped.items():
            if name not in names:
                remedy = f"Use one of {', '.join(names)} on the left, and the file's heading on the right."
                raise refusal(file, f"{key}columns", f"{quoted(name)} is not a column that is read.", remedy)
            self.known[folded(heading)] = (name, 0)

    def ranked(self, heading: str) -> tuple[str, int] | None:
        if not heading or is_figure(heading):
            return self.known.get(folded(heading)) if heading and self.mapped else None
        # A unit in brackets is not part of the name: "Paid ($000)".
        bare = re.sub(r"[(\[][^()\[\]]*[)\]]\s*$", "", heading[:200])
        if found := self.known.get(folded(heading)):
            return found
        found = self.known.get(folded(bare))
        return (found[0], found[1] + len(self.known)) if found else None

    def name(self, heading: str) -> str | None:
        return found[0] if (found := self.ranked(heading)) else None

    def check_mapped(self, file: str, texts: Iterable[str]) -> None:
        """Refuse a mapping that none of `texts` answers to, since a synonym would silently take its place."""
        ranks = {self.ranked(text) for text in texts}
        for name, heading in self.mapped.items():
            if not ranks & {(name, 0), (name, len(self.known))}:
                cause = f"there is no column {quoted(heading)}."
                raise refusal(file, "", cause, f"Correct `{self.key}columns.{name}`.")

    def positions(self, grid: Grid, header: Sequence[str]) -> dict[str, int]:
        matches = sorted((found, k) for k, text in enumerate(header) if text and (found := self.ranked(text)))
        best: dict[str, tuple[int, int]] = {}
        for (name, rank), position in matches:
            first_rank, first = best.setdefault(name, (rank, position))
            if first != position and first_rank == rank:
                cause = f"columns {quoted(header[first])} and {quoted(header[position])} both hold `{name}`."
                raise refusal(grid.file, grid.place(), cause, "Remove or rename one of them.")
        return {name: position for name, (_, position) in best.items()}
