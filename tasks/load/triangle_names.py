"""The words that triangle files use: for columns, in titles, and as the names of sheets and files."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from layercap.tasks.load.headings import Names
from layercap.tasks.load.table_file import tidy_label

AMOUNTS = ("paid", "incurred", "case_incurred", "bulk", "case_reserve")
MEASURES = (*AMOUNTS, "premium")
# Counts, ratios and the like.
NOT_MONEY = "other"
UNNAMED_LINE = "all"

# The six that the CAS database holds keep its names.
SCHEDULE_P_LINES = {
    "A": "homeowners",
    "B": "ppauto",
    "C": "comauto",
    "D": "wkcomp",
    "E": "multiperil",
    "F1": "medmal_occurrence",
    "F2": "medmal",
    "G": "special_liability",
    "H1": "othliab",
    "H2": "othliab_claims_made",
    "I": "special_property",
    "J": "auto_physical_damage",
    "K": "fidelity_surety",
    "R1": "prodliab",
    "R2": "prodliab_claims_made",
}
CAS_LINES = {letter: SCHEDULE_P_LINES[letter] for letter in ("B", "C", "D", "F2", "H1", "R1")}
_PARTS = {"1": "premium", "2": "incurred", "3": "paid", "4": "bulk"}


def _cas(heading: str) -> list[str]:
    return [heading, *(f"{heading}_{letter}" for letter in CAS_LINES)]


def _amount(*cores: str) -> list[str]:
    starts = (
        "net",
        "cumulative net",
        "net cumulative",
        "",
        "cumulative",
        "cum",
        "total",
        "incremental",
        "incr",
    )
    ends = (
        "",
        "loss",
        "losses",
        "claims",
        "amount",
        "to date",
        "loss and dcc",
        "loss and alae",
        "cumulative",
    )
    plain = [" ".join(words) for words in product(starts, cores, ends)]
    return [*plain, *(f"{noun} {core}" for noun, core in product(("loss", "losses", "claims"), cores))]


def _listed(text: str) -> list[str]:
    return text.split(", ")


NAMES: Names = {
    "company": _listed("grcode, company code, group code, naic code, naic, cocode, entity, insurer"),
    "company_name": _listed("grname, group name"),
    "line": _listed(
        "lob, line of business, business line, class of business, reserving class, class, segment"
    ),
    "origin": _listed(
        "accident year, origin year, origin period, accident period, origin date, ay, acc year, acc yr, "
        "accident yr, loss year, year of loss, occurrence year, years in which losses were incurred, "
        "underwriting year, uw year, uwy, uy, policy year, report year, year of account, accident date, year"
    ),
    "origin_quarter": _listed("accident quarter, accident qtr, aq, loss quarter"),
    "development": _listed(
        "development lag, dev lag, lag, age, development age, dev age, development months, "
        "development month, dev months, dev month, age months, age in months, months, maturity, "
        "maturity months, lag months, "
        "development period, dev period, dev, development quarter, dev quarter, dev qtr, lag quarters, "
        "age quarters, age years, delay"
    ),
    "calendar": _listed(
        "valuation date, evaluation date, valuation, evaluation, as of, as at, as of date, as at date, "
        "eval date, development date, valuation quarter, calendar quarter, calendar period, valuation year, "
        "evaluation year, development year, dev year, dev yr, dy, calendar year, cal year, cy, year end"
    ),
    "measure": _listed("variable, metric, data type, triangle, item, type"),
    "paid": [*_cas("CumPaidLoss"), *_amount("paid", "payments")],
    "incurred": [*_cas("IncurLoss"), *_amount("incurred")],
    "case_incurred": _amount("case incurred", "reported", "reported incurred"),
    "bulk": [
        *_cas("BulkLoss"),
        *_listed("ibnr, bulk and ibnr, bulk ibnr, bulk reserve, bulk reserves, ibnr reserves"),
    ],
    "case_reserve": _listed("case reserves, case outstanding, outstanding, outstanding claims, case"),
    "premium": [
        *_cas("EarnedPremNet"),
        *_listed(
            "net earned premium, net earned premiums, earned premium net, net premium earned, net premiums "
            "earned, nep, net premium, earned premium, earned premiums, premiums earned, premiums, ep"
        ),
    ],
    "value": _listed("values, amount, loss, losses, claims, cumulative, incremental, cumulative loss"),
}

# The first that matches names the measure.
_MEASURE_WORDS = (
    (NOT_MONEY, r"counts?|number of|ratios?|factors?|ldfs?|age to age|severity|severities|average"),
    (
        "bulk",
        r"^(?!.*\b(?:incl|including|excl|excluding|ex|less|without|with|net of)\b).*\b(?:bulk(?:loss)?|ibnr)",
    ),
    ("case_incurred", r"case ?incurred|incurred.*\b(?:excl|excluding|ex|less|without|net of) (?:bulk|ibnr)"),
    ("incurred", r"incurred|incurloss"),
    ("case_incurred", r"reported(?! at\b)"),
    ("case_reserve", r"case reserves?|outstanding"),
    ("paid", r"paid|payments|cumpaidloss"),
    ("premium", r"premiums?|earnedpremnet"),
    (NOT_MONEY, r"closed|open claims|exposures?"),
)
_FILLER = re.compile(
    r"\b(?:case|incurred|reported|paid|payments|bulk|ibnr|reserves?|outstanding|earned|premiums?|net|cum|"
    r"cumulative|incr|incremental|loss|losses|claims|triangles?|tri|data|development|wide|long|schedule p|"
    r"(?:sheet|tabelle|feuil|hoja|blad|table) ?\d*|(?:19|20)\d\d ?q[1-4]|q[1-4]|(?:19|20)\d\d(?: ?\d\d){0,2}|"
    r"in thousands|and)\b|\(.*?\)",
    re.I,
)
_PART = re.compile(r"\bpart ?([1-7]) ?(?:([a-t])([12])?\b(?:\W*section ([12]))?|\b)", re.I)
_UNITS = (
    (1e6, r"\bmillions\b|[$€£] ?(?:m|mn|mm)\b"),
    (1e3, r"\bthousands\b|[$€£('’] ?000(?![,\d])|\b000(?:'?s| omitted)\b|[$€£]k\b"),
)


class Caption(NamedTuple):
    """What the text round a table says of it."""

    measure: str | None
    # The part of Schedule P, and the line that its letter names. A part with no letter is the summary.
    part: str | None
    line: str | None
    incremental: bool
    unit: float | None


def _spaced(text: str) -> str:
    return tidy_label(re.sub(r"_|(?<=[a-z])(?=Paid|Incurred|Reported)", " ", text[:300]))


def measure_in(text: str) -> str | None:
    """The one measure that the text names."""
    words = re.sub(r"[^\w]+", " ", _spaced(text).lower()).replace("losses were incurred", "")
    found = [measure for measure, pattern in _MEASURE_WORDS if re.search(rf"\b(?:{pattern})\b", words)]
    if "paid" in found and found[0] in ("incurred", "case_incurred"):
        return None
    return found[0] if found else None


def says_incremental(text: str) -> bool:
    return re.search(r"(?<![a-z])incr(?:emental)?(?![a-z])", _spaced(text).lower()) is not None


def read_caption(texts: Iterable[str]) -> Caption:
    """`texts` come nearest first: the header, the titles upwards, the sheet's name, the file's."""
    texts = [_spaced(text) for text in texts]
    part = next(filter(None, map(_PART.search, texts)), None)
    measure = next(filter(None, map(measure_in, texts)), None)
    # "Part 2" of any other document is not Schedule P's.
    if part and not (part[2] or measure is None or re.search(r"(?i)schedule p|summary", " ".join(texts))):
        part = None
    named = next(
        filter(None, (re.fullmatch(r"(?i)(?:line|line of business|lob) ?: ?(.+)", t) for t in texts)), None
    )
    line = named[1] if named else None
    if part and part[2]:
        letter = f"{part[2]}{part[3] or part[4] or ''}".upper()
        line = SCHEDULE_P_LINES.get(letter) or SCHEDULE_P_LINES.get(f"{letter}1", f"part_{letter.lower()}")
    form = next((text for text in texts if says_incremental(text) or "cumulative" in text.lower()), "")
    return Caption(
        _PARTS.get(part[1], NOT_MONEY) if part else measure,
        part[1] if part else None,
        line,
        says_incremental(form) and "cumulative" not in form.lower(),
        next((unit for text in texts for unit, pattern in _UNITS if re.search(pattern, text, re.I)), None),
    )


def line_in(text: str) -> str:
    """What is left of a sheet's or file's name without the words for measures, dates and the like."""
    left = _FILLER.sub(" ", _PART.sub(" ", _spaced(re.sub(r"(?<=\d)-(?=\d)", " ", text))))
    left = " ".join(word for word in left.split() if any(map(str.isalnum, word))).strip(" -:,.")
    return left.replace(" ", "_") if "_" in text and " " not in text else left


def plain_name(line: str) -> str:
    """What the spellings of one line have in common."""
    return unicodedata.normalize("NFKC", line).casefold().replace("_", " ").strip(" .")


def names_all_lines(line: str) -> bool:
    return re.fullmatch(r"(?:grand )?totals?|summary|all lines|combined", plain_name(line)) is not None


def file_stem(file: str) -> str:
    name = re.split(r"[/\\]", file)[-1]
    return re.sub(r"(?i)(?:\.[a-z]\w{1,6})?(?:\.gz)?$", "", name, count=1)
