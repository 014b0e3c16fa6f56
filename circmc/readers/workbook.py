"""The cells of an Excel workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

from circmc.errors import InputError, suggest
from circmc.readers.numbers import Stored, is_number

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 2_000_000


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old `.xls` workbook, or one with a password. Save it as `.xlsx` or CSV.")
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, sheet: str | None) -> list[tuple[int, list[str]]]:
    """The rows of one sheet, with their numbers. Without a name, it is the only sheet that holds a table."""
    book = _open(data, values=True)
    if sheet is None:
        sheet = _only_table(book)
    names = {each.title.strip().lower(): each.title for each in book.worksheets}
    if (name := names.get(sheet.strip().lower())) is None:
        raise InputError(f"there is no sheet `{sheet}`. {suggest(sheet, names.values())}")
    rows = _rows(book[name])
    _check_formulas(rows, _open(data, values=False)[name])
    return rows


def _open(data: bytes, values: bool) -> Any:
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save it as CSV."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return openpyxl.load_workbook(io.BytesIO(data), data_only=values, keep_links=False)
    except InputError:
        raise
    except Exception:  # a damaged archive can raise almost anything
        raise InputError("this is not a readable `.xlsx` workbook. Save it as `.xlsx` or CSV.") from None


def _only_table(book: Any) -> str:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return str(visible[0].title)
    tables = [s.title for s in visible if any(is_number(cell) for _, row in _rows(s) for cell in row)]
    if not tables:
        raise InputError("no sheet of the workbook holds a table of numbers.")
    if len(tables) > 1:
        raise InputError(f"several sheets hold numbers: {', '.join(tables)}. Name one with `sheet:`.")
    return str(tables[0])


def _rows(sheet: Any) -> list[tuple[int, list[str]]]:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise InputError(f"the sheet `{sheet.title}` spans over {MAX_CELLS:,} cells. Save the table as CSV.")
    rows = [[_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    for merged in sheet.merged_cells.ranges:  # a cell merged downwards belongs to each of its rows
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, start=1))


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


def _check_formulas(rows: list[tuple[int, list[str]]], formulas: Any) -> None:
    """A script writes formulas without results, which would otherwise read as missing readings."""
    cells = [cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"]
    if cells and not any(rows[cell.row - 1][1][cell.column - 1] for cell in cells):
        message = f"the formula in {cells[0].coordinate} has no stored result. Open the workbook and save it."
        raise InputError(message, line=cells[0].row)
