"""Which blocks a function's risk comes from, with common causes counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from circmc.arrays import Floats, Integers
from circmc.reliability.systems.diagram import Diagrams
from circmc.reliability.systems.joint import Joint

_MAX_WORK = 3e8  # diagram nodes times blocks times points
_POINT_LIMITS = (2_000, 200_000)


@dataclass(frozen=True)
class Blame:
    """`share` is the part of the risk that goes if the block never fails (Fussell-Vesely importance)."""

    block: str
    share: float
    p_lost_given_loss: float


def blame(diagrams: Diagrams, joint: Joint, function: str, given_state: Floats) -> list[Blame]:
    """The blocks under a function, largest share first. Empty if the function is never lost."""
    if joint.weight @ given_state <= 0:
        return []
    tree, diagram = diagrams.tree, diagrams.of(function)
    below = set(tree.below(function))
    blocks = [block for block in tree.blocks if block in below]
    limit = int(np.clip(_MAX_WORK / len(diagram) / max(len(blocks), 1), *_POINT_LIMITS))
    state, ion, weight = _points(joint, given_state, limit)
    chances, count = joint.chances(state, ion), len(weight)
    p_loss = weight @ diagram.probability(chances, count)
    found = []
    for block in blocks:
        faults = tree.faults_of(block)
        without = diagram.probability(chances | dict.fromkeys(faults, 0.0), count)
        if set(faults) == set(tree.events_below(block)):
            # The block works just when none of its faults occurs, which spares a diagram for each block.
            working = np.prod(np.broadcast_arrays(*(1 - chances[fault] for fault in faults)), axis=0)
            both = p_loss - weight @ (working * without)
        else:
            both = weight @ diagrams.of(function, block).probability(chances, count)
        found.append(Blame(block, float(1 - weight @ without / p_loss), float(np.clip(both / p_loss, 0, 1))))
    return sorted(found, key=lambda each: -round(each.share, 12))


def _points(joint: Joint, given_state: Floats, limit: int) -> tuple[Integers, Integers, Floats]:
    """States and ion scores with their weights. Past `limit`, an evenly spread importance sample."""
    ions = len(joint.ion_weights)
    state, weight = np.arange(len(joint.weight)), joint.weight
    if len(state) * ions > limit:
        draws = max(limit // ions, _POINT_LIMITS[0] // 2)
        # Half goes by weight alone: under a `not`, a perfect block can lose the function where it held.
        preference = (1 + given_state / (weight @ given_state)) / 2
        if len(state) > draws:
            picks = np.searchsorted(np.cumsum(weight * preference), (np.arange(draws) + 0.5) / draws)
            state, repeats = np.unique(picks, return_counts=True)
            weight = repeats / draws / preference[state]
    return (
        np.repeat(state, ions),
        np.tile(np.arange(ions), len(state)),
        np.outer(weight, joint.ion_weights).ravel(),
    )
