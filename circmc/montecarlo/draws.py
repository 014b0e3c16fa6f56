"""Random numbers keyed by name, so that no result depends on order, worker or job size."""

from __future__ import annotations

import hashlib
import json

import numpy as np
from scipy.special import ndtri

from circmc.arrays import Floats

Key = tuple[str, ...]


def generator(seed: int, *key: str) -> np.random.Generator:
    return np.random.Generator(_stream(seed, key))


def uniforms(seed: int, key: Key, trials: range) -> Floats:
    """One number in (0, 1) for each trial. A trial's number is the same in any range that holds it."""
    raw = _stream(seed, key).advance(trials.start).random_raw(len(trials))
    return ((raw >> np.uint64(12)) + 0.5) / 2.0**52


def normal_scores(seed: int, key: Key, trials: range) -> Floats:
    return ndtri(uniforms(seed, key, trials))


def _stream(seed: int, key: Key) -> np.random.PCG64:
    digest = hashlib.sha256(json.dumps([seed, *key]).encode()).digest()
    return np.random.PCG64(int.from_bytes(digest, "big"))
