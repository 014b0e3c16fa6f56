"""From the text of a netlist to a `Netlist`."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

from circmc.spice.netlist import Card, Netlist

KEPT = (".model .subckt .ends .param .func .global .option .options .temp .ic .nodeset").split()


def read_netlist(path: Path, read: Callable[[Path], tuple[str, str]]) -> Netlist:
    label, text = read(path)
    title, _, body = text.partition("\n")
    cards = _cards(path, "\n" + body, label, read)
    measures = {c.text.split()[2].lower(): c for c in cards if c.name.startswith(".meas")}
    return Netlist(title, [c for c in cards if c.name[0] != "." or c.name in KEPT], "", measures)


def _cards(path: Path, text: str, label: str, read: Callable[[Path], tuple[str, str]]) -> list[Card]:
    joined: list[Card] = []
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(re.split(r";|\s\$\s", raw)[0].split())
        if line.startswith("+"):
            joined[-1] = joined[-1].with_text(f"{joined[-1].text} {line[1:].strip()}")
        elif line and line[0] != "*":
            joined.append(Card(line, label, number))
    cards, in_control = [], False
    for card in joined:
        in_control = card.name == ".control" or (in_control and card.name != ".endc")
        if card.name in (".include", ".inc", ".lib"):
            other = path.parent / card.text.partition(" ")[2].strip("\"'")
            cards += _cards(other, *reversed(read(other)), read)
        elif not in_control:
            cards.append(card)
    return cards
