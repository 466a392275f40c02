"""Recognising a compressed file by its first bytes."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

Opener = Callable[[io.BytesIO], Any]

DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError)
_OPENERS: dict[bytes, Opener] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY&SY": bz2.open, rb"\xfd7zXZ\x00": lzma.open}


def opener_for(data: bytes) -> Opener | None:
    return next((opener for magic, opener in _OPENERS.items() if re.match(magic, data)), None)
