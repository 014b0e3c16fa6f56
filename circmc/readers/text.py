"""Text from bytes, however it was saved."""

from __future__ import annotations

import codecs
import re

from circmc.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes) -> str:
    """Decode, end every line with a newline alone, and drop the Ctrl-Z that ends DOS files."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"this is not valid {encoding} text. Save it again as UTF-8.") from None
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError("this is a binary file, not text.")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\x1a", "")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head[1::2].count(0) > len(head) / 4:  # LTspice writes UTF-16 without a mark
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy_encoding(data)
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    # A few stray bytes (µ, °, é) are too few for detection, which could turn a µ into another letter.
    # Other scripts show as runs of high bytes.
    if re.search(rb"[\x80-\xff]{4}", data) and b"\xb5" not in data:
        from charset_normalizer import from_bytes

        if best := from_bytes(data).best():
            return best.encoding
    if re.search(rb"\d ?\xe6", data):  # the micro sign of DOS code pages
        return "cp850"
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
