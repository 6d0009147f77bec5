import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model.catastrophes import CatalogueReading
from layercap.tasks.load.catalogue_columns import Request, ranks
from layercap.tasks.load.catalogue_file import read_catalogue
from layercap.tasks.load.source import Source

RMS = "EVENTID,RATE,LOB,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE "
SPLT = "Period,PeriodWeight,EventId,SampleId,Loss "
WEIGHTED = "Period,PeriodWeight,EventId,Loss "


def as_file(rows):
    """Rows written with spaces between them."""
    return rows.replace(" ", "\n").encode() if isinstance(rows, str) else rows


def read(rows, findings=None, files=None, name="cat.csv", model_unit=None, **keys):
    request = Request(
        CatalogueReading(**keys),
        "peril",
        lambda path: Source(path, as_file(files[path])),
        Findings() if findings is None else findings,
        model_unit,
    )
    return read_catalogue(Source(name, as_file(rows)), request)


def warnings_of(rows, **keys):
    findings = Findings()
    read(rows, findings, **keys)
    return "\n".join(message for _, message in findings.warnings)


def sd_of(table):
    a, b = table.alpha, table.beta
    return table.maximum * np.sqrt(a * b / (a + b + 1)) / (a + b)


def assert_same(first, second):
    for field in dataclasses.fields(first):
        assert np.array_equal(getattr(first, field.name), getattr(second, field.name)), field.name


def test_an_event_hits_all_its_lines_and_its_rate_counts_once():
    table = read("event,rate,line,loss 10,0.1,b,5 2,0.2,a,7 10,0.1,a,3")
    assert table.lines == ("a", "b")
    assert table.rate.tolist() == [0.2, 0.1]
    assert table.mean.tolist() == [[7, 3], [0, 5]]
    assert not table.alpha.any()


def test_an_events_rows_merge_by_adding_correlated_deviations_and_the_squares_of_independent_ones():
    table = read(RMS + "1,0.1,a,100,30,10,1000 1,0.1,b,300,40,20,3000")
    assert sd_of(table) == pytest.approx([50 + 30])
    assert table.maximum * table.alpha / (table.alpha + table.beta) == pytest.approx([400])
    assert table.maximum.tolist() == [4000]


def test_a_single_deviation_adds_across_lines_unless_it_is_named_independent():
    rows = "event,rate,line,loss,sd,maximum 1,0.1,a,100,30,1000 1,0.1,b,300,40,3000"
    assert sd_of(read(rows)) == pytest.approx([70])
    assert sd_of(read(rows, columns={"sd_independent": "sd"})) == pytest.approx([50])


def test_events_with_no_beta_keep_their_mean_and_are_reported():
    rows = RMS + "1,0.1,a,100,300,500,4000 2,0.1,a,300,5,5,300 3,0.3,a,200,0,0,900"
    table, said = read(rows), warnings_of(rows)
    assert table.mean.tolist() == [[100, 300, 200]]
    assert (table.alpha > 0).tolist() == [True, False, False]
    assert table.maximum[0] * table.alpha[0] / (table.alpha[0] + table.beta[0]) == pytest.approx(100)
    assert "1 of 3 events, with 10.0% of the average annual loss, have a standard deviation too" in said
    assert "with 30.0% of the average annual loss, have a standard deviation, but a mean at" in said


def test_a_mean_one_rounding_step_above_its_maximum_is_a_fixed_loss():
    assert read(RMS + "1,0.1,a,870000.125,0,0,870000.0625").maximum.tolist() == [870000.125]


def test_amounts_come_into_the_models_unit_and_rates_do_not():
    table = read(RMS + "1,0.1,a,100000,30000,10000,1000000", unit=1, model_unit=1000)
    assert (table.rate[0], table.mean[0, 0], sd_of(table)[0], table.maximum[0]) == pytest.approx(
        (0.1, 100, 40, 1000)
    )


def test_summary_ids_are_mapped_to_lines_and_added_within_each_event():
    rows = "EventId,SummaryId,EventRate,MeanLoss 1,1,0.1,5 1,2,0.1,7 1,3,0.1,11"
    table = read(rows, line={"1": "home", "2": "shop", "3": "home"}, model_unit=1)
    assert (table.lines, table.mean.tolist()) == (("home", "shop"), [[16], [7]])
    assert read(rows, line="home", model_unit=1).mean.tolist() == [[23]]


