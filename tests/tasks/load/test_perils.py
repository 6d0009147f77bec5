import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.catastrophes import Catastrophe
from layercap.schemas.quarter import Quarter
from layercap.schemas.tables.catastrophes import CATALOGUES
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.perils import describe_catalogues, load_catalogues, load_past_claims
from layercap.tasks.load.source import Source

FILES = {
    "events": b"event,rate,line,loss\n1,0.1,home,50\n1,0.1,shop,20\n2,0.2,home,10\n",
    "years": b"year,event,loss\n1,1,30\n1,2,10\n",
}
GAMMA = {"kind": "gamma", "shape": 1, "scale": 1}


def catalogues(findings, *perils):
    model = Model(name="m", catastrophes=list(perils))
    return model, load_catalogues(model, "model.toml", lambda path: Source(path, FILES[path]), findings)


def claims(content, findings=None, **keys):
    losses = {"frequency": 1, "severity": {"kind": "empirical", "file": "claims", **keys}}
    peril = {"name": "hail", "line": "fire", **losses}
    model = Model(name="m", unit=1000, lines={"fire": {"large_losses": losses}}, catastrophes=[peril])
    loaded = load_past_claims(model, lambda path: Source(path, content), findings or Findings())
    assert set(loaded) == {"lines.fire.large_losses.severity", "catastrophes.hail.severity"}
    return loaded["catastrophes.hail.severity"].tolist()


def test_each_file_is_described_as_it_was_understood():
    model, tables = catalogues(
        Findings(),
        {"name": "wind", "file": "events"},
        {"name": "quake", "file": "years", "years": 20, "line": "shop"},
        {"name": "hail", "line": "home", "frequency": 1, "severity": GAMMA},
    )
    inputs = Inputs("model.toml", model, Quarter(2026, 3), catalogues=tables)
    rows = CATALOGUES.validate(describe_catalogues(inputs).tables[CATALOGUES])
    assert rows[["peril", "line", "layout", "events"]].to_numpy().tolist() == [
        ["wind", "home", "event table", 2],
        ["wind", "shop", "event table", 1],
        ["quake", "shop", "year event table", 2],
    ]
    assert rows["aal"].tolist() == pytest.approx([7, 2, 2])
    assert rows["periods"].dropna().tolist() == [20]


def test_the_faults_of_every_file_are_reported_at_once():
    with pytest.raises(InputError) as caught:
        catalogues(
            Findings(), {"name": "a", "file": "years"}, {"name": "b", "file": "events", "line": {"x": "y"}}
        )
    for key in ("catastrophes.a.years", "catastrophes.a.line", "catastrophes.b.line"):
        assert key in str(caught.value)


def test_splitting_one_file_into_perils_draws_a_warning_of_invented_diversification():
    findings = Findings()
    catalogues(findings, *({"name": n, "file": "events", "select": {"line": n}} for n in ("home", "shop")))
    assert "simulated independently" in findings.warnings[0].message


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"line": "a", "frequency": 1}, "has no losses"),
        ({"file": "f", "frequency": 1}, "not both"),
        ({"frequency": 1, "severity": GAMMA}, "one line"),
        ({"frequency": 1, "severity": GAMMA, "line": {"1": "a"}}, "one line"),
        ({"frequency": 1, "severity": GAMMA, "line": "a", "unit": 1000}, "`unit` says how to read"),
    ],
)
def test_a_peril_has_a_file_or_else_a_frequency_a_severity_and_one_line(keys, said):
    with pytest.raises(ValidationError, match=said):
        Catastrophe(name="p", **keys)


@given(st.lists(st.floats(1, 1e12), min_size=1, max_size=9))
def test_past_claims_come_sorted_and_in_the_models_unit(amounts):
    frame = pd.DataFrame({"claim": range(len(amounts)), "Paid": amounts})
    expected = [amount / 1000 for amount in sorted(amounts)]
    assert claims(frame.to_csv(index=False).encode(), column="paid", unit=1) == pytest.approx(expected)


def test_a_bare_list_of_claims_keeps_its_first_row_and_is_warned_to_be_short():
    findings = Findings()
    assert claims(b"30\n10\n20\n", findings) == [10, 20, 30]
    assert "only 3 claims" in findings.warnings[0].message


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"building,contents\n1,2\n", "severity.column"),
        (b"loss\n5\n-2\n", "is negative"),
        (b"id,loss\n1,5\n2,\n", "holds no number"),
        (b"loss\n0\n", "every claim is zero"),
    ],
)
def test_claims_that_cannot_be_trusted_are_refused(content, said):
    with pytest.raises(InputError, match=said):
        claims(content)
