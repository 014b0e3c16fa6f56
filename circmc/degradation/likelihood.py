"""What a part's readings say about its amplitude.

A reading is `amplitude * response`, seen on the measured scale: the value itself where damage adds, and its
logarithm where damage is a ratio. Three errors lie on it: its own noise, the noise of the pre-irradiation
reading, which its whole series shares, and scatter about the curve in proportion to the damage.

The functions take NumPy arrays or PyTensor tensors, with `math` the matching module, so that the first
pass and the PyMC model share one likelihood.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from circmc.degradation.campaign import Campaign

Tensor = Any
NOISE_FLOOR = 1e-4  # of the typical change: keeps a table with no noise at all from being singular


class Changes(NamedTuple):
    """A campaign on the measured scale. Arrays are (part, current, step), and zero where not `present`."""

    present: Tensor
    log_dose: Tensor  # ln(dose / highest dose)
    slope: Tensor  # of the measured scale against damage
    observed: Tensor  # damage * slope
    expected: Tensor  # the fitted counterpart of `observed`, which sizes the scatter
    typical: Tensor  # a scalar: the typical part's largest change


class Amplitudes(NamedTuple):
    """The likelihood of amplitudes A: `log_peak - sum(precision * (A - estimate)^2) / 2`."""

    estimate: Tensor
    precision: Tensor
    log_peak: Tensor


def changes_of(campaign: Campaign) -> Changes:
    present = campaign.present.astype(float)
    slope = present if campaign.action == "add" else present / (1 + campaign.damage)
    observed = campaign.damage * slope
    largest = np.abs(observed).max(axis=(1, 2))
    start = np.abs(np.nan_to_num(campaign.start)).max() if campaign.action == "add" else 1.0
    typical = np.median(largest) or largest.mean() or 1e-9 * start or 1e-30  # readings may never change
    log_dose = np.log(np.where(campaign.present, campaign.dose / campaign.highest_dose, 1.0))
    return Changes(present, log_dose, slope, observed, observed, np.float64(typical))


def response(log_dose: Tensor, curve: Tensor, currents: int, saturating: bool, math: Any = np) -> Tensor:
    """Damage for each unit of amplitude, as `DamageModel.response` gives it.

    `curve` holds ln(exponent) for each current, ln(factor) for each, and ln(saturation / highest dose).
    """
    exponent, log_factor = math.exp(curve[:currents])[:, None], curve[currents : 2 * currents][:, None]
    if not saturating:
        return math.exp(log_factor + exponent * log_dose)
    knee = math.exp(-exponent * curve[-1])
    return math.exp(log_factor) * (1 + knee) / (math.exp(-exponent * log_dose) + knee)


def variances(changes: Changes, noise: Tensor, scatter: Tensor) -> tuple[Tensor, Tensor]:
    """The variance of each reading's own error, and that of a pre-irradiation reading."""
    shared = noise**2 + (NOISE_FLOOR * changes.typical) ** 2
    return shared + (scatter * changes.expected) ** 2, shared


def amplitudes(
    changes: Changes, per_amplitude: Tensor, noise: Tensor, scatter: Tensor, math: Any = np
) -> Amplitudes:
    """Generalised least squares for each part. The error that a series shares is integrated out."""
    own, shared = variances(changes, noise, scatter)
    weight = changes.present / own
    x, y = per_amplitude * changes.slope, changes.observed
    pooled = 1 / shared + weight.sum(axis=2)
    sum_x, sum_y = (weight * x).sum(axis=2), (weight * y).sum(axis=2)

    def inner(products: Tensor, sums: Tensor) -> Tensor:  # by the Sherman-Morrison formula
        return ((weight * products).sum(axis=2) - sums / pooled).sum(axis=1)

    precision, cross = inner(x * x, sum_x * sum_x), inner(x * y, sum_x * sum_y)
    misfit = inner(y * y, sum_y * sum_y) - cross**2 / precision
    log_determinant = (changes.present * math.log(own)).sum() + math.log(shared * pooled).sum()
    return Amplitudes(cross / precision, precision, -0.5 * (misfit.sum() + log_determinant))


def on_log_scale(estimate: Tensor, precision: Tensor, math: Any = np) -> tuple[Tensor, Tensor]:
    """A normal approximation to the likelihood of ln(amplitude), as its centre and variance.

    An estimate that is lost in the noise, or below zero, is lifted smoothly to about the noise level.
    """
    lifted = (estimate + math.sqrt(estimate**2 + 4 / precision)) / 2
    return math.log(lifted), 1 / (precision * lifted**2)
