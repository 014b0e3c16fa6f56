"""Write the example's synthetic 2N2222 gain table: `python scripts/make_gain_table.py`.

Nederlander et al. show their 19 lots only in figures, so these lots are drawn from a model instead:
GDF = 1 + MEDIAN_DAMAGE * (dose / 100 krad)^EXPONENT * exp(SIGMA_LOT * z_lot + SIGMA_PART * z_part).
A fit to the table should recover the constants below.
"""

from __future__ import annotations

import math
import random
from pathlib import Path
from statistics import NormalDist

TABLE = Path(__file__).parents[1] / "degradation_data" / "2n2222_gain.csv"
SEED = 2222
LOTS = 19
PARTS_PER_LOT = 4
DOSES_KRAD = (0, 10, 30, 100, 300)

MEDIAN_DAMAGE = 1.2
EXPONENT = 0.75
SIGMA_LOT = 0.4
SIGMA_PART = 0.15

# The gain before irradiation, and the spreads of its logarithm.
MEDIAN_GAIN = 170
GAIN_SIGMA_LOT = 0.1
GAIN_SIGMA_PART = 0.05
READING_SIGMA = 0.01


def gain_table() -> str:
    generator = random.Random(SEED)

    def spread(sigma: float) -> float:
        # Of Python's generators, only `random()` is promised to repeat in every version.
        return math.exp(sigma * NormalDist().inv_cdf(generator.random()))

    rows = [
        "# Synthetic: written by scripts/make_gain_table.py. No part was measured.",
        "lot,serial,dose_krad,hfe",
    ]
    for lot in range(1, LOTS + 1):
        lot_gain, lot_damage = MEDIAN_GAIN * spread(GAIN_SIGMA_LOT), MEDIAN_DAMAGE * spread(SIGMA_LOT)
        for part in range(1, PARTS_PER_LOT + 1):
            gain, damage = lot_gain * spread(GAIN_SIGMA_PART), lot_damage * spread(SIGMA_PART)
            for dose in DOSES_KRAD:
                reading = gain / (1 + damage * (dose / 100) ** EXPONENT) * spread(READING_SIGMA)
                rows.append(f"L{lot:02},L{lot:02}-{part},{dose},{reading:.1f}")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    TABLE.write_text(gain_table(), encoding="utf-8", newline="")
