"""The sampling error of methods that weigh a year by a power of its loss, which one huge year can sway."""

from layercap.tasks.allocate.methods import Evidence, above, in_proportion
from layercap.tasks.arrays import Floats

# A mean is close to normal only if no one term has much of its variance (Lindeberg's condition).
_MOST_VARIANCE_FROM_ONE_YEAR = 0.1


def jackknife_shares(method: str, whole: Evidence, replicate: Evidence, replicates: int) -> Floats:
    """Tukey's pseudo-value for a replicate.

    Its own shares would understate the error: they stop at 100%, however far its worst year moves the rest.
    """
    pooled = above(whole.weighted[method], whole.means)
    own = above(replicate.weighted[method], replicate.means) if method in replicate.weighted else pooled
    without = in_proportion(replicates * pooled - own, 1)
    return replicates * in_proportion(pooled, 1) - (replicates - 1) * without


def rests_on_few_years(method: str, whole: Evidence) -> bool:
    leverage, totals = whole.leverage(method), whole.totals

    def term(years: Floats) -> Floats:
        return leverage(years) * (years - totals.mean)

    return bool(term(totals.values[-1:])[0] ** 2 > _MOST_VARIANCE_FROM_ONE_YEAR * totals.sum_of_squares(term))
