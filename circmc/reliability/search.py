"""Many one-dimensional searches at once.

Each round tries evenly spaced points of every bracket in one call, and keeps the part that holds the
answer. Unlike SciPy's scalar optimisers, these nest cheaply, and a plateau does not mislead them.
`function` gets the points along a new last axis.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from circmc.arrays import Booleans, Floats

_STEPS = 10
_FRACTIONS = np.linspace(0, 1, _STEPS + 1)


def maximise(function: Callable[[Floats], Floats], low: ArrayLike, high: ArrayLike, rounds: int) -> Floats:
    """Where a function with one peak is highest. Each round narrows the bracket five times."""
    start, end = np.broadcast_arrays(np.asarray(low, float), np.asarray(high, float))
    for _ in range(rounds):
        step = (end - start) / _STEPS
        best = start + step * function(start[..., None] + (end - start)[..., None] * _FRACTIONS).argmax(-1)
        start, end = np.maximum(best - step, start), np.minimum(best + step, end)
    return best


def last_inside(holds: Callable[[Floats], Booleans], inside: ArrayLike, outside: ArrayLike) -> Floats:
    """The last point from `inside` towards `outside` where a condition holds, to 1e-11 of the way."""
    start, end = np.broadcast_arrays(np.asarray(inside, float), np.asarray(outside, float))
    span = end - start
    for _ in range(11):
        held = np.logical_and.accumulate(holds(start[..., None] + span[..., None] * _FRACTIONS[1:]), axis=-1)
        steps = held.sum(axis=-1)
        start = start + span * steps / _STEPS
        span = np.where(steps == _STEPS, 0, span / _STEPS)
    return start
