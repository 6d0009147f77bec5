import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.history import load_history
from layercap.tasks.load.source import Source

HEADER = "Line,Quarter,Earned premium,Incurred losses"


def rows(line, start=0, count=8):
    return [f"{line},{Quarter(2010, 1).shifted(k)},{100 + k},{60 - k}" for k in range(start, start + count)]


def load(lines, findings=None, **keys):
    model = Model.model_validate({"name": "Test", "history": {"file": "h.csv", "window": 8} | keys})
    content = "\n".join([HEADER, *lines]).encode()
    return load_history(model, lambda path: Source(path, content), findings or Findings())


def test_a_model_with_no_history_opens_no_file():
    assert load_history(Model(name="Test"), None, Findings()) is None


@given(st.permutations(rows("a") + rows("b")))
def test_rows_come_out_by_line_and_quarter_in_the_models_unit(shuffled):
    history = load(shuffled, unit=1000)
    assert history.line.tolist() == ["a"] * 8 + ["b"] * 8
    assert history.quarter.tolist()[:2] == ["2010Q1", "2010Q2"]
    assert history.loss.tolist() == [1000 * (60 - k) for k in range(8)] * 2


def test_quarters_that_some_lines_lack_are_set_aside():
    findings = Findings()
    history = load(rows("a", 0, 11) + rows("b", 2, 10), findings)
    assert (history.quarter.min(), history.quarter.max()) == ("2010Q3", "2012Q3")
    assert [entry.cells for entry in findings.cells_set_aside] == [3]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (rows("a") + rows("a", 3, 1), 'row 10.*"2010Q4" is given twice'),
        (rows("a", 0, 4) + rows("a", 5, 6), "no row for 2011Q1"),
        (rows("a") + rows("b", 1), "7 quarters in common"),
        (rows("a") + rows("b", 20), '0 quarters in common.*"a", runs from 2010Q1 to 2011Q4'),
        ([*rows("a"), "a,2012,1,1"], "is not a quarter"),
        ([*rows("a"), "a,2012Q1,lots,"], "(?s)is not a number.*holds no number"),
        ([*rows("a"), "a,2012Q1,1e30,1"], "too large"),
    ],
)
def test_a_faulty_history_is_refused_by_place(lines, message):
    with pytest.raises(InputError, match=message):
        load(lines)
