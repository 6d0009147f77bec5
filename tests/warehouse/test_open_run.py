import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandera.errors import SchemaError

from layercap.schemas.table import Column, Table
from layercap.warehouse import database
from layercap.warehouse.history import find_run
from layercap.warehouse.open_run import OpenRun, sole_writer
from layercap.warehouse.publishing import publish
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.scenarios import differing_scenarios, rewrite_scenarios
from tests.warehouse.records import (
    SCENARIO_ROWS,
    alter,
    analyst,
    copy_run,
    header,
    median_of,
    rows,
    store_run,
    warning,
)

ANY = Table(
    "any",
    "It's a table.",
    (),
    tuple(
        Column(kind, kind, "It's a column.", nullable=True) for kind in ("text", "integer", "amount", "flag")
    ),
)
ROW = st.fixed_dictionaries(
    {
        "text": st.none() | st.text(),
        "integer": st.none() | st.integers(-(2**53), 2**53),
        "amount": st.none() | st.floats(allow_nan=False, allow_infinity=False),
        "flag": st.none() | st.booleans(),
    }
)


@given(st.lists(ROW, max_size=4))
def test_a_table_comes_back_exactly_as_it_was_written(given_rows):
    frame = ANY.frame(given_rows)
    with database.connect() as connection:
        database.write_tables(connection, {ANY: frame}, {database.RUN_ID: "x'y"})
        back = database.Frames(connection, [ANY])["any"]
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_a_stage_with_one_invalid_table_stores_none_of_them(workspace):
    with sole_writer(workspace):
        run = OpenRun.begin(workspace, header(), {})
        with pytest.raises(SchemaError):
            run.store("load", lambda: warning("half") | median_of(float("inf")))
        run.store("load", lambda: median_of(3))
        stored = run.complete()
    assert stored.tables["warnings"].empty
    assert list(stored.tables["distribution"]["loss"]) == [3]
    assert list(stored.tables["stages"]["stage"]) == ["load"]


def test_a_run_in_progress_is_invisible_and_is_not_taken_for_dead(workspace):
    with sole_writer(workspace):
        run = OpenRun.begin(workspace, header(), median_of(1))
        assert rows(publish(workspace).path, "FROM runs") == []
        assert not list(workspace.runs.iterdir())
        assert run.complete().completed


def test_a_file_cut_short_before_its_first_commit_is_cleared_away(workspace):
    store_run(workspace)
    database.connect(workspace.unfinished / "2007Q4-empty.duckdb").close()
    (workspace.unfinished / "2007Q4-zero.duckdb").touch()
    (workspace.unfinished / "2007Q4-half.copy").write_bytes(b"half")
    assert publish(workspace).notices == ()
    assert not list(workspace.unfinished.iterdir())


def test_a_failed_run_resumes_while_an_analyst_has_its_file_open(workspace):
    store_run(workspace, fails=True)
    failed = find_run(workspace, "2007", completed=False)
    with analyst(failed.path) as ask, sole_writer(workspace):
        run = OpenRun.reopen(workspace, failed)
        run.store("allocate", lambda: pytest.fail("A stored stage was made again."))
        assert run.complete().completed
        assert ask("SELECT status, error FROM runs") == "[('failed', 'It broke.')]"


def test_stored_files_are_read_only_and_have_a_comment_on_every_column(workspace):
    for path in (store_run(workspace).path, publish(workspace).path):
        assert not path.stat().st_mode & 0o222
        uncommented = "SELECT column_name FROM duckdb_columns() JOIN duckdb_tables() t USING (table_oid)"
        assert rows(path, f"{uncommented} WHERE duckdb_columns.comment IS NULL OR t.comment IS NULL") == []


def test_dropping_scenarios_keeps_all_else_even_a_table_from_a_later_release(workspace):
    run = copy_run(workspace)
    alter(run.path, "CREATE TABLE later AS SELECT 7 AS x; COMMENT ON COLUMN later.x IS 'Seven.'")
    with sole_writer(workspace):
        rewrite_scenarios(workspace, run, None)
    assert rows(run.path, "FROM later") == [(7,)]
    assert rows(run.path, "SELECT comment FROM duckdb_columns() WHERE table_name = 'later'") == [("Seven.",)]
    assert ("scenarios",) not in rows(run.path, "SHOW TABLES")
    assert StoredRun.at(run.path).header == run.header | {"has_scenarios": False}


def test_a_rewrite_that_fails_half_way_leaves_the_file_as_it_was(workspace):
    run = copy_run(workspace)
    before = run.path.read_bytes()

    def batches():
        yield SCENARIO_ROWS
        raise OSError("gone")

    with sole_writer(workspace), pytest.raises(OSError, match="gone"):
        rewrite_scenarios(workspace, run, batches())
    assert run.path.read_bytes() == before
    assert not list(workspace.unfinished.iterdir())


@pytest.mark.parametrize(
    ("change", "differing"),
    [
        ("SELECT 1", 0),
        ("UPDATE scenarios SET loss = 1.01 WHERE loss = 1", 1),
        ("DELETE FROM scenarios WHERE year = 2", 2),
        ("INSERT INTO scenarios FROM scenarios WHERE loss = 1", 1),
    ],
)
def test_changed_missing_and_doubled_scenarios_are_counted(workspace, change, differing):
    run = copy_run(workspace)
    alter(run.path, change)
    assert differing_scenarios(run, [SCENARIO_ROWS], 1e-9) == differing
