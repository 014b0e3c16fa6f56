"""Posterior predictive checks: could the fitted model have given this table?"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from circmc.arrays import Floats
from circmc.errors import Caveat
from circmc.units import Dose

if TYPE_CHECKING:
    from circmc.degradation.fitting import Fit

MIN_P_VALUE = 0.005
MAX_MISS = 0.1  # of the largest mean change; a smaller miss does not matter, however sure it is
MAX_MISS_OF_FEW = 0.25  # where too few parts were read to say how sure it is
FEWEST_PARTS = 3


@dataclass(frozen=True)
class Check:
    name: str
    holds: bool
    text: str


def check_fit(fit: Fit, flight_lot: str | None, rng: np.random.Generator) -> list[Check]:
    checks = [_curve(fit)] if fit.first.campaign.spare_readings > 0 else []
    if fit.family.chosen != "kde" and fit.first.campaign.parts >= FEWEST_PARTS:
        checks += _spread(fit, flight_lot, rng)
    return checks


def caveats_of(checks: list[Check]) -> list[Caveat]:
    advice = "Results that rest on this fit may be wrong. Check the table, or state a `curve` that bounds it."
    failed = " ".join(check.text for check in checks if not check.holds)
    return [Caveat("poor fit", f"The model does not fit the data. {failed} {advice}")] if failed else []


def fitted_damage(fit: Fit) -> Floats:
    """For each reading, the posterior mean of its part's curve."""
    campaign, model = fit.first.campaign, fit.any_lot
    amplitude, draws = fit.posterior.draws["amplitude"], np.arange(0, model.draws, max(model.draws // 50, 1))
    doses, index = np.unique(campaign.dose, return_inverse=True)
    at = index.reshape(campaign.dose.shape), np.arange(fit.first.currents)[:, None]
    curves = (amplitude[draw][:, None, None] * model.response(np.array(draw), doses)[at] for draw in draws)
    return sum(curves, np.zeros(campaign.dose.shape)) / len(draws)


def _curve(fit: Fit) -> Check:
    """Under the model, the parts' errors at one dose and current are independent, with a mean of zero."""
    campaign, changes = fit.first.campaign, fit.first.changes
    cell = (campaign.step * fit.first.currents + np.arange(fit.first.currents)[:, None])[campaign.present]
    cells, cell, count = np.unique(cell, return_inverse=True, return_counts=True)

    def mean(values: Floats) -> Floats:
        return np.bincount(cell, values) / count

    residual = (changes.observed - fitted_damage(fit) * changes.slope)[campaign.present]
    miss = np.abs(mean(residual))
    size = max(np.sqrt(mean(changes.observed[campaign.present] ** 2)).max(), changes.typical)
    freedom = np.maximum(count - 1, 1)
    error = np.sqrt(mean((residual - mean(residual)[cell]) ** 2) / freedom)
    sure = 2 * stdtr(freedom, -miss / np.maximum(error, 1e-9 * size)) * len(cells) < 10 * MIN_P_VALUE
    limit = np.where(count < FEWEST_PARTS, MAX_MISS_OF_FEW, MAX_MISS)
    judged = np.where(count >= FEWEST_PARTS, sure, count.max() < FEWEST_PARTS)
    if not np.any(wrong := judged & (miss > limit * size)):
        return Check("curve", True, "The curve follows the readings at every dose.")
    worst = int(np.argmax(miss * wrong))
    step, column = divmod(int(cells[worst]), fit.first.currents)
    current = f" and {campaign.currents[column]:g} A" if fit.first.currents > 1 else ""
    text = (
        f"At {Dose(float(campaign.steps[step]), campaign.kind)}{current}, the curve misses the readings by "
        f"{miss[worst] / size * 100:.0f} % of the largest change. No curve here can follow damage that peaks "
        "and falls, or that changes sign."
    )
    return Check("curve", False, text)


def _spread(fit: Fit, flight_lot: str | None, rng: np.random.Generator) -> Iterator[Check]:
    """Under the model, each part's score within its lot is standard normal, and so is each lot's."""
    campaign, draws = fit.first.campaign, fit.posterior.draws
    u = np.log(np.abs(draws["amplitude"])) if fit.any_lot.logarithmic else draws["amplitude"]
    left = (u - draws["lot_offset"][:, campaign.lot])[:, :, None] - draws["location"][:, None]
    share = np.sum(fit.any_lot.weight[:, None] * ndtr(left / draws["sigma_part"][:, None]), axis=2)
    parts = ndtri(np.clip(share, 1e-15, 1 - 1e-15))

    def check(name: str, scores: Floats, statistic: Callable[[Floats], Floats], good: str, bad: str) -> Check:
        p_value = float(np.mean(statistic(rng.standard_normal(scores.shape)) >= statistic(scores)))
        holds = p_value >= MIN_P_VALUE
        return Check(name, holds, f"{good} (p = {p_value:.2g})." if holds else f"{bad} (p < {MIN_P_VALUE}).")

    family = f"a {fit.family.chosen}"
    yield check(
        "shape",
        parts,
        _anderson_darling,
        f"The parts spread as {family} does",
        f"The parts do not spread as {family} does; try `family: kde`",
    )
    part = int(np.argmax(np.abs(parts.mean(axis=0))))
    lot = f" of lot {name}" if (name := campaign.lots[campaign.lot[part]]) else ""
    bad = f"Serial {campaign.serials[part]}{lot} lies too far from the rest for {family}"
    yield check("worst part", parts, _extreme, "No part lies too far from the rest", bad)
    if len(campaign.lots) >= FEWEST_PARTS:
        lots = draws["lot_offset"] / draws["sigma_lot"][:, None]
        bad = f"Lot {campaign.lots[int(np.argmax(np.abs(lots.mean(axis=0))))]} lies too far from the rest"
        yield check("worst lot", lots, _extreme, "No lot lies too far from the rest", bad)
    if flight_lot is not None and len(campaign.lots) > 1:
        flown = parts[:, campaign.lot == campaign.lots.index(flight_lot)]
        good = "The flight lot spreads no more than the others"
        bad = "The flight lot spreads more than the others; fit it alone, with `where:`"
        yield check("flight lot", flown, _sum_of_squares, good, bad)


def _anderson_darling(scores: Floats) -> Floats:
    share, n = ndtr(np.sort(scores, axis=1)), scores.shape[1]
    return -n - (np.log(share) + np.log1p(-share[:, ::-1])) @ (2 * np.arange(n) + 1) / n


def _extreme(scores: Floats) -> Floats:
    return np.abs(scores).max(axis=1)


def _sum_of_squares(scores: Floats) -> Floats:
    return np.sum(scores**2, axis=1)
