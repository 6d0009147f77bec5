"""The manual's examples run, its links lead somewhere, and it leaves out no key or command."""

import re
from pathlib import Path
from typing import get_args
from urllib.parse import unquote

import pytest
from pydantic import BaseModel

from layercap.cli import app
from layercap.commands.demo import write_example
from layercap.schemas.model import Model
from layercap.warehouse.table_docs import page

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {path: path.read_text(encoding="utf-8") for path in [DOCS.parent / "README.md", *DOCS.glob("*.md")]}
MANUAL = "\n".join(text for path, text in sorted(PAGES.items()) if path.name != "tables.md")
FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
QUERIES = [
    *(block for language, block in FENCED.findall(MANUAL) if language == "sql"),
    *re.findall(r'layercap sql [^"`\n]*"([^"]+)"', MANUAL),
]


def examples(name, language):
    found = [block for fence, block in FENCED.findall(PAGES[DOCS / name]) if fence == language]
    assert found
    return found


def anchors(text):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


@pytest.mark.parametrize("path", sorted(PAGES), ids=lambda path: path.name)
def test_each_relative_link_leads_to_a_file_and_a_heading(path):
    def leads_somewhere(link):
        file, _, anchor = unquote(link).partition("#")
        target = (path.parent / file).resolve() if file else path.resolve()
        return target.exists() and (not anchor or anchor in anchors(target.read_text(encoding="utf-8")))

    links = re.findall(r"\]\((?!\w+:)([^)\s]+)", FENCED.sub("", PAGES[path]))
    assert [link for link in links if not leads_somewhere(link)] == []


def test_each_model_key_is_in_the_manual():
    code = [block for language, block in FENCED.findall(MANUAL) if language == "toml"]
    code += re.findall(r"`([^`\n]+)`", FENCED.sub("", MANUAL))
    keys = set(keys_of(Model))
    assert {"surplus", "attachment", "sigma"} <= keys
    assert keys - set(re.findall(r"\w+", " ".join(code))) == set()


def test_each_command_is_in_the_manual():
    commands = {command.callback.__name__ for command in app.registered_commands}
    assert commands - set(re.findall(r"layercap (\w+)", MANUAL)) == set()


def test_the_python_page_runs_on_the_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_example(Path("demo"))
    names = {}
    for block in examples("python.md", "python"):
        exec(block, names)
    assert "economic_capital" in capsys.readouterr().out


def test_the_page_of_tables_is_current():
    remedy = "Run: python -m layercap.warehouse.table_docs > docs/tables.md"
    assert (DOCS / "tables.md").read_text(encoding="utf-8") == page(), remedy


@pytest.mark.processes
@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query[:30])
def test_each_example_query_gives_rows(clean, cli, query):
    ran = cli("sql", query, "--workspace", clean.folder, "--format", "csv")
    assert ran.code == 0, ran.err
    # The small insurer has no profit centres.
    assert len(ran.out.splitlines()) > 1 or "centre_lines" in query


@pytest.mark.processes
def test_the_python_example_reads_the_years(clean, monkeypatch):
    monkeypatch.chdir(clean.folder)
    names = {}
    exec(examples("warehouse.md", "python")[0], names)
    assert len(names["years"]) == 4000
