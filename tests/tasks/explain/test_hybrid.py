from hypothesis import given, settings
from hypothesis import strategies as st

from layercap.schemas.findings import Findings
from layercap.tasks.explain.case import Case
from layercap.tasks.explain.hybrid import End, hybrid
from layercap.tasks.explain.steps import INPUT_STEPS
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.simulate.assemble import assemble_book
from tests.tasks.explain.runs import project, triangles

EVENTS = {"frequency": 1, "severity": {"kind": "pareto", "minimum": 100, "shape": 2}}
LAYER = {"kind": "excess_of_loss", "attachment": 150, "limit": 300, "premium": 9, "reinstatements": []}


@st.composite
def insurers(draw):
    """A valid model, whose two lines may each have or lack every kind of risk."""

    def maybe():
        return draw(st.booleans())

    lines, from_data, perils, treaties, joined = {}, [], [], [], []
    for name in ("a", "b"):
        reserve = draw(st.sampled_from([None, "triangle", "stated"]))
        planned, large, peril = maybe(), maybe(), draw(st.sampled_from([None, "wind", "hail"]))
        line = {"adjusting_expense": 0.1} if maybe() else {}
        if reserve == "triangle":
            from_data.append(name)
        else:
            line["payout"] = [0.5, 0.5]
            line |= {"reserve": {"booked": 500, "cv": 0.1}} if reserve else {}
        if large:
            line["large_losses"] = EVENTS
        if peril:
            perils.append({"name": f"{peril} {name}", "line": name, **EVENTS})
        if covered := (large or peril) and maybe():
            treaties.append({"name": name, "lines": [name], **LAYER})
            treaties[-1] |= {"perils": [perils[-1]["name"]]} if peril and maybe() else {}
        if planned:
            line |= {"premium": 900, "expense_ratio": 0.2}
            if large or peril or covered or reserve != "triangle":
                line |= {"loss_ratio": 0.6, "loss_ratio_cv": 0.1}
        joined += [f"{name}.reserve"] * bool(reserve) + [f"{name}.attritional"] * planned
        if reserve or planned or large or peril:
            lines[name] = line
    model = {
        "name": "Any",
        "valuation": draw(st.sampled_from(["2007Q4", "2008Q2"])),
        "lines": lines,
        "catastrophes": perils,
        "treaties": treaties,
        "dependence": {"pairs": [[joined[0], joined[-1], 0.3]] if len(joined) > 1 else []},
        "investments": {"assets": 1000, "volatility": 0.03},
        "capital": {"horizon": draw(st.sampled_from(["ultimate", "one_year"]))},
    }
    if from_data:
        model["triangles"] = {"files": ["t.csv"], "development": "months"}
    case = Case.of(load_inputs(project({}, model, triangles(*from_data))))
    return End("a run", case.inputs, case.fitted, {})


def outline(case):
    book = assemble_book(case.inputs, case.fitted, Findings())
    sources = {name: (source.means.tolist(), source.cv) for name, source in book.sources.items()}
    covers = {name: cover.subjects for name, cover in book.covers.items()}
    return book.units, sources, covers, book.prices, book.market, book.copula.loadings.tolist()


@settings(max_examples=12)
@given(insurers(), insurers())
def test_every_insurer_on_the_way_is_valid_and_the_ends_are_the_two_runs(earlier, later):
    way = [
        outline(hybrid(earlier, later, INPUT_STEPS[:taken])) for taken in (0, 1, 2, 3, 4, len(INPUT_STEPS))
    ]
    assert [way[0], way[-1]] == [outline(Case(end.inputs, end.tables)) for end in (earlier, later)]
