import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import Reading
from layercap.schemas.quarter import Quarter
from layercap.tasks.load import formats, workbook
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_file import read_table
from tests.tasks.load.layouts import NUMBERS, as_text, as_workbook

NAMES = {"event": ["event id"], "loss": ["mean loss", "amount"]}


def read(content, findings=None, names=NAMES, **keys):
    source = Source("f", content.encode() if isinstance(content, str) else content)
    return read_table(source, Reading(**keys), findings or Findings(), names, key="peril")


def column(*cells, separator=";", **keys):
    return read(as_text([["event", "loss"], *enumerate(cells)], separator), **keys)


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1),
    st.sampled_from(sorted(NUMBERS)),
    st.sampled_from(",;\t|"),
)
def test_numbers_survive_every_way_of_writing_them(cents, style, separator):
    values = [cent / 100 for cent in cents]
    text = as_text([["event", "loss"], *enumerate(values)], separator, NUMBERS[style])
    assert read(text).numbers("loss").tolist() == values


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["987", "1,230", "2,345", "3,456"], [987, 1230, 2345, 3456]),
        (["1,234", "5678"], [1.234, 5678]),
        (["1.234", "0.250"], [1.234, 0.25]),
        (["12,34,567", "25%", "1E3", "EUR 7", "\uff11\uff12"], [1234567, 0.25, 1000, 7, 12]),
        (["", "n/a", "NaN", "0"], [np.nan, np.nan, np.nan, 0]),
    ],
)
def test_the_column_itself_shows_its_decimal_mark(cells, expected):
    assert_array_equal(column(*cells).numbers("loss"), expected)


def test_another_column_or_a_comma_separator_can_show_the_decimal_mark():
    assert read("rate;loss\n0,5;1.234\n").numbers("loss")[0] == 1234
    assert read('rate,loss\n1,"1,234"\n').numbers("loss")[0] == 1234


@pytest.mark.parametrize(
    ("cells", "separator"), [(["1,234"], ";"), (["1.234"], "\t"), (["1.234", "2.345", "3.456", "987"], ",")]
)
def test_a_mark_that_nothing_explains_is_refused(cells, separator):
    with pytest.raises(InputError, match=r"row 2.*`peril\.decimal`"):
        column(*cells, separator=separator).numbers("loss")
    readings = {column(*cells, separator=separator, decimal=mark).numbers("loss")[0] for mark in ".,"}
    assert readings == {1.234, 1234}


@pytest.mark.parametrize("cell", ["12abc", "inf", "1e999", "1,23,4", "5k", "(-3)", "1 2", "#DIV/0!", "2,5"])
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(InputError, match=r'row 4, column "loss": .* is not a number'):
        column("1.5", "2.25", cell).numbers("loss")


def test_an_error_quotes_five_rows_and_counts_the_rest():
    with pytest.raises(InputError, match="15 more rows") as error:
        column(*["x"] * 20).numbers("loss")
    assert len(error.value.problems) == 6


def test_a_workbooks_own_numbers_are_exact_beside_text():
    assert_array_equal(read(as_workbook({"S": [["loss"], [1.234], ["2,5"]]})).numbers("loss"), [1.234, 2.5])


def test_a_formula_that_failed_is_not_a_blank():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["event", "loss"])
        sheet.write_row(2, 1, [1, 5])
        sheet.write(3, 1, 2)
        sheet.write_formula(3, 2, "=1/0", value="#DIV/0!")
    with pytest.raises(InputError, match='row 4, column "loss": "#DIV/0!" is not a number'):
        read(data.getvalue()).numbers("loss")


def test_whole_numbers_are_exact_and_never_rounded():
    assert column(str(2**62 + 1)).whole_numbers("loss")[0] == 2**62 + 1
    assert column("3.0").whole_numbers("loss")[0] == 3
    with pytest.raises(InputError, match="not a whole number"):
        column("2.7").whole_numbers("loss")


@pytest.mark.parametrize(
    "text",
    ["2026-03-31", "31/03/2026", "3/31/26", "31.03.2026", "31 March 2026", "Mar 31, 2026", "20260331",
     "46112", "2026-03-31T00:00:00Z"],
)  # fmt: skip
def test_dates_in_any_spelling(text):
    assert column(text).dates("loss")[0] == np.datetime64("2026-03-31")


def test_quarters_in_any_spelling():
    assert set(column("2026Q1", "Q1 2026", "1Q26", "2026-03", "Mar-26").quarters("loss")) == {
        Quarter(2026, 1)
    }


def test_day_or_month_first_is_shown_by_another_date_or_refused():
    assert str(column("03/04/2026", "13/04/2026").dates("loss")[0]) == "2026-04-03"
    assert str(column("03/04/2026", date_order="month_first").dates("loss")[0]) == "2026-03-04"
    with pytest.raises(InputError, match=r"`peril\.date_order`"):
        column("03/04/2026").dates("loss")


