"""Solar proton dose over several active years."""

from __future__ import annotations

import math

from circmc.environment.stress import Stress


def esp_scaled(median: float, sigma: float, years: float) -> Stress:
    """The lognormal dose of `years` active years, from that of one.

    The mean exp(mu + sigma²/2) is multiplied by the years, and the relative variance exp(sigma²) - 1
    divided by them. Champagne (2024), equations 6 and 7, after Xapsos et al. (2000).
    """
    mean = years * median * math.exp(sigma**2 / 2)
    variance = math.log1p(math.expm1(sigma**2) / years)
    return Stress.lognormal(mean * math.exp(-variance / 2), math.sqrt(variance))
