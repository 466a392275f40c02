"""A text file's lines, recoded as UTF-8."""

import codecs
import io
import re
from itertools import islice

from ..names import quoted
from ..options import ReadRequest

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Where several fit equally, those come first that few byte sequences fit by chance.
_OTHER_SCRIPTS = ["gb2312", "cp932", "cp1251", "cp949", "big5", "gb18030", "cp1253"]
# Western text has an accent or a sign here and there, where other scripts fill whole words.
_WESTERN = re.compile(
    rb"(?<![\x80-\xff])(?:[\x80-\xff]|(?<=[A-Za-z])[\x80-\xff]{2}|[\xa0-\xff]{2}(?=[A-Za-z]))(?![\x80-\xff])"
)
_MAX_WORDS = 2000


def text_lines(data: bytes, request: ReadRequest) -> list[bytes]:
    """The lines of a text file in UTF-8, whatever its encoding and line endings."""
    # DOS programs end a file with Ctrl-Z.
    data = _as_utf8(data, request).removesuffix(b"\x1a")
    if (zero := data.find(b"\0")) >= 0:
        raise ValueError(
            f"{request.path}, line {_line_at(data, zero)} has a zero byte: the file is damaged, or it is not "
            "text, xlsx or R data. If it is text, remove the byte or try encoding='utf-16-le'."
        )
    request.limit.check_shape(_line_at(data, len(data)) - 1, 1)  # A line costs far more memory than its bytes.
    return data.splitlines()


def _line_at(data: bytes, offset: int) -> int:
    return 1 + max(data.count(b"\n", 0, offset), data.count(b"\r", 0, offset))


def _as_utf8(data: bytes, request: ReadRequest) -> bytes:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return _decode(data, encoding, request).encode()
    start = data[:4096]
    if b"\0" in start:  # In a table nearly every character is ASCII, so in UTF-16 every other byte is zero.
        high_bytes = {"utf-16-le": start[1::2], "utf-16-be": start[::2]}
        fitting = (name for name, high in high_bytes.items() if high.count(0) > 0.6 * len(high))
        unmarked = request.encoding or next(fitting, None)
        return _decode(data, unmarked, request).encode() if unmarked else data
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        encoding = request.encoding or _guess_encoding(data, _line_at(data, error.start), request)
        return _decode(data, encoding, request).encode()
    return data


def _guess_encoding(data: bytes, line: int, request: ReadRequest) -> str:
    """From the words that are not ASCII, since the numbers around them would drown the evidence."""
    from charset_normalizer import from_bytes

    lines = islice((text for text in io.BytesIO(data) if not text.isascii()), _MAX_WORDS)
    every = dict.fromkeys(word for text in lines for word in re.split(rb'[\s,;"]', text) if not word.isascii())
    foreign = [word for word in every if word.decode(errors="ignore").encode() != word]
    evidence = b" ".join(foreign[:_MAX_WORDS])
    is_western = 2 * len(b"".join(_WESTERN.findall(evidence))) > sum(byte > 127 for byte in evidence)
    if len(foreign) < len(every) * (1 if is_western else 0.3):
        raise ValueError(
            f"{request.path}, line {line} is not UTF-8, though other text in the file could be. "
            "Retype its accented letters, or name the file's encoding, as in encoding='cp1250'."
        )
    encoding = "cp1252"
    # Shift-JIS pairs these bytes, which Western text has no use for, with ASCII letters.
    if not is_western or re.search(rb"[\x81-\x83\x8f\x90][^ ]", evidence):
        guesses = from_bytes(b" ".join(list(every)[:_MAX_WORDS]), cp_isolation=_OTHER_SCRIPTS, threshold=0.3)
        ranks = [
            (guess.chaos, _OTHER_SCRIPTS.index(name), name) for guess in guesses for name in guess.could_be_from_charset
        ]
        encoding = min(ranks)[2].replace("gb2312", "gb18030") if ranks else encoding  # which contains it
    request.notes.append(
        f"{request.path} is not UTF-8 and was read as {encoding.replace('cp1252', 'Windows-1252')}, so line {line} has "
        f"{quoted(foreign[0].decode(encoding, 'replace'))}. Confirm with encoding={encoding!r}, or name another."
    )
    return encoding


def _decode(data: bytes, encoding: str, request: ReadRequest) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"{request.path}, line {line}: the text is not valid {encoding}. The file is damaged, or it "
            "needs another encoding, as in encoding='cp1250'."
        ) from None
