from pathlib import Path

import pytest

from layercap.tasks.load.project import Project
from layercap.tasks.load.source import read_source
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.reserve.stage import fit_reserves
from tests.models import EXAMPLE


@pytest.mark.parametrize(
    ("valuation", "overrides", "keys"),
    [
        ("2006Q4", {}, []),
        ("2007Q4", {}, []),
        ("2008Q2", {}, ["booked", "mean"]),
        ("2008Q2", {"lines.property.reserve.booked": 12_000}, ["mean"]),
        ("2005Q4", {"valuation": "2007Q4"}, ["booked", "mean"]),
    ],
)
def test_an_undated_reserve_used_at_another_valuation_draws_a_warning(valuation, overrides, keys):
    path = Path(EXAMPLE)
    inputs = load_inputs(Project(read_source(path), path.parent, valuation=valuation, overrides=overrides))
    said = [
        (line, text.split()[0]) for line, text in fit_reserves(inputs).findings.warnings if "no date" in text
    ]
    assert said == [("property", f"`reserve.{key}`") for key in keys]
