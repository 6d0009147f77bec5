import numpy as np
import pytest
from numpy.testing import assert_array_equal

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.source import Source
from layercap.tasks.load.triangles import load_triangles, read_triangles
from tests.tasks.load.layouts import as_workbook, load, load_one

nan = np.nan
PAID = [[100, 150, 175], [110, 160, nan], [120, nan, nan]]
WIDE = "Paid\nyear,1,2,3\n2021,100,150,175\n2022,110,160,\n2023,120,,\n"
SQUARE = "Paid\nyear,1,2,3\n2021,100,150,175\n2022,110,160,190\n2023,120,170,200\n"
LONG = "year,lag,paid\n2021,1,100\n2021,2,150\n2021,3,175\n2022,1,110\n2022,2,160\n2023,1,120\n"


def refused(content, *arguments, **keys):
    with pytest.raises(InputError) as error:
        load(content, *arguments, **keys)
    return str(error.value)


def warnings_of(content, **keys):
    findings = Findings()
    load(content, findings=findings, **keys)
    return " ".join(warning.message for warning in findings.warnings)


def test_zero_missing_and_not_yet_observed_stay_apart():
    content = "Paid\nyear,1,2,3\n2021,0,,175\n2022,-,160,-\n2023,120,0,0\n"
    triangle = load_one(content)
    assert_array_equal(triangle.paid, [[0, nan, 175], [0, 160, nan], [120, nan, nan]])
    assert_array_equal(triangle.observed, ~np.isnan(PAID))
    assert "missing in 1 of 6 cells, first for origin 2021 at 24 months" in warnings_of(content)
    assert load_one(content, blank="zero").paid[0, 1] == 0


def test_a_clean_file_draws_no_warning():
    assert warnings_of(WIDE) == warnings_of(LONG) == ""


def test_an_earlier_valuation_sets_later_cells_and_origins_aside():
    findings = Findings()
    triangle = load_one(LONG, "2022Q4", findings)
    assert_array_equal(triangle.paid, [[100, 150], [110, nan]])
    assert [(cells.place, cells.cells) for cells in findings.cells_set_aside] == [("cells after 2022Q4", 3)]


@pytest.mark.parametrize(("valuation", "diagonal"), [("2023Q2", 2022), ("2024Q3", 2023), ("2030Q4", 2023)])
def test_a_valuation_with_no_diagonal_gives_the_one_before_it(valuation, diagonal):
    assert load_one(LONG, valuation).valuation == Quarter(diagonal, 4)


def test_a_valuation_before_all_the_data_is_refused():
    assert "no amounts at or before 2019Q4" in refused(LONG, "2019Q4")


@pytest.mark.parametrize("valuation", [None, "2024Q4"])
def test_a_full_square_is_cut_at_the_end_of_its_newest_origin(valuation):
    triangle = load_one(SQUARE, valuation)
    assert_array_equal(triangle.paid, PAID)
    assert triangle.valuation == Quarter(2023, 4)


def test_a_book_in_run_off_keeps_its_later_diagonals():
    assert load_one(SQUARE, run_off=True).valuation == Quarter(2025, 4)
    assert "newest origin is 2022 and the latest diagonal 2023Q4" in warnings_of(
        LONG.replace("2023,1,120\n", "")
    )


def test_later_outcomes_can_be_kept_beyond_what_is_observed():
    (triangle,) = read_triangles(Source("square.csv", SQUARE.encode()), keep_later=True)
    assert_array_equal(triangle.paid[-1], [120, 170, 200])
    assert_array_equal(triangle.observed, ~np.isnan(PAID))


def test_ages_a_year_apart_from_mid_year_are_kept_as_they_are():
    triangle = load_one(WIDE.replace("1,2,3", "6,18,30"))
    assert (triangle.ages, triangle.valuation) == ((6, 18, 30), Quarter(2023, 2))


