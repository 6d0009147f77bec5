"""The back-test as a picture: outcomes' percentiles against the uniform ones that a sound model gives."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from layercap.tasks.reserve.backtest_cases import LOSS_RATIO
from layercap.tasks.reserve.backtest_scores import Score, Scorecard

# Okabe and Ito's vermilion and blue, which differ in every common form of colour blindness.
_STYLES = {"mack": ("#D55E00", "--"), "calibrated": ("#0072B2", "-")}
_RESERVE_NAMES = {"mack": "Plain Mack", "calibrated": "Calibrated"}
_RATIO_NAMES = {"mack": "Past scatter alone", "calibrated": "With systemic cv"}


def pp_plot(cards: Sequence[Scorecard]) -> Figure:
    figure = Figure(figsize=(12, 4.4), dpi=110, layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharey=True)
    for axes, horizon, title in (
        (left, "ultimate", "Reserves, run-off"),
        (middle, "one_year", "Reserves, one year"),
    ):
        _panel(axes, title, {c.spread: c.validated for c in cards if c.horizon == horizon}, _RESERVE_NAMES)
    ratios: dict[str, Score] = {c.spread: c.others[LOSS_RATIO] for c in cards if LOSS_RATIO in c.others}
    _panel(right, "Next year's loss ratio", ratios, _RATIO_NAMES)
    left.set_ylabel("Percentile at which the outcome fell")
    return figure


def _panel(axes: Axes, title: str, scores: Mapping[str, Score], names: Mapping[str, str]) -> None:
    count, band = len(scores["mack"].percentiles), scores["mack"].ks_critical
    axes.set(title=f"{title}: {count:,} cases", xlabel="Percentile expected", xlim=(0, 1), ylim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if band is None:
        return
    axes.fill_between(
        [0, 1], [-band, 1 - band], [band, 1 + band], color="0.9", label="95% band of a sound model"
    )
    axes.plot([0, 1], [0, 1], color="0.5", linewidth=0.8)
    for spread, score in scores.items():
        colour, dashes = _STYLES[spread]
        label = f"{names[spread]}, KS {score.ks:.3f}"
        expected = (np.arange(count) + 0.5) / count
        marker = "." if count < 50 else ""
        axes.plot(
            expected, np.sort(score.percentiles), color=colour, linestyle=dashes, marker=marker, label=label
        )
    axes.legend(loc="upper left", frameon=False, fontsize="small")
