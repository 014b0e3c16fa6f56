"""Loading a netlist and the files that it includes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from circmc.project.files import Files
from circmc.readers.text import decode
from circmc.spice.netlist import Dialect, Netlist
from circmc.spice.reading import read_netlist


def load_netlist(
    path: Path,
    files: Files,
    libraries: Sequence[Path] = (),
    dialect: Dialect | None = None,
    ground: str | None = None,
) -> Netlist:
    return read_netlist(path, lambda file: (files.label(file), decode(files.read(file))))
