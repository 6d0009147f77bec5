"""Headlines say what the tables show."""

from dataclasses import replace

import pandas as pd
import pytest

from layercap.schemas.tables.explain import CHANGES
from layercap.tasks.report.assumptions import limits
from layercap.tasks.report.returns import finding, returns
from layercap.tasks.report.summary import summarise
from tests.tasks.report.subjects import awkward, changed, example


def plain(words):
    return " ".join(words.split())


@pytest.mark.parametrize(
    ("surplus", "risk_capital", "headline"),
    [
        (165_000, 80_000, "Surplus exceeds the capital needed by USD 85.0 million"),
        (60_000, 80_000, "Surplus falls short of the capital needed by USD 20.0 million"),
        (80_900, 80_000, "Surplus is level with the capital needed, to within sampling error"),
        (float("nan"), 80_000, "The company’s risks need USD 80.0 million of capital"),
        (165_000, -5_000, "Expected margins absorb the modelled bad year, so no surplus is drawn on"),
    ],
)
def test_the_headline_sets_surplus_against_risk_capital(surplus, risk_capital, headline):
    subject = changed(example(), "capital", surplus=surplus, risk_capital=risk_capital, risk_capital_se=500)
    assert plain(summarise(subject).headline) == headline


def test_the_statutory_irr_stands_beside_the_irr_unless_they_are_the_same():
    def table(statutory):
        return returns(changed(example(), "returns", irr=0.2, irr_se=0.001, statutory_irr=statutory)).parts[1]

    assert [column.cells[0] for column in table(0.111).columns[6:8]] == ["20.0%", "11.1%"]
    assert "face value" in table(0.111).note and "face value" not in table(0.2).note
    assert len(table(0.2).columns) == len(table(0.111).columns) - 1


def test_a_shortfall_is_never_rounded_up_to_full_cover():
    subject = changed(example(), "capital", solvency_ratio=0.998)
    assert summarise(subject).tiles[2].figure == "<100%"


def test_the_change_is_the_sum_of_its_steps_as_a_share_of_the_earlier_capital():
    steps = CHANGES.frame(
        {"from_run_id": "2007Q3-x", "step": step, "position": position, "changed": True}
        | {"economic_capital_change": moved, "economic_capital": level, "risk_capital_change": 0}
        for position, (step, moved, level) in enumerate(
            [("reserves", 5000, 205_000), ("investments", -25_000, 180_000)], 1
        )
    )
    subject = changed(example(), "capital", economic_capital=180_000, economic_capital_se=200)
    panel = summarise(replace(subject, tables=subject.tables | {"changes": steps})).panels[0]
    assert plain(panel.headline) == "Economic capital fell by USD 20.0 million (10.0%) since 2007Q3"
    assert [(bar.name, bar.figure, bar.bad) for bar in panel.bars] == [
        ("Reserves", "+5.0", True),
        ("Investments and rates", "−25.0", False),
    ]


def test_last_quarter_is_shown_in_this_quarters_unit_and_only_in_its_currency():
    def remarks(**header):
        before = example().earlier
        earlier = {"runs": before["runs"].assign(**header), "capital": before["capital"].assign(surplus=152)}
        return summarise(replace(example(), earlier=earlier)).tiles[0].remarks

    assert "152.0 at 2006Q4" in remarks(unit=1e6)
    assert remarks(currency="EUR") == ["Capital available"]


@pytest.mark.parametrize(
    ("met", "words"),
    [
        (6, "Every line earns the 12% hurdle"),
        (4, "4 of 6 lines earn the 12% hurdle"),
        (0, "No line earns the 12% hurdle"),
    ],
)
def test_the_hurdle_headline_counts_the_stored_verdicts(met, words):
    assert finding(changed(example(), "returns", meets_hurdle=[n < met for n in range(6)])) == words


def test_a_verdict_within_sampling_error_says_so_and_a_missing_irr_says_why():
    subject = changed(
        awkward("one_line"), "returns", npv=1.0, npv_se=0.6, meets_hurdle=True, irr=pd.NA, irr_status="none"
    )
    [bar] = summarise(changed(subject, "returns", irr=float("nan"))).panels[1].bars
    assert (bar.figure, bar.length, bar.remark) == ("no IRR", 0, "too close to call")


def test_what_ifs_and_projected_reserves_are_flagged_above_the_headline():
    assert "returns.hurdle = 0.1" in summarise(awkward("names")).cautions[0]
    assert "rolled forward" in summarise(changed(example(), "reserves", rolled_forward=True)).cautions[0]
    assert summarise(example()).cautions == []


def test_lines_with_the_same_warning_share_it():
    summary = summarise(awkward("hundred"))
    assert summary.warnings_title == f"{len(awkward('hundred')['warnings'])} warnings"
    assert sum(lines.endswith("and 96 more") for lines, _ in summary.warnings) == 1


def test_what_is_not_modelled_depends_on_the_model():
    def own(subject):
        return " ".join(limits(subject).parts[0].items)

    assert all(words in own(awkward("run_off")) for words in ("Catastrophes", "Market risk", "New business"))
    assert "prodliab" in own(example()) and "Catastrophes" not in own(example())
