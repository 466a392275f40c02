"""What a saved fit holds, and how each type of field is written and read.

The file is the list that R's `apple` returns, so R's functions see nothing unusual. All that R has no field for is
in the list's attribute "pyapple". Its indices start at 0, and a field that is None is left out.
"""

import dataclasses
import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...model.likelihoods import FAMILIES
from ...record.declarations import declarations
from ...record.fields import PathRecord
from ...support.arrays import Floats, Indices, Mask, Sparse
from ..r_objects import RItem

FORMAT_VERSION = 4
R_CLASS, OWN_CLASS, ATTRIBUTE = "apple", "pyapple", "pyapple"
R_FAMILIES = ("binomial", "poisson")


def version_for(fit: PathRecord) -> int:
    """The lowest that holds the fit, so that earlier releases open what they can."""
    needed = [
        saved.since
        for name, (_, saved, default, _) in declarations(type(fit)).items()
        if saved.since > 2 and not (np.isscalar(value := getattr(fit, name)) and value == default) and value is not None
    ]
    return max([FAMILIES[fit.family].saved_since, *needed])


def can_r_predict(fit: PathRecord) -> bool:
    """R's `predict` knows two families, and no offset, category, transform or blend. It would misread those."""
    has_categories = fit.encoding is not None and bool(fit.encoding.levels)
    return (
        fit.family in R_FAMILIES
        and not (fit.has_offset or has_categories or fit.transform)
        and fit.relaxed_beta is None
    )


def written(value: Any, kind: Any) -> Any:
    """A dataclass becomes a named list of its fields, and a tuple or a dict of plain values becomes JSON."""
    if not dataclasses.is_dataclass(value):
        return _CODECS.get(kind, _JSON).write(value)
    return {
        name: written(part, kind)
        for name, (kind, saved, *_) in declarations(type(value)).items()
        if (part := getattr(value, name)) is not None and not saved.in_r_list
    }


def read_parts(stored: Mapping[str, RItem], record: type) -> dict[str, Any]:
    """The fields of a dataclass among those `stored`. A sparse matrix comes as its three arrays."""
    return {name: _read(stored[name], kind) for name, (kind, *_) in declarations(record).items() if name in stored}


def _read(item: RItem, kind: Any) -> Any:
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        return _CODECS.get(kind, _JSON).read(item)
    optional = {name: None for name, field in declarations(kind).items() if field.is_optional}
    return kind(**optional | read_parts(item.fields(), kind))


def read_floats(item: RItem) -> Floats:
    dim = item.attributes.get("dim")
    return np.ascontiguousarray(item.numbers().reshape(-1 if dim is None else _read_indices(dim), order="F"))


def read_index(item: RItem) -> int:
    return int(item.numbers().item())


def _read_indices(item: RItem) -> Indices:
    return read_floats(item).astype(np.intp)


def _write_labels(labels: np.ndarray) -> str:
    """JSON with the dtype and the values, because R's vectors cannot tell 1 from "1" in one list of names."""
    kind = labels.dtype.kind
    if kind == "S":
        values = [label.decode("latin-1") for label in labels.tolist()]
    else:
        values = (labels.astype(np.int64) if kind in "mM" else labels).tolist()
    return json.dumps({"dtype": labels.dtype.str, "values": values}, default=_plain)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)


def _read_labels(item: RItem) -> np.ndarray:
    stored = json.loads(item.texts()[0])
    dtype, values = np.dtype(stored["dtype"]), stored["values"]
    if dtype.kind == "O":  # JSON turns a tuple into a list, which NumPy would take for a row
        return np.fromiter((tuple(value) if isinstance(value, list) else value for value in values), dtype)
    return np.array([value.encode("latin-1") for value in values] if dtype.kind == "S" else values, dtype=dtype)


def _write_table(columns: dict[str, np.ndarray]) -> dict[str, Any]:
    return {name: part if part.dtype == np.float64 else _write_labels(part) for name, part in columns.items()}


def _read_table(item: RItem) -> dict[str, np.ndarray]:
    parts = item.fields().items()
    return {name: _read_labels(part) if part.kind == "character" else part.numbers() for name, part in parts}


def _read_sparse(item: RItem) -> tuple[Floats, Indices, Indices]:
    parts = item.fields()
    return parts["data"].numbers(), _read_indices(parts["indices"]), _read_indices(parts["indptr"])


def _read_json(item: RItem) -> Any:
    """JSON has only lists, and only text for keys. Ours are tuples, and positions."""
    value = json.loads(item.texts()[0])
    return {int(key): tuple(part) for key, part in value.items()} if isinstance(value, dict) else tuple(value)


class _Codec(NamedTuple):
    read: Callable[[RItem], Any]
    write: Callable[[Any], Any] = np.atleast_1d


_JSON = _Codec(_read_json, json.dumps)
_CODECS: dict[Any, _Codec] = {
    Floats: _Codec(read_floats),
    Indices: _Codec(_read_indices),
    Mask: _Codec(lambda item: read_floats(item) != 0),
    float: _Codec(lambda item: item.numbers().item()),
    int: _Codec(read_index),
    bool: _Codec(lambda item: bool(read_index(item))),
    str: _Codec(lambda item: item.texts()[0]),
    np.ndarray: _Codec(_read_labels, _write_labels),
    dict[str, np.ndarray]: _Codec(_read_table, _write_table),
    Sparse: _Codec(
        _read_sparse, lambda matrix: {name: getattr(matrix, name) for name in ("data", "indices", "indptr")}
    ),
}
