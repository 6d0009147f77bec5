"""Allocates a table of scenarios that is in hand."""

from typing import NamedTuple

import numpy as np

from layercap.schemas.model.capital import Capital
from layercap.tasks.allocate.methods import WEIGHTED, Evidence, in_proportion
from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution


class Allocation(NamedTuple):
    # The measure less the mean or, on a basis that counts from zero, the measure itself.
    capital: float
    units: Floats
    unscaled: Floats
    evidence: Evidence


def allocate_table(losses: Floats, probability: Floats | None, settings: Capital) -> Allocation:
    """`losses` are units by scenarios. Raises UndefinedError where the method has no answer."""
    totals = _settled(losses)
    weights = np.full(len(totals), 1 / len(totals)) if probability is None else probability
    means, method = losses @ weights, settings.method
    evidence = Evidence(
        settings, Distribution.of(totals, probability), means, np.zeros(len(means)), means.sum()
    )
    if method in WEIGHTED:
        weighted = weights * evidence.leverage(method)(totals)
        evidence.weighted[method] = np.append(losses @ weighted, weighted.sum())
    elif method == "myers_read":
        deviations = losses - means[:, None]
        evidence.covariance = (deviations * weights) @ deviations.T
    else:
        evidence.together = evidence.totals
        evidence.alone = [Distribution.of(unit, probability) for unit in losses]
        evidence.without = [Distribution.of(totals - unit, probability) for unit in losses]
    unscaled = evidence.unscaled(method)
    return Allocation(evidence.terms.total, in_proportion(unscaled, evidence.terms.total), unscaled, evidence)


def _settled(losses: Floats) -> Floats:
    """Totals in which 0.1 + 0.2 ties with 0.3, so that a tie does not depend on the order of the units."""
    totals: Floats = losses.sum(axis=0)
    order = np.argsort(totals, kind="stable")
    ranked, noise = totals[order], len(losses) * np.finfo(float).eps * np.abs(losses).sum(axis=0)[order]
    fresh = np.append(True, np.diff(ranked) > np.maximum(noise[1:], noise[:-1]))
    totals[order] = ranked[fresh][np.cumsum(fresh) - 1]
    return totals
