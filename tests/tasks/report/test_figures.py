import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.schemas.wording import listed, unit_label
from layercap.tasks.report.drawing import shortened
from layercap.tasks.report.exhibits import amounts, ratios, standard_errors, terms
from layercap.tasks.report.figures import Money, one_in, percent

MILLIONS = Money.suiting(126_234, 1000, "USD")


@pytest.mark.parametrize(
    ("capital", "unit", "currency", "error", "words"),
    [
        (126_234, 1000, "USD", None, "USD 126.2 million"),
        (126_234, 1000, "USD", 590, "USD 126.2 million"),
        (126_234, 1000, "USD", 3500, "USD 126 million"),
        (126_234, 1000, "USD", 12_000, "USD 130 million"),
        (126_234, 1, None, 1, "126.2 thousand"),
        (23.456, 1e9, "JPY", 0.001, "JPY 23.5 billion"),
        (0.12345, 1, "GBP", None, "GBP 0.123"),
    ],
)
def test_an_amount_has_its_unit_and_no_digit_beyond_its_standard_error(capital, unit, currency, error, words):
    assert Money.suiting(capital, unit, currency).words(capital, error).split() == words.split()


@given(st.floats(1e-3, 1e12), st.sampled_from([1, 250, 1000, 1e6]), st.floats(1e-6, 0.5))
def test_a_shown_amount_reads_back_to_within_its_error_or_three_figures(capital, unit, relative_error):
    money = Money.suiting(capital, unit, None)
    multiple = {"": 1, "thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}[money.multiple]
    read = float(money.figure(capital, relative_error * capital).replace(",", "")) * multiple / unit
    assert read == pytest.approx(capital, rel=max(relative_error / 2, 0.005) * 1.001)


def test_a_noisy_row_loses_digits_and_the_others_keep_theirs():
    assert amounts("", [1440, 1230, 69_400], MILLIONS, [50, 40, 2500]).cells == ["1.4", "1.2", "69"]
    assert ratios("", [0.1234, 0.0551, 9.876], errors=[0.001, 0.002, 0.4]).cells == ["12.3%", "5.5%", "990%"]


def test_small_errors_and_stated_terms_are_not_rounded_away():
    assert standard_errors([590, 18, None], MILLIONS).cells == ["0.6", "0.02", "–"]
    assert terms("", [250, 10_000], MILLIONS).cells == ["0.25", "10.00"]


def test_what_rounds_to_zero_has_no_sign():
    assert [percent(-0.0001), MILLIONS.figure(-0.01, signed=True)] == ["0.0%", "0.000"]


def test_words_for_chances_lists_and_units():
    assert [one_in(years) for years in (2, 3.333, 200.0000001, 3226)] == [
        "1 in 2",
        "1 in 3.3",
        "1 in 200",
        "1 in 3,200",
    ]
    assert [listed("a"), listed("abc"), listed("abcdef", 4)] == ["a", "a, b and c", "a, b, c and 3 more"]
    assert [unit_label("USD", 1000), unit_label(None, 1), unit_label("EUR", 250)] == [
        "USD thousands",
        "currency units",
        "units of EUR 250",
    ]


def test_long_names_that_differ_only_at_the_end_stay_apart_in_a_chart():
    first, second = (shortened(f"{'Commercial property ' * 5}{end}") for end in ("north", "south"))
    assert first != second and len(first) <= 36
