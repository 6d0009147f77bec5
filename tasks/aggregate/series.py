"""Capital of any simulated series, with its standard error."""

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.measures import standard_error
from layercap.tasks.simulate.sample import Estimates, Sample


def economic_capital_of(sample: Sample, series: Estimates, liabilities: float) -> Floats:
    capital = np.array([sample.measure.of(losses, liabilities) - losses.mean for losses in series])
    # The mean of a constant can differ from it by rounding.
    return np.where(np.abs(capital) > 1e-12 * abs(series[0].mean), capital, 0.0)


def with_error(column: str, estimates: Floats) -> dict[str, float]:
    return {column: float(estimates[0]), f"{column}_se": float(standard_error(estimates))}
