import numpy as np
import pytest

from layercap.schemas.errors import InputError
from layercap.tasks.reserve.plain import plain_mack
from tests.tasks.load.layouts import load_one
from tests.tasks.reserve.builders import Fitted, triangle
from tests.tasks.reserve.test_stage import BOOKED, BULK, INCURRED, PAID, PAID_UNPAID

# The newest origin has paid 100, which factors of 2, 1.5 and 1.25 develop by 275.
NEWEST = 275
OLDER_CASE = 390 + 390 / 350 * (345 + 695 / 590 * 320) - (375 + 285 + 210)
INDICATED = {"paid": PAID_UNPAID, "case_incurred": OLDER_CASE + NEWEST}
INDICATED["blend"] = sum(INDICATED.values()) / 2


def blanked(rows):
    return [*rows[:-1], [np.nan]]


@pytest.mark.parametrize("basis", INDICATED)
def test_an_origin_with_no_incurred_takes_its_paid_indication(basis):
    found = Fitted(triangle(PAID, blanked(INCURRED), BULK), {"basis": basis})
    assert found.reserve.booked == found.reserve.unpaid == pytest.approx(BOOKED - 340 + NEWEST)
    assert found.reserve.indicated == pytest.approx(INDICATED[basis])
    assert found.reserve_origins["booked"].iloc[-1] == pytest.approx(NEWEST)
    assert "cannot be had for 2004" in found.warnings


def test_an_origin_with_no_bulk_keeps_its_booked_reserve():
    found = Fitted(triangle(PAID, INCURRED, blanked(BULK)))
    assert (found.reserve.booked, found.reserve.indicated) == pytest.approx((BOOKED, INDICATED["blend"]))
    assert "no case-incurred amount for 2004" in found.warnings


def test_a_booked_reserve_from_an_earlier_diagonal_draws_a_warning():
    data = triangle(PAID, [*INCURRED[:2], [420, np.nan], [440]], BULK)
    assert "booked reserve of 2003 is that of an earlier diagonal" in Fitted(data, {"basis": "paid"}).warnings


@pytest.mark.parametrize(
    ("paid", "incurred", "cell"),
    [
        (blanked(PAID), INCURRED, "no paid amount"),
        ([*PAID[:3], [0]], blanked(INCURRED), "no incurred amount"),
        (blanked(PAID), blanked(INCURRED), "no claims amount"),
    ],
)
def test_an_origin_that_nothing_can_stand_in_for_is_refused(paid, incurred, cell):
    with pytest.raises(InputError, match=f"{cell} for 2004 at 12 months"):
        Fitted(triangle(paid, incurred, BULK, [800] * 4))


def test_a_newest_origin_with_only_premium_is_missing_and_not_dropped():
    content = (
        "year,lag,paid,premium\n2021,1,100,300\n2021,2,150,300\n2021,3,175,300\n"
        "2022,1,110,300\n2022,2,160,300\n2023,1,,300\n"
    )
    with pytest.raises(InputError, match="no claims amount for 2023 at 12 months"):
        Fitted(load_one(content))
    assert Fitted(load_one(content, blank="zero")).reserve.indicated == pytest.approx(160 / 6)


def test_plain_mack_leaves_out_an_origin_that_its_measure_lacks():
    result = plain_mack(triangle(PAID, blanked(INCURRED), BULK), "case_incurred", "mack", None)
    assert result.figures()["total_reserve"] == pytest.approx(OLDER_CASE)
    assert any("no case-incurred amount for 2004" in warning for warning in result.warnings)