def test_of_half_yearly_diagonals_those_whole_years_back_are_used():
    triangle = load_one("Paid\nyear,6,12,18,24,30\n2021,1,2,3,4,5\n2022,6,7,8\n2023,9\n")
    assert triangle.ages == (6, 18, 30)
    assert_array_equal(triangle.paid[0], [1, 3, 5])


def test_a_lone_mid_year_diagonal_gives_way_to_the_year_ends():
    content = (
        "Paid\nyear,2021Q4,2022Q4,2023Q4,2024Q2\n2021,100,150,175,180\n2022,,110,160,170\n2023,,,120,140\n"
    )
    assert_array_equal(load_one(content).paid, PAID)
    assert "diagonal of 2024Q2 is not used" in warnings_of(content)


def test_an_age_in_months_says_more_than_the_calendar_year_beside_it():
    content = "year,calendar year,months,paid\n2022,2022,6,1\n2022,2023,18,2\n2023,2023,6,3\n"
    assert load_one(content).valuation == Quarter(2023, 2)
    assert "does not fall in the row's calendar year" in refused(content.replace("2022,2023", "2022,2025"))


@pytest.mark.parametrize("header", ["2021-01-01,2022-01-01,2023-01-01", "2022-01-01,2023-01-01,2024-01-01"])
def test_the_first_of_january_is_its_own_year_or_the_eve_of_it(header):
    assert_array_equal(
        load_one(f"Paid\nyear,{header}\n2021,100,150,175\n2022,,110,160\n2023,,,120").paid, PAID
    )


@pytest.mark.parametrize(
    ("labels", "first"), [("1 2 3", 1), ("0 1 2", 0), ("99 00 01", 1999), ("21 22 23", 2021)]
)
def test_origins_may_be_numbered_or_have_two_digits(labels, first):
    rows = ["100,150,175", "110,160", "120"]
    text = "\n".join(f"{label},{row}" for label, row in zip(labels.split(), rows, strict=True))
    for corner in ("origin", ""):
        triangle = load_one(f"{corner},1,2,3\n{text}")
        assert triangle.origins[0].year == first
        assert_array_equal(triangle.paid, PAID)


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (
            "Paid\nyear;1;2;3\n2021;100,000;150,000;175,000\n2022;110,000;160,000\n2023;120,000",
            "decimal",
            ",",
        ),
        ("Paid\nyear,0,1,2,3\n2021,0,100,150,175\n2022,0,110,160\n2023,0,120", "first_lag", 1),
        ("Paid\nyear,1,2,3\n2021,100,150,175\n2022,,110,160\n2023,,,120", "development", None),
        ("Paid\nyear,2,3,4\n2021,100,150,175\n2022,110,160\n2023,120", "first_lag", None),
        (WIDE + "\nSecond table\nyear,1,2\n2021,5,6\n2022,7\n", "measure", None),
    ],
)
def test_what_is_ambiguous_is_refused_by_the_key_that_settles_it(content, key, value):
    assert f"`triangles.{key}`" in refused(content)
    if value is not None:
        assert_array_equal(load_one(content, **{key: value}).paid, PAID)


def test_origins_that_could_be_day_or_month_first_are_refused():
    content = "origin,months,paid\n01/01/2026,3,1\n01/01/2026,6,2\n01/04/2026,3,3\n"
    assert "`triangles.date_order`" in refused(content)
    assert load_one(content, date_order="day_first").origins == (Quarter(2026, 1), Quarter(2026, 2))


def test_a_gap_in_increments_is_refused_until_it_is_explained():
    content = "year,lag,paid\n2021,1,100\n2021,3,25\n2022,1,110\n2022,2,50\n2023,1,120\n"
    assert "`triangles.blank`" in refused(content, incremental=True)
    assert_array_equal(load_one(content, incremental=True, blank="zero").paid[0], [100, 100, 125])
    assert_array_equal(load_one(content, incremental=True, blank="missing").paid[0], [100, nan, nan])


