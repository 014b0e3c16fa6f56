"""The damage model of one parameter: what a fit or a stated curve hands to the trials."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from circmc.arrays import Floats, Integers
from circmc.units import StressKind

_BY_DRAW = ("weight", "location", "sigma_part", "sigma_lot", "exponent", "saturation_dose", "current_factor")


@dataclass(frozen=True, eq=False)
class DamageModel:
    """Posterior draws of `y(D, current) = amplitude * current_factor * growth(D)`.

    The amplitude is `sign * exp(u)` if `logarithmic`, else `u`, where
    `u = location[c] + sigma_lot * z_lot + sigma_part[c] * z_part` and a part belongs to component `c`
    with probability `weight[c]`. One component is a lognormal or a normal, two are a mixture, and one
    for each tested part is a KDE. With a `flight_lot`, `location` includes that lot's offset and
    `sigma_lot` is zero. `growth` is 1 at `reference_dose`.

    The first axis of every array is the posterior draw; a stated curve has one draw. A table without
    currents has one column on the current axis, and no `currents`.
    """

    kind: StressKind
    reference_dose: float
    logarithmic: bool
    sign: float
    weight: Floats  # (draw, component)
    location: Floats  # (draw, component)
    sigma_part: Floats  # (draw, component)
    sigma_lot: Floats  # (draw,)
    exponent: Floats  # (draw, current)
    saturation_dose: Floats  # (draw,), infinite for a power law
    current_factor: Floats  # (draw, current), positive
    currents: Floats = field(default_factory=lambda: np.empty(0))  # amperes, increasing
    highest_tested_dose: float = np.inf

    @property
    def draws(self) -> int:
        return len(self.sigma_lot)

    def take(self, draw: Integers) -> DamageModel:
        """The model of these posterior draws alone."""
        return replace(self, **{name: getattr(self, name)[draw] for name in _BY_DRAW})

    def component(self, draw: Integers, z_component: Floats) -> Integers:
        """The component of each part, from a standard normal score."""
        if self.weight.shape[1] == 1:
            return np.zeros(len(draw), int)
        edges = np.cumsum(self.weight, axis=1)[draw, :-1]
        return np.sum(ndtr(z_component)[:, None] > edges, axis=1)

    def amplitude(self, draw: Integers, component: Integers, z_lot: Floats, z_part: Floats) -> Floats:
        u = self.location[draw, component] + self.sigma_lot[draw] * z_lot
        u = u + self.sigma_part[draw, component] * z_part
        return self.sign * np.exp(np.minimum(u, 100)) if self.logarithmic else u

    def response(self, draw: Integers, dose: Floats) -> Floats:
        """Damage for each unit of amplitude: `current_factor * growth`. The last axis is the current.

        Growth is `D^b / (1 + (D / saturation_dose)^b)`, a power law until the dose nears saturation.
        """
        exponent = self.exponent[draw]
        knee = (self.reference_dose / self.saturation_dose[draw][..., None]) ** exponent
        power = (np.asarray(dose)[..., None] / self.reference_dose) ** exponent
        return self.current_factor[draw] * power * (1 + knee) / (1 + knee * power)
