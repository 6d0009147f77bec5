"""Every public catastrophe file is read to known figures, or refused for a true reason.

Oasis's figures come from its own output files. The others were computed apart from Layercap.
"""

import json

import numpy as np
import pandas as pd
import pytest

from layercap.schemas.findings import Findings
from layercap.schemas.model.catastrophes import CatalogueReading
from layercap.schemas.model.losses import PastClaims
from layercap.tasks.load.catalogue_columns import Request
from layercap.tasks.load.catalogue_file import read_catalogue
from layercap.tasks.load.past_claims import read_past_claims
from layercap.tasks.load.source import read_source

EP_TYPES = {1: "oep", 2: "oep_tvar", 3: "aep", 4: "aep_tvar"}
# Oasis's SampleType and EPCalc share these two codes.
KINDS = {"analytical": 1, "sampled": 2}
PERSPECTIVES = ["gul", "il", "ri"]


@pytest.fixture
def folder(public_data):
    return public_data / "catastrophe"


@pytest.fixture
def cat(cli, folder):
    def run(file, *flags, at=(100,)):
        ran = cli(
            "cat", folder / file, *flags, "--return-periods", ",".join(map(str, at)), "--format", "json"
        )
        assert ran.code == 0, ran.err
        return json.loads(ran.out) | {"said": ran.err}

    return run


def published(path, **where):
    rows = pd.read_csv(path)
    return rows.query(" and ".join(f"{column} == {value}" for column, value in where.items()))


def assert_curves(result, points, periods, rel):
    """Oasis works in single precision, and prints losses to the penny."""
    assert len(points)
    for ep_type, curve in points.groupby("EPType"):
        ours = [result[EP_TYPES[ep_type]][f"{years:.15g}"] for years in periods[curve.index]]
        assert ours == pytest.approx(curve["Loss"].tolist(), rel=rel, abs=0.02), EP_TYPES[ep_type]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("file", [*(f"{p}_S1_splt.csv" for p in PERSPECTIVES), "il_S1_splt.parquet"])
def test_piwinds_published_averages_and_curves_come_from_its_period_tables(cat, folder, file, kind):
    stem = folder / "oasis_piwind" / file.partition("_splt")[0]
    points = published(f"{stem}_ept.csv", EPCalc=KINDS[kind])
    average = published(f"{stem}_palt.csv", SampleType=KINDS[kind]).iloc[0]
    result = cat(f"oasis_piwind/{file}", "--sample-type", kind, at=points["ReturnPeriod"])
    assert (result["aal"], result["sd"]) == pytest.approx((average["MeanLoss"], average["SDLoss"]), rel=1e-6)
    assert_curves(result, points, points["ReturnPeriod"], rel=1e-6)


@pytest.mark.parametrize("perspective", PERSPECTIVES)
@pytest.mark.parametrize(
    ("kind", "ep_calc", "ep_types"), [("analytical", 1, [1, 2, 3, 4]), ("sampled", 4, [3, 4])]
)
def test_piwinds_moment_tables_give_its_averages_and_mean_curves(
    cat, folder, perspective, kind, ep_calc, ep_types
):
    stem = f"oasis_piwind/{perspective}_S1"
    points = published(folder / f"{stem}_ept.csv", EPCalc=ep_calc, EPType=ep_types)
    aal = published(folder / f"{stem}_palt.csv", SampleType=KINDS[kind])["MeanLoss"].item()
    result = cat(f"{stem}_mplt.csv", "--sample-type", kind, at=points["ReturnPeriod"])
    assert_curves(result, points, points["ReturnPeriod"], rel=1e-6)
    occurrences = ["--occurrences", folder / "oasis_piwind/occurrence_lt.csv", "--years", 1000]
    by_event = cat(f"{stem}_melt.csv", "--sample-type", kind, "--means-only", *occurrences)
    assert (result["aal"], by_event["aal"]) == pytest.approx((aal, aal), rel=1e-6)


@pytest.mark.parametrize("summary", [None, 1, 2, 3, 4, 5])
def test_five_summaries_give_oasiss_curves_apart_and_together_at_every_rank(cat, folder, summary):
    stem = folder / f"oasis_five_summaries/gul_S{2 if summary else 1}"
    points = published(f"{stem}_ept.csv", SummaryId=summary or 1, EPCalc=2)
    average = published(f"{stem}_palt.csv", SummaryId=summary or 1, SampleType=2).iloc[0]
    periods = 10_000 / (10_000 / points["ReturnPeriod"]).round()
    result = cat(
        "oasis_five_summaries/gul_S2_splt.csv", *(["--line", summary] if summary else []), at=periods
    )
    assert (result["aal"], result["sd"]) == pytest.approx((average["MeanLoss"], average["SDLoss"]), rel=1e-6)
    assert_curves(result, points, periods, rel=5e-6)