def test_one_perspective_of_a_database_extract_is_selected():
    rows = "anlsid,perspcode,eventid,rate,perspvalue 7,GU,1,0.1,900 7,GR,1,0.1,500 8,GR,1,0.1,400"
    assert read(rows, select={"PERSPCODE": "GR", "anlsid": 7}).mean.tolist() == [[500]]


def test_an_occurrence_file_gives_an_event_the_weight_of_its_periods():
    files = {"when.csv": "event_id,period_no 1,3 1,9 2,9 5,1"}
    table = read("EventId,EventRate,MeanLoss 1,nan,5 2,nan,7", files=files, occurrences="when.csv", years=10)
    assert table.rate == pytest.approx([0.2, 0.1])


def test_a_verisk_export_gives_the_insured_loss_of_its_stochastic_events():
    table = read(
        "CatalogTypeCode,ModelCode,EventID,YearID,LOB,GroundUpLoss,GrossLoss "
        "STC,27,1,4,home,90,50 STC,27,1,4,shop,40,20 STC,11,1,4,home,15,10 HIS,27,9,1992,home,999,999",
        years=100,
    )
    assert table.probability.tolist() == [0.01]
    assert table.loss.tolist() == [[10, 50], [0, 20]]


def test_a_years_events_are_put_in_order_of_time():
    assert read("Trial,Day,EventID,Loss 1,200.5,1,10 1,31.25,2,20", years=5).loss.tolist() == [[20, 10]]
    assert read("year,date,event,loss 1,2026-09-01,1,10 1,2026-02-01,2,20", years=5).loss[0, 0] == 20


def test_dates_that_cannot_be_read_cost_only_the_order():
    rows = "year,date,event,loss 1,late,1,10 1,early,2,20"
    assert read(rows, years=5).loss.tolist() == [[10, 20]]
    assert "in order of number" in warnings_of(rows, years=5)


def test_an_event_that_comes_twice_in_a_year_is_two_occurrences():
    rows = "year,event,line,loss 1,7,a,10 1,7,b,1 1,7,a,30 1,7,b,3"
    assert read(rows, years=5).loss.tolist() == [[30, 10], [3, 1]]
    assert "2 rows" in warnings_of(rows, years=5)


def test_a_column_that_splits_a_loss_is_added_or_kept_apart_as_the_user_says():
    rows = "year,event,state,loss 1,7,FL,10 1,7,GA,3"
    assert read(rows, years=5, columns={"account": "state"}).loss.tolist() == [[13]]
    assert read(rows, years=5, columns={"sequence": "state"}).loss.tolist() == [[10, 3]]


def test_one_row_a_year_with_no_event_is_a_yearly_total():
    assert not read("year,line,loss 1,a,10 1,b,5 2,a,3", years=5).by_occurrence
    assert read("year,loss 1,10 1,5 2,3", years=5).by_occurrence


def test_a_wide_table_leaves_out_its_total_and_its_text():
    table = read("sim,id,name,Motor,Home,Total 1,1,Ana,1,,1 1,2,Bob,2,30,32", years=5)
    assert (table.lines, table.loss.tolist()) == (("Home", "Motor"), [[0, 30], [1, 2]])


def test_a_map_chooses_the_columns_of_a_wide_table():
    table = read("sim,id,Gross_Home,Net_Home 1,1,10,4", years=5, line={"Gross_Home": "home"}, model_unit=1)
    assert (table.lines, table.loss.tolist()) == (("home",), [[10]])


def test_statistics_are_not_samples_and_silent_samples_count():
    rows = SPLT + "3,0.1,1,-5,900 3,0.1,1,-1,40 3,0.1,1,1,30 3,0.1,1,3,50"
    table = read(rows, samples=4)
    assert (table.periods, table.samples, table.loss.tolist()) == (10, 4, [[30, 50]])
    assert table.average_loss == pytest.approx([2])
    assert read(rows, sample_type="analytical").average_loss == pytest.approx([4])


def test_unequal_weights_hold_and_are_not_rescaled():
    rows = WEIGHTED + "1,0.3,1,10 1,0.3,2,10 2,0.1,3,50"
    assert read(rows).probability.tolist() == [0.3, 0.1]
    table = read(rows, files={"w": "period_no,weighting 1,0.05 2,0.2 3,0.75"}, period_weights="w")
    assert (table.probability.tolist(), table.periods) == ([0.05, 0.2], 3)


