"""Objects in R's data files, with every bit and character as it was stored.

rdata's own conversion is not used: it loses repeated column names and the shape of character matrices, and
it converts every object of a workspace, wanted or not.
"""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType

from .r_parser import NumbersAsText, parse_r
from .unpacking import SizeLimit

_NUMBERS = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
_KINDS = {"VEC": "list", "REAL": "numeric", "INT": "integer", "STR": "character", "LGL": "logical"}


class RItem:
    """One R object. Nothing is converted until it is asked for, so a workspace may hold anything else."""

    def __init__(self, node: RObject, decode: Callable[[RObject], str]) -> None:
        self._node = node.referenced_object or node
        self._decode = decode
        self._type = self._node.info.type
        self.is_null = self._type is RObjectType.NILVALUE
        self.is_workspace = self._type is RObjectType.LIST
        self.is_list = self._type is RObjectType.VEC
        self.is_s4 = self._type is RObjectType.S4
        self.is_text = self._type is RObjectType.STR
        self.is_logical = self._type is RObjectType.LGL

    @cached_property
    def attributes(self) -> dict[str, RItem]:
        """Also the slots of an S4 object, without those that hold NULL, which R stores as a symbol."""
        return {name: item for name, item in self._pairs(self._node.attributes) if item._type is not RObjectType.SYM}

    def labels(self, attribute: str) -> list[str] | None:
        item = self.attributes.get(attribute)
        return item.texts() if item is not None and item.is_text else None

    @cached_property
    def classes(self) -> list[str]:
        return self.labels("class") or []

    @property
    def kind(self) -> str:
        """For messages."""
        return self.classes[0] if self.classes else _KINDS.get(self._type.name, "object")

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The dimensions of a vector or an array of numbers or text, and () for other objects."""
        if self._type not in _NUMBERS and not self.is_text:
            return ()
        if "dim" in self.attributes:
            sizes = self.attributes["dim"].numbers()
            return tuple(map(int, sizes)) if sizes.prod() == len(self._node.value) else ()
        return (len(self._node.value),)

    def items(self) -> list[RItem]:
        return [RItem(node, self._decode) for node in self._expect(RObjectType.VEC)]

    def members(self) -> list[tuple[str, RItem]]:
        """Of a list, a workspace or an environment. Unnamed ones get their position, from 1."""
        if self._type is RObjectType.ENV:
            chains = [self._node.value.frame, *(self._node.value.hash_table.value or ())]
            return [pair for chain in chains for pair in self._pairs(chain)]
        if not self.is_list:
            return list(self._pairs(self._node))
        items = self.items()
        return list(zip(self.labels("names") or map(str, range(1, len(items) + 1)), items, strict=True))

    def arguments(self) -> list[tuple[str, RItem]]:
        """Of a call."""
        return list(self._pairs(self._node.value[1])) if self._type is RObjectType.LANG else []

    def fields(self) -> dict[str, RItem]:
        """The members by name, without those that are NULL."""
        return {name: item for name, item in self.members() if not item.is_null}

    def numbers(self) -> np.ndarray:
        """As float64, with NaN for NA."""
        values = self._expect(*_NUMBERS)
        if "integer64" in self.classes:
            values = np.ma.masked_equal(values.view(np.int64), np.iinfo(np.int64).min)
        return np.ma.filled(values.astype(np.float64), np.nan)

    def texts(self) -> list[str]:
        """With "" for NA."""
        nodes = self._expect(RObjectType.STR)
        return nodes.texts() if isinstance(nodes, NumbersAsText) else [self._decode(node) for node in nodes]

    def _expect(self, *types: RObjectType) -> Any:
        if self._type not in types:
            raise TypeError(f"it has an unexpected {self.kind}")
        return self._node.value

    def _pairs(self, node: RObject | None) -> Iterator[tuple[str, RItem]]:
        while node is not None and node.info.type is RObjectType.LIST:
            name = "" if node.tag is None else self._decode((node.tag.referenced_object or node.tag).value)
            yield name, RItem(node.value[0], self._decode)
            node = node.value[1]


def open_r(data: bytes, limit: SizeLimit, encoding: str | None = None) -> RItem:
    """The object of an .rds file, or the workspace of an .rda file. `encoding` is for text that R left unmarked."""
    parsed = parse_r(data, limit)

    def decode(node: RObject) -> str:
        if not isinstance(node.value, bytes | None):
            raise ValueError(f"{limit.path} is damaged: it has another object where text should be.")
        if node.value is None or node.value.isascii():
            return (node.value or b"").decode()
        for default in ("utf-8", encoding or parsed.extra.encoding or "utf-8"):
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(LookupError):
                text = convert_char(node, default_encoding=default)
                if isinstance(text, str):
                    return text
        if limit.holds_fit:  # `load` takes no encoding, and a name is no reason to lose a fit
            return str(node.value)
        raise ValueError(
            f"{limit.path} has the text {node.value[:40]!r} in an unknown encoding. Name it, as in encoding='cp1252'."
        )

    return RItem(parsed.object, decode)
