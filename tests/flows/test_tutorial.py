"""docs/tutorial.md, followed block by block on a workbook like the one that it describes."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import httpx
import openpyxl
import pytest

from tests.flows.processes import Child, ask, eventually, watched
from tests.warehouse.records import rows

pytestmark = pytest.mark.processes

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
PAID_BY_AGE = (0.4, 0.68, 0.84, 0.93, 0.97, 0.99, 1.0)
INCURRED_BY_AGE = (0.93, 0.97, 0.99, 1.0, 1.0, 1.0, 1.0)


def save_workbook(path):
    book = openpyxl.Workbook(write_only=True)
    for line, latest_premium in (("motor", 60_000), ("liability", 30_000)):
        for measure, pattern in (("paid", PAID_BY_AGE), ("incurred", INCURRED_BY_AGE)):
            sheet = book.create_sheet(f"{line} {measure}")
            sheet.append(["Accident year", *range(12, 96, 12), "Earned premium"])
            for origin in range(2018, 2025):
                premium = latest_premium * (1 - (2024 - origin) / 30)
                ultimate = premium * (0.6 + origin * 3 % 5 / 40)
                cells = [
                    round(ultimate * share * (1 + (origin * 7 + age * age) % 5 / 500))
                    for age, share in enumerate(pattern[: 2025 - origin])
                ]
                sheet.append([origin, *cells, *[None] * (origin - 2018), round(premium)])
    path.parent.mkdir(parents=True)
    book.save(path)


def settings(section, prefix=""):
    for key, value in section.items():
        if isinstance(value, dict):
            yield from settings(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def edit(model, text):
    keys = dict(settings(tomllib.loads(model.read_text()))) | dict(settings(tomllib.loads(text)))
    model.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))


def served_schedule(server, folder, arguments):
    service = Child(folder, *arguments)
    with watched(service.process.pid):
        eventually(lambda: "Ctrl-C stops" in service.err or not service.process.is_alive(), "the service")
        assert service.process.is_alive(), service.err
        [deployment] = ask(server.api, "deployments/filter", deployments={"name": {"like_": "Harbour"}})
        service.process.terminate()
        assert "Traceback" not in service.wait().err
    httpx.delete(f"{server.api}/deployments/{deployment['id']}", trust_env=False).raise_for_status()
    return deployment["schedules"][0]["schedule"]


def test_the_tutorial_leads_from_a_workbook_to_a_served_schedule(server, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for workbook in set(re.findall(r"data/\d{4}Q\d/triangles\.xlsx", PAGE)):
        save_workbook(Path(workbook))
    printed = {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if language == "toml":
            edit(Path("model.toml"), block)
            continue
        for program, command, *arguments in map(shlex.split, block.splitlines()):
            assert program == "layercap"
            if command == "serve":
                schedule = served_schedule(server, tmp_path, [command, *arguments])
                continue
            if command == "run":
                ran = Child(tmp_path, command, *arguments, "--years", 4000).wait()
            else:
                ran = cli(command, *arguments)
            assert ran.code == 0, ran.err
            printed.setdefault(command, []).append(ran.out)

    capital, returns, changes = printed["sql"]
    assert all("motor" in table and "liability" in table for table in (capital, returns))
    assert "lines.motor.premium" in changes
    assert [Path(path).is_file() for path in printed["report"][0].splitlines()] == [True, True]
    assert "since 2024Q4" in printed["run"][1] and "rolled forward" in printed["run"][1]
    history = "SELECT model, valuation, surplus FROM runs JOIN capital USING (run_id) ORDER BY valuation"
    assert rows(tmp_path / "workspace/warehouse.duckdb", history) == [
        ("Harbour Mutual", "2024Q4", 70_000),
        ("Harbour Mutual", "2025Q1", 72_500),
    ]
    assert (schedule["cron"], schedule["timezone"]) == ("0 6 20 1,4,7,10 *", "America/New_York")
