"""Maximum-likelihood fits of parts within lots, to compare families before any sampling."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit

from circmc.arrays import Booleans, Floats, Integers
from circmc.degradation.first_pass import FirstPass
from circmc.degradation.likelihood import on_log_scale

_REASSIGNMENTS = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """Each tested part's amplitude, or its logarithm, with the variance of its error."""

    logarithmic: bool
    value: Floats
    variance: Floats
    lot: Integers

    @classmethod
    def of(cls, fit: FirstPass, logarithmic: bool) -> Sample:
        if logarithmic:
            return cls(True, *on_log_scale(fit.sign * fit.amplitude, fit.precision), fit.campaign.lot)
        return cls(False, fit.amplitude, 1 / fit.precision, fit.campaign.lot)

    @property
    def lots(self) -> int:
        return int(self.lot.max()) + 1

    @property
    def unit(self) -> float:
        """What the priors are scaled by: 1 for logarithms, else the root mean square of the amplitudes."""
        return 1.0 if self.logarithmic else float(np.sqrt(np.mean(self.value**2 + self.variance)))

    def within_lots(self) -> Floats:
        """Each value less the median of its lot."""
        medians = np.array([np.median(self.value[self.lot == lot]) for lot in range(self.lots)])
        return self.value - medians[self.lot]


@dataclass(frozen=True, eq=False)
class Population:
    """`value = location + lot_offset + gap * minor + sigma_part * z`, with `minor` the smaller mode."""

    sample: Sample
    minor: Booleans
    location: float
    gap: float
    sigma_part: float
    sigma_lot: float
    lot_offset: Floats
    log_likelihood: float  # of the amplitudes themselves, so that the two scales compare

    @property
    def modes(self) -> int:
        return 2 if self.minor.any() else 1

    @property
    def bic(self) -> float:
        """Schwarz's criterion, leaving out the parameters that every family has."""
        return -2 * self.log_likelihood + 2 * (self.modes - 1) * float(np.log(len(self.minor)))

    def log_odds_of_minor(self) -> Floats:
        left = self.sample.value - self.location - self.lot_offset[self.sample.lot]
        share = self.minor.mean()
        variance = self.sigma_part**2 + self.sample.variance
        return np.log(share / (1 - share)) + self.gap * (left - self.gap / 2) / variance


def one_mode(sample: Sample) -> Population:
    return _fit(sample, np.zeros(len(sample.value), bool))


def two_modes(sample: Sample) -> Population:
    """The best of a few splits of the parts into two modes of equal width."""
    splits = {
        split.tobytes(): split for view in (sample.value, sample.within_lots()) for split in _splits(view)
    }
    return min((_refine(sample, split) for split in splits.values()), key=lambda fit: fit.bic)


def _splits(values: Floats) -> list[Booleans]:
    """At the widest gap, and where the variance between the two sides is greatest."""
    order, n = np.argsort(values, kind="stable"), len(values)
    below = np.arange(1, n)
    between = np.cumsum(values[order] - values.mean())[:-1] ** 2 / (below * (n - below))
    return [np.argsort(order) > cut for cut in (np.argmax(np.diff(values[order])), np.argmax(between))]


def _refine(sample: Sample, split: Booleans) -> Population:
    for _ in range(_REASSIGNMENTS):
        fit = _fit(sample, split if split.mean() <= 0.5 else ~split)
        split = fit.log_odds_of_minor() > 0
        if np.array_equal(split, fit.minor) or not 0 < split.mean() < 1:
            break
    # p(values) = p(values | split) p(split) / p(split | values)
    share, odds = fit.minor.mean(), fit.log_odds_of_minor()
    prior = np.log(np.where(fit.minor, share, 1 - share)).sum()
    posterior = log_expit(np.where(fit.minor, odds, -odds)).sum()
    return replace(fit, log_likelihood=float(fit.log_likelihood + prior - posterior))


def _fit(sample: Sample, minor: Booleans) -> Population:
    scale = np.sqrt(sample.value.var() + sample.variance.mean())

    def given(logs: Floats) -> Population:
        sigma_part, sigma_lot = scale * np.exp(logs)
        return _given_spreads(sample, minor, sigma_part, sigma_lot if sample.lots > 1 else 0.0)

    options = {"xatol": 0.02, "fatol": 0.01, "initial_simplex": -0.3 - np.eye(3, 2)}
    best = minimize(
        lambda logs: -given(logs).log_likelihood,
        np.zeros(2),
        method="Nelder-Mead",
        bounds=[(-9, 2)] * 2,
        options=options,
    )
    return given(best.x)


def _given_spreads(sample: Sample, minor: Booleans, sigma_part: float, sigma_lot: float) -> Population:
    """Generalised least squares, with the lots' offsets integrated out."""
    weight = 1 / (sigma_part**2 + sample.variance)
    centre = sample.value.mean()
    columns = np.column_stack([np.ones(len(weight)), minor, sample.value - centre])
    sums = np.stack([np.bincount(sample.lot, weight * column) for column in columns.T], axis=1)
    shrink = sigma_lot**2 / (1 + sigma_lot**2 * sums[:, 0])
    products = (columns.T * weight) @ columns - (sums.T * shrink) @ sums
    effects = np.linalg.lstsq(products[:2, :2], products[:2, 2], rcond=None)[0]
    misfit = products[2, 2] - effects @ products[:2, 2]
    log_determinant = np.log1p(sigma_lot**2 * sums[:, 0]).sum() - np.log(weight).sum()
    log_likelihood = -(misfit + log_determinant) / 2 - (sample.value.sum() if sample.logarithmic else 0.0)
    lot_offset = shrink * (sums[:, 2] - sums[:, :2] @ effects)
    return Population(
        sample,
        minor,
        centre + effects[0],
        effects[1],
        sigma_part,
        sigma_lot,
        lot_offset,
        float(log_likelihood),
    )
