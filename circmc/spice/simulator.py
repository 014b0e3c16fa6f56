"""Solves boards: rows of damage in, the value of every spec at every condition out."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from circmc.arrays import Booleans, Floats, Integers
from circmc.spice.bench import Bench
from circmc.spice.nominal import Nominal, solve_nominal
from circmc.spice.session import Session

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

    def __init__(self, bench: Bench, time_limit: float | None = None) -> None:
        """`time_limit`, in seconds for one solve, replaces the one that follows from the nominal board."""
        self.bench = bench
        self.session = Session()
        self._time_limit = time_limit

    def __enter__(self) -> Self:
        try:
            self.nominal, self._solvers = solve_nominal(self.session, self.bench)
        except BaseException:
            self.session.close()
            raise
        for solvers in self._solvers.values():
            for solver in solvers:
                solver.seconds = self._time_limit or solver.seconds
        return self

    def __exit__(self, *_: object) -> None:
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
                outcome = solver.solve(x[rows])
                values[rows[:, None], specs, condition] = outcome.values
                unsolved[rows] += ~outcome.solved
                solves += len(rows)
        values[~wanted] = np.nan
        return Solved(values, solves, unsolved)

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
