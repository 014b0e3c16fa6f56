"""The tree of subcircuits in a netlist: finding a device, and giving it a copy of the tree to itself."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from circmc.errors import InputError, suggest
from circmc.spice.netlist import Card
from circmc.spice.syntax import bare_nodes, fields, positional, with_field

# The position of a model's name varies with the number of pins; this is the first that it can have.
_FIRST_MODEL_FIELD = {"d": 3, "q": 4, "j": 4, "z": 4, "m": 4, "r": 3, "c": 3, "l": 3, "s": 5, "w": 4, "a": 2}


@dataclass(eq=False)
class Line:
    """A card that can be edited in place."""

    card: Card
    added: list[str] = field(default_factory=list)
    """New cards, which follow this one."""

    @property
    def text(self) -> str:
        return self.card.text

    def rewrite(self, text: str) -> None:
        self.card = self.card.with_text(text)


@dataclass(eq=False)
class Scope:
    """The top level, or the body of a subcircuit."""

    header: Line | None = None
    parent: Scope | None = None
    lines: list[Line] = field(default_factory=list)
    subcircuits: dict[str, Scope] = field(default_factory=dict)
    private: bool = False
    """True for a copy that one instance has to itself."""

    @cached_property
    def devices(self) -> dict[str, Line]:
        return {line.card.name: line for line in self.lines if not line.text.startswith(".")}

    @cached_property
    def repeated(self) -> set[str]:
        """Names that several lines define, as the branches of an `.if` may."""
        return {line.card.name for line in self.lines if self.devices.get(line.card.name, line) is not line}

    @cached_property
    def models(self) -> dict[str, list[Line]]:
        """Each model's card, or the cards of its bins (`name.1`, `name.2`)."""
        found: dict[str, list[Line]] = {}
        for line in self.lines:
            if line.card.name == ".model" and len(words := line.text.lower().split()) > 1:
                for name in {words[1], re.sub(r"\.\d+$", "", words[1])}:
                    found.setdefault(name, []).append(line)
        return found

    @property
    def pins(self) -> list[str]:
        return [pin.lower() for pin in positional(self.header.text)[2:]] if self.header else []

    def outwards(self) -> Iterator[Scope]:
        yield self
        if self.parent:
            yield from self.parent.outwards()

    def render(self) -> Iterator[str]:
        if self.header:
            yield self.header.text
        for inner in self.subcircuits.values():
            yield from inner.render()
        for line in self.lines:
            yield line.text
            yield from line.added
        if self.header:
            yield ".ends"


@dataclass(frozen=True)
class Device:
    """One instance: its line, the scope that holds the line, and the instances that lead to it."""

    path: tuple[str, ...]
    line: Line
    scope: Scope

    @property
    def name(self) -> str:
        return ".".join(self.path).upper()

    @property
    def letter(self) -> str:
        return self.path[-1][0]

    @property
    def model_field(self) -> int | None:
        """The position on the card of the model's or subcircuit's name."""
        words = [word.lower() for word in positional(self.line.text)]
        if self.letter == "x":
            return len(words) - 1
        candidates = range(len(words) - 1, _FIRST_MODEL_FIELD.get(self.letter, len(words)) - 1, -1)
        return next((i for i in candidates if any(words[i] in s.models for s in self.scope.outwards())), None)

    @property
    def model_name(self) -> str | None:
        index = self.model_field
        return None if index is None else fields(self.line.text)[index].lower()

    @property
    def model_lines(self) -> list[Line]:
        name = self.model_name
        return next((s.models[name] for s in self.scope.outwards() if name and name in s.models), [])

    @property
    def body(self) -> Scope | None:
        """The subcircuit of an X device."""
        name = self.model_name if self.letter == "x" else None
        return next(
            (s.subcircuits[name] for s in self.scope.outwards() if name and name in s.subcircuits), None
        )

    def children(self) -> list[Device]:
        body = self.body
        return [Device((*self.path, name), line, body) for name, line in body.devices.items()] if body else []


