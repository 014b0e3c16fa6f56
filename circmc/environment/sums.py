"""The sum of independent doses, by numerical convolution."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtr, ndtri

from circmc.arrays import Floats
from circmc.environment.quadrature import normal_nodes
from circmc.environment.stress import Stress

_KNOT_SCORES = np.concatenate([np.arange(-6, -3, 0.25), np.arange(-3, 8.01, 0.05)])
_PANEL_EDGES = np.concatenate([np.arange(-10, -3, 1.0), np.arange(-3, 3, 0.25), np.arange(3, 13.1, 0.5)])
_LOWEST_SCORE, _HIGHEST_SCORE = -8, 11  # beyond these, the panels miss some of the probability


def add(stresses: Sequence[Stress]) -> Stress:
    """The distribution of the sum of independent contributions."""
    constant = sum(stress.median for stress in stresses if stress.is_fixed)
    if not (varying := [stress for stress in stresses if not stress.is_fixed]):
        return Stress.fixed(constant)
    total = reduce(_convolved, varying)
    return _shifted(total, constant) if constant else total


def _shifted(stress: Stress, constant: float) -> Stress:
    scores = np.union1d(np.arange(-8, 10, 0.02), stress.scores)
    return _through(scores, stress.dose_at(scores) + constant)


def _convolved(first: Stress, second: Stress) -> Stress:
    """P(sum > s) = E[1 - H_first(s - second)]. Each tail is integrated apart, so neither cancels."""
    totals = (first.dose_at(_KNOT_SCORES) + second.dose_at(_KNOT_SCORES))[:, None]
    turns = second.score_of(np.maximum(totals - first.dose_at(_PANEL_EDGES), 0))
    scores, weights = normal_nodes(_PANEL_EDGES, turns)
    needed = first.score_of(np.maximum(totals - second.dose_at(scores), 0))
    below, above = (weights * ndtr(needed)).sum(axis=1), (weights * ndtr(-needed)).sum(axis=1)
    total_scores = np.where(below < above, ndtri(below), -ndtri(above))
    sound = (total_scores > _LOWEST_SCORE) & (total_scores < _HIGHEST_SCORE)
    return _through(total_scores[sound], totals[sound, 0])


def _through(scores: Floats, doses: Floats) -> Stress:
    """The stress through those points that rise clear of rounding error."""
    logs = np.log(doses)
    rises = np.ones(len(scores), bool)
    for values in (scores, logs):
        rises[1:] &= values[1:] > np.maximum.accumulate(values)[:-1] + 1e-13
    return Stress(scores[rises], logs[rises]) if rises.sum() > 1 else Stress.fixed(float(doses[-1]))