INCREMENTS = "year,1,2,3,4\n2020,100,50,20,5\n2021,110,60,25\n2022,120,55\n2023,130\n"


def test_cumulative_data_that_looks_incremental_draws_a_warning_and_so_does_the_reverse():
    assert "looks incremental" in warnings_of("Paid\n" + INCREMENTS)
    assert warnings_of("Paid\n" + INCREMENTS, incremental=True) == ""
    rising = "Paid\nyear,1,2,3,4\n2020,1,2,3,4\n2021,1,2,3\n2022,1,2\n2023,1\n"
    assert "looks cumulative" in warnings_of(rising, incremental=True)


def test_a_title_can_declare_increments():
    assert_array_equal(load_one("Incremental paid claims\n" + INCREMENTS).paid[0], [100, 150, 170, 175])


def test_a_reserve_balance_is_not_added_up_with_the_increments():
    content = f"Paid\n{INCREMENTS}\nCase reserves\n{INCREMENTS}"
    assert '`triangles.incremental = ["paid"]`' in refused(content, incremental=True)
    assert_array_equal(load_one(content, incremental=["paid"]).incurred[0], [200, 200, 190, 180])


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("paid,reported,ibnr", "1,3,4", (1, 7, 4)),
        ("paid,case incurred,incurred", "1,3,7", (1, 7, 4)),
        ("paid,case reserves", "1,2", (1, 3, None)),
        ("paid,incurred,reported", "1,3,250", (1, 3, None)),
        ("gross paid,net paid ($000)", "9,1", (1, None, None)),
    ],
)
def test_incurred_and_bulk_are_made_from_the_measures_given(headings, cells, expected):
    t = load_one(f"year,lag,{headings}\n2023,1,{cells}\n")
    assert tuple(None if m is None else m[0, 0] for m in (t.paid, t.incurred, t.bulk)) == expected


def test_conflicting_duplicates_are_refused_by_name_and_equal_ones_set_aside():
    message = refused(LONG + "2022,2,161\n")
    assert "paid for origin 2022 at 2023Q4 is 161 here and 160 in row 6" in message
    assert message.startswith("triangles.csv, row 8")
    assert_array_equal(load_one(LONG + "2022,2,160\n").paid, PAID)
    assert "160 here and 160" in refused(LONG + "2022,2,160\n", incremental=True)


def test_every_bad_cell_is_named_with_its_sheet_origin_and_column():
    rows = [["year", 2022, 2023], [2022, "1.234,5O", 2], [2023, None, "three"]]
    assert refused({"book.xlsx": as_workbook({"Part 3D": rows})}).splitlines() == [
        f'book.xlsx, sheet "Part 3D", {place} is not a number. Correct it, or leave the cell empty.'
        for place in (
            'row 2 (origin 2022), column "2022": "1.234,5O"',
            'row 3 (origin 2023), column "2023": "three"',
        )
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WIDE.replace("2023,", "2O23,"), '"2O23" is not an origin'),
        (WIDE.replace("2023,", ","), "is blank"),
        (WIDE.replace("2021,", ","), "is blank"),
        (WIDE.replace("2022,", "Motor,"), '"Motor" is not an origin'),
        (WIDE.replace("1,2,3", "1,2,3x"), '"3x" is not a development period'),
        (WIDE.replace("1,2,3", "first,24,36"), '"first" is not a development period'),
        (WIDE.replace("1,2,3", "1,2,3+"), '"3+" is not a development period'),
        (
            as_workbook({f"{n} paid": [["year", 1, 2], [2023, 5]] for n in ("Gross", "Net")}),
            "after reinsurance",
        ),
        ("year,12,24\n2020/21,1,2\n2021/22,3\n", '"2020/21" is not an origin'),
        (as_workbook({name: [["year", 1, 2], [2023, 5]] for name in ("Pd", "Inc")}), "`triangles.measure`"),
        (WIDE.replace("175", "1,175"), "lies beyond the last heading"),
        (LONG.replace("175", "inf"), "is not a number"),
        (LONG.replace("175", "1e30"), "too large"),
        ("year,calendar year,paid\n2021,2020,5\n2021,2021,6\n", "dated before its origin"),
        ("year,valuation,paid\n2021,2021-11-30,5\n2021,2021-12-31,6\n", "not the end of a quarter"),
        ("origin,lag,paid\n2021-01,1,5\n2021-02,1,6\n", "less than a quarter apart"),
        ("origin,lag,paid\n2021-07,1,5\n2022-07,1,6\n", "neither a calendar year"),
        ("a,b\n1,2\n", "no column holds `origin`"),
        ("year,lag,paid\n", "no rows"),
        ("year,lag,premium\n2021,1,5\n", "no column holds `paid`"),
        ("year,lag,ibnr\n2021,1,5\n", "neither paid nor incurred"),
        ("origin,lag,paid\n1900Q1,1,5\n2021Q1,1,6\n2021Q2,1,6\n", "above the limit of 400"),
        ("line,year,lag,paid\n" + "".join(f"l{n},2021,1,5\n" for n in range(201)), "above the limit of 200"),
    ],
)
def test_bad_triangles_are_refused(content, cause):
    assert cause in refused(content, development="quarters" if "1900Q1" in str(content) else None)


