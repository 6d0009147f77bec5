"""Models that cannot be simulated, and those that draw a warning."""

import pandas as pd
import pytest

import layercap
from tests.models import PARETO, layer, line, model, quota_share

LINES = {"a": line(large_losses=PARETO), "b": line(), "c": line()}
PERIL = {"name": "storm", "line": "a", **PARETO}


def pairs(*given):
    return {"dependence": {"pairs": [[f"{a}.attritional", f"{b}.attritional", rho] for a, b, rho in given]}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"treaties": [layer(lines=["z"])]}, 'treaties.xol.lines: the model has no "z". Use a, b, c.'),
        ({"treaties": [layer(lines=["b"])]}, "treaties.xol: its lines have no large or catastrophe losses"),
        ({"treaties": [layer(risks=["attritional"])]}, "occurrence cover cannot apply to attritional"),
        ({"treaties": [layer(perils=["flood"])]}, 'treaties.xol.perils: the model has no "flood"'),
        ({"treaties": [layer(), layer()]}, "two treaties have this name"),
        ({"treaties": [layer(), quota_share()]}, "treaties.xol.rank: .* order changes the result"),
        ({"treaties": [layer(rank=1), layer("top")]}, "treaties.top.rank"),
        ({"treaties": [quota_share(), quota_share("more", share=0.6)]}, "cede more than 100%"),
        ({"catastrophes": [PERIL, PERIL]}, "two catastrophes have this name"),
        ({"catastrophes": [PERIL | {"line": "z"}]}, '"z", which is not a line'),
        (
            {"catastrophes": [PERIL | {"severity": {"kind": "pareto", "minimum": 1, "shape": 1}}]},
            "Add a `cap`",
        ),
        (pairs(("a", "bb", 0.5)), 'Did you mean "b.attritional"'),
        (pairs(("a", "a", 0.5)), "paired with itself"),
        (pairs(("a", "b", 0.5), ("b", "a", 0.4)), "two correlations"),
        (
            pairs(("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)),
            "no risks can have all these correlations",
        ),
        ({"lines": {"a": line(loss_ratio_cv=0)}}, "nothing to model"),
        ({"lines": {"investments": line()}}, "market risk goes by this name"),
    ],
)
def test_a_model_that_cannot_apply_is_refused_by_name(sections, message):
    with pytest.raises(layercap.InputError, match=message):
        layercap.evaluate(model(1000, lines=LINES) | sections)


def test_an_occurrence_cover_on_yearly_totals_is_refused():
    document = model(lines=LINES, catastrophes=[{"name": "storm", "file": "t", "line": "b", "years": 10}])
    with pytest.raises(layercap.InputError, match="yearly totals"):
        layercap.evaluate(
            document | {"treaties": [layer(lines=["b"])]},
            files={"t": pd.DataFrame({"year": [1, 2], "loss": [5, 9]})},
        )


@pytest.mark.parametrize(
    ("treaties", "warning"),
    [
        ([layer(), layer("top", attachment=20)], '"xol" and "top" overlap'),
        ([layer(), layer("top", attachment=25)], None),
        ([layer(share=0.5), layer("rest", share=0.5)], None),
        ([layer(lines=["a", "b"])], "has no large or catastrophe losses"),
        ([layer(attachment=5000)], "recovers nothing"),
        (
            [quota_share(kind="stop_loss", attachment=0.8, limit=0.3, premium=1)],
            "used up in nearly every year",
        ),
    ],
)
def test_a_doubtful_programme_draws_a_warning(treaties, warning):
    messages = layercap.evaluate(model(lines=LINES, treaties=treaties)).warnings["message"].tolist()
    assert [warning in message for message in messages if '"' in message] == ([True] if warning else [])


def test_a_quota_share_pays_for_what_earlier_ones_left_and_for_the_risks_it_covers():
    treaties = [
        quota_share(rank=1),
        quota_share("second", rank=2, share=0.2, risks=["large"], commission=0.25),
    ]
    first, second = layercap.evaluate(model(1000, lines=LINES, treaties=treaties)).treaties.to_dict("records")
    assert first["premium"] == pytest.approx(50)
    assert second["premium"] == pytest.approx(0.2 * 50 * 9.95 / 69.95)
    assert second["commission"] == pytest.approx(second["premium"] / 4)
