"""Reads a netlist from text, and solves the cards with a plain `ngspice -b`."""

import re
import subprocess

from circmc.project.files import Files
from circmc.project.netlist import load_netlist


def write(folder, name, content):
    """In `content`, ` / ` starts a new line."""
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode())
    return path


def load(folder, body, **options):
    return load_netlist(write(folder, "main.cir", f"Title\n{body}\n.end\n"), Files(folder), **options)


def solve(folder, netlist, commands="op\nprint v(o)"):
    write(folder, "run/.spiceinit", f"set ngbehavior={netlist.mode}\n" if netlist.mode else "")
    lines = [netlist.title, *(card.text for card in netlist.cards), ".control", commands, ".endc", ".end\n"]
    deck = write(folder, "run/deck.cir", "\n".join(lines).encode())
    run = subprocess.run(["ngspice", "-b", deck], cwd=deck.parent, capture_output=True, text=True, timeout=60)
    values = re.findall(r"^\S+ += +(\S+)", run.stdout, re.MULTILINE)
    assert values, "\n".join([*lines, run.stdout, run.stderr])
    return float(values[0])


def labels(netlist):
    return {caveat.label for caveat in netlist.caveats}
