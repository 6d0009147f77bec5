import numpy as np
import pandas as pd
import pytest

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.quarter import Quarter
from layercap.schemas.tables.catastrophes import CATASTROPHE_LOADS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.perils import load_catalogues
from layercap.tasks.load.source import Source
from layercap.tasks.returns.cat_loads import price_catastrophes

# Mango's Exhibit 1, with each probability as a Poisson rate.
WIDE = pd.DataFrame(
    {
        "event": range(6),
        "rate": -np.log1p(-np.array([0.02, 0.01, 0.03, 0.03, 0.01, 0.02])),
        "X": [25000, 15000, 10000, 8000, 5000, 2500],
        "Y": [200, 500, 3000, 1000, 2000, 1500],
    }
)
LONG = WIDE.melt(["event", "rate"], var_name="line", value_name="loss")
UNSEEN = pd.DataFrame([{"event": -1, "rate": 0.0, "line": "X", "loss": 9}])


def inputs_of(section, *tables, **keys):
    perils = [{"name": str(k), "file": str(k), **keys} for k in range(len(tables))]
    model = Model(name="m", catastrophes=perils, catastrophe_loads=section)
    loaded = load_catalogues(model, "model.toml", lambda path: Source(path, tables[int(path)]), Findings())
    return Inputs("model.toml", model, Quarter(2026, 3), catalogues=loaded)


def loads(section, *tables, **keys):
    outcome = price_catastrophes(inputs_of(section, *tables, **keys))
    return (
        CATASTROPHE_LOADS.validate(outcome.tables[CATASTROPHE_LOADS]).set_index(["rule", "mode"]).sort_index()
    )


def test_there_are_no_loads_without_the_section():
    assert loads(None, LONG).empty


@pytest.mark.parametrize(
    ("by", "tables", "keys"),
    [
        ("line", [LONG], {}),
        ("line", [LONG[LONG["event"] < 2], LONG[LONG["event"] >= 2]], {}),
        ("account", [pd.concat([UNSEEN, LONG]).rename(columns={"line": "account"})], {"line": "property"}),
        ("account", [LONG], {"line": "property"}),
        ("account", [WIDE], {"line": "property"}),
    ],
)
def test_mangos_loads_come_from_the_lines_or_accounts_of_event_tables(by, tables, keys):
    rows = loads({"by": by, "sd_multiplier": 0.33}, *tables, **keys)
    assert len(rows) == 16
    assert rows.loc[("shapley", "renewal"), "account"].tolist() == ["X", "Y"]
    for key, expected in {
        ("marginal_surplus", "renewal"): [1376.27, 117.43],
        ("covariance_share", "build_up"): [1353.02, 65.56],
        ("shapley", "renewal"): [1453.05, 126.10],
    }.items():
        assert rows.loc[key, "risk_load"].tolist() == pytest.approx(expected, abs=0.01)
    assert rows.loc[("covariance_share", "renewal"), "share"].sum() == pytest.approx(1)


def test_a_table_with_no_split_is_one_account_under_its_lines_name():
    rows = loads({"by": "account"}, WIDE.rename(columns={"X": "loss"}), line="property")
    assert set(rows["account"]) == {"property"}


def test_the_first_account_in_pays_for_its_own_variance_alone():
    rows = loads({"order": ["Y"], "rules": ["marginal_variance"]}, LONG).loc["marginal_variance", "build_up"]
    assert rows["account"].tolist() == ["Y", "X"]
    assert rows["marginal"].tolist() == pytest.approx([377_959, 22_898_959 - 377_959])


def test_the_multiplier_defaults_to_the_hurdle_at_the_capital_level():
    outcome = price_catastrophes(inputs_of({"rules": ["marginal_surplus"]}, LONG))
    assert outcome.tables[CATASTROPHE_LOADS]["multiplier"][0] == pytest.approx(0.12 * 2.575829 / 1.12)
    assert "catastrophe_loads.standard_deviations" in [default.key for default in outcome.findings.defaults]


@pytest.mark.parametrize(
    ("section", "tables", "said"),
    [
        ({}, [], "no peril has an event table"),
        ({"perils": ["hail"]}, [LONG], '"hail" is not a peril with an event table'),
        ({"order": ["Z"]}, [LONG], 'no line "Z"'),
    ],
)
def test_a_slip_in_the_section_is_refused_on_loading(section, tables, said):
    with pytest.raises(InputError, match=said):
        inputs_of(section, *tables)
