"""Writing R's .rds files: rdata's writer, with the kinds of object that it lacks."""

import gzip
import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rdata.conversion import convert_python_to_r_data
from rdata.conversion.to_r import build_r_list, build_r_object
from rdata.parser import RObject, RObjectType
from rdata.unparser._unparser import pack_r_object_info
from rdata.unparser._xdr import UnparserXDR
from scipy.sparse import csc_array

from .writing import write_atomically

_S4_FLAG = 16


@dataclass
class WithAttributes:
    value: Any
    attributes: dict[str, Any]


@dataclass
class SparseMatrix:
    """A dgCMatrix of the package Matrix."""

    values: Any
    rows: np.ndarray | None = None
    columns: np.ndarray | None = None


@dataclass
class RCall:
    """An argument that is None stands for the variable of the same name."""

    function: str
    arguments: dict[str, Any]


def r_list(fields: dict[str, Any], **attributes: Any) -> WithAttributes:
    return WithAttributes(list(fields.values()), {"names": np.array(list(fields)), **attributes})


def r_texts(labels: Any) -> np.ndarray:
    """R refuses a whole file for one NUL or one stray surrogate."""
    return np.array([str(label).replace("\0", "").encode(errors="replace").decode() for label in labels], object)


def write_rds(value: Any, path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() in (".rda", ".rdata"):
        raise ValueError(f"A fit is saved in the format of R's saveRDS, so name it {Path(path).with_suffix('.rds')}.")
    constructors: Any = {WithAttributes: _with_attributes, SparseMatrix: _sparse_matrix, RCall: _call}
    content = io.BytesIO()
    _Unparser(content).unparse_r_data(convert_python_to_r_data(value, constructor_dict=constructors))
    write_atomically(path, gzip.compress(content.getvalue(), compresslevel=6, mtime=0))


class _Unparser(UnparserXDR):
    def unparse_r_object(self, obj: RObject) -> None:
        if obj.info.type is RObjectType.S4 and obj.attributes is not None:  # it is nothing but its slots
            self.unparse_int(pack_r_object_info(obj.info))
            obj = obj.attributes
        super().unparse_r_object(obj)


def _with_attributes(item: WithAttributes, converter: Any) -> RObject:
    node = converter.convert_to_r_object(item.value)
    node.attributes = converter.convert_to_r_attributes(item.attributes)
    node.info.attributes, node.info.object = True, "class" in item.attributes
    return node


def _sparse_matrix(item: SparseMatrix, converter: Any) -> RObject:
    matrix = csc_array(item.values, dtype=np.float64).sorted_indices()
    slots = {
        "i": matrix.indices,
        "p": matrix.indptr,
        "Dim": np.array(matrix.shape),
        "Dimnames": [item.rows, item.columns],
        "x": matrix.data,
        "factors": [],
        "class": WithAttributes("dgCMatrix", {"package": "Matrix"}),
    }
    attributes = converter.convert_to_r_attributes(slots)
    return build_r_object(RObjectType.S4, is_object=True, attributes=attributes, gp=_S4_FLAG)


def _call(item: RCall, converter: Any) -> RObject:
    symbol = converter.convert_to_r_sym  # which numbers the symbols, so they are made in the order of the file
    function = symbol(item.function)
    arguments = [
        (symbol(name), symbol(name) if value is None else converter.convert_to_r_object(value))
        for name, value in item.arguments.items()
    ]
    return build_r_object(RObjectType.LANG, value=(function, build_r_list(arguments)))
