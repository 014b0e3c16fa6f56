"""Averages over a standard normal score."""

from __future__ import annotations

import numpy as np

from circmc.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def normal_density(score: Floats) -> Floats:
    return np.exp(-0.5 * score**2) / np.sqrt(2 * np.pi)


def normal_nodes(shared: Floats, own: Floats) -> tuple[Floats, Floats]:
    """Scores and weights, one row for each integral, of Gauss panels under the normal density.

    Panels end at the increasing scores `shared`, and at that row of `own`. Put `own` where the
    integrand turns, and a step of any sharpness is resolved without adapting.
    """
    own = np.clip(own, shared[0], shared[-1])
    edges = np.sort(np.hstack([np.broadcast_to(shared, (len(own), len(shared))), own]))
    half = np.diff(edges)[..., None] / 2
    scores = edges[:, :-1, None] + half * (1 + _NODES)
    weights = half * _WEIGHTS * normal_density(scores)
    return scores.reshape(len(own), -1), weights.reshape(len(own), -1)
