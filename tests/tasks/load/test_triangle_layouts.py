"""A triangle survives every layout."""

import gzip

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from layercap.schemas.errors import InputError
from layercap.tasks.load.triangles import triangles_table
from tests.tasks.load.layouts import (
    DEVELOPMENT,
    NUMBERS,
    ORIGINS,
    as_text,
    as_workbook,
    assert_holds,
    figures,
    load,
    load_one,
    long_rows,
    wide_rows,
)


def one_of(table):
    return st.sampled_from(sorted(table)).map(table.get)


origins, developments = one_of(ORIGINS), one_of(DEVELOPMENT)
fewer = settings(max_examples=20)


@st.composite
def writers(draw):
    if draw(st.integers(0, 3)) == 0:
        return lambda rows: as_workbook({"Sheet1": rows})
    separator, number = draw(st.sampled_from(",;\t|")), draw(one_of(NUMBERS))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
    pack = draw(st.sampled_from([bytes, bytes, gzip.compress]))
    return lambda rows: pack(as_text(rows, separator, number, encoding))


def shuffled(rows, random):
    order = random.sample(range(len(rows[0])), len(rows[0]))
    return [[row[k] for k in order] for row in (rows[0], *random.sample(rows[1:], len(rows) - 1))]


@given(figures(), origins, developments, st.booleans(), writers(), st.randoms(use_true_random=True))
def test_a_long_table_in_any_order_under_titles(f, origin, development, incremental, write, random):
    header, *rows = shuffled(long_rows(f, origin, development, incremental), random)
    header = [random.choice([str.upper, str.lower, " {} ".format])(heading) for heading in header]
    total = ["Total" if "origin" in heading.lower() else None for heading in header]
    rows = [["Example Mutual, all figures net"], [], header, *rows[:2], [], *rows[2:], total, ["Unaudited"]]
    assert_holds(load_one(write(rows), incremental=incremental), f)


@given(figures(), origins, developments, st.booleans(), st.sampled_from([None, "XXX", "-", 0.0]), writers())
def test_wide_tables_one_above_the_other(f, origin, development, incremental, future, write):
    # Zeros after a quarter in which nothing was paid would be no different from the future.
    # So would zeros past the last age, under calendar headings.
    capped = f.at(0, -1) < f.valuation
    future = None if (incremental or capped) and future == 0 else future
    rows = []
    for measure in ("paid", "incurred"):
        table = wide_rows(f, measure, origin, development, incremental, future)
        rows += [[f"{measure.title()} losses"], *table, ["Total", 1.0, 2.0], ["Selected", 1.5, 1.25], []]
    assert_holds(load_one(write(rows), incremental=incremental), f)


@fewer
@given(figures(), origins, developments, writers(), st.randoms(use_true_random=True))
def test_a_wide_file_for_each_measure_in_any_order(f, origin, development, write, random):
    files = {
        f"{m}.csv": write(shuffled(wide_rows(f, m, origin, development), random))
        for m in ("paid", "incurred")
    }
    assert_holds(load_one(files), f)


@fewer
@given(figures(), origins, developments)
def test_a_sheet_for_each_line_and_measure_with_no_corner_heading(f, origin, development):
    sheets = {"Notes": [["Prepared for the board"]]}
    for name in ("Motor paid", "Motor incurred", "Home paid", "Home incurred"):
        header, *rows = wide_rows(f, name.split()[1], origin, development)
        sheets[name] = [[None, *header[1:]], *rows]
    triangles = load({"book.xlsx": as_workbook(sheets)})
    assert list(triangles) == ["Home", "Motor"]
    for triangle in triangles.values():
        assert_holds(triangle, f)


@fewer
@given(figures(), origins, developments, writers())
def test_origins_across_and_development_down(f, origin, development, write):
    rows = [list(row) for row in zip(*wide_rows(f, "paid", origin, development), strict=True)][:-1]
    rows[0][0] = "Development"
    assert_holds(load_one({"paid.csv": write(rows)}), f, ["paid"])


@fewer
@given(figures(), origins, developments, writers())
def test_wide_tables_side_by_side(f, origin, development, write):
    paid, incurred = (
        [row[:-1] for row in wide_rows(f, m, origin, development)] for m in ("paid", "incurred")
    )
    titles = ["Paid", *[None] * len(paid[0]), "Incurred", *[None] * (len(paid[0]) - 1)]
    rows = [titles, *([*left, None, *right] for left, right in zip(paid, incurred, strict=True))]
    assert_holds(load_one(write(rows)), f, ["paid", "incurred"])


@fewer
@given(figures(), origins, developments, writers())
def test_wide_rows_that_name_their_line_and_measure(f, origin, development, write):
    rows = []
    for line in ("fire", "marine"):
        for measure in ("paid", "incurred"):
            header, *table = wide_rows(f, measure, origin, development)
            rows += [[line, measure, *row] for row in table]
    triangles = load(write([["LOB", "Measure", *header], *rows]))
    assert_holds(triangles["fire"], f)
    assert_holds(triangles["marine"], f)


@fewer
@given(figures(), origins, developments)
def test_frames_and_parquet_long_pivoted_and_melted(f, origin, development):
    header, *rows = long_rows(f, origin, development)
    frame = pd.DataFrame(rows, columns=header)
    for content in (frame, frame.to_parquet(), frame.set_index(header[:2]), frame.melt(header[:2])):
        assert_holds(load_one(content), f)
    pivot = frame.pivot(index="Origin", columns="Development", values="Paid")
    assert_holds(load_one({"paid": pivot}), f, ["paid"])


@fewer
@given(figures())
def test_the_stored_table_reads_back_as_the_same_triangle(f):
    stored = triangles_table(load(as_text(long_rows(f, ORIGINS["plain"], DEVELOPMENT["months"]))))
    assert len(stored) == len(f.cells())
    assert_holds(load_one(stored.to_csv(index=False)), f)


@settings(max_examples=80)
@given(figures(), st.booleans(), st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(f, wide, data):
    origin, development = data.draw(origins), data.draw(developments)
    rows = wide_rows(f, "paid", origin, development) if wide else long_rows(f, origin, development)
    junk = st.sampled_from(
        ["", "Prior", "Total", "1e999", "2007Q9", "9999", "0", "-", "31/02/2001", "²", "lag"]
    )
    for _ in range(data.draw(st.integers(1, 4))):
        row = rows[data.draw(st.integers(0, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(junk | st.text(max_size=4))
    text = as_text(rows)
    try:
        triangles = load(text[: data.draw(st.none() | st.integers(0, len(text)))])
    except InputError as error:
        assert all(problem.file and problem.cause for problem in error.problems)
    else:
        assert all(t.observed.shape == (len(t.origins), len(t.ages)) for t in triangles.values())
