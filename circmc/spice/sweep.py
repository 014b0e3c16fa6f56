"""Many operating points as one DC sweep, each starting from the one before.

This skips the set-up and the cold start that take most of a plain solve. But a circuit with several
operating points remembers the board before, so the sweep is used only where it passes these checks:

- once, against plain solves of trial boards;
- at every call, against itself: boards are solved again after other neighbours, some from a cold start,
  and the nominal board must come back as it was.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from circmc.arrays import Floats
from circmc.spice.bench import Bench
from circmc.spice.decks import Setup
from circmc.spice.job import SweepJob
from circmc.spice.measures import saved_vectors
from circmc.spice.rig import Knob
from circmc.spice.solver import Solver

AGREEMENT = 0.002
"""Of a spec's width."""
FAR_AGREEMENT = 1e-4
"""Of the distance from the nominal value, for boards far outside the spec."""
FEWEST_BOARDS = 4
MOST_BOARDS = 512
COLD_START_EVERY = 48
REPEATED_BOARDS, REPEATED_SHARE = 32, 0.125
MOST_RESTARTS = 3
_TRIAL_DAMAGE = {"bjt_gain": 3.0, "leakage": 1e-6, "offset": 0.01, "shift": 0.01}
# A switch has a memory, a .nodeset chooses among operating points, and `time` counts the sweep's points.
_UNSUITED = re.compile(r"^[sw]|^\.nodeset|\b(time|trnoise|trrandom)\b", re.IGNORECASE | re.MULTILINE)


@dataclass
class Sweep:
    """The `op` analysis at one condition."""

    solver: Solver
    job: SweepJob
    columns: list[int]
    """Those of the plain solver's knobs that act at DC."""
    units: Floats
    nominal: Floats
    width: Floats

    def solve(self, x: Floats) -> Floats:
        """(board, measure). NaN for the boards that must be solved plainly."""
        if len(x) < FEWEST_BOARDS:
            return np.full((len(x), len(self.nominal)), np.nan)
        return np.concatenate(
            [self._checked(part) for part in np.array_split(x, math.ceil(len(x) / MOST_BOARDS))]
        )

    def agrees(self, values: Floats, reference: Floats) -> bool:
        allowed = AGREEMENT * self.width + FAR_AGREEMENT * np.abs(reference - self.nominal)
        return bool(np.all(np.abs(values - reference) <= allowed))

    def _checked(self, x: Floats) -> Floats:
        values = np.full((len(x), len(self.nominal)), np.nan)
        boards = np.vstack([x, np.zeros(x.shape[1])])
        rows = self.solver.setup.rows(boards)[:, self.columns] / self.units
        kept = np.arange(len(x))
        for _ in range(MOST_RESTARTS):
            order = sweep_order(kept, nominal=len(x))
            swept = self._run(rows[order.ravel()], len(order))
            lost = order.ravel()[~np.isfinite(swept).all(axis=1)]
            if not len(lost):
                first = np.vstack([values, self.nominal])
                first[kept] = swept[: len(kept)]
                return first[:-1] if self.agrees(swept, first[order.ravel()]) else values
            if lost[0] == len(x) or len(kept) == 1:
                break
            kept = kept[kept != lost[0]]  # ngspice ends a sweep at the first point that does not converge
        return values

    def _run(self, rows: Floats, lanes: int) -> Floats:
        return self.solver.session.sweep(
            replace(self.job, rows=rows, lanes=lanes), self.solver.seconds
        ).values


def sweep_order(boards: np.ndarray, nominal: int) -> np.ndarray:
    """(lane, point): every board, then a shuffled sample again, with the nominal board after each group.

    Each lane starts cold. The boards that start a lane are always in the sample.
    """
    count = len(boards)
    repeats = min(count, max(REPEATED_BOARDS, int(REPEATED_SHARE * count)))
    lanes = math.ceil((count + repeats + 2) / COLD_START_EVERY)
    length = math.ceil((count + repeats + 2) / lanes)
    random = np.random.default_rng(0)
    priority = random.random(count)
    priority[::length] = -1
    order = np.full(lanes * length, nominal)
    order[:count] = boards
    order[count + 1 : count + 1 + repeats] = random.permutation(boards[np.argsort(priority)[:repeats]])
    return order.reshape(lanes, length)


def validated_sweep(
    bench: Bench, solver: Solver, condition: Mapping[str, float], nominal: Floats, width: Floats
) -> Sweep | None:
    """None if the circuit does not suit a sweep, or if the sweep disagrees with plain solves."""
    sweep = _build(bench, solver, condition, nominal, width)
    if sweep is None:
        return None
    boards = _trial_boards(bench)
    swept = sweep.solve(boards)
    reached = np.isfinite(swept).all(axis=1)
    if reached.sum() < FEWEST_BOARDS:
        return None
    return sweep if sweep.agrees(swept[reached], solver.solve(boards[reached]).values) else None


def _build(
    bench: Bench, solver: Solver, condition: Mapping[str, float], nominal: Floats, width: Floats
) -> Sweep | None:
    plain, accuracy = solver.setup, solver.ladder[0]
    if accuracy.settle or plain.params or _UNSUITED.search("\n".join(plain.cards)):
        return None
    rig = bench.rig("swept")
    columns = [i for i, knob in enumerate(rig.knobs) if not _idle_at_dc(knob)]
    units = np.array([plain.nominal(plain.altered[i]) if rig.knobs[i].relative else 1.0 for i in columns])
    sources = [rig.knobs[i].name for i in columns]
    if not all(rig.knobs[i].external for i in columns) or not units.all():
        return None
    setup = Setup.at(
        rig, bench.netlist, {name: v for name, v in condition.items() if name.lower() not in sources}
    )
    saves = [f".save {name}" for name in sorted({name for m in solver.measures for name in saved_vectors(m)})]
    expressions = [plain.whole_currents(measure.expression) for measure in solver.measures]
    job = SweepJob(
        [*setup.with_options(accuracy), *saves], setup.mode, np.empty((0, 0)), 1, sources, expressions
    )
    return Sweep(solver, job, columns, units, nominal, width)


def _idle_at_dc(knob: Knob) -> bool:
    return knob.route == "alter" and knob.parameter in ("capacitance", "inductance", "k")


def _trial_boards(bench: Bench) -> Floats:
    """Slight to heavy damage in every column."""
    sizes = []
    for item in bench.degradations:
        effect = (
            "leakage"
            if item.effect == "shift" and item.device.lower().split(".")[-1][0] == "i"
            else item.effect
        )
        sizes += [_TRIAL_DAMAGE.get(effect, 0.2)] * item.columns
    sizes += bench.tolerances.values()
    strengths = np.array([1.0, -0.01, 0.1, -0.1, 0.01, 0.5])[:, None]
    return strengths * np.random.default_rng(0).uniform(0.5, 1, (len(strengths), len(sizes))) * sizes
