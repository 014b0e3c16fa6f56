"""The what-if control's data. Every cell is worked out here, so that the page only picks one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from circmc.report.notes import weakening
from circmc.report.numbers import at_least, at_most, estimate, quantity
from circmc.report.ranking import worst_first
from circmc.report.wording import years

Result = Mapping[str, Any]

# The stored curve, the key of its points, and the environment's own value.
_SLIDERS = {
    "shielding": ("against_shielding", "shielding_mm", "shielding_mm"),
    "duration": ("against_duration", "years", "duration_years"),
}


def what_if_data(results: Result) -> list[dict[str, Any]]:
    """For each environment that can be varied: its assessed circuits, and its sliders."""
    found = []
    for name, environment in results["environments"].items():
        folds = {c: results["circuits"][c]["environments"][name] for c in worst_first(results["circuits"])}
        details = {circuit: fold["detail"] for circuit, fold in folds.items() if fold["detail"]}
        sliders = {
            slider: _slider([d[curve] for d in details.values()], key, environment[own], results)
            for slider, (curve, key, own) in _SLIDERS.items()
            if details and all(detail[curve] for detail in details.values())
        }
        if sliders:
            circuits = [{"name": c, "warnings": weakening(folds[c]["caveats"])} for c in details]
            found.append({"name": name, "circuits": circuits, "sliders": sliders})
    return found


def _slider(curves: list[Sequence[Result]], key: str, now: float, results: Result) -> dict[str, Any]:
    """Its stops are the points of every circuit. `rows[circuit][stop]` is an index into `cells[circuit]`."""
    stops = sorted({point[key] for curve in curves for point in curve})
    is_shielding = key == "shielding_mm"

    def text(value: float) -> str:
        rounding = quantity if value == now else at_least if is_shielding else at_most
        return f"{rounding(value)}\xa0mm" if is_shielding else years(rounding(value))

    def cell(point: Result) -> dict[str, str]:
        low, high = point["p_fail_low"], point["p_fail_high"]
        p_fail, bounds = estimate(point["p_fail"], low, high, results["max_p_fail"])
        return {"verdict": point["verdict"], "p_fail": p_fail, "bounds": bounds, "at": text(point[key])}

    def harsher(curve: Sequence[Result], stop: float) -> int:
        """A circuit with no point at a stop shows its next one behind less shielding, or for longer."""
        if is_shielding:
            return max((index for index, point in enumerate(curve) if point[key] <= stop), default=0)
        return min((index for index, point in enumerate(curve) if point[key] >= stop), default=len(curve) - 1)

    return {
        "stops": [text(stop) for stop in stops],
        "start": stops.index(now),
        "cells": [[cell(point) for point in curve] for curve in curves],
        "rows": [[harsher(curve, stop) for stop in stops] for curve in curves],
    }
