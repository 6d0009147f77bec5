"""The closing sections: what was assumed, and what the model leaves out."""

import json
from typing import Any

from layercap.schemas.wording import counted, listed
from layercap.tasks.report.exhibits import Exhibit, Points, Section, amounts, numbers, ratios, terms, texts
from layercap.tasks.report.figures import sentence, stated_percent
from layercap.tasks.report.subject import Row, Subject, method_name

_MOST_SET_ASIDE = 20
_NEVER_MODELLED = (
    "Operational risk, such as fraud, system failure and misconduct.",
    "Default by reinsurers, agents or policyholders: every recovery and premium is collected in full.",
    "Changes in interest rates and in exchange rates. Claims are discounted at one fixed rate, and "
    "investments are one portfolio with one volatility.",
    "Liquidity, and anything management would do in a bad year.",
    "Kinds of claim and bursts of inflation that the data and the stated spreads do not reflect.",
    "Business beyond the next twelve months, and tax relief on the loss that sets capital.",
)


def assumptions(subject: Subject) -> Section:
    parts = [_settings(subject), _plan(subject), _perils(subject), _treaties(subject), _set_aside(subject)]
    defaults = len(subject["defaults"])
    text = (
        f"The model file leaves {counted(defaults, 'value')} to its data or to Layercap’s defaults. The "
        "workbook lists each with its source."
    )
    headline = "The figures rest on these assumptions"
    return Section(
        "assumptions", "Assumptions", headline, text if defaults else "", list(filter(None, parts))
    )


def _settings(subject: Subject) -> Exhibit:
    capital, money = subject.capital, subject.money
    # A value derived from other keys is null in the model, and on record among the defaults.
    derived = dict(zip(subject["defaults"]["key"], subject["defaults"]["value"], strict=True))

    def rate(*keys: str) -> str:
        value = subject.setting(*keys)
        value = derived.get(".".join(keys)) if value is None else value
        return "not stated" if value is None else stated_percent(float(value))

    rows = {
        "Risk measure": f"{sentence(subject.measure)}, {subject.horizon}",
        "Allocation": sentence(method_name(capital["method"])),
    }
    if subject.model:
        rows["Allocation"] += f", on the basis “{subject.setting('capital', 'basis').replace('_', ' ')}”"
        rows["Dependence"] = _dependence(subject.model["dependence"])
        rows["Rates"] = f"Risk-free {rate('returns', 'risk_free')}; tax {rate('returns', 'tax_rate')}"
        if subject.hurdle is not None:
            rows["Rates"] += f"; hurdle {stated_percent(subject.hurdle)} after tax"
        rows["Investments"] = f"Assets of {money.words(capital['assets'])}"
        if subject.setting("investments", "volatility"):
            rows["Investments"] += (
                f"; expected return {rate('investments', 'expected_return')}; "
                f"volatility {rate('investments', 'volatility')}"
            )
        else:
            rows["Investments"] += ", with a return that does not vary"
    rows["Simulation"] = f"{capital['years']:,} years, seed {subject.run['seed']}"
    rows["Inputs"] = ", ".join(json.loads(subject.run["input_hashes"]))
    return Exhibit("Settings", [texts("Setting", rows), texts("Value", rows.values())])


def _dependence(keys: Row) -> str:
    words = f"t copula with {keys['degrees_of_freedom']:g} degrees of freedom"
    words = words if keys["copula"] == "t" else "Normal copula"
    if keys.get("matrix"):
        return f"{words}; correlations from {keys['matrix']}"
    words += (
        f"; correlation {keys['between_lines']:g} between lines, and {keys['within_line']:g} between a "
        "line’s reserves and its new business"
    )
    return f"{words}; {counted(len(keys['pairs']), 'pair')} stated apart" if keys["pairs"] else words


def _plan(subject: Subject) -> Exhibit | None:
    rows = subject.by_line(subject["plan"])
    if rows.empty:
        return None
    lines = subject.setting("lines") or {}
    stated = [lines.get(line, {}) for line in rows["line"]]
    units = subject["units"]
    large = units[units["risk"] == "large"].set_index("line")["expected_claims"].reindex(rows["line"])
    columns = [
        texts("Line", rows["line"]),
        amounts("Premium", rows["premium"], subject.money),
        ratios("Expense ratio", rows["expense_ratio"]),
        ratios("Attritional loss ratio", rows["loss_ratio"]),
        ratios("Its spread", rows["loss_ratio_cv"]),
        ratios("Adjusting expense", (keys.get("adjusting_expense") for keys in stated)),
        amounts("Expected large losses", large, subject.money),
        texts(
            "Loss ratio from",
            ("triangle" if keys.get("loss_ratio") is None else "model file" for keys in stated),
        ),
    ]
    return Exhibit("Plan for the next twelve months, before reinsurance", columns)


