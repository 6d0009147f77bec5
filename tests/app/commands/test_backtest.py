import json
import math
import tomllib

import numpy as np
import pytest
from scipy import stats

from layercap.schemas.model.reserves import Calibration
from layercap.tasks.reserve.backtest_scores import Score
from tests.tasks.reserve.builders import TAYLOR_ASHE, write_long


def scores(ran):
    assert ran.code == 0, ran.err
    return {(found["horizon"], found["spread"]): found for found in json.loads(ran.out)}


@pytest.fixture(scope="module")
def squares(tmp_path_factory):
    """Two decades of squares that follow Mack's model, whose variance is proportional to the amount."""
    random, folder = np.random.default_rng(3), tmp_path_factory.mktemp("squares")
    for first in (1990, 2000):
        cells = [np.full((100, 8), 10_000.0)]
        for factor in (2, 1.4, 1.2, 1.1, 1.05, 1.03, 1.01):
            cells.append(
                factor * cells[-1] + 30 * (factor - 1) * np.sqrt(cells[-1]) * random.normal(size=(100, 8))
            )
        rows = [f"{c},motor,{first + i},{k + 1},{v}" for (k, c, i), v in np.ndenumerate(cells)]
        (folder / f"{first}.csv").write_text("\n".join(["company,line,origin,development,paid", *rows]))
    return sorted(folder.iterdir())


def test_plain_mack_passes_on_data_from_its_own_model(cli, squares, tmp_path):
    found = scores(cli("backtest", *squares, "--format", "json", "--plot", tmp_path / "pp.png"))
    assert len(found) == 4
    for horizon in ("ultimate", "one_year"):
        plain = found[horizon, "mack"]
        assert plain["cases"] == 200
        assert plain["ks"] < plain["ks_critical"]
        assert found[horizon, "calibrated"]["central_90"] > plain["central_90"]
    assert (tmp_path / "pp.png").read_bytes().startswith(b"\x89PNG")


def test_refitted_constants_are_scored_on_the_other_period_and_can_be_pasted(cli, squares):
    printed = cli("backtest", *squares, "--fit-on", "1997").out
    assert "2007Q4" in printed
    constants = Calibration(
        **tomllib.loads(printed[printed.index("# Fitted on") :])["reserves"]["calibration"]
    )
    rule = f"reserves.calibration.ultimate={{a={constants.ultimate.a},b={constants.ultimate.b}}}"
    found = scores(cli("backtest", squares[1], "--set", rule, "--format", "json"))["ultimate", "calibrated"]
    assert found["central_90"] == pytest.approx(0.9, abs=0.07)


def test_an_ordinary_triangle_is_scored_from_an_earlier_year_end(cli, tmp_path):
    file = write_long(tmp_path / "motor.csv", TAYLOR_ASHE)
    assert "--valuation" in cli("backtest", file).err
    found = scores(cli("backtest", file, "--valuation", 2005, "--valuation", 2009, "--format", "json"))
    assert (found["one_year", "mack"]["cases"], found["ultimate", "mack"]["cases"]) == (1, 0)

    corner = [row[: 5 - origin] for origin, row in enumerate(TAYLOR_ASHE[:5])]
    (then,) = json.loads(cli("reserve", write_long(tmp_path / "then.csv", corner), "--format", "json").out)
    outcome = sum(row[4] - known[-1] for row, known in zip(TAYLOR_ASHE, corner, strict=False))
    spread = 1 + (then["total_se"] / then["total_reserve"]) ** 2
    below = stats.lognorm.cdf(outcome, math.sqrt(math.log(spread)), scale=then["total_reserve"] / spread**0.5)
    assert found["ultimate", "mack"]["unvalidated"]["ks"] == pytest.approx(max(below, 1 - below))


def test_the_distance_is_kolmogorov_and_smirnovs():
    found = np.random.default_rng(1).beta(2, 3, 50)
    assert Score(found).ks == pytest.approx(stats.kstest(found, "uniform").statistic)


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--fit-on", "1950"], "no case is valued at 1950Q4"),
        (["--fit-on", "1997"], "fewer than 20"),
        (["--cross-validate"], "the only period"),
        (["--plot", "plot.doc"], ".png"),
        (["--basis", "case_incurred"], "no triangle"),
    ],
)
def test_what_cannot_be_scored_exits_2(cli, squares, flags, told):
    ran = cli("backtest", squares[0], "--company", 1, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert told in ran.err
