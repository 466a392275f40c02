"""A text file's lines, recoded as UTF-8."""

from __future__ import annotations

import codecs
import io

import numpy as np

from .names import quoted
from .options import Request

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def text_lines(data: bytes, request: Request) -> list[bytes]:
    """The lines of a text file in UTF-8, whatever its encoding and line endings."""
    # DOS programs end a file with Ctrl-Z.
    data = _as_utf8(data, request).removesuffix(b"\x1a")
    if (zero := data.find(b"\0")) >= 0:
        raise _not_text(data, zero, request)
    # A line costs far more memory than its bytes, so a file of line breaks must not reach the split.
    line_count = max(_count(data, b"\n"), _count(data, b"\r"))
    if line_count > request.limit.max_items:
        raise request.limit.exceeded(f"has {line_count:,} lines")
    if b"\r" in data:
        return data.splitlines()
    return [line[:-1] if line[-1] == ord("\n") else line for line in io.BytesIO(data)]  # several times faster


def _count(data: bytes, byte: bytes) -> int:
    """As bytes.count, but several times faster."""
    if byte not in data:
        return 0
    codes, step = np.frombuffer(data, np.uint8), 1 << 18
    return sum(int(np.count_nonzero(codes[at : at + step] == ord(byte))) for at in range(0, len(data), step))


def _line_at(data: bytes, offset: int) -> int:
    return 1 + max(data.count(b"\n", 0, offset), data.count(b"\r", 0, offset))


def _not_text(data: bytes, zero: int, request: Request) -> ValueError:
    return ValueError(
        f"{request.path}, line {_line_at(data, zero)} has a zero byte: the file is damaged, or it is not "
        "text, xlsx or R data. If it is text, remove the byte or try encoding='utf-16-le'."
    )


def _as_utf8(data: bytes, request: Request) -> bytes:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return _decode(data, encoding, request).encode()
    start = data[:4096]
    if b"\0" in start:
        return _decode(data, request.encoding or _unmarked_utf16(start, request), request).encode()
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        text = _decode(data, request.encoding or "cp1252", request)
        if request.encoding is None:
            line = _line_at(data, error.start)
            if not data.decode(errors="ignore").isascii():
                raise ValueError(
                    f"{request.path}, line {line} is not UTF-8, though other text in the file could be. "
                    "Retype its accented letters, or name the file's encoding, as in encoding='cp1250'."
                ) from None
            sample = text[max(0, error.start - 10) : error.start + 10]
            request.notes.append(
                f"{request.path} is not UTF-8 and was read as Windows-1252, so line {line} has "
                f"{quoted(sample)}. Confirm with encoding='cp1252', or name another encoding."
            )
        return text.encode()
    return data


def _unmarked_utf16(start: bytes, request: Request) -> str:
    """In a table nearly every character is ASCII, so every other byte is zero."""
    for encoding, high_bytes in {"utf-16-le": start[1::2], "utf-16-be": start[::2]}.items():
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    raise _not_text(start, start.find(0), request)


def _decode(data: bytes, encoding: str, request: Request) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"{request.path}, line {line}: the text is not valid {encoding}. The file is damaged, or it "
            "needs another encoding, as in encoding='cp1250'."
        ) from None
