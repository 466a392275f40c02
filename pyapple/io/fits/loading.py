"""Reading a saved fit."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from ...inputs.encoding import Encoding
from ...inputs.vectors import listing
from ...model.groups import FeatureGroups
from ...model.likelihoods import FAMILIES
from ...record.fields import CVRecord, PathRecord
from ...support.arrays import Floats, Indices
from ...support.forwarding import forwarded
from .layout import ATTRIBUTE, EXTRA_FIELDS, FORMAT_VERSION, OWN_CLASS, R_CLASS, decode_labels
from .r_file import RItem, read_r_file
from .shapes import check_shapes

__getattr__ = forwarded(__name__, "load")


def read_fields(path: str | os.PathLike[str], name: str | None) -> dict[str, Any]:
    """The fields of the record in a file."""
    path = Path(path).expanduser()
    item = _pick_fit(read_r_file(path), name, path)
    try:
        return _fields(item)
    except _Unsupported as error:
        raise ValueError(f"{path} {error}") from None
    except KeyError as error:
        raise ValueError(f"{path} is not a whole fit: it has no field {error}.") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise ValueError(f"{path} is not a valid fit: {error}.") from error


class _Unsupported(Exception):
    """The file is sound, but there is no fit in it that this release can return."""


def _is_fit(item: RItem) -> bool:
    return R_CLASS in item.classes or OWN_CLASS in item.classes


def _pick_fit(item: RItem, name: str | None, path: Path) -> RItem:
    if not item.is_workspace:
        if not _is_fit(item):
            raise ValueError(f"{path} is not a saved fit: it holds an R {item.kind}, not an object of class 'apple'.")
        return item
    objects = item.fields()
    fits = {key: value for key, value in objects.items() if _is_fit(value)}
    if not fits:
        raise ValueError(f"{path} is not a saved fit: none of its objects ({listing(objects)}) has the class 'apple'.")
    if name is None and len(fits) == 1:
        return next(iter(fits.values()))
    if name not in fits:
        raise ValueError(f"{path} holds the fits {listing(fits)}. Choose one, as in name={next(iter(fits))!r}.")
    return fits[name]


def _fields(item: RItem) -> dict[str, Any]:
    stored = item.attributes[ATTRIBUTE].fields() if ATTRIBUTE in item.attributes else None
    if stored is not None and (version := _index(stored["format_version"])) > FORMAT_VERSION:
        raise _Unsupported(
            f"has format version {version}, which is newer than this pyapple reads ({FORMAT_VERSION}). Upgrade pyapple."
        )
    theirs = item.fields()
    a0 = theirs["a0"].numbers() if stored is None else _floats(theirs["a0"])
    if a0.size == 0:
        raise _Unsupported("holds a path with no points: in R, its first step already exceeded max.num.")
    (family,) = theirs["family"].texts()
    if family not in FAMILIES:
        raise ValueError(f"its family is {family!r}")
    fields: dict[str, Any] = {
        "a0": a0,
        "sparse_beta": _beta(theirs, stored, a0),
        "lambda_": theirs["lambda"].numbers(),
        "ebic_loc": _index(theirs["ebic.loc"]) - 1,
        "family": family,
    }
    if "cv" in theirs:
        fields |= {"cv": theirs["cv"].numbers(), "cv_loc": _index(theirs["cv.loc"]) - 1, "folds": None}
    fields |= {"gamma": None, "feature_names": None, "classes": None}
    if stored is None:
        fields |= _what_r_omits(fields, theirs)
    else:
        readers = _READERS | {"sparse": lambda part: _sparse(part, fields["sparse_beta"].shape)}
        fields |= {name: readers[kind](stored[name]) for name, kind in EXTRA_FIELDS.items() if name in stored}
    check_shapes(fields)
    (CVRecord if "cv" in fields else PathRecord)(**fields)  # this finds any that are missing
    return fields


def _beta(theirs: dict[str, RItem], stored: dict[str, RItem] | None, a0: Floats) -> Any:
    length = a0.shape[-1]
    if stored is not None and "sparse_beta" in stored:
        return _sparse(stored["sparse_beta"], (stored["feature_sd"].numbers().size * a0.size // length, length))
    values, dim = theirs["beta"].numbers(), theirs["beta"].attributes.get("dim")
    if values.size % a0.size or (dim is not None and dim.numbers()[-1] != length):
        raise ValueError(f"beta does not have a column for each of its {length} points")
    return csc_array(values.reshape((-1, *a0.shape), order="F").reshape(-1, length))  # R drops a dimension of 1


def _what_r_omits(fields: dict[str, Any], theirs: dict[str, RItem]) -> dict[str, Any]:
    p, length = fields["sparse_beta"].shape
    unknown = {name: np.full(length, np.nan) for name in ("kkt", "loss", "deviance", "ebic")}
    omitted: dict[str, Any] = unknown | {"null_deviance": np.nan, "n_obs": np.nan, "feature_sd": np.full(p, np.nan)}
    omitted |= {"solver": "apple", "penalty": "unknown", "stop_reason": "R ended it, and kept no reason"}
    omitted["lambda_solved"] = _one_step_down(fields["lambda_"])
    if "ebic" in theirs:
        omitted["ebic"] = theirs["ebic"].numbers()
    if "cv" in theirs:
        omitted["measure"] = "R's criterion"
    if FAMILIES[fields["family"]].has_classes:
        omitted["classes"] = np.array([0, 1])
    if (names := theirs["beta"].attributes.get("dimnames")) and not names.items()[0].is_null:
        omitted["feature_names"] = np.array(names.items()[0].texts(), dtype=object)
    return omitted


def _one_step_down(labels: Floats) -> Floats:
    """The λ that each point was solved at. The last is known only on a log-spaced grid."""
    with np.errstate(all="ignore"):
        ratios = labels[1:] / labels[:-1]
        is_log_spaced = ratios.size > 1 and np.allclose(ratios, ratios[0], rtol=1e-9, atol=0)
    return np.append(labels[1:], labels[-1] * ratios[-1] if is_log_spaced else np.nan)


def _index(item: RItem) -> int:
    return int(item.numbers().item())


def _indices(item: RItem) -> Indices:
    return _floats(item).astype(np.intp)


def _floats(item: RItem) -> Floats:
    dim = item.attributes.get("dim")
    return np.ascontiguousarray(item.numbers().reshape(-1 if dim is None else _indices(dim), order="F"))


def _labels(item: RItem) -> np.ndarray:
    return decode_labels(item.texts()[0])


def _table(item: RItem) -> dict[str, np.ndarray]:
    return {name: _labels(part) if part.kind == "character" else part.numbers() for name, part in item.fields().items()}


def _sparse(item: RItem, shape: tuple[int, int]) -> Any:
    parts = item.fields()
    matrix = csc_array((parts["data"].numbers(), _indices(parts["indices"]), _indices(parts["indptr"])), shape)
    matrix.check_format()
    return matrix


def _encoding(item: RItem) -> Encoding:
    parts = item.fields()
    levels = {int(position): tuple(labels) for position, labels in dict(json.loads(parts["levels"].texts()[0])).items()}
    names = _labels(parts["columns"]) if "columns" in parts else None
    return Encoding(names, levels, _indices(parts["n_filled"]), _floats(parts["fill"]) if "fill" in parts else None)


_READERS: dict[str, Callable[[RItem], Any]] = {
    "floats": _floats,
    "indices": _indices,
    "float": lambda item: item.numbers().item(),
    "index": _index,
    "flag": lambda item: bool(_index(item)),
    "text": lambda item: item.texts()[0],
    "labels": _labels,
    "table": _table,
    "mask": lambda item: _floats(item) != 0,
    "encoding": _encoding,
    "groups": lambda item: FeatureGroups(_indices(item.fields()["of_column"]), _labels(item.fields()["names"])),
}