class Hierarchy:
    def __init__(self, cards: Iterable[Card]) -> None:
        self.top = scope = Scope()
        self._serial = itertools.count(1)
        for card in (card.with_text(bare_nodes(card.text)) for card in cards):
            if card.name == ".subckt" and len(words := card.text.lower().split()) > 1:
                inner = Scope(Line(card), scope)
                scope.subcircuits.setdefault(words[1], inner)  # ngspice ignores a second definition
                scope = inner
            elif card.name == ".ends":
                scope = scope.parent or scope
            else:
                scope.lines.append(Line(card))

    def new_name(self) -> str:
        return f"circmc_{next(self._serial)}_"

    def top_devices(self) -> list[Device]:
        return [Device((name,), line, self.top) for name, line in self.top.devices.items()]

    def walk(self, start: Device | None = None) -> Iterator[Device]:
        """Every instance, or every one inside `start`, each before its contents."""
        for device in start.children() if start else self.top_devices():
            yield device
            yield from self.walk(device)

    def find(self, name: str, alone: bool = False) -> Device:
        """The device at a path such as `X1.Q3`. With `alone`, edits to its scope touch no other instance."""
        scope: Scope | None = self.top
        path = tuple(name.lower().split("."))
        for depth, step in enumerate(path, 1):
            if scope is None or step not in scope.devices:
                names = [device.name for device in self.walk()]
                inside = [known for known in names if known.endswith(f".{name.upper()}")]
                advice = f"Did you mean `{inside[0]}`?" if inside else suggest(name, names)
                raise InputError(f"the netlist has no device `{name}`. {advice}")
            if step in scope.repeated:
                raise InputError(f"the netlist defines `{step.upper()}` twice. Keep one, or rename one.")
            device = Device(path[:depth], scope.devices[step], scope)
            if depth < len(path):
                scope = self.own_body(device) if alone else device.body
        return device

    def own_body(self, device: Device) -> Scope | None:
        """Points an X device, whose own scope is private, at a private copy of its subcircuit."""
        body = device.body
        if body is None or body.private or body.parent is None:
            return body
        name, copy = self._copy(body, body.parent, {})
        copy.private = True
        body.parent.subcircuits[name] = copy
        device.line.rewrite(with_field(device.line.text, len(positional(device.line.text)) - 1, name))
        return copy

    def _copy(self, body: Scope, parent: Scope, renamed: dict[str, str]) -> tuple[str, Scope]:
        """Inner definitions get new names too: ngspice confuses the parameters of two with one name."""
        assert body.header
        name = renamed.get(fields(body.header.text)[1].lower()) or self.new_name()
        renamed = renamed | {inner: self.new_name() for inner in body.subcircuits}
        copy = Scope(Line(body.header.card.with_text(with_field(body.header.text, 1, name))), parent)
        copy.subcircuits = dict(self._copy(inner, copy, renamed) for inner in body.subcircuits.values())
        for line in body.lines:
            copy.lines.append(Line(line.card))
            words = positional(line.text) if line.card.name.startswith("x") else []
            if words and words[-1].lower() in renamed:
                copy.lines[-1].rewrite(with_field(line.text, len(words) - 1, renamed[words[-1].lower()]))
        return name, copy

    def copy_model(self, device: Device) -> tuple[str, list[Line]]:
        """A copy of the device's model under a new name, beside the original, whose parameters it may use."""
        name, old = self.new_name(), device.model_name or ""
        home = next(scope for scope in device.scope.outwards() if old in scope.models)
        copies = []
        for line in home.models[old]:
            _, written, rest = line.text.split(None, 2)
            copies.append(Line(line.card.with_text(f".model {name}{written[len(old) :]} {rest}")))
            home.lines.insert(home.lines.index(line) + 1, copies[-1])  # in the same branch of any .if
        home.models[name] = copies
        return name, copies