def test_a_weight_that_oasis_rounded_gives_way_to_the_stated_length():
    assert read(WEIGHTED + "5,0.000033,1,10", years=30_000).probability.tolist() == [1 / 30_000]


def test_a_round_weight_is_not_trusted_when_the_periods_stop_well_short_of_it():
    rows = WEIGHTED + " ".join(f"{period},0.000002,1,10" for period in range(1000, 450_001, 1000))
    with pytest.raises(InputError, match="may be rounded"):
        read(rows)


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        ("event,rate,loss 1,0.1,5", {"name": "ri_S1_melt.csv"}, "net of reinsurance"),
        ("event,rate,GroundUpLoss 1,0.1,5", {}, "ground-up"),
        ("event,rate,loss,Sigma 1,0.1,5,2", {}, "name it in `peril.columns.sd`"),
        ("year,event,loss,YearWeight 1,1,5,0.2", {"years": 9}, "name it in `peril.columns.weight`"),
        ("year,event,rate,loss 1,1,0.1,5", {"years": 9}, "is read by its years"),
        ("year,loss " + " ".join(f"{n},5" for n in range(1, 50)), {"years": 500}, "no loss after year 49"),
        ("event,rate,Loss($000) 1,0.1,5", {}, "names a unit"),
        ("event,rate,loss 1,0.1,5", {"years": 10}, "`peril.years` has no effect"),
        ("Period,EventId,SampleType,MeanLoss 1,1,2,5", {"years": 10}, "understates the tail"),
    ],
)
def test_a_doubtful_table_draws_a_warning(rows, keys, said):
    assert said in warnings_of(rows, line="a", model_unit=1, **keys)


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        ("event,rate,line,loss 1,0.1,a,5 1,0.2,b,5", {}, 'row 2, column "rate": "0.1" differs from the rate'),
        ("event,rate,loss 1,0.1,5 1,0.1,5", {}, "listed more than once"),
        ("event,rate,line,loss 1,0.1,a,5 1,0.1,All_Lines,5", {}, "total of the other lines"),
        ("rate,line,loss 0.1,a,5 0.1,b,5", {}, "which rows belong to the same event"),
        ("event,rate,loss 1,-0.1,5 2,0.1,x", {}, '(?s)"x" is not a number.*"-0.1" is negative'),
        ("event,rate,loss 1,0.1, 2,0.1,3", {}, "holds no number"),
        ("event,rate,loss 1,0.1,1e300", {}, "too large"),
        ("event,rate,loss 1,0,5", {}, "no event has both"),
        ("event,rate,loss 1,2500,5", {}, "not its return period"),
        ("event,rate,loss,sd 1,0.1,5,2", {}, "peril.columns.maximum"),
        ("event,rate,loss 1,0.1,5", {"secondary_uncertainty": True}, "no column holds `sd`"),
        (RMS + "1,0.1,a,500,1,1,400", {}, "above the most that the event can cost"),
        ("event,rate,loss 1,0.1,5", {"model_unit": 1}, "no line column.*`peril.line`"),
        ("event,rate,SummaryId,loss 1,0.1,1,5", {"model_unit": 1}, "do not name lines"),
        ("event,rate,line,loss 1,0.1,b,5", {"model_unit": 1, "line": {"a": "a"}}, 'no line for "b"'),
        ("perspcode,event,rate,loss GU,1,0.1,9 GR,2,0.1,5", {}, "more than one perspective"),
        ("perspcode,event,rate,loss GU,1,0.1,9", {"select": {"perspcode": "GR"}}, 'no row holds "GR"'),
        ("year,event,loss 1,1,5", {}, "length is unknown.*`peril.years`"),
        ("year,event,loss 11,1,5", {"years": 10}, "more than 10 years"),
        ("year,event,loss 1.5,1,5", {"years": 10}, "not a whole number"),
        ("year,event,state,loss 1,7,FL,10 1,7,GA,3", {"years": 5}, 'differ in "state"'),
        ("year,line,loss 1,a,1 1,a,2 1,b,3", {"years": 5}, "which belong to the same event"),
        ("year,Gross,Net 1,10,4", {"years": 5}, "may not be lines that add up"),
        ("year,a,b 1,10,4 2,1O,4 3,7,4", {"years": 5}, '"1O" is not a number'),
        ("CatalogTypeCode,year,event,loss HIS,1,1,5", {"years": 5}, "no stochastic catalogue"),
        (SPLT + "1,0.1,1,2,5", {}, "`peril.samples`"),
        (SPLT + "1,0.1,1,3,5", {"samples": 2}, "above the 2 samples"),
        (SPLT + "1,0.1,1,1,5", {"sample_type": "analytical"}, "no analytical losses"),
        (WEIGHTED + "1,0.000033,1,5", {}, "may be rounded"),
        (WEIGHTED + "1,0.1,1,5", {"years": 20}, "makes 10 years and not 20"),
        (WEIGHTED + "1,0.7,1,5 2,0.4,2,5", {}, "add to 1.1"),
        (WEIGHTED + "1,0.2,1,5 1,0.4,2,5", {}, "same period"),
        ("year,loss 2,5", {"files": {"w": "period,weight 1,0.5"}, "period_weights": "w"}, "no weight in w"),
    ],
)
def test_a_table_that_would_give_a_wrong_figure_is_refused(rows, keys, said):
    with pytest.raises(InputError, match=said):
        read(rows, **keys)


