"""Solves boards: rows of damage in, the value of every spec at every condition out."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from circmc.arrays import Booleans, Floats, Integers
from circmc.spice.analysis import OPERATING_POINT
from circmc.spice.bench import Bench
from circmc.spice.nominal import Nominal, solve_nominal
from circmc.spice.session import Session
from circmc.spice.sweep import Sweep, validated_sweep

__all__ = ["Nominal", "Simulator", "Solved", "ngspice_version"]


@dataclass(frozen=True)
class Solved:
    values: Floats
    """(board, spec, condition). NaN where unsolved, not measurable, or not needed."""
    solves: int
    unsolved: Integers
    """For each board, how many of its solves failed at every retry."""


class Simulator:
    """Use it in a `with` block. Entering solves the nominal board, and raises InputError if it cannot."""

    nominal: Nominal

    def __init__(
        self,
        bench: Bench,
        time_limit: float | None = None,
        sweep: bool = True,
        session: Session | None = None,
    ) -> None:
        """`time_limit`, in seconds for one solve, replaces the one that follows from the nominal board.

        Without `sweep`, every operating point is solved plainly, from a cold start. Simulators that are
        given one `session` share its worker, and leave it to the caller to close.
        """
        self.bench = bench
        self.session = session or Session()
        self._owns_session = session is None
        self._time_limit = time_limit
        self._may_sweep = sweep

    def __enter__(self) -> Self:
        try:
            self.nominal, self._solvers = solve_nominal(self.session, self.bench)
        except BaseException:
            self.__exit__()
            raise
        for solvers in self._solvers.values():
            for solver in solvers:
                solver.seconds = self._time_limit or solver.seconds
        return self

    def __exit__(self, *_: object) -> None:
        if self._owns_session:
            self.session.close()

    def solve(self, x: Floats, needed: Booleans | None = None) -> Solved:
        """The result depends only on the arguments. An analysis that no needed spec uses is not run."""
        bench, x = self.bench, self._boards(x)
        wanted = np.ones((len(x), len(bench.specs)), bool) if needed is None else np.asarray(needed, bool)
        values = np.full((*wanted.shape, len(bench.conditions)), np.nan)
        solves, unsolved = 0, np.zeros(len(x), int)
        for analysis, specs in bench.analyses.items():
            rows = np.flatnonzero(wanted[:, specs].any(axis=1))
            for condition, solver in enumerate(self._solvers[analysis]):
                left = rows
                if analysis.kind == "op" and len(rows) and (sweep := self.sweeps[condition]):
                    values[rows[:, None], specs, condition] = swept = sweep.solve(x[rows])
                    left = rows[np.isnan(swept).any(axis=1)]
                outcome = solver.solve(x[left])
                values[left[:, None], specs, condition] = outcome.values
                unsolved[left] += ~outcome.solved
                solves += len(rows)
        values[~wanted] = np.nan
        return Solved(values, solves, unsolved)

    @functools.cached_property
    def sweeps(self) -> list[Sweep | None]:
        """The fast path for operating points, at each condition where it is valid."""
        bench, nominal = self.bench, self.nominal
        if not self._may_sweep or OPERATING_POINT not in bench.analyses:
            return [None] * len(bench.conditions)
        specs = bench.analyses[OPERATING_POINT]
        return [
            validated_sweep(bench, solver, condition, nominal.values[specs, i], nominal.width[specs, i])
            for i, (condition, solver) in enumerate(
                zip(bench.conditions, self._solvers[OPERATING_POINT], strict=True)
            )
        ]

    def reproducer(self, row: Floats) -> str:
        """A netlist for `ngspice -b`: this board's first solve that fails, or else its first solve."""
        x = self._boards(np.asarray(row)[None, :])
        solvers = [solver for each in self._solvers.values() for solver in each]
        failing = (solver for solver in solvers if len(solvers) > 1 and not solver.solve(x).solved[0])
        job = next(failing, solvers[0]).first_job(x)
        return job.script(job.rows[0].tolist())

    def _boards(self, x: Floats) -> Floats:
        x = np.asarray(x, float)
        if x.ndim != 2 or x.shape[1] != self.bench.columns or np.isnan(x).any():
            raise ValueError(
                f"expected rows of {self.bench.columns} numbers without NaN, got shape {x.shape}"
            )
        return np.clip(x, -1e30, 1e30)


@functools.cache
def ngspice_version() -> str:
    """Such as "39". Raises InputError, with what to install, if ngspice is missing."""
    session = Session()
    try:
        session.start()
        return session.version
    finally:
        session.close()
