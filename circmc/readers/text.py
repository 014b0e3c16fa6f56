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
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")  # Western text has no runs of high bytes
_STRAY_BYTES = "circmc.stray"  # in UTF-8, from text that was pasted in from a Western code page


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


def is_guessed(data: bytes) -> bool:
    """Whether the file is in an unmarked code page of another script, whose letters could be misread."""
    return not _encoding(data).startswith("utf") and bool(_OTHER_SCRIPT.search(data))


def decode(data: bytes) -> str:
    """Decode, end every line with a newline alone, and drop the Ctrl-Z that ends DOS files."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, _STRAY_BYTES if encoding == "utf-8" else "strict")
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
    if data.isascii():
        return "utf-8"
    text = data.decode("utf-8", "surrogateescape")
    stray, whole = (len(re.findall(kind, text)) for kind in ("[\udc80-\udcff]", "[^\0-\x7f\udc80-\udcff]"))
    return "utf-8" if 2 * stray <= whole else _legacy_encoding(data)


def _legacy_encoding(data: bytes) -> str:
    # A few stray bytes (µ, °, é) are too few for detection, which could turn a µ into another letter.
    if _OTHER_SCRIPT.search(data) and b"\xb5" not in data:
        from charset_normalizer import from_bytes

        if best := from_bytes(data).best():
            return best.encoding
    if re.search(rb"\d ?\xe6", data):  # the micro sign of DOS code pages
        return "cp850"
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
