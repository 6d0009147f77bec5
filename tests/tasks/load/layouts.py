"""One set of figures, written out in the ways that actuaries hold them."""

import csv
import io
from dataclasses import dataclass
from datetime import date

import numpy as np
import xlsxwriter
from hypothesis import strategies as st

from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.source import Source
from layercap.tasks.load.triangles import load_triangles


@dataclass
class Figures:
    """Origins by ages, NaN after the valuation. `span` and `step` are in quarters."""

    origins: list[Quarter]
    span: int
    step: int
    ages: list[int]
    valuation: Quarter
    paid: np.ndarray
    incurred: np.ndarray
    premium: np.ndarray

    def at(self, origin, age):
        return self.origins[origin].shifted(self.ages[age] // 3 - 1)

    def cells(self):
        return [tuple(cell) for cell in np.argwhere(~np.isnan(self.paid))]


@st.composite
def figures(draw):
    """Annual or quarterly, square or not, with zeros and negatives among the amounts."""
    span, step = draw(st.sampled_from([(4, 4), (4, 4), (4, 1), (1, 1)]))
    count = draw(st.integers(4, 7))
    first = Quarter(draw(st.integers(1985, 2020)), 1 if span == 4 else draw(st.integers(1, 4)))
    origins = [first.shifted(span * index) for index in range(count)]
    valuation = origins[-1].shifted(span - 1 if span == step else draw(st.integers(0, 3)))
    oldest = valuation - first + 1 - span * draw(st.integers(0, 1))
    ages = [3 * quarters for quarters in range(step, oldest + 1, step)]
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    moves = random.integers(-2_000, 300_000, (count, len(ages))) / draw(st.sampled_from([1, 4]))
    moves[random.random(moves.shape) < 0.15] = 0
    moves[0, 0], moves[-1, 0] = 1_234_567.5, 250
    paid = moves.cumsum(axis=1)
    paid[np.array(ages) > 3 * np.array([[valuation - origin + 1] for origin in origins])] = np.nan
    incurred = paid + random.integers(0, 90_000, paid.shape)
    premium = random.integers(1, 10**6, count).astype(float)
    return Figures(origins, span, step, ages, valuation, paid, incurred, premium)


def _last_day(quarter):
    return date(quarter.year, 3 * quarter.number, 31 if quarter.number in (1, 4) else 30)


ORIGINS = {
    "plain": lambda q, span: q.year if span == 4 else str(q),
    "worded": lambda q, span: f"AY {q.year}" if span == 4 else f"Q{q.number} {q.year}",
    "first day": lambda q, span: date(q.year, 3 * q.number - 2, 1),
}
DEVELOPMENT = {
    "lag": lambda f, origin, age: age + 1,
    "lag from zero": lambda f, origin, age: age,
    "months": lambda f, origin, age: f.ages[age],
    "worded months": lambda f, origin, age: f"{f.ages[age]} months",
    "calendar": lambda f, origin, age: f.at(origin, age).year if f.step == 4 else str(f.at(origin, age)),
    "date": lambda f, origin, age: _last_day(f.at(origin, age)),
    "American date": lambda f, origin, age: _last_day(f.at(origin, age)).strftime("%m/%d/%Y"),
    "named month": lambda f, origin, age: _last_day(f.at(origin, age)).strftime("%d-%b-%y"),
}
NUMBERS = {
    "plain": lambda x: f"{x:.2f}",
    "thousands": lambda x: f"{x:,.2f}",
    "accounting": lambda x: "-" if x == 0 else f"$({-x:,.2f})" if x < 0 else f"${x:,.2f}",
    "continental": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "spaced": lambda x: f"{x:,.2f}".translate(str.maketrans(",.-", "\u202f,\u2212")),
    "Swiss": lambda x: f"{abs(x):,.2f}{'-' * (x < 0)}".replace(",", "'"),
}


def _amounts(f, measure, incremental):
    return np.diff(getattr(f, measure), prepend=0) if incremental else getattr(f, measure)


def long_rows(f, origin, development, incremental=False):
    paid, incurred = (_amounts(f, measure, incremental) for measure in ("paid", "incurred"))
    rows = [
        [
            origin(f.origins[o], f.span),
            development(f, o, a),
            *map(float, (paid[o, a], incurred[o, a], f.premium[o])),
        ]
        for o, a in f.cells()
    ]
    return [["Origin", "Development", "Paid", "Incurred", "Earned premium"], *rows]


def wide_rows(f, measure, origin, development, incremental=False, future=None):
    amounts = _amounts(f, measure, incremental)
    labels = list(dict.fromkeys(development(f, o, a) for o, a in f.cells()))
    rows = [
        [origin(start, f.span), *[future] * len(labels), float(p)]
        for start, p in zip(f.origins, f.premium, strict=True)
    ]
    for o, a in f.cells():
        rows[o][1 + labels.index(development(f, o, a))] = float(amounts[o, a])
    return [["Accident year" if f.span == 4 else "Accident quarter", *labels, "Premium"], *rows]


def as_text(rows, separator=",", number=NUMBERS["plain"], encoding="utf-8"):
    text = io.StringIO()
    cells = ([number(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(text, delimiter=separator).writerows(cells)
    return text.getvalue().encode(encoding)


def as_workbook(sheets, hidden=()):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
            if name in hidden:
                sheet.hide()
    return data.getvalue()


def load(content, valuation=None, findings=None, model_unit=1, **keys):
    """`content` is one file's, or a dictionary of several by name."""
    files = content if isinstance(content, dict) else {"triangles.csv": content}
    sources = [Source(name, data.encode() if isinstance(data, str) else data) for name, data in files.items()]
    quarter = valuation and Quarter.parse(valuation)
    return load_triangles(
        TriangleFiles(files=list(files), **keys), sources, quarter, model_unit, findings or Findings()
    )


def load_one(content, valuation=None, findings=None, **keys):
    (triangle,) = load(content, valuation, findings, **keys).values()
    return triangle


def assert_holds(triangle, f, measures=("paid", "incurred", "premium")):
    assert (triangle.origins, triangle.ages) == (tuple(f.origins), tuple(f.ages))
    assert (triangle.origin_months, triangle.valuation) == (3 * f.span, f.valuation)
    np.testing.assert_array_equal(triangle.observed, ~np.isnan(f.paid))
    for measure in measures:
        np.testing.assert_array_equal(getattr(triangle, measure), getattr(f, measure))
