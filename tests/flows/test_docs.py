import re
from pathlib import Path

import pytest

from layercap.warehouse.table_docs import page

DOCS = Path(__file__).parents[2] / "docs"


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / name).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def test_the_page_of_tables_is_current():
    remedy = "Run: python -m layercap.warehouse.table_docs > docs/tables.md"
    assert (DOCS / "tables.md").read_text(encoding="utf-8") == page(), remedy


@pytest.mark.processes
@pytest.mark.parametrize("query", examples("warehouse.md", "sql"), ids=lambda query: query[:30])
def test_each_example_query_gives_rows(clean, cli, query):
    ran = cli("sql", query, "--workspace", clean.folder, "--format", "csv")
    assert ran.code == 0, ran.err
    assert len(ran.out.splitlines()) > 1


@pytest.mark.processes
def test_the_python_example_reads_the_years(clean, monkeypatch):
    monkeypatch.chdir(clean.folder)
    names = {}
    exec(examples("warehouse.md", "python")[0], names)
    assert len(names["years"]) == 4000
