"""An R data file as plain values, with every bit and character as it was stored."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType, parse_data

from ...support.limits import MAX_DENSE_BYTES
from ..compression import DAMAGE, opener_for

_MAX_BYTES = 2 * MAX_DENSE_BYTES
_R_HEADER = rb"(RD[XAB][23]\r?\n)?[XAB]\r?\n"


class RItem:
    """One R object. Nothing is converted until it is asked for, so a workspace may hold anything else."""

    def __init__(self, node: RObject) -> None:
        self._node = node.referenced_object or node

    @property
    def attributes(self) -> dict[str, RItem]:
        return _pairs(self._node.attributes)

    @property
    def is_null(self) -> bool:
        return self._node.info.type is RObjectType.NILVALUE

    @property
    def is_workspace(self) -> bool:
        return self._node.info.type is RObjectType.LIST

    @property
    def classes(self) -> list[str]:
        return self.attributes["class"].texts() if "class" in self.attributes else []

    @property
    def kind(self) -> str:
        """For messages."""
        plain = {"VEC": "list", "REAL": "numeric", "INT": "integer", "STR": "character", "LGL": "logical"}
        return self.classes[0] if self.classes else plain.get(self._node.info.type.name, "object")

    def items(self) -> list[RItem]:
        return [RItem(node) for node in self._expect(RObjectType.VEC)]

    def fields(self) -> dict[str, RItem]:
        """The members of a named list or a workspace, without those that are NULL."""
        if self.is_workspace:
            return _pairs(self._node)
        named = zip(self.attributes["names"].texts(), self.items(), strict=True)
        return {name: item for name, item in named if not item.is_null}

    def numbers(self) -> np.ndarray:
        values = self._expect(RObjectType.REAL, RObjectType.INT, RObjectType.LGL)
        return np.ma.filled(values.astype(np.float64), np.nan)

    def texts(self) -> list[str]:
        return [_text(node) for node in self._expect(RObjectType.STR)]

    def _expect(self, *types: RObjectType) -> Any:
        if self._node.info.type not in types:
            raise TypeError(f"it has an unexpected {self.kind}")
        return self._node.value


def _text(node: RObject) -> str:
    return str(convert_char(node, default_encoding="utf-8") or "")


def _pairs(node: RObject | None) -> dict[str, RItem]:
    pairs = {}
    while node is not None and node.info.type is RObjectType.LIST and node.tag is not None:
        pairs[_text((node.tag.referenced_object or node.tag).value)] = RItem(node.value[0])
        node = node.value[1]
    return pairs


def read_r_file(path: Path) -> RItem:
    """The object of an .rds file, or the workspace of an .rda file."""
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a folder or a device, not a saved fit.")
    data = path.read_bytes()
    if opener := opener_for(data):
        try:
            with opener(io.BytesIO(data)) as stream:
                data = stream.read(16)
                while re.match(_R_HEADER, data) and len(data) <= _MAX_BYTES and (block := stream.read(4 * len(data))):
                    data += block
        except DAMAGE as error:
            raise ValueError(f"{path} is truncated or damaged ({error}). Copy it again.") from error
    if len(data) < 16:
        raise ValueError(f"{path} is empty or truncated, so it is not a saved fit.")
    if not re.match(_R_HEADER, data):
        raise ValueError(f"{path} is not a saved fit: it is not an R data file (.rds or .rda).")
    if len(data) > _MAX_BYTES:
        raise ValueError(f"{path} unpacks to over {_MAX_BYTES // 2**30} GiB. In R, save the fit alone with saveRDS().")
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern file extensions, and objects that are no fit
            return RItem(parse_data(data).object)
    except Exception as error:  # rdata meets damage with assertions, index errors and more
        raise ValueError(
            f"{path} is truncated or damaged, or holds an R object that cannot be read ({type(error).__name__}: "
            f"{error}). In R, save the fit alone with saveRDS()."
        ) from error
