"""Solves to the same precision on a P_fail near 3e-6, against OpenTURNS's subset sampling.

Usage: python benchmarks/rare_event.py

Twelve offsets in series drift either way, so the sum can leave its window on both sides. OpenTURNS is given
the sum as a formula, and each evaluation of it counts as one solve.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import openturns as ot
import yaml
from table import Row, print_table

import circmc

DRIFTS = {"rising": 0.01, "falling": -0.009}  # volts at the median dose
PARTS = [name for name in DRIFTS for _ in range(6)]
SIGMA_PART, SIGMA_DOSE = 0.3, 0.25
LOW, HIGH = -0.075, 0.095
PRECISION = 0.1
PEER_SAMPLES, PEER_RUNS = 20_000, 20


def write_project(folder: Path) -> None:
    def write(name: str, content: object) -> None:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content if isinstance(content, str) else yaml.safe_dump(content))

    dose = {"lognormal": {"median": "100 krad", "sigma": SIGMA_DOSE}}
    write("config.yaml", {"environments": {"mission": {"tid": dose}}})
    for name, drift in DRIFTS.items():
        curve = {"median": drift, "at": "100 krad", "exponent": 1, "sigma_lot": 0, "sigma_part": SIGMA_PART}
        parameters = {"offset": {"effect": "shift", "curve": curve}}
        write(f"degradation_data/{name}.yaml", {"synthetic": True, "parameters": parameters})
    sources = [f"V{n} {n + 1} {n} 0" for n in range(len(PARTS))]
    write("netlists/sum.cir", "\n".join(["Offsets", *sources, f"R1 {len(PARTS)} 0 1k", ".end\n"]))
    circuit = {
        "netlist": "sum.cir",
        "devices": {f"V{n}": part for n, part in enumerate(PARTS)},
        "specs": {"error": {"measure": f"v({len(PARTS)})", "min": LOW, "max": HIGH}},
        "sampling": {"precision": PRECISION},
    }
    write("netlists/sum.yaml", circuit)


def subset_sampling(seed: int) -> tuple[float, int]:
    """P_fail, and the evaluations that it took."""
    ot.RandomGenerator.SetSeed(seed)
    terms = " + ".join(f"({DRIFTS[part]}) * exp({SIGMA_PART} * z{n})" for n, part in enumerate(PARTS))
    total = f"({terms}) * exp({SIGMA_DOSE} * dose)"
    names = [*(f"z{n}" for n in range(len(PARTS))), "dose"]
    excess = ot.SymbolicFunction(names, [f"max({total} / {HIGH}, {total} / ({LOW}))"])
    output = ot.CompositeRandomVector(excess, ot.RandomVector(ot.Normal(len(names))))
    algorithm = ot.SubsetSampling(ot.ThresholdEvent(output, ot.Greater(), 1.0))
    algorithm.setMaximumOuterSampling(PEER_SAMPLES)
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getOuterSampling() * result.getBlockSize()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_project(Path(folder))
        ours = circmc.run(folder, cores=1).summary["circuits"]["sum"]["environments"]["mission"]
    solves, precision = ours["sampling"]["solves"], ours["sampling"]["precision"]
    estimates, calls = np.transpose([subset_sampling(seed) for seed in range(PEER_RUNS)])
    scatter = 1.96 * estimates.std(ddof=1) / estimates.mean()
    needed = calls.mean() * (scatter / PRECISION) ** 2
    rows = [
        Row("circmc", f"{ours['system']['p_fail']:.3g} within {100 * precision:.0f} %; {solves:,} solves"),
        Row(
            f"OpenTURNS, mean of {PEER_RUNS} runs",
            f"{estimates.mean():.3g}, each within {100 * scatter:.0f} %; {calls.mean():,.0f} solves",
        ),
        Row(
            f"Its solves to reach {100 * PRECISION:.0f} %, against circmc's",
            f"{round(needed, -4):,.0f}: {needed / solves:.0f} ×",
            "More than 1 ×",
            solves < needed and precision <= PRECISION,
        ),
    ]
    print_table({"Twelve offsets": rows})


if __name__ == "__main__":
    main()
