"""A sampler's draws, and whether to trust them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from circmc.arrays import Floats
from circmc.errors import Caveat

MAX_R_HAT = 1.01
MIN_ESS = 400

Chains = dict[str, Floats]  # by variable, as (chain, draw, ...)


@dataclass(frozen=True)
class Attempt:
    """Each chain adds `draws` in each round, for at most `rounds`, and is then thinned to `draws`."""

    tune: int
    target_accept: float
    tree_depth: int
    rounds: int = 1
    chains: int = 4
    draws: int = 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst of each measure over the variables that trials draw from."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    draws: int
    attempts: int

    def faults(self) -> list[str]:
        ess = min(self.ess_bulk, self.ess_tail)
        checks = {
            f"R-hat is {self.r_hat:.3f}, above {MAX_R_HAT}": self.r_hat <= MAX_R_HAT,
            f"the effective sample size is {ess:.0f}, below {MIN_ESS}": ess >= MIN_ESS,
            f"{self.divergences} of the transitions diverged": self.divergences == 0,
        }
        return [fault for fault, holds in checks.items() if not holds]

    def caveats(self) -> list[Caveat]:
        if not (faults := self.faults()):
            return []
        text = (
            f"The fit did not converge, even on a longer second run: {'; '.join(faults)}. Its bounds may be "
            "too narrow. Look for stray readings in the table, or set `family` and `growth`."
        )
        return [Caveat("fit not converged", text)]


@dataclass(frozen=True, eq=False)
class Posterior:
    chains: Chains
    statistics: Chains  # of the sampler, by ArviZ's names
    thin: int
    diagnostics: Diagnostics

    @property
    def draws(self) -> dict[str, Floats]:
        """The chains thinned and joined, so that the first axis is the draw."""
        return {name: np.concatenate(list(values[:, :: self.thin])) for name, values in self.chains.items()}
