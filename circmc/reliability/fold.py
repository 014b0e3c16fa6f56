"""The fold of a strength with a stress."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from circmc.arrays import Floats
from circmc.environment.quadrature import normal_density
from circmc.environment.stress import Stress

# Lobatto's rule includes the ends of a panel, so no step of a CDF can hide between nodes.
_NODES = np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 90
_EDGES = np.arange(-9, 20.1, 0.5)
_TOLERANCE = 1e-11  # of each panel, relative to the whole
_MAX_HALVINGS = 40


def fold(strength_cdf: Callable[[Floats], Floats], stress: Stress) -> float:
    """P_fail: the chance that the mission dose reaches the failure dose. Champagne (2024), equation 9.

    Integrated by parts, it is the mean of the strength's CDF over the mission dose. The quadrature adapts,
    and its error is relative, so it holds far into the tails. `strength_cdf` takes a flat array of doses.
    """
    if stress.is_fixed:
        return float(strength_cdf(np.array([stress.median]))[0])

    def integrate(starts: Floats, widths: Floats) -> Floats:
        scores = starts[:, None] + widths[:, None] * (1 + _NODES) / 2
        failed = np.reshape(strength_cdf(stress.dose_at(scores.ravel())), scores.shape)
        return (failed * normal_density(scores)) @ _WEIGHTS * widths / 2

    edges = np.union1d(_EDGES, np.clip(stress.scores, _EDGES[0], _EDGES[-1]))
    starts, widths = edges[:-1], np.diff(edges)
    coarse, settled = integrate(starts, widths), 0.0
    for _ in range(_MAX_HALVINGS):
        starts, widths = np.concatenate([starts, starts + widths / 2]), np.tile(widths / 2, 2)
        fine = integrate(starts, widths)
        error = np.abs(fine.reshape(2, -1).sum(axis=0) - coarse)
        rough = np.tile(error > _TOLERANCE * (settled + fine.sum()), 2)
        settled += fine[~rough].sum()
        starts, widths, coarse = starts[rough], widths[rough], fine[rough]
        if not rough.any():
            break
    return float(min(settled + coarse.sum(), 1.0))
