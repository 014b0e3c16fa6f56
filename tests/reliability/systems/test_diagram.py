from collections import Counter
from math import prod

import numpy as np
import pytest
from fault_trees import enumerated, occurs, outcomes, trees
from hypothesis import given, settings

from circmc.errors import InputError
from circmc.reliability.systems import diagram
from circmc.reliability.systems.cut_sets import CutSets
from circmc.reliability.systems.diagram import Diagrams
from circmc.reliability.systems.tree import FaultTree, Gate, loss_gate

quick = settings(derandomize=True, deadline=None, max_examples=60)


def tree_of(gates):
    events = {name: "" for gate in gates.values() for name in gate.inputs if name not in gates}
    return FaultTree(gates, events, ("top",), tuple(events))


@quick
@given(trees())
def test_probability_equals_the_sum_over_every_outcome(case):
    tree, chances = case
    assert Diagrams(tree, "top").of("top").probability(chances)[0] == pytest.approx(
        enumerated(tree, chances, "top")
    )


@quick
@given(trees())
def test_cut_sets_are_the_smallest_outcomes_that_lose_the_function(case):
    tree, chances = case
    losing = [failed for failed, _ in outcomes(chances) if occurs(tree, "top", failed)]
    minimal = [failed for failed in losing if not any(other < failed for other in losing)]
    cut_sets = CutSets(Diagrams(tree, "top").monotone("top"))
    listed = cut_sets.likeliest(chances, 1000)
    assert Counter(map(frozenset, listed)) == Counter(minimal)
    assert cut_sets.count_by_order() == Counter(map(len, minimal))
    products = [prod(chances[event] for event in events) for events in listed]
    assert products == pytest.approx(sorted(products, reverse=True))


def test_two_of_three_follows_austins_equation_7():
    r = np.linspace(0, 1, 11)
    vote = Diagrams(tree_of({"top": loss_gate(2, "abc")}), "top").of("top")
    assert 1 - vote.probability(dict.fromkeys("abc", 1 - r), r.shape) == pytest.approx(3 * r**2 - 2 * r**3)


def test_counts_cut_sets_far_too_many_to_list():
    gates = {f"g{i}": Gate("or", tuple(f"e{i}_{j}" for j in range(10))) for i in range(30)}
    tree = tree_of(gates | {"top": Gate("and", tuple(gates))})
    chances = dict.fromkeys(tree.events, 0.01)
    diagrams = Diagrams(tree, "top")
    cut_sets = CutSets(diagrams.monotone("top"))
    assert cut_sets.count_by_order() == {30: 10**30}
    assert len(set(cut_sets.likeliest(chances, 50))) == 50
    assert diagrams.of("top").probability(chances)[0] == pytest.approx((1 - 0.99**10) ** 30, rel=1e-9, abs=0)


def test_a_chain_of_thousands_of_gates_needs_no_recursion():
    gates = {f"g{i}": Gate("or", (f"e{i}", f"g{i + 1}")) for i in range(4000)}
    tree = tree_of(gates | {"top": Gate("or", ("g0",))})
    top = Diagrams(tree, "top").of("top")
    assert top.probability(dict.fromkeys(tree.events, 1e-4))[0] == pytest.approx(1 - (1 - 1e-4) ** 4001)
    assert CutSets(top).count_by_order() == {1: 4001}


@pytest.mark.parametrize("limit", ["CAPACITY", "MAX_NODES"])
def test_a_diagram_past_the_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(diagram, limit, 1000)
    pairs = {f"g{i}": Gate("and", (f"a{i}", f"b{i}")) for i in range(14)}
    first = Gate("and", tuple(f"a{i}" for i in range(14)))  # puts every a before every b: the worst order
    with pytest.raises(InputError, match="too tangled"):
        Diagrams(tree_of({"first": first, **pairs, "top": Gate("or", ("first", *pairs))}), "top").of("top")