def test_unknown_headings_are_mapped_in_the_model():
    content = LONG.replace("year,lag,paid", "Jahr,Abwicklung,Zahlungen")
    columns = {"origin": "Jahr", "development": "abwicklung", "paid": "Zahlungen"}
    assert_array_equal(load_one(content, columns=columns).paid, PAID)
    assert 'no column "Net"' in refused(LONG, columns={"paid": "Net"})


COMPANIES = "grcode,grname,year,lag,paid\n07,Alpha,2023,1,1\n8,Beta,2023,1,2\n9,Beta,2023,1,3\n"


def test_a_company_is_chosen_by_code_or_by_a_name_that_is_its_alone():
    assert [load_one(COMPANIES, company=name).paid[0, 0] for name in (7, "007", "alpha", "9")] == [1, 1, 1, 3]
    assert "there are 3 companies" in refused(COMPANIES)
    assert 'there are 2 companies "Beta"' in refused(COMPANIES, company="Beta")
    assert 'there is no company "10"' in refused(COMPANIES, company=10)


def test_amounts_are_converted_to_the_models_unit_only_when_the_model_says_so():
    assert load_one(WIDE, unit=1000, model_unit=100).paid[0, 0] == 1000
    in_thousands = WIDE.replace("Paid", "Paid ($000 omitted)")
    assert load_one(in_thousands).paid[0, 0] == 100
    assert "units of 1,000" in warnings_of(in_thousands)
    assert warnings_of(in_thousands, model_unit=1000) == ""


def test_a_line_is_one_line_in_any_letter_case_and_takes_the_models_spelling():
    source = Source("t.csv", b"line,year,lag,paid\nFire,2022,1,1\nFIRE. ,2022,2,2\nFire,2023,1,3\n")
    spec = TriangleFiles(files=["t.csv"])
    assert list(load_triangles(spec, [source], None, 1, Findings())) == ["Fire"]
    assert list(load_triangles(spec, [source], None, 1, Findings(), ["fire"])) == ["fire"]


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("data/paid.csv", "all"),
        ("motor_tpl_paid_2023Q4.csv.gz", "motor_tpl"),
        ("Home triangles 2023-12-31.txt", "Home"),
    ],
)
def test_a_file_with_no_line_column_is_named_without_its_measure_or_date(file, line):
    assert list(load({file: WIDE})) == [line]
    assert list(load({file: WIDE}, line="given")) == ["given"]


