from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layercap
from layercap.tasks.load.model_file import parse_overrides
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import MissingFileError, Source
from layercap.tasks.load.stage import load_inputs
from tests.models import EXAMPLE, line, model

TEXT = Path(EXAMPLE).read_text(encoding="utf-8")


def load(content=TEXT, **changes):
    content = content.encode() if isinstance(content, str) else content
    return load_inputs(Project(Source("model.toml", content), Path(EXAMPLE).parent, **changes))


def refused(content, **changes):
    with pytest.raises(layercap.InputError) as error:
        load(content, **changes)
    return str(error.value)


def test_the_valuation_defaults_to_the_latest_diagonal_and_defaults_are_recorded():
    inputs = load()
    recorded = {key: value for key, value, _ in inputs.findings.defaults}
    assert (recorded["valuation"], recorded["capital.level"]) == ("2007Q4", "0.995")
    assert recorded["treaties.cat_layer_2.share"] == "1"
    assert "returns.hurdle" not in recorded


def test_a_quarters_section_changes_only_its_keys_and_only_then():
    now, then = load().model, load(valuation="2006Q4").model
    assert (now.surplus, then.surplus) == (165_000, 152_000)
    assert (then.treaties[3].limit, then.treaties[3].attachment) == (40_000, 40_000)
    assert (then.lines["property"].reserve.booked, then.lines["property"].reserve.cv) == (10_200, 0.15)


def test_the_section_of_a_defaulted_valuation_applies():
    assert load(TEXT + "\n[quarters.2007Q4]\nsurplus = 7\n").model.surplus == 7


def test_overrides_beat_the_quarter_and_can_add_replace_and_remove():
    settings = [
        "surplus=1_000",
        "treaties.casualty_xol=",
        "capital.measure=tvar",
        'lines.property.large_losses.severity={kind = "gamma", shape = 2, scale = 9}',
        'lines."a.b=c".payout=[1]',
    ]
    found = load(valuation="2006Q4", overrides=parse_overrides(settings), years=500).model
    assert (found.surplus, found.capital.measure, found.simulation.years) == (1000, "tvar", 500)
    assert "casualty_xol" not in [treaty.name for treaty in found.treaties]
    assert found.lines["property"].large_losses.severity.cap is None
    assert found.lines["a.b=c"].payout == [1]


def test_all_faults_are_named_at_once_with_their_remedies():
    wrong = (
        TEXT.replace("expense_ratio = 0.32", "expense_ratio = 32", 1)
        .replace("volatility = 0.035", "volatilty = 0.035")
        .replace('reinstatements = "unlimited"\n', "")
        .replace("shape = 1.7", "shap = 1.7")
        .replace("surplus = 152_000", 'surplus = "152,000"')
        .replace("reinstatements = [0.0, 1.0]", "reinstatements = 1")
    )
    message = refused(wrong)
    for expected in (
        "model.toml, lines.prodliab.expense_ratio: 32 is above 1. Write 32% as 0.32.",
        "investments.volatilty: there is no such key. Did you mean `volatility`?",
        "treaties.casualty_xol.reinstatements: this is missing. Give the rate of each",
        "lines.property.large_losses.severity.shap: there is no such key. Did you mean `shape`?",
        'quarters.2006Q4.surplus: "152,000" is not allowed here. Give a number',
        "reinstatements: 1 is not allowed here. Give a list in square brackets, or 'unl",
    ):
        assert message.count(expected) == 1, message


