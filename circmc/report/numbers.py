"""Probabilities as text, with only the digits that their bounds support."""

from __future__ import annotations

import math

MISSING = "not assessed"


def probability(p: float | None, digits: int = 2) -> str:
    """As `0.086` or `3.0e-06`. A value short of 1 is never rounded up to it."""
    if p is None:
        return MISSING
    if p in (0, 1):
        return f"{p:.0f}"
    if p < 1e-15:
        return "<1e-15"
    if p > 0.999:
        return ">0.999"
    if p > 0.95:
        digits = max(digits, 1 - math.floor(math.log10(1 - p)) - 1, 2)
    return f"{p:#.{digits}g}" if p >= 1e-3 else f"{p:.{digits - 1}e}".replace("e-0", "e-")


def digits_supported(p: float, low: float, high: float) -> int:
    """Down to the place of the leading digit of the interval's half-width, and from one to three."""
    if p <= 0 or high <= low:
        return 2
    return min(max(math.floor(math.log10(p)) - math.floor(math.log10((high - low) / 2)) + 1, 1), 3)


def estimate(p: float | None, low: float | None, high: float | None) -> tuple[str, str]:
    """The value, and its bounds as `low to high`."""
    if p is None or low is None or high is None:
        return probability(p), ""
    digits = digits_supported(p, low, high)
    bounds = (probability(bound, max(digits, 2)) for bound in (low, high))
    return probability(p, digits), " to ".join(bounds)
