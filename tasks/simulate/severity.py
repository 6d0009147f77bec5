"""The size of one loss: drawn from its chance of being exceeded, and its limited mean in closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import exprel, gammainc, gammaincc, gammainccinv, ndtr, ndtri

from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.lookup import ChanceTable

if TYPE_CHECKING:
    from layercap.schemas.model import losses


def lognormal_parameters(mean: float, cv: float) -> tuple[float, float]:
    """Mu and sigma by moments."""
    variance = math.log1p(cv**2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


@dataclass(frozen=True)
class GeneralisedPareto:
    """The single-parameter Pareto is the case where `scale` is `threshold` times `shape`."""

    threshold: float
    scale: float
    shape: float

    def exceeded_with(self, chance: Floats) -> Floats:
        hazard = -np.log(chance)
        return np.asarray(self.threshold + self.scale * hazard * exprel(self.shape * hazard))

    def limited_mean(self, limit: float) -> float:
        if limit <= self.threshold:
            return limit
        excess = (limit - self.threshold) / self.scale
        if math.isinf(limit) or self.shape * excess <= -1:
            return self.threshold + self.scale / (1 - self.shape)
        hazard = math.log1p(self.shape * excess) / self.shape if self.shape else excess
        return self.threshold + self.scale * hazard * float(exprel((self.shape - 1) * hazard))


@dataclass(frozen=True)
class Lognormal:
    mu: float
    sigma: float

    def exceeded_with(self, chance: Floats) -> Floats:
        return np.asarray(np.exp(self.mu - self.sigma * ndtri(np.minimum(chance, 1 - 2.0**-53))))

    def limited_mean(self, limit: float) -> float:
        mean = math.exp(self.mu + self.sigma**2 / 2)
        if not self.sigma or not 0 < limit < math.inf:
            return min(mean, limit)
        score = (math.log(limit) - self.mu) / self.sigma
        return float(mean * ndtr(score - self.sigma) + limit * ndtr(-score))


@dataclass(frozen=True)
class Gamma:
    shape: float
    scale: float

    def exceeded_with(self, chance: Floats) -> Floats:
        return np.asarray(self.scale * gammainccinv(self.shape, chance))

    def limited_mean(self, limit: float) -> float:
        mean, scaled = self.shape * self.scale, limit / self.scale
        if math.isinf(limit):
            return mean
        return float(mean * gammainc(self.shape + 1, scaled) + limit * gammaincc(self.shape, scaled))


@lru_cache(maxsize=1024)
def _table(curve: GeneralisedPareto | Lognormal | Gamma) -> ChanceTable:
    # The others bend more around their middle, where most draws fall.
    return ChanceTable(curve.exceeded_with, 9 if isinstance(curve, GeneralisedPareto) else 11)


@dataclass(frozen=True, eq=False)
class PastClaims:
    """Each is equally likely, so no loss is larger than the largest so far."""

    largest_first: Floats

    def exceeded_with(self, chance: Floats) -> Floats:
        return self.largest_first.take((chance * len(self.largest_first)).astype(np.int64), mode="clip")

    def limited_mean(self, limit: float) -> float:
        return float(np.minimum(self.largest_first, limit).mean())


@dataclass(frozen=True)
class Severity:
    curve: GeneralisedPareto | Lognormal | Gamma | PastClaims
    cap: float = math.inf

    def exceeded_with(self, chance: Floats) -> Floats:
        """The sizes that have these chances, above 0 and at most 1, of being exceeded."""
        curve = self.curve
        size = curve.exceeded_with(chance) if isinstance(curve, PastClaims) else _table(curve)(chance)
        return size if math.isinf(self.cap) else np.minimum(size, self.cap, out=size)

    def limited_mean(self, limit: float = math.inf) -> float:
        """The mean of the smaller of the loss and `limit`."""
        return self.curve.limited_mean(min(limit, self.cap))


def severity_of(spec: losses.Severity, past_claims: Floats | None) -> Severity:
    """`past_claims` are the amounts in the file that an empirical severity names."""
    curve: GeneralisedPareto | Lognormal | Gamma | PastClaims
    if spec.kind == "pareto":
        curve = GeneralisedPareto(spec.minimum, spec.minimum / spec.shape, 1 / spec.shape)
    elif spec.kind == "generalised_pareto":
        curve = GeneralisedPareto(spec.threshold, spec.scale, spec.shape)
    elif spec.kind == "lognormal":
        by_moments = spec.mean and lognormal_parameters(spec.mean, spec.cv or 0)
        curve = Lognormal(*(by_moments or (spec.mu or 0, spec.sigma or 0)))
    elif spec.kind == "gamma":
        curve = Gamma(spec.shape, spec.scale)
    else:
        assert past_claims is not None
        curve = PastClaims(np.sort(past_claims)[::-1].copy())
    return Severity(curve, spec.cap or math.inf)
