"""Bytes to UTF-8 text with plain line ends."""

import codecs

from ..schemas.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_utf8(data: bytes, name: str) -> bytes:
    """Text in UTF-8, UTF-16, UTF-32 or the Western Windows code page, as UTF-8."""
    if not data.isascii() or b"\0" in data:
        try:
            data = data.decode(_encoding(data)).lstrip("\ufeff").encode()
        except UnicodeError:
            data = b"\0"
    if b"\0" in data:
        raise InputError(f"{name} is not text in a known encoding. Save it again as UTF-8.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