def _perils(subject: Subject) -> Exhibit | None:
    perils = subject.setting("catastrophes")
    if not perils:
        return None
    files = subject["catalogues"].groupby("peril")
    lines, means = files["line"].agg(lambda names: listed(list(names))), files["aal"].sum()
    columns = [
        texts("Peril", (peril["name"] for peril in perils)),
        texts("Source", (peril.get("file") or "Stated frequency and severity" for peril in perils)),
        texts("Lines", (lines.get(peril["name"], peril.get("line")) for peril in perils)),
        amounts("Average annual loss", (means.get(peril["name"]) for peril in perils), subject.money),
    ]
    return Exhibit("Catastrophes", columns)


def _treaties(subject: Subject) -> Exhibit | None:
    treaties, money = subject.setting("treaties"), subject.money
    if not treaties:
        return None
    columns = [
        texts("Treaty", (treaty["name"] for treaty in treaties)),
        texts("Kind", (sentence(treaty["kind"].replace("_", " ")) for treaty in treaties)),
        texts("Lines", (listed(treaty["lines"]) for treaty in treaties)),
        terms("Attachment", (treaty.get("attachment") for treaty in treaties), money),
        terms("Limit", (treaty.get("limit") for treaty in treaties), money),
        ratios("Share placed", (treaty["share"] for treaty in treaties)),
        texts("Other terms", (_other_terms(subject, treaty) for treaty in treaties)),
    ]
    return Exhibit("Treaties", columns)


def _other_terms(subject: Subject, treaty: dict[str, Any]) -> str:
    words = []
    if (rates := treaty.get("reinstatements")) is not None:
        words.append(
            "unlimited reinstatements" if rates == "unlimited" else counted(len(rates), "reinstatement")
        )
    if treaty.get("commission"):
        words.append(f"commission {stated_percent(treaty['commission'])}")
    for key in ("aggregate_deductible", "aggregate_limit"):
        if treaty.get(key):
            words.append(f"{key.replace('_', ' ')} {subject.money.words(treaty[key])}")
    return sentence("; ".join(words))


def _set_aside(subject: Subject) -> Exhibit | None:
    every = subject["set_aside"]
    if every.empty:
        return None
    rows = every.iloc[:_MOST_SET_ASIDE]
    columns = [
        texts("File", rows["file"]),
        texts("Place", rows["place"]),
        numbers("Cells", rows["cells"]),
        texts("Reason", rows["reason"]),
    ]
    more = len(every) - len(rows)
    return Exhibit(
        "Input that was read and not used", columns, f"The workbook has {more:,} more." if more else ""
    )


def limits(subject: Subject) -> Section:
    units, reserves = subject["units"], subject["reserves"]
    risks = set(units["risk"])
    volatility = subject.setting("investments", "volatility")
    with_reserves = set(units["line"][units["risk"] == "reserve"])
    without = [line for line in subject["plan"]["line"] if line not in with_reserves]
    booked = reserves[reserves["centre"] == "booked"]
    deficient = list(booked["line"][booked["indicated"] > booked["booked"]])
    absent = {
        "Catastrophes, except so far as the stated or past loss ratios include them.": "catastrophe"
        not in risks,
        "Market risk: investments earn a fixed return.": bool(subject.model) and not volatility,
        "New business: the company is treated as in run-off.": subject["plan"].empty,
        "Reserve risk: no line has unpaid claims.": not with_reserves,
        f"Reserve risk in {listed(without)}, for want of unpaid claims.": bool(with_reserves and without),
        f"The amount by which booked reserves fall short of the indication in {listed(deficient)}.": bool(
            deficient
        ),
        "Development after the first year.": subject.capital["horizon"] == "one_year",
    }
    own = [words for words, applies in absent.items() if applies]
    parts = [Points("In this model", own), Points("In any Layercap model", _NEVER_MODELLED)]
    headline = "The capital figure does not cover every risk"
    text = "It is the company’s own economic view, and is no substitute for a regulatory calculation."
    return Section("limits", "Not modelled", headline, text, [part for part in parts if part.items])
