"""The sections on the year's loss and on how far its simulation can be trusted."""

import math
from statistics import NormalDist

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.report import drawing
from layercap.tasks.report.drawing import BLUE, GREY, INK, PALE, VERMILION, Sheet, write
from layercap.tasks.report.exhibits import (
    Chart,
    Exhibit,
    Section,
    amounts,
    numbers,
    ratios,
    standard_errors,
    texts,
)
from layercap.tasks.report.figures import decimals_for, digits, known, one_in, percent
from layercap.tasks.report.subject import Subject

_PERCENTILES = (0.1, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.996, 0.999)
_BINS = 56
# With fewer years than this beyond a loss, its chance is not worth quoting.
_FEWEST_YEARS_BEYOND = 10


def percentile_errors(percentiles: Floats, losses: Floats, years: int) -> Floats:
    """An order statistic's large-sample standard error. It serves only to choose the digits shown."""
    if len(percentiles) < 2:
        return np.zeros(len(percentiles))
    # A tail is nearly straight against the logarithm of its chance, so the slope is taken there.
    slope: Floats = np.abs(np.gradient(losses, np.log1p(-percentiles)))
    return np.sqrt(percentiles / (1 - percentiles) / years) * slope


def _chance_of_ruin(subject: Subject) -> str:
    chance, years = subject.capital["ruin_probability"], subject.capital["years"]
    if not known(chance):
        return ""
    if chance * years < _FEWEST_YEARS_BEYOND:
        return (
            f"The loss exceeds surplus in {round(chance * years) or 'none'} of the {years:,} simulated years."
        )
    odds = percent(chance, 0) if chance > 0.1 else one_in(1 / chance)
    return f"The chance that the loss exceeds surplus is about {odds}."


def distribution(subject: Subject) -> Section:
    capital, money = subject.capital, subject.money
    mean, risk = capital["mean_loss"], capital["risk_capital"]
    average = f"{'gains' if mean < 0 else 'loses'} {money.words(abs(mean), capital['mean_loss_se'])}"
    bad = f"{'still gains' if risk < 0 else 'loses'} {money.words(abs(risk), capital['risk_capital_se'])}"
    year = f"a {one_in(1 / (1 - capital['level'])).replace(' ', '-')} year {bad}"
    if capital["measure"] != "var":
        year = f"risk capital is {money.words(risk, capital['risk_capital_se'])}"
    text = (
        "A year’s result takes in the run-off of reserves, next year’s business, reinsurance and "
        "investments, before tax. Claims are discounted, so interest still to be earned on reserves counts "
        "as a gain. Economic capital is measured from the average, so margins in prices and reserves do not "
        f"lower it. {_chance_of_ruin(subject)}"
    )
    parts: list[Chart | Exhibit] = [_build_up(subject)]
    if len(subject["distribution"]) > 2:
        parts = [_histogram(subject), *parts, _percentiles(subject)]
    return Section("distribution", "Loss distribution", f"An average year {average}; {year}", text, parts)


def _histogram(subject: Subject) -> Chart:
    capital, money = subject.capital, subject.money
    table = subject["distribution"].sort_values("percentile")
    chances, losses = table["percentile"].to_numpy(), table["loss"].to_numpy() * money.factor
    risk, mean = capital["risk_capital"] * money.factor, capital["mean_loss"] * money.factor
    low, high = min(losses[0], mean), max(float(np.interp(0.999, chances, losses)), risk)
    marks = [("Average", mean, capital["mean_loss_se"]), ("Risk capital", risk, capital["risk_capital_se"])]
    surplus = capital["surplus"] * money.factor
    in_view = bool(abs(surplus - (low + high) / 2) < 1.25 * (high - low))
    if in_view:
        marks.append(("Surplus", surplus, None))
        low, high = min(low, surplus), max(high, surplus)
    # Between stored percentiles, normal scores follow a tail more closely than chances do.
    normal = NormalDist()
    edges = np.linspace(low, high + 0.03 * (high - low), _BINS + 1)
    scores = np.interp(edges, losses, [normal.inv_cdf(chance) for chance in chances])
    below = [chances[0], *(normal.cdf(score) for score in scores[1:])]
    shares = 100 * np.diff(below)
    sheet = Sheet("distribution", height=200)
    [axes] = sheet.panels
    sheet.upward(axes, [0, 1.3 * shares.max()], "Share of years", "%")
    sheet.across(axes, edges, f"Loss in the year, {money.label} (negative is a gain)", room=0.01)
    axes.stairs(shares, edges, fill=True, color=PALE, lw=0)
    if risk < edges[-1]:
        tail = np.searchsorted(edges, risk, side="right")
        axes.stairs(shares[tail - 1 :], [risk, *edges[tail:]], fill=True, color=VERMILION, lw=0)
    for level, (name, at, error) in enumerate(sorted(marks, key=lambda mark: mark[1])):
        top = 0.86 + 0.07 * level
        axes.plot(
            [at, at],
            [0, top],
            color=INK,
            lw=0.9,
            ls="--" if name == "Surplus" else "-",
            transform=axes.get_xaxis_transform(),
        )
        leftward = at > low + 0.14 * (high - low)
        label = f"{name} {money.figure(at / money.factor, error)}"
        write(axes, at, top, label, -4 if leftward else 4, -4, ha="right" if leftward else "left", on="x")
    arrow = {"arrowstyle": "<->", "color": BLUE, "lw": 1.1, "shrinkA": 0, "shrinkB": 0}
    height = 1.06 * shares.max()
    axes.annotate("", (risk, height), (mean, height), arrowprops=arrow)
    economic = money.figure(capital["economic_capital"], capital["economic_capital_se"])
    write(axes, (mean + risk) / 2, height, f"Economic capital {economic}", 0, -9, ha="center", color=BLUE)
    note = "Drawn from the stored percentiles, so the most extreme years lie outside the picture."
    if known(surplus) and not in_view:
        note += f" So does the surplus of {money.words(capital['surplus'])}."
    title = "How the year’s loss is distributed, net of reinsurance"
    return Chart(title, sheet.svg(title), note)


