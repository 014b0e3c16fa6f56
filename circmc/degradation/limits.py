"""A part's own limits, and the dose at which a device leaves them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from circmc.arrays import Floats, Integers
from circmc.degradation.damage import DamageModel

# How damage y changes a value v: v + y, v * (1 + y) or v / (1 + y).
Action = Literal["add", "multiply", "divide"]
ACTIONS: dict[str, Action] = {
    "bjt_gain": "divide", "loss": "divide", "scale": "multiply",
    "shift": "add", "mos_threshold": "add", "offset": "add", "leakage": "add",
}  # fmt: skip


def current_weights(currents: Floats, current: float | None) -> Floats:
    """Weights on the current axis that interpolate in ln(current), and hold the end values outside it."""
    if len(currents) < 2 or current is None:
        return np.eye(max(1, len(currents)))[0]
    return np.array([np.interp(np.log(current), np.log(currents), row) for row in np.eye(len(currents))])


@dataclass(frozen=True)
class PartLimit:
    """The range that a parameter must stay in, and where it starts.

    A device starts at `start + start_spread * z` if damage adds, else at `start * exp(start_spread * z)`.
    """

    action: Action
    low: float | None
    high: float | None
    start: float
    start_spread: float = 0.0
    current: float | None = None  # amperes

    def current_index(self, model: DamageModel) -> int:
        """The column of the model's current axis that is nearest to the limit's current."""
        return int(np.argmax(current_weights(model.currents, self.current)))

    def starting_value(self, z_initial: Floats) -> Floats:
        offset = self.start_spread * np.asarray(z_initial, float)
        return self.start + offset if self.action == "add" else self.start * np.exp(offset)

    def damage_range(self, z_initial: Floats) -> tuple[Floats, Floats]:
        """The least and the most damage within the limits. It holds 0 unless the device starts outside."""
        start = self.starting_value(z_initial)
        low = -np.inf if self.low is None else self.low
        high = np.inf if self.high is None else self.high
        if self.action == "add":
            return low - start, high - start
        least, most = np.minimum(low / start, high / start), np.maximum(low / start, high / start)
        if self.action == "multiply":
            return least - 1, most - 1
        with np.errstate(divide="ignore"):  # a quotient never changes sign, so it cannot pass zero
            lowest, highest = (1 / np.where(bound > 0, bound, 0.0) - 1 for bound in (most, least))
        return np.where(np.isinf(most), -np.inf, lowest), highest

    def response(self, model: DamageModel, draw: Integers, dose: Floats) -> Floats:
        """Damage for each unit of amplitude, at the limit's current."""
        factor, exponent, knee = self._curve(model, draw)
        power = (dose / model.reference_dose) ** exponent
        return factor * power * (1 + knee) / (1 + knee * power)

    def failure_dose(
        self, model: DamageModel, draw: Integers, amplitude: Floats, z_initial: Floats
    ) -> Floats:
        """The dose at which each device leaves the limits: 0 if it starts outside, infinite if never."""
        least, most = self.damage_range(z_initial)
        factor, exponent, knee = self._curve(model, draw)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            growth = np.abs(np.where(amplitude > 0, most, least) / (amplitude * factor))
            headroom = 1 + knee - knee * growth
            dose = model.reference_dose * (growth / headroom) ** (1 / exponent)
        dose = np.where(np.isfinite(growth) & (headroom > 0), dose, np.inf)
        return np.where((least > 0) | (most < 0), 0.0, dose)

    def _curve(self, model: DamageModel, draw: Integers) -> tuple[Floats, Floats, Floats]:
        weights = current_weights(model.currents, self.current)
        factor = np.exp(np.log(model.current_factor) @ weights)
        exponent = model.exponent @ weights
        knee = (model.reference_dose / model.saturation_dose) ** exponent
        return factor[draw], exponent[draw], knee[draw]
