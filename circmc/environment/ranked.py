"""A stress from ranked scenarios or from percentiles, with fitted lognormal tails."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from circmc.arrays import Floats
from circmc.environment.stress import Stress

_TAIL_SCORE = 0.6745  # a tail is fitted to the outer quarter of the probability
_TAIL_SCENARIOS = 10  # or to this many scenarios, if that is more
_TAIL_PERCENTILES = 2
_TIE = 1e-10  # in ln(dose): tied doses become a step of this width
_ZERO = 1e-9  # a dose of zero, over the smallest other dose


def plotting_positions(scenarios: int) -> Floats:
    """The cumulative probability of each rank: rank / (n + 1). Champagne (2024), chapter II."""
    return np.arange(1, scenarios + 1) / (scenarios + 1)


def from_scenarios(doses: Floats) -> Stress:
    """Equally likely scenarios, in any order."""
    return _with_tails(ndtri(plotting_positions(len(doses))), np.sort(doses), _TAIL_SCENARIOS)


def from_percentiles(doses: Floats, probabilities: Floats) -> Stress:
    """Doses that never fall, at increasing cumulative probabilities between 0 and 1."""
    return _with_tails(ndtri(probabilities), doses, _TAIL_PERCENTILES)


def upper_tail_sigma(stress: Stress) -> float:
    return float(np.diff(stress.log_doses)[-1] / np.diff(stress.scores)[-1])


def _with_tails(scores: Floats, doses: Floats, fewest: int) -> Stress:
    """Needs two different doses above zero, unless all are equal. Zeros keep their ranks."""
    if doses[0] == doses[-1]:
        return Stress.fixed(float(doses[0]))
    dosed = doses > 0
    logs = np.log(np.where(dosed, doses, doses[dosed][0] * _ZERO))
    upper = _tail_sigma(scores[dosed], logs[dosed], fewest)
    lower = _tail_sigma(-scores[dosed][::-1], -logs[dosed][::-1], fewest)

    inside_tie = np.zeros(len(logs), bool)
    inside_tie[1:-1] = logs[:-2] == logs[2:]
    scores, logs = scores[~inside_tie], logs[~inside_tie]
    steps = _TIE * np.arange(len(logs))
    logs = np.maximum.accumulate(logs - steps) + steps
    return Stress(
        np.r_[scores[0] - 1, scores, scores[-1] + 1], np.r_[logs[0] - lower, logs, logs[-1] + upper]
    )


def _tail_sigma(scores: Floats, logs: Floats, fewest: int) -> float:
    """The least-squares slope of the upper points of a lognormal probability plot."""
    count = max(fewest, int(np.sum(scores > _TAIL_SCORE)))
    sigma = _slope(scores[-count:], logs[-count:])
    # Doses that were rounded or capped make the top of the plot flat, which says nothing of the tail.
    mostly_tied = len(np.unique(logs[-count:])) <= len(logs[-count:]) / 2
    return max(sigma, _slope(scores, logs) if mostly_tied else 0.0, _TIE)


def _slope(x: Floats, y: Floats) -> float:
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))
