"""Loading a netlist, and finding the files that it includes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from circmc.errors import InputError, in_file
from circmc.project.files import Files, resolve
from circmc.readers.text import decode
from circmc.spice.netlist import Dialect, Netlist
from circmc.spice.parsing.dialects import refuse_schematic
from circmc.spice.parsing.reading import read_netlist

_LTSPICE_FOLDERS = ("cmp", "sub")
_MAX_PATH_PARTS = 64


def load_netlist(
    path: Path,
    files: Files,
    libraries: Sequence[Path] = (),
    dialect: Dialect | None = None,
    ground: str | None = None,
) -> Netlist:
    """`dialect` overrides the one that the content suggests. `ground` names the node to use as node 0."""
    return read_netlist(path, NetlistFiles(path, files, libraries), dialect, ground)[0]


@dataclass(frozen=True)
class NetlistFiles:
    """Finds includes whose paths were written on another machine, in another case or for another folder."""

    netlist: Path
    files: Files
    libraries: Sequence[Path] = ()

    def label(self, path: Path) -> str:
        return self.files.label(path)

    def text(self, path: Path) -> str:
        data = self.files.read(path)
        try:
            with in_file(self.label(path)):
                return decode(data)
        except InputError:
            refuse_schematic(self.label(path))
            raise

    def find(self, written: str, beside: Path) -> Path | None:
        """The path as written, or else the longest ending of it that one of the folders holds."""
        if os.path.isfile(exact := resolve(beside.parent, written)):  # noqa: PTH113  (Path's raises on long names)
            return _without_dots(exact)
        parts = PurePosixPath(written.replace("\\", "/").lstrip("/")).parts[-_MAX_PATH_PARTS:]
        folders = self._folders(beside)
        folders += [library / name for library in self.libraries for name in _LTSPICE_FOLDERS]
        for start in range(len(parts)):
            for folder in folders:
                # A wrapper often has the name of the vendor's file that it includes.
                if (found := _in_any_case(folder, parts[start:])) and (start == 0 or found != beside):
                    return _without_dots(found)
        return None

    def places(self, beside: Path) -> list[str]:
        labels = [(self.label(folder), folder) for folder in self._folders(beside)]
        return [
            f"{folder if label.startswith('.') else label}{'' if folder.is_dir() else ' (no such folder)'}"
            for label, folder in labels
        ]

    def _folders(self, beside: Path) -> list[Path]:
        return list(dict.fromkeys([beside.parent, self.netlist.parent, *self.libraries]))


def _without_dots(path: Path) -> Path:
    """One spelling for one file, so that a cycle through `..` is seen."""
    return path.resolve() if ".." in path.parts else path


def _in_any_case(folder: Path, parts: Sequence[str]) -> Path | None:
    try:
        for part in parts:
            if not (folder / part).exists():
                same = [entry.name for entry in folder.iterdir() if entry.name.casefold() == part.casefold()]
                if len(same) != 1:
                    return None
                part = same[0]
            folder /= part
        return folder if folder.is_file() else None
    except OSError:
        return None
