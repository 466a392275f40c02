"""Objects in R's data files, as rdata parses them.

rdata's own conversion is not used: it loses repeated column names and the shape of character matrices, and
it converts every object of a workspace, wanted or not.
"""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdata.conversion import convert_char
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType, parse_data

from .names import clean
from .numerals import Cell, as_text
from .options import Request
from .table import Variable

_NUMERIC = {RObjectType.INT, RObjectType.REAL, RObjectType.LGL}
_SECONDS_PER_UNIT = {"Date": 86_400, "POSIXct": 1}


class _SequenceTooLong(Exception):
    pass


class RValue:
    """One R object. Its attributes and elements are decoded when they are asked for."""

    def __init__(self, node: RObject, decode: Callable[[RObject], str]) -> None:
        self._node = node.referenced_object or node
        self._decode = decode
        self._type = self._node.info.type

    def _pairs(self, node: RObject | None) -> Iterator[tuple[str, RValue]]:
        while node is not None and node.info.type is RObjectType.LIST:
            name = "" if node.tag is None else self._decode((node.tag.referenced_object or node.tag).value)
            yield name, RValue(node.value[0], self._decode)
            node = node.value[1]

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        return dict(self._pairs(self._node.attributes))

    def labels(self, attribute: str) -> list[str] | None:
        return self.attributes[attribute].texts() if attribute in self.attributes else None

    @cached_property
    def classes(self) -> list[str]:
        return self.labels("class") or []

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The dimensions of a vector or an array, and () for other objects."""
        if self._type not in _NUMERIC and self._type is not RObjectType.STR:
            return ()
        if "dim" in self.attributes:
            sizes = self.attributes["dim"].numbers
            return tuple(map(int, sizes)) if sizes.prod() == len(self._node.value) else ()
        return (len(self._node.value),)

    @property
    def is_data_frame(self) -> bool:
        return self._type is RObjectType.VEC and "data.frame" in self.classes

    @property
    def is_numeric(self) -> bool:
        return self._type in _NUMERIC and not {"factor", *_SECONDS_PER_UNIT}.intersection(self.classes)

    def elements(self) -> list[tuple[str, RValue]]:
        """The named members of a list or a workspace. Unnamed ones get their position, from 1."""
        if self._type is not RObjectType.VEC:
            return list(self._pairs(self._node))
        names = self.labels("names") or [str(position + 1) for position in range(len(self._node.value))]
        return [(name, RValue(node, self._decode)) for name, node in zip(names, self._node.value, strict=True)]

    def axis_names(self, axis: int) -> list[str] | None:
        """The names along an axis. R's automatic row numbers are none."""
        if "dimnames" in self.attributes:
            return self.attributes["dimnames"].elements()[axis][1].texts() or None
        names = self.labels("row.names" if self.is_data_frame else "names")
        # The numbers 1 to n are stored as c(NA, n) or c(NA, -n).
        automatic = self.is_data_frame and names and len(names) == 2 and not names[0]
        return None if automatic or axis else names

    @cached_property
    def numbers(self) -> NDArray:
        values = self._node.value
        if "integer64" in self.classes:
            integers = values.view(np.int64)
            values = np.ma.masked_equal(integers, np.iinfo(np.int64).min)
        values = np.ma.filled(values.astype(np.float64), np.nan)
        # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
        values[np.isnan(values)] = np.nan
        return values

    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.cells(slice(None))] if self.shape else []

    def cells(self, part: slice) -> list[Cell]:
        if self._type is RObjectType.STR:
            return [self._decode(node) for node in self._node.value[part]]
        values = self.numbers[part].tolist()
        if "factor" in self.classes:
            return [self._levels[int(code) - 1] if 0 < code <= len(self._levels) else "" for code in values]
        if self._type is RObjectType.LGL:
            return ["" if np.isnan(value) else "TRUE" if value else "FALSE" for value in values]
        for name, seconds in _SECONDS_PER_UNIT.items():
            if name in self.classes:
                times = (self.numbers[part] * seconds).astype("datetime64[s]")
                return ["" if np.isnat(time) else str(time).removesuffix("T00:00:00") for time in times]
        return values

    @cached_property
    def _levels(self) -> list[str]:
        return self.labels("levels") or []

    def variable(self, cells: list[Cell], samples: list[str] | None = None) -> Variable:
        levels = self._levels if "factor" in self.classes else None
        return Variable(cells, levels, "ordered" in self.classes, samples)


def parse_r_file(data: bytes, request: Request) -> RValue:
    """The object of an .rds file, or the workspace of an .rda file."""
    expanded = 0

    def bounded(expand: Callable[[RObject], Any]) -> Callable[[RObject], Any]:
        # R stores 1:1e9 in a few bytes.
        def expand_within_limit(state: RObject) -> Any:
            nonlocal expanded
            expanded += abs(int(state.value[0]))
            if 400 * expanded > max(request.max_bytes, 40_000_000):
                raise _SequenceTooLong
            return expand(state)

        return expand_within_limit

    expanders = {
        name: bounded(expand) if name.startswith(b"compact_") else expand for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings():
            # These are about the file's extension and parts of objects that hold no data.
            warnings.filterwarnings("ignore", module="rdata")
            parsed = parse_data(data, altrep_constructor_dict=expanders)
    except _SequenceTooLong:
        raise request.too_large(f"holds sequences that expand to {expanded:,} numbers") from None
    except Exception as error:  # rdata meets damage with assertions, index errors and more.
        raise ValueError(
            f"{request.path} is truncated or damaged, or holds a kind of R object that cannot be read "
            f"({type(error).__name__}: {error}). In R, save the table alone with saveRDS()."
        ) from error

    def decode(node: RObject) -> str:
        if not isinstance(node.value, bytes | None):
            raise ValueError(f"{request.path} is damaged: it has another object where text should be.")
        if node.value is None or node.value.isascii():
            return clean((node.value or b"").decode())
        for encoding in ("utf-8", request.encoding or parsed.extra.encoding or "utf-8"):
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(LookupError):
                text = convert_char(node, default_encoding=encoding)
                if isinstance(text, str):
                    return clean(text)
        raise ValueError(
            f"{request.path} has the text {node.value[:40]!r} in an unknown encoding. Name it, as in encoding='cp1252'."
        )

    return RValue(parsed.object, decode)
