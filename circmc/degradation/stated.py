"""What the user states in place of measuring it: a curve, and a factor on damage."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from circmc.degradation.damage import DamageModel
from circmc.units import Dose


@dataclass(frozen=True)
class StatedCurve:
    """`y = median * (D / at)^exponent * exp(sigma_lot * z_lot + sigma_part * z_part)`."""

    median: float
    at: Dose
    exponent: float
    sigma_lot: float
    sigma_part: float

    def model(self) -> DamageModel:
        """The curve as a damage model of one draw."""
        damaged = self.median != 0  # zero has no logarithm
        return DamageModel(
            kind=self.at.kind,
            reference_dose=self.at.value,
            logarithmic=damaged,
            sign=-1.0 if self.median < 0 else 1.0,
            weight=np.ones((1, 1)),
            location=np.full((1, 1), np.log(abs(self.median)) if damaged else 0.0),
            sigma_part=np.full((1, 1), self.sigma_part * damaged),
            sigma_lot=np.full(1, self.sigma_lot * damaged),
            exponent=np.full((1, 1), self.exponent),
            saturation_dose=np.full(1, np.inf),
            current_factor=np.ones((1, 1)),
        )


def enhanced(model: DamageModel, factor: float) -> DamageModel:
    """The model with all damage multiplied by `factor`."""
    if model.logarithmic:
        return replace(model, location=model.location + np.log(factor))
    return replace(
        model,
        location=model.location * factor,
        sigma_part=model.sigma_part * factor,
        sigma_lot=model.sigma_lot * factor,
    )
