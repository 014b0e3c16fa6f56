"""Cells where a spreadsheet's formula failed."""

from __future__ import annotations

import re

from circmc.errors import InputError
from circmc.readers.grid import Grid

_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")


def without_error_rows(grid: Grid) -> Grid:
    """Refuses a row that starts with an error such as `#DIV/0!`, which would pass for a comment."""
    if row := next((row for row in grid.rows if _ERROR.fullmatch(row[0])), None):
        raise InputError(
            f"`{row[0]}` is a spreadsheet's error. Correct it, or remove the row.", line=row.line
        )
    return grid