def test_an_event_table_of_five_summaries_gives_oasiss_average_for_each(cat, folder):
    averages = published(folder / "oasis_five_summaries/gul_S2_palt.csv", SampleType=2)["MeanLoss"]
    result = cat("oasis_five_summaries/gul_S2_melt.csv")
    assert list(result["aal_by_line"].values()) == pytest.approx(averages.tolist(), rel=1e-6)


@pytest.mark.parametrize("from_file", [False, True])
def test_period_weights_hold(cat, folder, from_file):
    flags = ["--period-weights", folder / "oasis_period_weights/periods.csv"] * from_file
    result = cat("oasis_period_weights/py_mplt.csv", "--sample-type", "analytical", *flags)
    assert result["aal"] == pytest.approx(233_628.28, abs=0.005)


def test_a_full_size_hurricane_table_gives_its_closed_forms(cat):
    result = cat("rms_style/tailloss_UShurricane.csv.gz", at=(10, 100, 200, 1000))
    assert (result["aal"], result["sd"]) == pytest.approx((6_309_377.06, 5_116_657.73), abs=0.005)
    assert list(result["oep"].values()) == pytest.approx([7_335_000, 16_144_279, 16_200_000, 16_999_986])
    # These come from another transform, with a step of 250.
    expected = [13_165_250, 23_762_250, 26_617_750, 33_201_500]
    assert list(result["aep"].values()) == pytest.approx(expected, abs=250)


@pytest.mark.parametrize(
    ("file", "flags", "aal", "said"),
    [
        ("eltr_example_elt.csv", [], 470, "1 of 9 events"),
        ("plttools_eltA.csv", [], 33.4977, "4 of 6 events"),
        ("plttools_eltB.csv", ["--means-only"], 117.8988, ""),
    ],
)
def test_rms_style_tables_give_their_average_and_report_events_with_no_beta(cat, file, flags, aal, said):
    result = cat(f"rms_style/{file}", *flags)
    assert result["aal"] == pytest.approx(aal, abs=1e-4)
    assert said in result["said"]


def test_beta_parameters_are_those_that_eltr_reports(folder):
    request = Request(CatalogueReading(), "", None, Findings())
    table = read_catalogue(read_source(folder / "rms_style/eltr_example_elt.csv"), request)
    assert table.alpha[[0, 4]] == pytest.approx([0.502653061, 1.833333])
    assert table.beta[[0, 4]] == pytest.approx([100.0279592, 5.5])


def test_a_wide_year_table_gives_each_lines_average(cat):
    expected = {"Motor": 625_090, "Property": 57_819_358, "Liability": 679_474}
    expected |= {"Marine": 10_069_897, "Aviation": 5_655_336}
    result = cat("multi_line_yelt/pal_cat_ylt.csv", "--years", 10_000)
    assert result["aal_by_line"] == pytest.approx(expected, abs=0.5)


def test_the_hurricane_record_gives_the_same_years_by_storm_and_by_year(cat):
    storms, years = (
        cat(
            f"historical/us_hurricane_{by}_losses_1900_2017.csv",
            "--years",
            118,
            "--column",
            loss,
            at=(10, 118),
        )
        for by, loss in (("storm", "loss=Normalized PL 2018"), ("annual", "loss=PL18 Sum for Year"))
    )
    assert (storms["aal"], years["aal"]) == pytest.approx((16.663e9, 16.663e9), abs=0.0005e9)
    assert storms["aep"] == pytest.approx(years["aep"])
    assert storms["oep"]["118"] == pytest.approx(235.9e9, abs=0.05e9)
    assert years["oep"] == {"10": None, "118": None}


def test_the_danish_fires_are_read_as_past_claims(folder):
    source = read_source(folder / "historical/danish_fire_1980_1990.csv")
    claims = read_past_claims(source, PastClaims(kind="empirical", file=""), "", 1, Findings())
    assert (len(claims), np.mean(claims), claims[-1]) == pytest.approx((2167, 3.385088, 263.250366))


@pytest.mark.parametrize(
    ("pattern", "flags", "reason"),
    [
        ("*/*ept.*", [], "exceedance curve"),
        ("*/*_palt.*", [], "table of average losses"),
        ("*/*_selt.csv", [], "has no years"),
        ("oasis_piwind/*_melt.csv", [], "rates are blank"),
        ("*/*summary-info.csv", [], "rates or the years"),
        ("*/occurrence_lt.csv", ["--years", 1000], "no column is headed as the loss"),
        ("*/periods.csv", [], "no column holds `loss`"),
        ("*/plttools_eltB.csv", [], 'row 5, column "Loss": "76387" is above the most'),
        ("*/pal_cat_ylt.csv", [], "--years"),
        ("*/us_hurricane_*.csv", ["--years", 118], "may not be lines that add up"),
        ("*/danish_*.csv", [], "rates or the years"),
    ],
)
def test_other_tables_are_refused_for_a_true_reason(cli, folder, pattern, flags, reason):
    files = list(folder.glob(pattern))
    assert files
    for file in files:
        ran = cli("cat", file, *flags)
        assert (ran.code, ran.out) == (2, "")
        assert reason in ran.err