def test_rows_that_are_not_data_are_recorded_and_the_rest_keep_their_places():
    findings = Findings()
    text = "Storms, 2026\n\nEvent ID,Mean_Loss,Zone\n,USD,\n1,5,a\n\n2,6\n"
    text += "Event ID,Mean_Loss,Zone\n3,7,c\nTotal,18,\nSource: us\n"
    table = read(text, findings)
    assert table.numbers("loss").tolist() == [5, 6, 7]
    assert table.place(2, "loss") == 'row 9, column "Mean_Loss"'
    assert table.text(table.others[0]) == ["a", "", "c"]
    assert {cells.place for cells in findings.cells_set_aside} == {
        "above row 3",
        "row 6",
        "row 8",
        "row 10",
        "rows 4, 11",
    }


def test_a_column_that_always_says_total_is_a_label():
    assert len(read("line,loss\nTotal,5\nTotal,6\n")) == 2


def test_a_name_that_starts_with_total_is_data_in_a_full_row():
    assert read("event,loss\nTotal loss of rig,5\nFire,6\n").text("event") == ["Total loss of rig", "Fire"]


def test_headings_are_kept_as_written_where_no_names_are_known():
    table = read("Correlations\n,Motor TPL,Fire\nMotor TPL,1,0.25\nFire,0.25,1\n", names=None)
    assert table.header == ("", "Motor TPL", "Fire")
    assert table.text(0) == ["Motor TPL", "Fire"]


def test_the_mapping_beats_a_synonym_and_an_earlier_synonym_a_later():
    text = "amount,mean loss,net\n1,2,3\n"
    assert read(text).numbers("loss")[0] == 2
    assert read(text, columns={"loss": "Net"}).numbers("loss")[0] == 3
    for columns, cause in (
        ({"loss": "gross"}, 'no column "gross"'),
        ({"net": "loss"}, "not a column that is read"),
    ):
        with pytest.raises(InputError, match=cause):
            read(text, columns=columns)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Sørlandet é", "cp1252"), ("Автострахование гражданской", "cp1251")]
)
def test_a_code_page_is_guessed_aloud_or_stated(name, encoding):
    data = f"event;loss\n{name};5\n".encode(encoding)
    guessed, stated = Findings(), Findings()
    assert read(data, guessed).text("event") == read(data, stated, encoding=encoding).text("event") == [name]
    assert (len(guessed.warnings), len(stated.warnings)) == (1, 0)


def test_the_sheet_is_the_one_that_fits_or_the_one_named():
    first, second = ([["event", "loss"], [1, loss]] for loss in (5, 6))
    assert (
        read(as_workbook({"Notes": [["Read me"]], "A": first, "B": second}, hidden=["B"])).numbers("loss")[0]
        == 5
    )
    both = as_workbook({"A": first, "B": second})
    assert read(both, sheet="b").numbers("loss")[0] == 6
    for keys in ({}, {"sheet": "C"}):
        with pytest.raises(InputError, match=r"`peril\.sheet`"):
            read(both, **keys)


def test_frames_parquet_and_gzip_read_alike():
    frame = pd.DataFrame({"event": pd.Categorical(["a", "b"]), "loss": [1.234, None]})
    for content in (
        frame,
        frame.set_index("event").to_parquet(),
        gzip.compress(frame.to_csv(index=False).encode()),
    ):
        table = read(content)
        assert table.text("event") == ["a", "b"]
        assert_array_equal(table.numbers("loss"), [1.234, np.nan])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"event,loss\n", "no rows"),
        (b"1,2\n3,4\n", "no header"),
        (b"loss,Loss\n1,2\n", "both hold `loss`"),
        (b"event,loss\n1,5\n2,1,234\n3,6\n", 'row 3, column 3: "234" lies beyond'),
        (b'event,loss,note\n1,5,"open\n2,6,x\n', "never closed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b"PK\x03\x04 cut short", "not a workbook"),
        (b"PAR1 cut short", "Parquet file is damaged"),
        (gzip.compress(b"event,loss\n1,2\n")[:-9], "gzip file is damaged"),
        ([1, 2], "a list is not a table"),
    ],
)
def test_what_is_not_a_table_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_files_past_the_limits_are_refused_before_they_are_unpacked(monkeypatch):
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(formats, "LARGEST_FILE_BYTES", 2**20)
    archive, far = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", bytes(2**21))
    with xlsxwriter.Workbook(far) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "loss")
        sheet.write("XFD1048576", 1)
    for content in (archive.getvalue(), gzip.compress(bytes(2**21)), far.getvalue()):
        with pytest.raises(InputError, match="limit of"):
            read(content)
    with pytest.raises(InputError, match="more than 5,000 columns"):
        read("a," * 6000)
