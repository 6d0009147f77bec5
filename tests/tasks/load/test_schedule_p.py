"""Schedule P as printed, with invented figures, and the CAS database drawn from it."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from layercap.schemas.findings import Findings
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.source import Source, read_source
from layercap.tasks.load.triangles import read_triangles
from tests.tasks.load.layouts import as_text, as_workbook, load, load_one

nan = np.nan
SAMPLES = Path(importlib.util.find_spec("chainladder").origin).parent / "utils" / "data"
PARTS = {
    "1": """|Premiums Earned|||Loss Payments
|1|2|3|4
Years in Which Premiums Were Earned|Direct and Assumed|Ceded|Net (Cols. 1 - 2)|Direct
1. Prior|XXX|XXX|XXX|12
2. 2022|2,100|100|2,000|900
3. 2023|2,300|150|2,150|750
4. 2024|2,500|200|2,300|410
5. Totals|XXX|XXX|XXX|2,072
|13|14|15|16
1.|5|6|7|8
2.|9|10|11|12""",
    "2": """Years in Which Losses Were Incurred|INCURRED NET LOSSES AT YEAR END ($000 OMITTED)|||DEVELOPMENT
|1|2|3|4|5
|2022|2023|2024|One Year|Two Year
1. Prior.....|610|590|560|(30)|(50)
2. 2022......|1,400|1,450|1,430|(20)|30
3. 2023......|...XXX...|1,500|.....1,560|60|XXX
4. 2024......|XXX|XXX|1,700|XXX|XXX
|||5. Totals|10|(20)""",
    "3": """|CUMULATIVE PAID NET LOSSES REPORTED AT YEAR END ($000 OMITTED)|||Number of Claims Closed
Years in Which Losses Were Incurred|1 2022|2 2023|3 2024|4 With Loss Payment|5 Without Loss Payment
1. Prior|000|250|390|41|7
2. 2022|420|810|1,090|350|80
3. 2023|XXX|440|880|310|75
4. 2024|XXX|XXX|470|190|40""",
    "4": """|BULK AND IBNR RESERVES ON NET LOSSES REPORTED AT YEAR END ($000 OMITTED)
