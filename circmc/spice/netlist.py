"""A netlist as the rest of circmc sees it: self-contained, plain cards."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from circmc.errors import Caveat, InputError

Dialect = Literal["ngspice", "ltspice", "pspice"]

# ngspice ties any node named `gnd` to ground, so a subcircuit pin of that name gets this one.
LOCAL_GND = "gnd_pin"


@dataclass(frozen=True)
class Card:
    """One logical line without comments, in the case that it was written in, and where it starts."""

    text: str
    file: str
    line: int

    @property
    def name(self) -> str:
        """The first word in lower case: a device's name, or a directive with its dot."""
        return self.text.partition(" ")[0].lower()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"

    def with_text(self, text: str) -> Card:
        return replace(self, text=text)

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)


@dataclass(frozen=True)
class Netlist:
    """The circuit alone: includes are inlined, and no card starts an analysis, prints or runs a command."""

    title: str
    cards: list[Card]
    mode: str = ""
    """The value for ngspice's `ngbehavior`, or "" for none."""
    measures: dict[str, Card] = field(default_factory=dict)
    """The netlist's own `.meas` lines, by their names in lower case."""
    caveats: list[Caveat] = field(default_factory=list)
    analyses: list[Card] = field(default_factory=list)
    """The netlist's own analysis lines. They are not run: each spec names its analysis."""
