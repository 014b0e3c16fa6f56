"""P_fail for each posterior draw, by reweighting the pooled trials.

A circuit's state at a dose depends only on its devices' damage there. So under draw k, a board counts
in proportion to the density of that damage under k, over its mean density under all draws.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from circmc.arrays import Floats, Integers
from circmc.degradation.damage import DamageModel
from circmc.environment.stress import Stress
from circmc.montecarlo.boards import Boards
from circmc.montecarlo.draws import generator
from circmc.reliability.bounds import SampleMeans
from circmc.units import StressKind

POSTERIOR_DRAWS = 400
MAX_ROWS = 4000


def by_posterior_draw(
    boards: Boards,
    stresses: Mapping[StressKind, Stress],
    exceedance: Floats,
    seed: int,
    *,
    shares: Floats | None = None,
    weight: Floats | None = None,
    sites: Collection[int] | None = None,
) -> SampleMeans | None:
    """The P_fail of each draw, or None where every curve is stated.

    A board fails in the worst `exceedance` of missions. `shares` is what it adds to P_fail, if that
    differs. `sites` are those that the failure depends on; fewer give less noise.
    """
    model = boards.model
    lots = [[i for i in lot if sites is None or i in sites] for lot in model.lots]
    lots = [lot for lot in lots if lot and model.sites[lot[0]].model.draws > 1]
    if not lots:
        return None
    shares = exceedance if shares is None else shares
    random = generator(seed, "reweighting")
    count = len(boards)

    def reweighted(terms: Floats, start: Floats, span: Floats) -> tuple[Floats, Floats]:
        """Thinned terms, and the same under each draw, at missions drawn from a span of exceedance."""
        thinning, mission = random.random((2, count))
        chance = np.minimum(1, MAX_ROWS * terms / max(terms.sum(), 1e-300))
        rows = np.flatnonzero(thinning < chance)
        score = -ndtri(np.clip(start[rows] + span[rows] * mission[rows], 1e-300, 1 - 1e-15))
        doses = {kind: stress.dose_at(score) for kind, stress in stresses.items()}
        kept = terms[rows] / chance[rows]
        return kept, kept[:, None] * _likelihood_ratio(boards.take(rows), lots, doses, seed)

    _, failed = reweighted(shares if weight is None else shares * weight, np.zeros(count), exceedance)
    failed_squares = np.sum(failed**2, axis=0)
    if weight is not None:
        mean = failed.sum(axis=0) / count
        variance = np.maximum(failed_squares / count - mean**2, 0)
        largest = failed.max(axis=0, initial=0)
        return SampleMeans(np.minimum(mean, 1), variance, np.full(len(mean), count), largest)

    unit, survived = reweighted(1 - shares, exceedance, 1 - exceedance)
    survived_squares = np.sum(survived**2, axis=0)
    total = np.maximum(failed.sum(axis=0) + survived.sum(axis=0), 1e-100)
    mean = failed.sum(axis=0) / total
    error = (failed_squares * (1 - mean) ** 2 + survived_squares * mean**2) / total**2
    # Thinning adds to the error, but takes no trial away from those that saw no failure.
    thinned = np.sum(unit**2) / max(float(np.sum((1 - shares) ** 2)), 1e-300)
    squares = np.maximum(failed_squares + survived_squares / max(thinned, 1), 1e-200)
    effective = np.clip(total**2 / squares, 1, count)
    return SampleMeans(mean, error * effective, effective, np.ones(len(mean)))


def _likelihood_ratio(
    boards: Boards, lots: list[list[int]], doses: Mapping[StressKind, Floats], seed: int
) -> Floats:
    """As (board, draw), with a mean of 1 along each row."""
    damage = boards.features(doses)
    log_density = np.zeros((len(boards), POSTERIOR_DRAWS))
    for lot in lots:
        first = boards.model.sites[lot[0]]
        order = generator(seed, *first.shared_key("reweighting")).permutation(first.model.draws)
        draws = np.resize(order, POSTERIOR_DRAWS)
        currents = np.array([boards.model.sites[index].current_index for index in lot])
        log_density += _lot_log_density(
            first.model, draws, doses[first.model.kind], damage[:, lot], boards.component[:, lot], currents
        )
    ratio = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    return ratio / ratio.mean(axis=1, keepdims=True)


def _lot_log_density(
    model: DamageModel, draws: Integers, dose: Floats, damage: Floats, component: Integers, currents: Integers
) -> Floats:
    """The density of one lot's damage (board, device) under each draw, with the lot effect integrated out."""
    values = np.log(np.maximum(np.abs(damage), 1e-300)) if model.logarithmic else damage
    one_component = model.weight.shape[1] == 1
    log_density = precision = pull = np.zeros((len(dose), len(draws)))
    for current in np.unique(currents):
        columns = {name: getattr(model, name)[:, [current]] for name in ("exponent", "current_factor")}
        response = np.maximum(replace(model, **columns).response(draws, dose[:, None])[..., 0], 1e-100)
        log_response = np.log(response)
        devices = np.flatnonzero(currents == current)
        # Devices of one component enter through their mean and scatter alone, however many they are.
        for cell in [devices] if one_component else devices[:, None]:
            size, member = len(cell), component[:, cell[0], None] if not one_component else 0
            mean, scatter = values[:, cell].mean(axis=1)[:, None], values[:, cell].var(axis=1)[:, None]
            if model.logarithmic:
                mean = mean - log_response
            else:
                mean, scatter = mean / response, scatter / response**2
                log_density = log_density - size * log_response
            residual = mean - model.location[draws, member]
            variance = np.maximum(model.sigma_part[draws, member], 1e-100) ** 2
            own = np.log(np.maximum(model.weight[draws, member], 1e-300)) - np.log(variance) / 2
            log_density = log_density + size * (own - (residual**2 + scatter) / (2 * variance))
            precision, pull = precision + size / variance, pull + size * residual / variance
    lot_variance = model.sigma_lot[draws] ** 2
    shrink = 1 + lot_variance * precision
    return log_density + (lot_variance * pull**2 / shrink - np.log(shrink)) / 2
