"""A file's bytes: unpacked within the size limit, and recoded as UTF-8."""

from __future__ import annotations

import codecs
import io
import stat

import numpy as np

from ..compression import DAMAGE, Opener, opener_for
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
_MAX_LAYERS = 3
_PLAUSIBLE_EXPANSION = 200
_BLOCK = 1 << 22


def read_bytes(request: Request) -> bytes:
    """The content of the file, decompressed."""
    path = request.path
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(f"{path} is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a pipe or a device, which may never end. Save its content to a file.")
    if status.st_size > request.max_bytes:
        raise request.too_large(f"has {status.st_size / 1e6:,.1f} MB")
    with path.open("rb") as file:
        data = file.read(status.st_size)
    for _ in range(_MAX_LAYERS):
        opener = opener_for(data)
        if opener is None:
            return data
        data = _decompress(opener, data, request)
    raise ValueError(f"{path} is compressed over and over. Unpack it first.")


def check_expansion(packed: int, unpacked: int, request: Request) -> None:
    """Refuse an archive over the limit, and sooner one that expands as no table of measurements does."""
    early_limit = max(100e6, request.max_bytes / 20, _PLAUSIBLE_EXPANSION * packed)
    if unpacked > min(request.max_bytes, early_limit):
        raise request.too_large(f"expands {unpacked // packed:,}-fold, to {unpacked / 1e6:,.1f} MB or more")


def _decompress(opener: Opener, data: bytes, request: Request) -> bytes:
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with opener(packed) as stream:
            while block := stream.read(_BLOCK):
                unpacked.write(block)
                check_expansion(packed.tell(), unpacked.tell(), request)
    except DAMAGE as error:
        raise ValueError(f"{request.path} is truncated or damaged ({error}). Copy it again.") from error
    return unpacked.getvalue()


def text_lines(data: bytes, request: Request) -> list[bytes]:
    """The lines of a text file in UTF-8, whatever its encoding and line endings."""
    # DOS programs end a file with Ctrl-Z.
    data = _as_utf8(data, request).removesuffix(b"\x1a")
    if (zero := data.find(b"\0")) >= 0:
        raise _not_text(data, zero, request)
    # A line costs far more memory than its bytes, so a file of line breaks must not reach the split.
    line_count = max(_count(data, b"\n"), _count(data, b"\r"))
    if line_count > max(100_000, request.max_bytes // 400):
        raise request.too_large(f"has {line_count:,} lines")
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