def test_titles_tell_stacked_lines_apart_and_their_total_is_set_aside():
    table = WIDE.removeprefix("Paid")
    content = "\n".join(
        f"{title}{table}" for title in ("Example Mutual\nFire: paid", "Marine: paid", "Total paid")
    )
    assert list(load(content)) == ["Fire", "Marine"]


def test_counts_link_ratios_and_derived_columns_are_not_amounts():
    rows = [
        ["year", 12, 24, 36, "Ultimate"],
        [2021, 100, 150, 175, 180],
        [2022, 110, 160, None, 190],
        [2023, 120],
    ]
    links = [[], [None, "12-24", "24-36"], [2021, 1.5, 1.17], [2022, 1.45], ["Average", 1.48, 1.17]]
    premium = [["Accident year", "Earned premium"], [2021, 300], [2022, 310], [2023, 320], [2024, 330]]
    triangle = load_one(as_workbook({"Fire paid": rows + links, "Claim counts": rows, "Premium": premium}))
    assert_array_equal(triangle.paid, PAID)
    assert_array_equal(triangle.premium, [300, 310, 320])


def test_headings_may_carry_the_measure_and_the_age_together():
    triangle = load_one("year,paid_12,paid_24,incurred_12,incurred_24\n2022,1,2,3,4\n2023,5,,6,\n")
    assert_array_equal([triangle.paid, triangle.incurred], [[[1, 2], [5, nan]], [[3, 4], [6, nan]]])


def test_a_measure_that_nothing_names_is_read_as_paid_with_a_warning():
    content = LONG.replace("paid", "values")
    assert "read as paid" in warnings_of(content)
    assert_array_equal(load_one(content, measure="incurred").incurred, PAID)


@pytest.mark.parametrize(("name", "times"), [("Company", 3), ("All lines", 4)])
def test_a_line_that_is_the_total_of_the_others_is_left_out(name, times):
    cells = [(2022, 1, 10), (2022, 2, 15), (2023, 1, 12)]
    lines = {"fire": 1, "motor": 2, name: times}
    rows = [
        f"{line},{year},{lag},{paid * scale}" for line, scale in lines.items() for year, lag, paid in cells
    ]
    content = "\n".join(["line,year,lag,paid", *rows])
    assert list(load(content)) == ["fire", "motor"]
    assert "is the total of the other lines" in warnings_of(content)


def test_paid_and_incurred_under_different_names_draw_a_warning():
    table = WIDE.removeprefix("Paid")
    assert "give them one name" in warnings_of({"auto_paid.csv": table, "motor_incurred.csv": table})


def test_a_title_that_contradicts_the_latest_diagonal_draws_a_warning():
    assert "as at 2023Q2" in warnings_of(WIDE.replace("Paid", "Paid as at 30 June 2023 (net)"))
    assert warnings_of(WIDE.replace("Paid", "Paid as of 12/31/2023")) == ""


def test_a_calendar_quarter_may_be_a_number_beside_its_year():
    content = "year,calendar year,calendar quarter,paid\n"
    content += "2022,2022,3,1\n2022,2022,4,2\n2022,2023,1,3\n2023,2023,1,4\n"
    assert_array_equal(load_one(content).paid[0], [nan, nan, 1, 2, 3])


def test_the_cells_show_which_of_two_dated_axes_is_the_origins():
    content = "Paid\nCalendar year,2021,2022,2023\n2021,100,150,175\n2022,,110,160\n2023,,,120\n"
    assert_array_equal(load_one(content).paid, PAID)


def test_a_square_that_ends_in_zeros_is_still_cut_and_may_be_a_run_off():
    content = SQUARE.replace("120,170,200", "0,0,0")
    assert load_one(content).valuation == Quarter(2023, 4)
    assert "`triangles.run_off` to value it at 2024Q4" in warnings_of(content)
    assert load_one(content, run_off=True).valuation == Quarter(2024, 4)
    assert warnings_of(WIDE.replace("160,", "160,0").replace("120,,", "120,0,0")) == ""
