"""A system for other tools: its fault tree as Open-PSA, and its Bayesian network as XMLBIF."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from circmc.reliability.systems.network import Node
from circmc.reliability.systems.tree import SEPARATOR, FaultTree, Gate


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct name that both formats accept, for each name. Those that already fit are kept."""
    found, taken = {}, set()
    for name in sorted(names, key=lambda name: _identifier(name) != name):
        candidate = stem = _identifier(name)
        copy = 1
        while candidate in taken:
            copy += 1
            candidate = f"{stem}_{copy}"
        taken.add(candidate)
        found[name] = candidate
    return found


def _identifier(name: str) -> str:
    words = [re.sub(r"\W", "_", word, flags=re.ASCII) or "_" for word in re.split(f"[-{SEPARATOR}]", name)]
    return re.sub(r"^(?=\d)", "_", "-".join(words))


def open_psa_xml(system: str, tree: FaultTree, chances: Mapping[str, float | None]) -> str:
    """Each basic event has its marginal probability.

    One that is not assessed is written as certain, which errs on the safe side. Without a value, SCRAM
    would refuse the functions that do not rest on it too.
    """
    order = tree.below(*tree.functions)
    ids = identifiers(order)
    root = Element("opsa-mef")
    _label(root, "Written by circmc. Probabilities are marginal: this tree does not count common causes.")
    fault_tree = SubElement(root, "define-fault-tree", name=_identifier(system))
    data = SubElement(root, "model-data")
    for name in reversed(order):
        if name in tree.gates:
            definition = SubElement(fault_tree, "define-gate", name=ids[name])
            _label(definition, tree.gates[name].label or name)
            _formula(definition, tree.gates[name], tree, ids)
        else:
            definition = SubElement(data, "define-basic-event", name=ids[name])
            note = " (not assessed, and written as certain)" if chances[name] is None else ""
            _label(definition, f"{tree.events[name] or name}{note}")
            SubElement(definition, "float", value="1" if note else repr(chances[name]))
    _add_tops(fault_tree, tree, ids)
    return _document(root)


def _add_tops(fault_tree: Element, tree: FaultTree, ids: dict[str, str]) -> None:
    """Tools report only the gates that nothing uses, so a function that serves another gets such a gate."""
    used = {name for node in ids if node in tree.gates for name in tree.gates[node].inputs}
    tops = {f"{ids[function]}{SEPARATOR}top": function for function in tree.functions if function in used}
    top_ids = identifiers([*ids.values(), *tops])
    for top, function in tops.items():
        SubElement(SubElement(fault_tree, "define-gate", name=top_ids[top]), "gate", name=ids[function])


def _formula(parent: Element, gate: Gate, tree: FaultTree, ids: dict[str, str]) -> None:
    if not gate.inputs:
        SubElement(parent, "constant", value="true" if gate.occurs(0) else "false")
        return
    # SCRAM refuses a connective with one input, and a vote that is really `and` or `or`.
    kind = gate.kind
    if kind == "atleast":
        kind = {1: "or", len(gate.inputs): "and"}.get(gate.minimum, kind)
    if len(gate.inputs) > 1 or kind == "not":
        parent = SubElement(parent, kind, {"min": str(gate.minimum)} if kind == "atleast" else {})
    for position, name in enumerate(gate.inputs):
        if kind == "xor" and 0 < position < len(gate.inputs) - 1:  # its xor takes exactly two
            parent = SubElement(parent, "xor")
        SubElement(parent, "gate" if name in tree.gates else "basic-event", name=ids[name])


def network_xml(system: str, nodes: Sequence[Node], not_assessed: Collection[str] = ()) -> str:
    """XMLBIF 0.3, which pyAgrum opens from a file that ends in `.bifxml`."""
    ids = identifiers(node.name for node in nodes)
    root = Element("BIF", VERSION="0.3")
    network = SubElement(root, "NETWORK")
    SubElement(network, "NAME").text = _identifier(system)
    for node in nodes:
        variable = SubElement(network, "VARIABLE", TYPE="nature")
        SubElement(variable, "NAME").text = ids[node.name]
        note = " (not assessed, and left at `works`)" if node.name in not_assessed else ""
        SubElement(variable, "PROPERTY").text = f"description = {_printable(node.name)}{note}"
        for state in node.states:
            SubElement(variable, "OUTCOME").text = state
    for node in nodes:
        definition = SubElement(network, "DEFINITION")
        SubElement(definition, "FOR").text = ids[node.name]
        for parent in node.parents:
            SubElement(definition, "GIVEN").text = ids[parent]
        SubElement(definition, "TABLE").text = " ".join(f"{p:.12g}" for p in node.table.ravel().tolist())
    return _document(root)


def _label(parent: Element, text: str) -> None:
    SubElement(parent, "label").text = _printable(text)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
