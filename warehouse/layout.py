"""What warehouse.duckdb holds: which tables, with which ids, and the `latest_*` views over them."""

from functools import cache

from layercap.schemas.table import Column, Table
from layercap.schemas.tables import TABLES
from layercap.schemas.tables.capital import SCENARIOS
from layercap.schemas.tables.runs import INPUT_FILES, RUNS, STUDIES
from layercap.warehouse.database import RUN_ID, STUDY_ID, definition, literal, quoted
from layercap.warehouse.study_file import STUDY_TABLES

_LATEST_RUNS = """
    SELECT * FROM runs WHERE status = 'completed' AND NOT what_if
    QUALIFY row_number() OVER (
        PARTITION BY model ORDER BY lpad(valuation, 6, '0') DESC, started_at DESC, run_id
    ) = 1"""
# A comparison is of two runs that the user picked, so it says nothing about the latest one alone.
_LATEST_STUDIES = """
    SELECT * FROM studies WHERE from_run_id IS NULL AND run_id IN (SELECT run_id FROM latest_runs)
    QUALIFY row_number() OVER (PARTITION BY run_id, kind ORDER BY created_at DESC, study_id) = 1"""


def published_tables() -> list[Table]:
    return [table for table in TABLES.values() if table not in (SCENARIOS, INPUT_FILES)]


def ids_of(table: Table) -> tuple[Column, ...]:
    return (RUN_ID, STUDY_ID) if table in STUDY_TABLES else (RUN_ID,)


@cache
def layout() -> str:
    """SQL that makes an empty warehouse."""
    tables = published_tables()
    views = {RUNS: _LATEST_RUNS, STUDIES: _LATEST_STUDIES}
    views |= {table: _latest_rows(table) for table in tables if table not in views}
    return "".join(definition(table, ids_of(table)) for table in tables) + "".join(
        _view(table, query) for table, query in views.items()
    )


def _latest_rows(table: Table) -> str:
    query = f"SELECT * FROM {quoted(table.name)} WHERE run_id IN (SELECT run_id FROM latest_runs)"
    if table in STUDY_TABLES:
        query += " AND (study_id IS NULL OR study_id IN (SELECT study_id FROM latest_studies))"
    return query


def _view(table: Table, query: str) -> str:
    name = quoted(f"latest_{table.name}")
    comment = f"`{table.name}` for each model's newest valuation, passing over what-ifs and failed runs."
    return f"CREATE VIEW {name} AS {query}; COMMENT ON VIEW {name} IS {literal(comment)}; "
