"""Synthetic test campaigns with a known truth."""

import numpy as np

from circmc.degradation.campaign import build_campaign
from circmc.degradation.readings import Readings

DOSES = (10, 30, 100)


def amplitudes(lots, parts, median=1.0, sigma_lot=0.3, sigma_part=0.2, seed=0):
    """As (lot, part)."""
    rng = np.random.default_rng(seed)
    return median * np.exp(rng.normal(0, sigma_lot, (lots, 1)) + rng.normal(0, sigma_part, (lots, parts)))


def power(dose):
    return (dose / 100) ** 0.8


def readings(amplitude, action="divide", growth=power, doses=DOSES, noise=0.005, seed=0):
    """A gain that starts at 100, or a value that starts at 5 if damage adds."""
    amplitude, dose = np.atleast_2d(amplitude), np.array([0.0, *doses])
    damage = amplitude[:, :, None] * growth(dose)
    error = np.random.default_rng(seed + 1000).normal(0, noise, damage.shape)
    value = 5 + damage + error if action == "add" else 100 / (1 + damage) * np.exp(error)
    lot, serial, step = (index.ravel() for index in np.indices(damage.shape))
    return Readings(
        np.char.add("L", lot.astype(str)), serial.astype(str), dose[step], value.ravel(), None, "tid"
    )


def campaign(amplitude, action="divide", **options):
    return build_campaign(readings(amplitude, action, **options), action)


def table(amplitude, action="divide", dose="dose_krad", **options):
    """The same as CSV text, with its values under `x`."""
    made = readings(amplitude, action, **options)
    rows = zip(made.lot, made.serial, made.dose, made.value, strict=True)
    return f"lot,serial,{dose},x\n" + "".join(f"{a},{b},{c:g},{d:.9g}\n" for a, b, c, d in rows)
