"""The reserve stage on the CAS Loss Reserving Database."""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from layercap.schemas.model import Model
from layercap.schemas.model.reserves import Calibration
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.source import read_source
from layercap.tasks.load.triangles import read_triangles
from layercap.tasks.reserve.backtest import run_backtest
from layercap.tasks.reserve.calibration import RULES, percentile, sigma_of
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.mack import fit_mack
from layercap.tasks.reserve.plain import plain_mack
from layercap.tasks.reserve.stage import fit_reserves
from tests.tasks.reserve.builders import cas_1997, cas_2007


@pytest.fixture(scope="module")
def triangles(public_data):
    files = [*cas_1997(public_data), cas_2007()]
    return [triangle for file in files for triangle in read_triangles(read_source(file), keep_later=True)]


def test_every_triangle_gives_finite_figures(triangles):
    assert len(triangles) == 1551
    for triangle in triangles:
        for measure in ("paid", "case_incurred"):
            json.dumps(plain_mack(triangle, measure, "mack", None).figures(), allow_nan=False)


def test_real_triangles_give_valid_reserves_and_payouts(triangles):
    by_valuation = defaultdict(dict)
    for index, triangle in enumerate(triangles[::4]):
        by_valuation[triangle.valuation][str(index)] = triangle
    for valuation, lines in by_valuation.items():
        outcome = fit_reserves(Inputs("model.toml", Model(name="CAS", unit=1000), valuation, lines))
        tables = {table.name: table.validate(frame) for table, frame in outcome.tables.items()}
        assert len(tables["reserves"]) == len(lines)
        assert tables["payouts"].groupby("line")["share"].sum().to_numpy() == pytest.approx(1)
        warned = {caution.line for caution in outcome.findings.warnings if "Not validated" in caution.message}
        assert warned == set(tables["reserves"].query("not validated")["line"])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("measure", ["paid", "case_incurred"])
def test_mack_agrees_with_chainladder_on_every_all_positive_triangle(triangles, measure):
    import chainladder

    grids = [grid for grid in map(Grid.of, triangles) if grid.observed.sum() == 55]
    grids = [grid for grid in grids if (grid.measures[measure][grid.observed] > 0).all()]
    assert len(grids) > 700
    cells = np.array([grid.measures[measure] for grid in grids])
    key, origin, age = np.nonzero(~np.isnan(cells))
    rows = pd.DataFrame(
        {"key": key, "origin": 2001 + origin, "at": 2001 + origin + age, "x": cells[key, origin, age]}
    )
    data = chainladder.Triangle(rows.assign(line="a"), "origin", "at", "x", ["key", "line"], cumulative=True)
    theirs = chainladder.MackChainladder().fit(
        chainladder.Development(sigma_interpolation="mack").fit_transform(data)
    )
    ours = [fit_mack(grids[int(key)], measure).projection for key in data.index["key"]]
    assert [p.ultimate.sum() for p in ours] == pytest.approx(theirs.ultimate_.values.sum(axis=(1, 2, 3)))
    errors = np.nan_to_num(np.ravel(theirs.total_mack_std_err_))
    assert [p.total_se for p in ours] == pytest.approx(errors, rel=1e-6, abs=1e-6)


def test_meyers_percentiles_for_mack_on_paid_are_reproduced(triangles, public_data):
    published = pd.read_csv(public_data / "schedule_p" / "meyers_2019_200.csv")
    old = {(t.line, int(t.company)): t for t in triangles if t.valuation.year == 1997}
    compared = 0
    for row in published.itertuples():
        fit = fit_mack(Grid.of(old[row.LOB, row.GRCODE]), "paid")
        if not (fit.cells <= 0).any():
            mean, compared = fit.projection.ultimate.sum(), compared + 1
            found = percentile(row.mack_paid_actual, mean, sigma_of(fit.projection.total_se / mean))
            assert 100 * found == pytest.approx(row.mack_paid_pct, abs=1), row
    assert compared > 190


def test_the_documented_back_test_is_reproduced(triangles):
    """The expected figures come from a separate program, written before this one."""
    result = run_backtest(triangles, [], "blend", 1000, Calibration(), cross_validate=True)
    cards = {(card.horizon, card.spread): card for card in result.cards}
    expected = {
        ("ultimate", "mack"): (25, 38, 0.114),
        ("ultimate", "calibrated"): (2, 6, 0.052),
        ("one_year", "mack"): (11, 19, 0.084),
        ("one_year", "calibrated"): (4, 7, 0.043),
    }
    for key, (above, below, ks) in expected.items():
        found = cards[key].validated.figures()
        assert (found["cases"], found["above"], found["below"], round(found["ks"], 3)) == (
            549,
            above,
            below,
            ks,
        )
    rules = {period: (fit.ultimate.a, fit.ultimate.b) for period, fit in result.refits.items()}
    assert rules["1997Q4"] == pytest.approx((0.88, 0.68), abs=0.005)
    assert rules["2007Q4"] == pytest.approx((1.11, 0.73), abs=0.005)
    ratios = cards["ultimate", "mack"].others["loss_ratio"].figures()
    assert (ratios["cases"], ratios["above"]) == (501, 9)


def test_the_shipped_constants_are_the_fit_to_both_decades(triangles):
    large = [t for t in triangles if Grid.of(t).booked.sum() >= 1000]
    result = run_backtest(large, [], "blend", 1000, Calibration(), fit_on=["1997Q4", "2007Q4"])
    (fit,) = result.refits.values()
    for horizon in ("ultimate", "one_year"):
        assert dict(getattr(fit, horizon)) == pytest.approx(dict(RULES["blend", horizon]), abs=0.005)
    bare = result.cards[1].others["irregular_bare_rule"].figures()
    assert (bare["cases"], bare["above"]) == (185, 17)
