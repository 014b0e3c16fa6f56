"""The chance that a system loses a function, with bounds from the posterior and from sampling error."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from circmc.arrays import Floats
from circmc.environment.stress import Stress
from circmc.montecarlo.boards import Boards, Site
from circmc.montecarlo.reweight import by_posterior_draw
from circmc.reliability.bounds import Estimate, SampleMeans, bound
from circmc.reliability.systems.diagram import Diagram
from circmc.reliability.systems.joint import Faults, Joint
from circmc.units import StressKind


@dataclass(frozen=True, eq=False)
class SystemFaults:
    """A system's faults as estimated, and at the bounds of the data that no trial draws from."""

    central: Faults = field(default_factory=Faults)
    low: Faults = field(default_factory=Faults)
    high: Faults = field(default_factory=Faults)
    searched_to: dict[str, float] = field(default_factory=dict)  # the dose score of an event's max_dose

    def add_onsets(self, event: str, onsets: Floats) -> None:
        for faults in (self.central, self.low, self.high):
            faults.onsets[event] = onsets

    def add_stated(self, event: str, chance: float | None) -> None:
        """An unknown chance is left out of the estimate, and is a certainty in the upper bound."""
        self.central.stated[event] = self.low.stated[event] = chance or 0.0
        self.high.stated[event] = 1.0 if chance is None else chance


@dataclass(frozen=True)
class Loss:
    """Of the gap between the bounds, `beyond` is from survivors to `max_dose`, and `sampling` from noise."""

    estimate: Estimate
    beyond: float
    sampling: float


@dataclass(frozen=True, eq=False)
class SystemFold:
    """`boards` holds the sites of every block, for the trials that gave the onsets."""

    faults: SystemFaults
    boards: Boards
    stresses: Mapping[StressKind, Stress]
    confidence: float
    seed: int

    @cached_property
    def joint(self) -> Joint:
        return Joint(self.faults.central)

    @cached_property
    def _bounding(self) -> tuple[Joint, Joint, Joint]:
        """Low, high, and high with every survivor failing as soon as the search stopped."""
        high, stops = self.faults.high, self.faults.searched_to
        cut_short = {
            event: np.minimum(onsets, stops.get(event, np.inf)) for event, onsets in high.onsets.items()
        }
        return Joint(self.faults.low), Joint(high), Joint(replace(high, onsets=cut_short))

    def loss(self, diagram: Diagram, coherent: bool, sites: Collection[Site]) -> Loss:
        """`sites` are those of `boards` that the function rests on."""
        p_loss = self.joint.probability(diagram)
        low, high, cut_short = self._bounding
        lower, upper = (_Shares.of(joint, diagram, coherent) for joint in (low, high))
        drawn = self._bound(upper.shares, sites)
        same = np.array_equal(lower.shares, upper.shares)
        estimates = [upper.total(drawn), lower.total(drawn if same else self._bound(lower.shares, sites))]
        beyond = max(cut_short.probability(diagram) - estimates[0].p_fail, 0.0)
        p_low = min(each.p_fail_low for each in estimates)
        p_high = min(max(each.p_fail_high for each in estimates) + beyond, 1.0)
        pooled = SampleMeans.pooled(upper.shares)
        sampling = upper.span * (pooled.high(self.confidence) - pooled.low(self.confidence))
        # Rounding in the sums must not fail a stated probability that just meets the requirement.
        numbers = (float(f"{p:.11g}") for p in (p_loss, min(p_low, p_loss), p_high))
        return Loss(Estimate(*numbers), beyond, sampling)

    def _bound(self, shares: Floats, sites: Collection[Site]) -> Estimate:
        wanted = {index for index, site in enumerate(self.boards.model.sites) if site in sites}
        by_draw = by_posterior_draw(self.boards, self.stresses, shares, self.seed, sites=wanted)
        return bound(SampleMeans.pooled(shares), by_draw, self.confidence)


@dataclass(frozen=True, eq=False)
class _Shares:
    """A trial's chance of loss is `floor + span * share`, so only what trials decide carries their error.

    The floor is the loss if no drawn fault ever occurs, and `floor + span` the loss if all do at once.
    """

    floor: float
    span: float
    shares: Floats

    @classmethod
    def of(cls, joint: Joint, diagram: Diagram, coherent: bool) -> _Shares:
        by_trial = joint.by_trial(joint.given_state(diagram))
        if not diagram.support & joint.faults.onsets.keys():
            return cls(float(by_trial[0]), 0.0, np.zeros(len(by_trial)))
        if not coherent:
            return cls(0.0, 1.0, by_trial)
        never_and_always = dict.fromkeys(joint.faults.onsets, np.array([np.inf, -np.inf]))
        extremes = Joint(replace(joint.faults, onsets=never_and_always))
        floor, ceiling = extremes.by_trial(extremes.given_state(diagram)).tolist()
        span = max(ceiling - floor, 0.0)
        return cls(floor, span, np.clip((by_trial - floor) / (span or 1.0), 0, 1))

    def total(self, drawn: Estimate) -> Estimate:
        return Estimate(
            *(self.floor + self.span * p for p in (drawn.p_fail, drawn.p_fail_low, drawn.p_fail_high))
        )