||2022|2023|2024
1.|Prior|90|40|
2.|2022|500|210|
3.|2023|XXX|520|(15)
4.|2024|XXX|XXX|600""",
}


def part(number, line="D"):
    title = f"SCHEDULE P - PART {number}{line}"
    return [
        ["ANNUAL STATEMENT FOR THE YEAR 2024"],
        [title],
        *(row.split("|") for row in PARTS[number].splitlines()),
    ]


FORMS = {
    "sheets": lambda: as_workbook({f"Part {number}D": part(number) for number in PARTS}),
    "one page": lambda: as_text([row for number in PARTS for row in part(number)]),
    "files": lambda: {f"{number}.csv": as_text(part(number), "\t") for number in PARTS},
}


@pytest.mark.parametrize("form", FORMS)
def test_the_printed_parts_give_one_triangle_with_the_prior_row_as_a_reserve(form):
    findings = Findings()
    triangle = load_one(FORMS[form](), findings=findings, model_unit=1000)
    assert (triangle.line, triangle.ages, triangle.origins[0]) == ("wkcomp", (12, 24, 36), Quarter(2022, 1))
    assert_array_equal(triangle.incurred, [[1400, 1450, 1430], [1500, 1560, nan], [1700, nan, nan]])
    assert_array_equal(triangle.paid, [[420, 810, 1090], [440, 880, nan], [470, nan, nan]])
    assert_array_equal(triangle.bulk, [[500, 210, 0], [520, -15, nan], [600, nan, nan]])
    assert_array_equal(triangle.premium, [2000, 2150, 2300])
    assert triangle.prior_reserve == 560 - 390
    assert findings.warnings == []


def test_the_prior_reserve_is_that_of_the_valuation():
    assert load_one(FORMS["sheets"](), "2023Q4").prior_reserve == 590 - 250


def test_a_prior_row_in_one_part_alone_draws_a_warning():
    assert "Prior row's reserve is left out" in load_one(as_text(part("3"))).warnings[0]


def test_letters_name_the_lines_and_the_summary_is_not_one_of_them():
    lines = (" - SUMMARY", "B - PRIVATE PASSENGER AUTO", "H - SECTION 1", "H - SECTION 2")
    rows = [row for line in lines for number in "23" for row in part(number, line)]
    assert list(load(as_text(rows))) == ["othliab", "othliab_claims_made", "ppauto"]


def assert_agree_with_pandas(path, count, year):
    frame = pd.read_csv(path)
    frame.columns = [name.partition("_")[0].replace("IncurredLosses", "IncurLoss") for name in frame]
    triangles = read_triangles(read_source(path), keep_later=True)
    assert len(triangles) == count
    assert {triangle.valuation for triangle in triangles} == {Quarter(year, 4)}
    found = {(int(t.company), t.line if "LOB" in frame else None): t for t in triangles}
    for key, rows in frame.groupby(["GRCODE", "LOB"] if "LOB" in frame else ["GRCODE"]):
        triangle = found[(*key, None)[:2]]
        origin, age = (
            rows.AccidentYear.to_numpy() - triangle.origins[0].year,
            rows.DevelopmentLag.to_numpy() - 1,
        )
        read = [m[origin, age] for m in (triangle.paid, triangle.incurred, triangle.bulk)] + [
            triangle.premium[origin]
        ]
        assert_array_equal(
            np.transpose(read), rows[["CumPaidLoss", "IncurLoss", "BulkLoss", "EarnedPremNet"]]
        )
        assert np.isfinite(triangle.paid).sum() == len(rows)
    return triangles


def test_every_cell_of_the_newer_cas_release_is_read():
    assert_agree_with_pandas(SAMPLES / "clrd2025.csv", 772, 2007)


def test_the_older_cas_layout_names_its_line_in_a_suffix(public_data):
    path = public_data / "schedule_p" / "cas_1988_1997" / "medmal_pos.csv"
    assert_agree_with_pandas(path, 34, 1997)
    assert {t.line for t in read_triangles(Source("any.csv", path.read_bytes()))} == {"medmal"}


def test_the_copied_premium_of_the_newer_release_is_missing_in_a_model():
    triangles = load((SAMPLES / "clrd2025.csv").read_bytes(), company=1538)
    assert_array_equal(triangles["wkcomp"].premium[2:5], [20_879, nan, 32_761])


@pytest.mark.parametrize("sample", ["raa", "quarterly", "auto"])
def test_a_chainladder_triangle_reads_as_the_file_it_came_from(sample):
    import chainladder

    original = chainladder.load_sample(sample)
    expected = load({sample: (SAMPLES / f"{sample}.csv").read_bytes()})
    for form in (original, original.dev_to_val(), original.cum_to_incr()):
        triangles = load({sample: form})
        assert list(triangles) == list(expected)
        for line, triangle in triangles.items():
            assert (triangle.ages, triangle.valuation) == (expected[line].ages, expected[line].valuation)
            np.testing.assert_allclose(triangle.paid, expected[line].paid)


def test_a_company_cut_out_of_a_cas_file_reads_as_it_does_in_the_whole(public_data):
    path = public_data / "schedule_p" / "cas_1988_1997" / "wkcomp_pos.csv"
    whole = {triangle.company: triangle for triangle in read_triangles(read_source(path))}
    frame = pd.read_csv(path)
    ending_in_zeros = frame.query("DevelopmentYear == 2006 and IncurLoss_D == 0")["GRCODE"].tolist()
    assert 20451 in ending_in_zeros
    for code in ending_in_zeros:
        (alone,) = read_triangles(
            Source("one.csv", frame[frame["GRCODE"] == code].to_csv(index=False).encode())
        )
        assert alone.valuation == Quarter(1997, 4)
        for name in ("paid", "incurred", "bulk", "premium"):
            assert_array_equal(getattr(alone, name), getattr(whole[str(code)], name))
