"""A file's bytes, decompressed within a limit on their size."""

import bz2
import gzip
import io
import lzma
import re
import stat
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

R_MAGIC = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n[\0\2\3]\0\0[\0\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n")

_OPENERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}
_RDS_HEADER = rb"X\n\0\0\0(?:\x02.{8}|\x03.{8}\0\0\0.[\w.-]+)"
# saveRDS of a matrix of truth values or numbers begins with its count of cells, in 4 bytes or after -1 in 8.
_R_MATRIX = re.compile(_RDS_HEADER + rb"\0\0[\0-\3][\n\r\x0e](?:\xff{4}(.{8})|(.{4}))", re.DOTALL)
# A fit is a short list with a class. Its first member is a short vector, with a number or a few for each λ.
_R_LIST_WITH_CLASS = re.compile(_RDS_HEADER + rb"..\x03\x13", re.DOTALL)
_R_FIT = re.compile(_R_LIST_WITH_CLASS.pattern + rb"\0\0\0.\0\0[\0\2]\x0e\0[\0-\x0f]", re.DOTALL)
_MAX_LAYERS = 3
_PLAUSIBLE_EXPANSION = 200
_BLOCK = 1 << 22


@dataclass(frozen=True)
class SizeLimit:
    """What the file at `path` may grow to in memory. `refusal` ends the error's first sentence, and advises."""

    path: Path
    max_bytes: int
    refusal: str
    holds_fit: bool = False

    @property
    def max_items(self) -> int:
        """Of lines, names and the like, each of which costs far more memory than its bytes."""
        return max(100_000, self.max_bytes // 400)

    def exceeded(self, finding: str) -> ValueError:
        return ValueError(f"{self.path} {finding}, {self.refusal}")

    def check_shape(self, rows: int, columns: int, stored: int | None = None) -> None:
        """`stored` counts the cells of a sparse table."""
        if max(rows, columns) > self.max_items:
            raise self.exceeded(f"has {max(rows, columns):,} rows or columns, or more")
        if 8 * (cells := rows * columns if stored is None else stored) > self.max_bytes:
            raise self.exceeded(f"holds {cells:,} cells or more")

    def check_expansion(self, packed: int, unpacked: int, may_be_zeros: bool = False) -> None:
        """Refuse an archive over the limit, and sooner one that expands implausibly."""
        is_implausible = unpacked > max(100e6, self.max_bytes / 20, _PLAUSIBLE_EXPANSION * packed)
        if unpacked > self.max_bytes or (is_implausible and not may_be_zeros):
            raise self.exceeded(f"expands {unpacked // packed:,}-fold, to {unpacked / 1e6:,.1f} MB or more")


def read_bytes(limit: SizeLimit) -> bytes:
    """The content of the file, decompressed."""
    path = limit.path
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(f"{path} is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a pipe or a device, which may never end. Save its content to a file.")
    if status.st_size > limit.max_bytes:
        raise limit.exceeded(f"has {status.st_size / 1e6:,.1f} MB")
    with path.open("rb") as file:
        data = file.read(status.st_size)
    for _ in range(_MAX_LAYERS):
        if data.startswith(b"\x28\xb5\x2f\xfd"):
            raise ValueError(f"{path} is compressed with zstd. Unpack it with `zstd -d`, or save it with gzip.")
        if (opener := _opener_for(data)) is None:
            return data
        data = _decompress(opener, data, limit)
    raise ValueError(f"{path} is compressed over and over. Unpack it first.")


def _opener_for(data: bytes) -> Any:
    return next((opener for magic, opener in _OPENERS.items() if re.match(magic, data)), None)


def _decompress(opener: Any, data: bytes, limit: SizeLimit) -> bytes:
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with opener(packed) as stream:
            block = stream.read(_BLOCK)
            if limit.holds_fit and not (R_MAGIC.match(block) or _opener_for(block)):
                return block  # enough to show that it is no fit
            _check_start(block, limit)
            # A fit's coefficients are mostly zeros, so it may expand as no table of measurements does.
            may_be_zeros = limit.holds_fit and bool(_R_FIT.match(block))
            while block:
                unpacked.write(block)
                limit.check_expansion(packed.tell(), unpacked.tell(), may_be_zeros)
                block = stream.read(_BLOCK)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"{limit.path} is truncated or damaged ({error}). Copy it again.") from error
    return unpacked.getvalue()


def _check_start(block: bytes, limit: SizeLimit) -> None:
    """Refuse what the first bytes of an .rds file show to be too large, or to be large and no fit."""
    if not limit.holds_fit:
        if matrix := _R_MATRIX.match(block):
            limit.check_shape(1, 1, int.from_bytes(matrix[1] or matrix[2]))
    elif len(block) == _BLOCK and block.startswith(b"X\n") and not _R_LIST_WITH_CLASS.match(block):
        raise ValueError(f"{limit.path} is not a saved fit: it holds plain R data, with no model's class.")
