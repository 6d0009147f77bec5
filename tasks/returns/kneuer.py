"""Equity shared in proportion to the error of each line's loss forecast (Kneuer 1987).

The shares are reconstructed from his description and have not been checked against his figures.
"""

import numpy as np
import pandas as pd

from layercap.schemas.findings import Findings
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.returns.business import Row

_QUARTERS = 4
# Errors this small against the losses mean that the regression fits exactly.
_ROUNDING = 1e-9


def regression_error(premium: Floats, loss: Floats) -> float:
    """Sum of squared errors of consecutive quarters' losses on time, premium and the quarter of the year."""
    time = np.arange(len(loss))
    seasons = np.eye(_QUARTERS)[time % _QUARTERS]
    # Columns of like size, so that the solver's test of rank does not depend on the unit of money.
    design = np.column_stack((seasons, time / len(loss), premium / (np.abs(premium).max() or 1)))
    errors = loss - design @ np.linalg.lstsq(design, loss)[0]
    return float(errors @ errors) if np.abs(errors).max() > _ROUNDING * np.abs(loss).max() else 0.0


def regression_shares(sse: Floats, losses: Floats, annual_loss: Floats) -> Floats | None:
    """Each line's error is restated at its current volume. `losses` has a row of quarters for each line."""
    totals = losses.sum(axis=1)
    if (totals <= 0).any() or (annual_loss < 0).any():
        return None
    risk = np.sqrt(sse) * annual_loss / totals
    return risk / risk.sum() if risk.sum() else None


def regression_allocations(inputs: Inputs, equity: float, findings: Findings) -> list[Row]:
    """Every window up to the valuation. The history has the same consecutive quarters for each line."""
    settings, history = inputs.model.history, inputs.history
    if settings is None or history is None:
        return []
    if (later := history["quarter"] > str(inputs.valuation)).any():
        place = f"quarters after {inputs.valuation}"
        findings.set_aside(settings.file, place, "They are after the valuation.", int(later.sum()))
    if (history["quarter"][~later]).nunique() < settings.window:
        findings.warn(
            f"Kneuer's allocation is left out: {settings.file} has fewer than {settings.window} quarters "
            "up to the valuation."
        )
        return []
    if unknown := sorted(set(history["line"]) - set(inputs.lines)):
        findings.warn(f"{settings.file} shares equity with lines that the model lacks: {', '.join(unknown)}.")
    written = {name for name, line in inputs.model.lines.items() if line.premium}
    if missing := sorted(written - set(history["line"])):
        findings.warn(
            f"Kneuer's allocation gives nothing to {', '.join(missing)}: {settings.file} lacks them."
        )
    return _windows(history[~later], settings.window, equity, findings)


def _windows(history: pd.DataFrame, window: int, equity: float, findings: Findings) -> list[Row]:
    premium, loss = (
        history.pivot(index="line", columns="quarter", values=name) for name in ("premium", "loss")
    )
    premiums, losses = premium.to_numpy(), loss.to_numpy()
    annual_loss = losses[:, -_QUARTERS:].sum(axis=1)
    rows, unusable = [], []
    for end in range(window, losses.shape[1] + 1):
        quarters, last = slice(end - window, end), str(loss.columns[end - 1])
        sse = np.array(
            [regression_error(p[quarters], x[quarters]) for p, x in zip(premiums, losses, strict=True)]
        )
        shares = regression_shares(sse, losses[:, quarters], annual_loss)
        if shares is None:
            unusable.append(last)
            shares = np.full(len(sse), np.nan)
        rows += [
            {
                "window_end": last,
                "line": line,
                "sse": sse[k],
                "annual_loss": annual_loss[k],
                "share": shares[k],
                "equity": shares[k] * equity,
                "reconstructed": True,
            }
            for k, line in enumerate(loss.index)
        ]
    if unusable:
        findings.warn(
            f"Kneuer's allocation gives no shares for {len(unusable)} of its windows, the last ending in "
            f"{unusable[-1]}: a line's losses are not positive, or no line has any forecast error."
        )
    return rows
