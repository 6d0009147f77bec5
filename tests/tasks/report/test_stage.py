import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import openpyxl
import pytest

from layercap.tasks.report.stage import write_reports
from tests.browser import page  # noqa: F401
from tests.tasks.report.subjects import (
    FORMULA,
    JAPANESE,
    LONG,
    MARKUP,
    MATHS,
    MODELS,
    RICH_TEXT,
    awkward,
    example,
)

NAMES = {FORMULA, MARKUP, MATHS, JAPANESE, RICH_TEXT}


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.ids, self.sections, self.links = {}, [], [], []
        self._tag = None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self._tag, named = tag, dict(attributes)
        self.ids += [named["id"]] if "id" in named else []
        self.sections += [named["id"]] if tag == "section" else []
        self.links += [named[key] for key in ("href", "src", "clip-path") if key in named]

    def handle_data(self, text):
        self.texts.setdefault(self._tag, []).append(text.strip())


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("reports"), {}

    def paths(name):
        if name not in made:
            made[name] = write_reports(example() if name == "example" else awkward(name), folder).paths
        return made[name]

    return paths


def test_the_example_has_every_section_in_order(written):
    assert Parsed(written("example")[0]).sections == [
        "summary",
        "distribution",
        "allocation",
        "methods",
        "returns",
        "change",
        "reserves",
        "reinsurance",
        "convergence",
        "sensitivities",
        "stresses",
        "assumptions",
        "limits",
    ]


def test_a_section_with_nothing_to_say_is_left_out(written):
    assert not {"methods", "change", "reserves", "reinsurance"} & set(Parsed(written("one_line")[0]).sections)
    assert "returns" not in Parsed(written("run_off")[0]).sections


@pytest.mark.parametrize("name", ["example", *MODELS])
def test_any_model_gives_a_page_with_unique_ids_no_outside_link_and_no_stray_value(written, name):
    parsed = Parsed(written(name)[0])
    assert len(parsed.ids) == len(set(parsed.ids))
    assert {re.sub(r"^(url\()?#|\)$", "", link) for link in parsed.links} <= {*parsed.ids, "data:,"}
    words = " ".join(" ".join(texts) for tag, texts in parsed.texts.items() if tag != "style")
    assert not re.findall(r"\b(?:nan|NaN|None|inf)\b|<NA>", words)


def test_names_stay_text_in_the_pages_tables_and_charts(written):
    parsed = Parsed(written("names")[0])
    assert NAMES | {LONG} <= set(parsed.texts["th"])
    assert set(parsed.texts["text"]) >= NAMES
    assert not {"r", "t", "script"} & parsed.texts.keys()


def test_names_stay_text_in_the_workbook(written):
    book = openpyxl.load_workbook(written("names")[1])
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type in ("f", "e")]
    for sheet in ("returns", "4 Returns"):
        assert NAMES | {LONG} <= {cell.value for cell in book[sheet]["A"]}


def test_the_workbook_has_unrounded_numbers_with_formats_and_meanings(written):
    book, stored = openpyxl.load_workbook(written("example")[1]), example()["returns"].set_index("line")
    columns = {column[2].value: column for column in book["returns"].iter_cols()}
    assert [cell.value for cell in columns["irr"][3:]] == pytest.approx(list(stored["irr"]), rel=1e-14)
    assert (columns["irr"][3].number_format, columns["premium"][3].number_format) == ("0.00%", "#,##0")
    assert columns["premium"][1].value == "Next year's premium, before treaties."
    assert "USD thousands" in book["returns"]["A1"].value

    shown = book["4 Returns"]
    assert shown["A3"].value == "Returns by line (USD millions)"
    premiums = {row[0].value: row[1].value for row in shown.iter_rows(min_row=5, max_row=10)}
    assert premiums == pytest.approx((stored["premium"] / 1000).to_dict())
    assert {"sensitivities", "changes", "defaults"} <= {cell.value for cell in book["Contents"]["A"]}


def test_rewriting_gives_the_same_files_whatever_the_users_matplotlib_settings(written, tmp_path):
    first = written("example")
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path", "lines.linewidth": 9}):
        again = write_reports(example(), tmp_path).paths
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert [path.read_bytes() for path in again] == [path.read_bytes() for path in first]


def test_a_run_with_only_its_header_and_capital_still_has_a_report(tmp_path):
    bare = replace(example(), tables={name: example()[name] for name in ("runs", "capital")}, stress=None)
    parsed = Parsed(write_reports(bare, tmp_path).paths[0])
    assert parsed.texts["h1"][0].startswith("Surplus exceeds")


def test_a_workbook_that_cannot_be_replaced_is_left_whole_and_a_copy_is_named(tmp_path, monkeypatch):
    held = tmp_path / "2024Q2-one_line.xlsx"
    held.write_bytes(b"open in Excel")
    move = Path.replace

    def as_on_windows(draft, target):
        if target == held:
            raise PermissionError(13, "Access is denied")
        return move(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    (html, copy), [notice] = write_reports(awkward("one_line"), tmp_path)
    assert held.read_bytes() == b"open in Excel" and str(copy) in notice
    assert "Summary" in openpyxl.load_workbook(copy).sheetnames
    assert set(tmp_path.iterdir()) == {held, html, copy}


_SPILLING = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const boxes = [...svg.querySelectorAll("text")].map(text => [text, text.getBoundingClientRect()]);
    const apart = (a, b) =>
        a.right <= b.left || b.right <= a.left || a.bottom <= b.top + 2 || b.bottom <= a.top + 2;
    return boxes.filter(([text, box]) => box.left < frame.left - 1 || box.right > frame.right + 1
        || boxes.some(([other, its]) => other !== text && !apart(box, its)))
        .map(([text]) => text.textContent);
})"""
_TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll(".wide")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent.slice(0, 60))"""


@pytest.mark.processes
def test_in_a_browser_nothing_is_fetched_and_nothing_spills_on_screen_or_paper(written, page):  # noqa: F811
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    addresses = [written(name)[0].as_uri() for name in (*MODELS, "example")]
    for address in addresses:
        page.goto(address)
        # The second width is that of A4 within its margins.
        for media, width in (("screen", 1280), ("print", 680)):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert (page.evaluate(_SPILLING), page.evaluate(_TOO_WIDE)) == ([], []), (address, media)
    assert (requests, complaints, page.outside) == (addresses, [], [])
    assert page.locator("figure svg").count() == 9
    assert 6 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 16
