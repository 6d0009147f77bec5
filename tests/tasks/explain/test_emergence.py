import math

import pytest

from layercap.schemas.tables.reserves import ACTUAL_AGAINST_EXPECTED
from layercap.tasks.explain.emergence import actual_against_expected
from layercap.tasks.load.triangles import triangles_table
from tests.tasks.reserve.builders import Fitted, triangle

# The first step has a factor of 2, a sigma squared of 1 and a volume of 300. The second has a factor of 1.5.
EARLIER = [[100, 200, 300, 375], [100, 190, 285], [100, 210], [100]]
LATER = [[100, 200, 300, 375, 380], [100, 190, 285, 356.25], [100, 210, 315], [100, 212], [90]]
FIRST_STEP_VARIANCE = 100 + 100**2 / 300


def stored(data, valuation=None):
    return Fitted(data, valuation=valuation).tables | {"triangles": triangles_table({"motor": data})}


def compare(earlier, later):
    outcome = actual_against_expected(earlier, later)
    rows = ACTUAL_AGAINST_EXPECTED.validate(outcome.tables[ACTUAL_AGAINST_EXPECTED])
    return rows.set_index("origin"), " ".join(caution.message for caution in outcome.findings.warnings)


def test_a_year_on_the_z_score_uses_macks_one_step_error():
    rows, warnings = compare(stored(triangle(EARLIER)), stored(triangle(LATER)))
    assert rows["expected"].to_dict() == pytest.approx({2002: 71.25, 2003: 105, 2004: 100})
    assert rows.loc[2004, "z"] == pytest.approx(12 / math.sqrt(FIRST_STEP_VARIANCE))
    assert rows.loc[2004, ["from_age", "age", "actual", "restated"]].tolist() == [1, 2, 112, 0]
    assert warnings == ""


def test_within_a_year_the_factor_grows_geometrically():
    half_year = [
        [c for cell in row for c in (math.nan,) * 3 + (cell,)] + [math.nan, row[-1] + 50] for row in EARLIER
    ]
    later = stored(triangle(EARLIER))
    data = triangle(half_year, step=3)
    later["triangles"], later["reserves"] = (
        triangles_table({"motor": data}),
        later["reserves"].assign(diagonal="2005Q2"),
    )
    rows, _ = compare(stored(triangle(EARLIER)), later)
    expected = 100 * (math.sqrt(2) - 1)
    assert rows.loc[2004, "z"] == pytest.approx((50 - expected) / math.sqrt(50 + 50**2 / 300))


def test_two_years_on_the_forecast_compounds():
    later = [[*row, row[-1] * 1.5] for row in LATER] + [[80]]
    rows, _ = compare(stored(triangle(EARLIER)), stored(triangle(later)))
    assert rows.loc[2004, ["expected", "actual"]].tolist() == pytest.approx([200, 218])
    assert rows.loc[2004, "se"] == pytest.approx(1.5 * math.sqrt(FIRST_STEP_VARIANCE))


def test_accident_quarters_are_compared_one_by_one():
    earlier, later = (stored(triangle(rows, origin_months=3, step=3)) for rows in (EARLIER, LATER))
    rows, _ = compare(earlier, later)
    assert dict(zip(rows["origin_quarter"], rows["actual"], strict=True)) == {2: 71.25, 3: 105, 4: 112}


def test_a_surprise_is_named():
    _, warnings = compare(stored(triangle(EARLIER)), stored(triangle([*LATER[:3], [100, 260], [90]])))
    assert "2004, 160 against 100 expected (z = +5.2)" in warnings


def test_movement_where_none_was_ever_seen_has_no_z_and_still_warns():
    rows, warnings = compare(
        stored(triangle(EARLIER)), stored(triangle([*LATER[:2], [100, 210, 400], *LATER[3:]]))
    )
    assert math.isnan(rows.loc[2003, "z"])
    assert "2003, 190 against 105" in warnings


def test_a_restatement_is_reported_and_not_taken_for_development():
    rows, warnings = compare(stored(triangle(EARLIER)), stored(triangle([*LATER[:3], [150, 262], [90]])))
    assert rows.loc[2004, ["actual", "restated"]].tolist() == [112, 50]
    assert "restated in 1 of" in warnings
    assert "paid for 2004 at 12 months, from 100 to 150" in warnings


def test_a_rolled_forward_run_has_nothing_to_compare():
    rows, warnings = compare(stored(triangle(EARLIER)), stored(triangle(EARLIER), "2005Q2"))
    assert (len(rows), warnings) == (0, "")


def test_runs_with_no_triangles_have_nothing_to_compare():
    none = Fitted().tables | {"triangles": triangles_table({})}
    for pair in ((none, none), (none, stored(triangle(LATER))), (stored(triangle(EARLIER)), none)):
        assert compare(*pair)[0].empty
