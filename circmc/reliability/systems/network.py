"""A Bayesian network of the mission, the faults, the blocks and the functions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from circmc.arrays import Floats
from circmc.reliability.systems.joint import ION_SCORES, ION_WEIGHTS, Faults, Joint, cell_means, normal_mass
from circmc.reliability.systems.tree import SEPARATOR, FaultTree, Gate

DOSE, IONS = f"mission{SEPARATOR}dose", f"mission{SEPARATOR}ions"
DOSE_EDGES = np.array([-np.inf, *np.arange(-3, 6.1, 0.25), np.inf])
STATES = ("works", "lost")
MAX_PARENTS = 6  # apart from the dose; a table doubles with each


@dataclass(frozen=True, eq=False)
class Node:
    """`table` has an axis for each parent, in order, and last the node's own states."""

    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Floats


def build_network(tree: FaultTree, faults: Faults) -> list[Node]:
    """Parents come before their children. The mission's states are named by their normal scores."""
    nodes = []
    if faults.onsets or faults.by_dose:
        spans = tuple(f"{a:+g} to {b:+g} sigma" for a, b in pairwise(DOSE_EDGES))
        nodes.append(Node(DOSE, spans, (), normal_mass(DOSE_EDGES[:-1], DOSE_EDGES[1:])))
    if faults.by_ions:
        nodes.append(Node(IONS, tuple(f"{score:+g} sigma" for score in ION_SCORES), (), ION_WEIGHTS))
    nodes += _trial_nodes(faults.onsets)
    nodes += [_binary(name, (DOSE,), cell_means(p, DOSE_EDGES)) for name, p in faults.by_dose.items()]
    nodes += [_binary(name, (IONS,), chance) for name, chance in faults.by_ions.items()]
    nodes += [_binary(name, (), np.array(chance)) for name, chance in faults.stated.items()]
    for name in tree.below(*tree.functions):
        if name in tree.gates:
            nodes += _gate_nodes(name, tree.gates[name])
    return nodes


def _binary(name: str, parents: tuple[str, ...], lost: Floats) -> Node:
    return Node(name, STATES, parents, np.stack([1.0 - lost, 1.0 * lost], axis=-1))


def _trial_nodes(onsets: dict[str, Floats]) -> Iterator[Node]:
    """Shared lots tie these faults together even at a known dose, so each also rests on earlier ones."""
    names = list(onsets)
    risk = {name: ndtr(-onset) - np.mean(ndtr(-onset)) for name, onset in onsets.items()}
    for index, name in enumerate(names):
        tie = {other: abs(risk[other] @ risk[name]) / (np.std(risk[other]) or 1) for other in names[:index]}
        parents = sorted(tie, key=lambda other: -tie[other])[:MAX_PARENTS]
        family = [*parents, name]
        joint = Joint(Faults({member: onsets[member] for member in family}), DOSE_EDGES)
        occurred = joint.chances(np.arange(len(joint.weight)), np.zeros(len(joint.weight), int))
        mass = np.zeros((len(DOSE_EDGES) - 1, *[2] * len(family)))
        np.add.at(mass, (joint.cell, *(np.asarray(occurred[m], int) for m in family)), joint.weight)
        total = mass.sum(axis=-1)
        # Where no trial has these parents' states, the dose alone decides.
        by_cell = mass.reshape(len(mass), -1, 2).sum(axis=1)
        alone = (by_cell[:, 1] / by_cell.sum(axis=1)).reshape(-1, *[1] * len(parents))
        yield _binary(
            name, (DOSE, *parents), np.where(total > 0, mass[..., 1] / np.where(total > 0, total, 1), alone)
        )


def _gate_nodes(name: str, gate: Gate) -> Iterator[Node]:
    """A wide gate becomes a chain of counters, as its own table would have 2^inputs rows."""
    if len(gate.inputs) <= MAX_PARENTS:
        yield _binary(name, gate.inputs, gate.occurs(np.indices([2] * len(gate.inputs)).sum(axis=0)))
        return
    counts_working = gate.kind == "and"  # one working input settles it, so two states do
    top = gate.minimum if gate.kind == "atleast" else 1
    previous: tuple[str, ...] = ()
    for position, source in enumerate(gate.inputs, 1):
        step = np.array([1, 0] if counts_working else [0, 1])
        count = np.add.outer(np.arange(top + 1), step) if previous else step
        count = count % 2 if gate.kind == "xor" else np.minimum(count, top)
        if position == len(gate.inputs):
            yield _binary(name, (*previous, source), count == 0 if counts_working else gate.occurs(count))
        else:
            counter = f"{name}{SEPARATOR}count{position}"
            yield Node(counter, tuple(map(str, range(top + 1))), (*previous, source), np.eye(top + 1)[count])
            previous = (counter,)
