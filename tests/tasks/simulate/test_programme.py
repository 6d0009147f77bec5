"""Treaty arithmetic on losses chosen by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.tasks.simulate.occurrences import Occurrences
from layercap.tasks.simulate.programme import Cover, apply_programme

LINES = ("a", "b")


def events(*losses, years=None):
    """Each event is a loss to line a, or a pair for lines a and b. They happen in the order given."""
    pairs = np.array([loss if isinstance(loss, tuple) else (loss, 0) for loss in losses], float).reshape(
        -1, 2
    )
    year = np.array(years or [0] * len(losses), int)
    return {"storm": Occurrences(year, pairs.T, lambda: np.arange(len(year)) / max(1, len(year)))}


def cover(kind="excess_of_loss", name="x", rank=0, share=1.0, **terms):
    return Cover(name, kind, rank, LINES, {"storm": dict(enumerate(LINES))}, share, **terms)


TEN_XS_TEN = {"attachment": 10, "limit": 10, "aggregate_limit": 30, "reinstatement_premiums": (2, 1)}


def test_a_layer_with_two_reinstatements_runs_out_in_the_fifth_event():
    gross = events(25, 15, 8, 40, 22)
    recoveries, net = apply_programme([cover(**TEN_XS_TEN)], gross, want_net=True)
    assert (gross["storm"].loss - net["storm"].loss)[0] == pytest.approx([10, 5, 0, 10, 5])
    assert recoveries["x"].reinstatement_premium.sum() == pytest.approx(3)


def test_reinstatement_premium_is_pro_rata_and_falls_in_its_own_year():
    recoveries, _ = apply_programme([cover(share=0.5, **TEN_XS_TEN)], events(25, 15, years=[3, 3]))
    assert recoveries["x"].reinstatement_premium[0, 3] == pytest.approx(2.5 / 2)
    assert recoveries["x"].reinstatement_premium.sum() == pytest.approx(2.5 / 2)
    assert recoveries["x"].amount[0, 3] == pytest.approx(15 / 2)


def test_cover_beyond_the_aggregate_limit_is_not_bought_back():
    recoveries, _ = apply_programme([cover(**TEN_XS_TEN | {"aggregate_limit": 15})], events(25, 25))
    assert recoveries["x"].reinstatement_premium.sum() == pytest.approx(1)


@pytest.mark.parametrize(("quota_rank", "left"), [(0, 20), (2, 35)])
def test_the_inuring_order_decides_the_net(quota_rank, left):
    covers = [cover("quota_share", "q", quota_rank, 0.5), cover(rank=1, attachment=20, limit=30)]
    _, net = apply_programme(sorted(covers, key=lambda c: c.rank), events(100), want_net=True)
    assert net["storm"].loss.sum() == pytest.approx(left)


def test_an_aggregate_deductible_takes_the_first_events_and_lines_share_within_an_event():
    terms = cover(attachment=10, limit=10, aggregate_deductible=10)
    recoveries, _ = apply_programme([terms], events((30, 0), (5, 15)))
    assert recoveries["x"].amount[:, 0] == pytest.approx([2.5, 7.5])


def test_a_stop_loss_applies_once_to_the_year():
    terms = cover("stop_loss", attachment=50, limit=25, aggregate_limit=25)
    recoveries, _ = apply_programme([terms], events(30, (0, 30), 45, 200, years=[0, 0, 1, 2]))
    assert recoveries["x"].amount[:, :3] == pytest.approx(np.array([[5, 0, 25], [5, 0, 0]]))


amounts = st.integers(0, 60).map(float)
terms = st.one_of(
    st.fixed_dictionaries({"kind": st.just("quota_share")}),
    amounts.flatmap(
        lambda limit: st.fixed_dictionaries(
            {
                "kind": st.just("stop_loss"),
                "attachment": amounts,
                "limit": st.just(limit),
                "aggregate_limit": st.just(limit),
            }
        )
    ),
    st.fixed_dictionaries(
        {
            "attachment": amounts,
            "limit": amounts.filter(bool),
            "aggregate_deductible": amounts,
            "aggregate_limit": st.sampled_from([10, 50, math.inf]),
        }
    ),
)
programmes = st.lists(
    st.tuples(st.integers(0, 2), st.sampled_from([0.3, 1.0]), terms), min_size=1, max_size=4
)
years = st.lists(st.tuples(st.integers(0, 3), amounts, amounts), max_size=12)


@given(programmes, years)
def test_gross_is_ceded_plus_net_and_no_recovery_passes_its_limit(programme, drawn):
    ranked = sorted(programme, key=lambda treaty: treaty[0])
    covers = [
        cover(name=str(k), rank=rank, share=share, **own) for k, (rank, share, own) in enumerate(ranked)
    ]
    gross = events(*((a, b) for _, a, b in drawn), years=[year for year, _, _ in drawn])
    recoveries, net = apply_programme(covers, gross, want_net=True)
    before, after = (
        np.array([side["storm"].by_year(loss) for loss in side["storm"].loss]) for side in (gross, net)
    )
    assert np.allclose(before, sum(recovery.amount for recovery in recoveries.values()) + after, atol=1e-9)
    assert (net["storm"].loss >= 0).all()
    count = gross["storm"].by_year(np.ones(len(drawn)))
    for treaty in covers:
        amount = recoveries[treaty.name].amount
        assert ((amount >= 0) & (amount <= treaty.share * before + 1e-9)).all()
        most = np.minimum(treaty.aggregate_limit, min(treaty.limit, 1e9) * count)
        assert (amount.sum(axis=0) <= treaty.share * most + 1e-9).all()


@given(years, amounts, amounts.filter(bool), amounts)
def test_a_layers_year_is_the_textbook_formula(drawn, attachment, limit, deductible):
    layer = cover(
        attachment=attachment, limit=limit, aggregate_deductible=deductible, aggregate_limit=2 * limit
    )
    recoveries, _ = apply_programme(
        [layer], events(*((a, b) for _, a, b in drawn), years=[y for y, _, _ in drawn])
    )
    for year in range(4):
        in_layer = sum(min(max(a + b - attachment, 0), limit) for y, a, b in drawn if y == year)
        assert recoveries["x"].amount[:, year].sum() == pytest.approx(
            min(max(in_layer - deductible, 0), 2 * limit)
        )