def _build_up(subject: Subject) -> Exhibit:
    capital, money = subject.capital, subject.money
    rows = {
        "risk_capital": f"Risk capital ({subject.measure})",
        "mean_loss": "Average loss (negative is a gain)",
        "economic_capital": "Economic capital: the difference",
        "gross_economic_capital": "The same without reinsurance",
        "standalone_capital": "Sum of the lines, each alone",
        "diversification": "Saved by diversification",
    }
    if subject["treaties"].empty:
        del rows["gross_economic_capital"]
    errors = [capital.get(f"{column}_se") for column in rows]
    # A figure with no error of its own errs about as much as economic capital.
    shown = [capital["economic_capital_se"] if error is None else error for error in errors]
    columns = [
        texts("Figure", rows.values()),
        amounts("Amount", (capital[column] for column in rows), money, shown),
        standard_errors(errors, money),
    ]
    return Exhibit("From risk capital to economic capital", columns)


def _percentiles(subject: Subject) -> Exhibit:
    table, years = subject["distribution"].sort_values("percentile"), subject.capital["years"]
    chances = table["percentile"].to_numpy()
    errors = percentile_errors(chances, table["loss"].to_numpy(), years)
    shown = np.isin(chances.round(6), _PERCENTILES) & ((1 - chances) * years > _FEWEST_YEARS_BEYOND - 0.5)
    columns = [
        texts(
            "Chance of a worse year", (one_in(1 / (1 - p)) if p >= 0.5 else "9 in 10" for p in chances[shown])
        ),
        ratios("Percentile", chances[shown]),
        amounts("Loss", table["loss"][shown], subject.money, errors[shown]),
    ]
    return Exhibit("Loss at chosen percentiles", columns)


def convergence(subject: Subject) -> Section:
    capital, money = subject.capital, subject.money
    error, years = capital["economic_capital_se"], capital["years"]
    if known(error):
        share = 100 * error / capital["economic_capital"]
        size = f"{digits(share, decimals_for(share, 1))}%"
        headline = f"Sampling error is about {size} of economic capital after {years:,} simulated years"
    else:
        headline = f"{years:,} simulated years give no estimate of sampling error"
    text = (
        "The standard error shows how far the figure would move with other random numbers: about 19 runs "
        "in 20 fall within two of them. It says nothing of error in the assumptions, which is usually far "
        "larger."
    )
    table = subject["convergence"].sort_values("years")
    columns = [
        numbers("Years simulated", table["years"]),
        amounts("Economic capital", table["economic_capital"], money, table["economic_capital_se"]),
        standard_errors(table["economic_capital_se"], money),
    ]
    parts: list[Chart | Exhibit] = [Exhibit("Capital had the run stopped sooner", columns)]
    if len(table) > 1:
        sheet = Sheet("convergence", height=110)
        [axes] = sheet.panels
        steps = np.log2(table["years"].to_numpy())
        values = table["economic_capital"].to_numpy() * money.factor
        margin = 2 * table["economic_capital_se"].fillna(0).to_numpy() * money.factor
        sheet.upward(axes, [*(values - margin), *(values + margin)], f"Economic capital, {money.label}")
        axes.set_xlim(steps[0] - 0.3, steps[-1] + 0.3)
        marks = [(step, f"{count:,}") for step, count in zip(steps, table["years"], strict=True)]
        sheet.marks_across(
            axes, dict(marks[:: -math.ceil(len(marks) / 7)]), "Years simulated (logarithmic scale)"
        )
        axes.fill_between(steps, values - margin, values + margin, color=PALE, alpha=0.6, lw=0)
        axes.axhline(values[-1], color=GREY, lw=0.7, ls="--")
        axes.plot(steps, values, color=BLUE, marker="o", ms=4)
        sheet.key([("Estimate", {"color": BLUE}), ("Two standard errors", drawing.square(PALE))], right=True)
        title = "Economic capital as years are added"
        parts.insert(0, Chart(title, sheet.svg(title)))
    return Section("convergence", "Convergence", headline, text, parts if len(table) else [])
