"""Reads a correlation matrix: a column for each risk, and the same names down the first column."""

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.capital import Dependence
from layercap.tasks.load.source import OpenFile
from layercap.tasks.load.table_file import read_table

# The two halves of a matrix may have been rounded apart by a spreadsheet.
_ROUNDING = 1e-9


def load_correlations(
    dependence: Dependence, open_file: OpenFile, findings: Findings
) -> tuple[tuple[str, str, float], ...]:
    """Each pair once. Either half of the matrix may be blank, and its rows may be in any order."""
    if dependence.matrix is None:
        return ()
    table = read_table(open_file(dependence.matrix), dependence, findings, {}, key="dependence")
    label, *columns = sorted({0, *table.others})
    names, rows = [table.header[column].strip() for column in columns], table.text(label, required=True)
    spelling = {row.casefold(): row for row in rows}
    names = [name if name in rows else spelling.get(name.casefold(), name) for name in names]
    if len(names) < 2 or sorted(rows) != sorted(names) or len(set(names)) < len(names):
        odd = sorted(set(rows) ^ set(names))
        raise refusal(
            table.file,
            table.place(),
            "the rows and the columns do not name the same risks, once each"
            + (f' (see "{odd[0]}").' if odd else "."),
            "Put names like wkcomp.reserve across the top and down the first column.",
        )
    problems = Problems()
    order = [rows.index(name) for name in names]
    matrix = np.full((len(names), len(names)), np.nan)
    for index, column in enumerate(columns):
        with problems.gather():
            values = table.numbers(column)
            table.check(np.abs(values) > 1, column, "is not between -1 and 1.", "Write 25% as 0.25.")
            own = (np.arange(len(rows)) == order[index]) & (np.abs(values - 1) > _ROUNDING)
            table.check(own, column, "is a risk's correlation with itself.", "Make it 1.")
            matrix[:, index] = values[order]
    problems.raise_any()
    pairs = []
    for one, other in zip(*np.triu_indices(len(names), 1), strict=True):
        upper, lower = matrix[one, other], matrix[other, one]
        place = table.place(order[one], columns[other])
        if np.isnan(upper) and np.isnan(lower):
            problems.add(
                table.file, place, "this pair has no correlation.", "Give it in either half, if only as 0."
            )
        elif abs(upper - lower) > _ROUNDING:
            problems.add(
                table.file,
                place,
                f"{upper:g} differs from {lower:g} across the diagonal.",
                "Make them equal.",
            )
        pairs.append((names[one], names[other], float(lower if np.isnan(upper) else upper)))
    problems.raise_any()
    return tuple(pairs)
