"""Binary decision diagrams of a fault tree, in which a repeated event counts once."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from circmc.arrays import Floats, Integers
from circmc.errors import InputError
from circmc.reliability.systems.tree import FaultTree, Gate

CAPACITY = 1 << 23  # nodes while building
CACHE = 1 << 18
MAX_NODES = 1_000_000  # of one finished diagram
_VALUES_AT_ONCE = 1 << 21

Chances = Mapping[str, Floats | float]


@dataclass(frozen=True, eq=False)
class Diagram:
    """A decision diagram as arrays. Node 0 is false, node 1 is true, and children come before parents.

    Node i asks whether `events[variable[i]]` occurred, and leads to `high[i]` if so, or else to `low[i]`.
    """

    events: list[str]
    variable: Integers
    high: Integers
    low: Integers
    root: int

    @classmethod
    def flatten(cls, function: Any, false: Any, true: Any, events: list[str]) -> Diagram:
        if function.node_count() > MAX_NODES:
            raise DDMemoryError
        branches, stack = {}, [function]
        while stack:
            node = stack.pop()
            if node not in branches and (children := node.cofactors()):
                branches[node] = (node.node_var(), *children)
                stack += children
        inner = sorted(branches, key=lambda node: -branches[node][0])
        index = {node: position for position, node in enumerate([false, true, *inner])}
        rows = [(branches[node][0], index[branches[node][1]], index[branches[node][2]]) for node in inner]
        variable, high, low = np.array([(-1, 0, 0), (-1, 1, 1), *rows]).T
        return cls(events, variable, high, low, index[function])

    def __len__(self) -> int:
        return len(self.variable)

    @property
    def support(self) -> set[str]:
        """The events that can change the outcome."""
        return {event for event, _ in self._levels}

    def inner_nodes(self) -> Iterator[tuple[int, int, int]]:
        """The variable, high child and low child of nodes 2 and up."""
        return zip(self.variable[2:].tolist(), self.high[2:].tolist(), self.low[2:].tolist(), strict=True)

    @cached_property
    def _levels(self) -> list[tuple[str, slice]]:
        starts = (np.flatnonzero(np.diff(self.variable)) + 1).tolist()
        ends = [*starts[1:], len(self)]
        return [(self.events[self.variable[a]], slice(a, b)) for a, b in zip(starts, ends, strict=False)]

    def probability(self, chances: Chances, shape: tuple[int, ...] = (1,)) -> Floats:
        """The exact chance of the root for independent events, by Shannon's expansion.

        Each event's chance is a number, or an array that broadcasts to `shape`.
        """
        return np.concatenate([values[self.root].copy() for _, values in self._expand(chances, shape)], -1)

    def mean_slopes(self, chances: Chances, weight: Floats) -> dict[str, float]:
        """The weighted sum of d P(root) / d P(event), for every event in one pass (Birnbaum importance)."""
        slopes = dict.fromkeys(self.support, 0.0)
        for cases, values in self._expand(chances, weight.shape):
            reached = np.zeros_like(values)
            reached[self.root] = weight[..., cases]
            for event, nodes in reversed(self._levels):
                p, high, low = _part_of(chances[event], cases), self.high[nodes], self.low[nodes]
                slopes[event] += float(np.sum(reached[nodes] * (values[high] - values[low])))
                np.add.at(reached, high, p * reached[nodes])
                np.add.at(reached, low, (1 - p) * reached[nodes])
        return slopes

    def _expand(self, chances: Chances, shape: tuple[int, ...]) -> Iterator[tuple[slice, Floats]]:
        """Every node's chance, for as much of the last axis at a time as fits in memory."""
        step = max(1, _VALUES_AT_ONCE // (len(self) * math.prod(shape[:-1])))
        for start in range(0, shape[-1], step):
            cases = slice(start, min(start + step, shape[-1]))
            values = np.empty((len(self), *shape[:-1], cases.stop - start))
            values[0], values[1] = 0.0, 1.0
            for event, nodes in self._levels:
                p = _part_of(chances[event], cases)
                values[nodes] = p * values[self.high[nodes]] + (1 - p) * values[self.low[nodes]]
            yield cases, values


def _part_of(chance: Floats | float, cases: slice) -> Floats | float:
    return chance[..., cases] if isinstance(chance, np.ndarray) and chance.shape[-1] > 1 else chance


@contextmanager
def within_capacity() -> Iterator[None]:
    try:
        yield
    except DDMemoryError:
        limit = f"its decision diagram needs more than {MAX_NODES:,} nodes"
        raise InputError(
            f"the tree is too tangled to solve exactly: {limit}. Split it into systems."
        ) from None


class Diagrams:
    """The diagrams of one function and the nodes below it.

    Events are ordered as a depth-first walk meets them. An order that suits one function can blow up the
    diagram of another, so functions do not share one.
    """

    def __init__(self, tree: FaultTree, function: str) -> None:
        self.tree = tree
        order = tree.below(function)
        self.events = [name for name in order if name in tree.events]
        self._manager = BDDManager(CAPACITY, CACHE, 1)
        self._manager.add_vars(len(self.events))
        self._functions = {name: self._manager.var(number) for number, name in enumerate(self.events)}
        self._flat: dict[tuple[str, ...], Diagram] = {}
        with within_capacity():
            for name in order:
                if name in tree.gates:
                    self._functions[name] = self._gate(tree.gates[name])

    def of(self, *names: str) -> Diagram:
        """The diagram of all these nodes occurring together."""
        if names not in self._flat:
            self._flat[names] = self._flatten(Gate("and", names))
        return self._flat[names]

    def monotone(self, name: str) -> Diagram:
        """True wherever some subset of the events that occurred would make `name` occur."""
        diagram = self.of(name)
        if self.tree.is_coherent(name):
            return diagram
        closed = [self._manager.false(), self._manager.true()]
        with within_capacity():
            for variable, high, low in diagram.inner_nodes():
                closed.append((self._manager.var(variable) & closed[high]) | closed[low])
            return Diagram.flatten(closed[diagram.root], closed[0], closed[1], self.events)

    def _flatten(self, gate: Gate) -> Diagram:
        with within_capacity():
            return Diagram.flatten(self._gate(gate), self._manager.false(), self._manager.true(), self.events)

    def _gate(self, gate: Gate) -> BDDFunction:
        # Last input first: each step then adds nodes above the diagram so far, and does not rebuild it.
        inputs = [self._functions[name] for name in reversed(gate.inputs)]
        false, true = self._manager.false(), self._manager.true()
        if gate.kind == "not":
            return ~inputs[0]
        if gate.kind == "and":
            return reduce(operator.and_, inputs, true)
        if gate.kind != "atleast":
            return reduce(operator.or_ if gate.kind == "or" else operator.xor, inputs, false)
        at_least = [true] + [false] * gate.minimum
        for function in inputs:
            at_least[1:] = [function.ite(at_least[k], at_least[k + 1]) for k in range(gate.minimum)]
        return at_least[-1]