money = st.floats(0.01, 1e9)
cells = st.dictionaries(
    st.tuples(st.integers(1, 4), st.sampled_from("abc"), st.integers(1, 3)), money, min_size=1, max_size=20
)


@given(cells, st.randoms())
def test_an_event_table_keeps_its_average_whatever_the_order_of_rows_or_the_format(cells, random):
    rows = [(f"E{e}", e / 64, *at, x, x / 3, x * e, 9 * x) for (e, *at), x in cells.items()]
    header = ["event", "rate", "line", "account", "loss", "stddevi", "stddevc", "maximum"]
    table = read(pd.DataFrame(rows, columns=header))
    assert table.average_loss.sum() == pytest.approx(sum(row[1] * row[4] for row in rows))
    assert table.maximum * table.alpha / (table.alpha + table.beta) == pytest.approx(table.mean.sum(axis=0))
    random.shuffle(rows)
    assert_same(table, read(pd.DataFrame(rows, columns=header).to_csv(index=False).encode()))


@given(st.lists(st.tuples(*[st.integers(1, 3)] * 3, st.sampled_from("ab"), money), min_size=1), st.randoms())
def test_a_year_table_keeps_each_years_total_whatever_the_order_of_rows(rows, random):
    header = ["period", "sample", "event", "line", "loss"]
    frame = pd.DataFrame(rows, columns=header)
    table = read(frame, years=7, samples=3)
    totals = np.add.reduceat(table.loss.sum(axis=0), table.start[:-1])
    assert totals == pytest.approx(frame.groupby(["period", "sample"])["loss"].sum().to_numpy())
    assert table.probability == pytest.approx(1 / 21)
    random.shuffle(rows)
    assert_same(table, read(pd.DataFrame(rows, columns=header), years=7, samples=3))


@given(st.lists(st.tuples(*[st.sampled_from([-(2**62), -1, 0, 2**30, 2**31 - 9, 2**62])] * 4), min_size=1))
def test_ranks_follow_the_order_of_tuples_however_large_the_keys(rows):
    assert ranks(*np.array(rows).T).tolist() == [sorted(set(rows)).index(row) for row in rows]


@pytest.mark.parametrize(
    "header",
    [
        "event,rate,line,loss,sd,maximum",
        "period,weight,event,sample,line,loss",
        "period,date,day,event,home,motor",
        "event,sample_type,rate,account,home,motor",
    ],
)
@given(data=st.data())
def test_any_slip_in_a_table_gives_finite_losses_or_a_refusal(header, data):
    slips = st.sampled_from(["", "0", "-1", "2", "0.5", "1e-300", "1e19", "inf", "nan", "x", "9" * 18, "-"])
    rows = [[str(k), "0.25", "1", "1", "1", "8"] for k in (1, 2, 3)]
    if "sample_type" in header:
        rows = [[row[0], "2", *row[1:5]] for row in rows]
    for row, column, text in data.draw(
        st.lists(st.tuples(st.integers(0, 2), st.integers(0, 5), slips), max_size=3)
    ):
        rows[row][column] = text
    try:
        table = read(" ".join([header, *map(",".join, rows)]), years=4, samples=2)
    except InputError as error:
        assert all(problem.file == "cat.csv" for problem in error.problems)
    else:
        arrays = [value for value in vars(table).values() if isinstance(value, np.ndarray)]
        assert all(np.isfinite(values).all() and (values >= 0).all() for values in arrays)