@pytest.mark.parametrize(
    ("content", "changes", "expected"),
    [
        ('name = "x"\nunit = 1,000', {}, "model.toml, line 2, column 9: this is not valid TOML"),
        ('name = "é"'.encode("cp1252"), {}, "line 1: the text is not UTF-8"),
        (TEXT + "[quarters.2007]\n", {}, 'quarters.2007: "2007" is not a quarter'),
        (TEXT + 'name = "Other"\n', {}, "quarters.2006Q4.name: this key cannot change"),
        (
            TEXT.replace('"excess_of_loss"', '"xol"'),
            {},
            "Give one of excess_of_loss, quota_share, stop_loss.",
        ),
        (TEXT, {"valuation": "2007"}, '"2007" is not a quarter'),
        (TEXT, {"overrides": {"capital.levle": 0.9}}, "model.toml as overridden, capital.levle"),
        (TEXT, {"years": 5}, "simulation.years: 5 is below 100"),
        (TEXT.replace('["triangles.csv"]', '["{quarter}.csv"]'), {}, "this path needs a quarter"),
    ],
)
def test_a_wrong_model_says_where(content, changes, expected):
    assert expected in refused(content, **changes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_by_notepad_is_read(encoding):
    assert load(TEXT.replace("\n", "\r\n").encode(encoding)).model == load().model


def test_absent_files_are_all_named_and_may_be_waited_for():
    dated = TEXT.replace('"triangles.csv"', '"{quarter}/t.csv"').replace(
        '"hurricane.csv"', '"{quarter}/h.csv"'
    )
    with pytest.raises(MissingFileError, match=r"(?s)2008Q1/t\.csv.*2008Q1/h\.csv"):
        load(dated, valuation="2008Q1")


def test_undated_surplus_in_a_later_quarter_draws_a_warning():
    def warned(**changes):
        return any("undated `surplus`" in message for _, message in load(**changes).findings.warnings)

    assert warned(valuation="2008Q2")
    assert not warned(valuation="2008Q2", overrides={"surplus": 5})
    assert not warned()


values = st.recursive(
    st.booleans() | st.integers(-2, 200) | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "name", "x"]), inner)
    ),
    max_leaves=4,
)
keys = st.sampled_from(
    [
        *("name", "unit", "valuation", "lines", "treaties", "treaties.x", "catastrophes", "quarters"),
        *(f"lines.a{key}" for key in ("", ".payout", ".large_losses.frequency", ".reserve", ".tail")),
        *("dependence.pairs", "capital", "capital.rating", "returns.hurdle"),
    ]
)


@settings(max_examples=200)
@given(st.dictionaries(keys, values, min_size=1, max_size=3))
def test_any_value_anywhere_is_read_or_refused_in_whole_sentences(overrides):
    try:
        assert load(model(lines={"a": line()}), overrides=overrides).model.name
    except layercap.InputError as error:
        assert all(str(problem).endswith((".", "?")) and problem.place for problem in error.problems)


NAMES = ["a.attritional", "b.attritional", "c.attritional"]


def with_matrix(rows, names=NAMES):
    text = "\n".join(
        ["," + ",".join(NAMES), *(f"{name},{row}" for name, row in zip(names, rows, strict=True))]
    )
    document = model(lines=dict.fromkeys("abc", line()), dependence={"matrix": "m.csv"})
    return {"content": document, "given": {"m.csv": text.encode()}}


@pytest.mark.parametrize(
    "matrix",
    [
        with_matrix(["1,0.1,0.2", "0.1,1,0.3", "0.2,0.3,1"]),
        with_matrix(["1,,", "0.1,1,", "0.2,0.3,1"]),
        with_matrix(["1,10%,20%", ",1,30%", ",,1"]),
        with_matrix(["0.2,0.3,1", "0.1,1,0.3", "1,0.1,0.2"], NAMES[::-1]),
    ],
)
def test_a_matrix_is_read_whole_or_by_either_half(matrix):
    a, b, c = NAMES
    assert load(**matrix).correlations == ((a, b, 0.1), (a, c, 0.2), (b, c, 0.3))


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        (with_matrix(["1,0.1,0.2", "0.5,1,0.3", "0.2,0.3,1"]), "0.1 differs from 0.5 across the diagonal"),
        (with_matrix(["1,10,20", "10,1,30", "20,30,1"]), "Write 25% as 0.25"),
        (with_matrix(["0.9,0.1,0.2", "0.1,1,0.3", "0.2,0.3,1"]), "correlation with itself"),
        (with_matrix(["1,,0.2", ",1,0.3", "0.2,0.3,1"]), "this pair has no correlation"),
        (with_matrix(["1,0,0", "0,1,0", "0,0,1"], ["x", *NAMES[1:]]), "do not name the same risks"),
    ],
)
def test_a_wrong_matrix_is_refused(matrix, expected):
    assert expected in refused(**matrix)


def test_a_matrixs_headings_may_differ_from_its_rows_in_letter_case():
    matrix = with_matrix(["1,0,0", "0,1,0", "0,0,1"])
    matrix["given"]["m.csv"] = matrix["given"]["m.csv"].replace(b",a.attritional", b",A.ATTRITIONAL")
    assert load(**matrix).correlations[0] == (*NAMES[:2], 0)


def test_a_matrix_and_pairs_give_the_same_years():
    matrix = pd.DataFrame([[1, 0.7], [0.7, 1]], index=NAMES[:2], columns=NAMES[:2])
    lines = dict.fromkeys("ab", line())
    by_file = layercap.evaluate(model(lines=lines, dependence={"matrix": "m"}), files={"m": matrix})
    by_pair = layercap.evaluate(model(lines=lines, dependence={"pairs": [[*NAMES[:2], 0.7]]}))
    assert by_file.capital.equals(by_pair.capital)
