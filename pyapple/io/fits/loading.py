"""Reading a saved fit."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from ...inputs.vectors import listing
from ...model.likelihoods import FAMILIES
from ...record.fields import CVRecord, PathRecord
from ...support.arrays import Floats, Indices
from ...support.forwarding import forwarded
from ...support.limits import MAX_DENSE_BYTES
from ..r_objects import RItem, open_r
from ..unpacking import R_MAGIC, SizeLimit, read_bytes
from .layout import ATTRIBUTE, FORMAT_VERSION, OWN_CLASS, R_CLASS, read_floats, read_index, read_parts

__getattr__ = forwarded(__name__, "load")

_CLASSES = {R_CLASS, OWN_CLASS, "glmnet", "cv.glmnet"}
_WANTED = "class 'apple', 'glmnet' or 'cv.glmnet'"


@contextlib.contextmanager
def explaining(path: str | os.PathLike[str]) -> Iterator[None]:
    """Whatever goes wrong while an R object is read as a fit becomes an error that names the file."""
    try:
        yield
    except _Unsupported as error:
        raise ValueError(f"{path} {error}") from None
    except KeyError as error:
        raise ValueError(f"{path} is not a whole fit: it has no field {error}.") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise ValueError(f"{path} is not a valid fit: {error}.") from error


class _Unsupported(Exception):
    """The file is sound, but there is no fit in it that this release can return."""


def pick_fit(path: str | os.PathLike[str], name: str | None) -> RItem:
    """The object of an .rds file, or the fit called `name` in the workspace of an .rda file."""
    item = _read_r_file(Path(path).expanduser())
    if not item.is_workspace:
        if _CLASSES.isdisjoint(item.classes):
            raise ValueError(f"{path} is not a saved fit: it holds an R {item.kind}, not an object of {_WANTED}.")
        return item
    objects = item.fields()
    fits = {key: value for key, value in objects.items() if _CLASSES.intersection(value.classes)}
    if not fits:
        raise ValueError(f"{path} is not a saved fit: none of its objects ({listing(objects)}) has the {_WANTED}.")
    if name is None and len(fits) == 1:
        return next(iter(fits.values()))
    if name not in fits:
        raise ValueError(f"{path} holds the fits {listing(fits)}. Choose one, as in name={next(iter(fits))!r}.")
    return fits[name]


def _read_r_file(path: Path) -> RItem:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a folder or a device, not a saved fit.")
    refusal = "which is too large for a fit. In R, save the fit alone with saveRDS()."
    limit = SizeLimit(path, 2 * MAX_DENSE_BYTES, refusal, holds_fit=True)
    data = read_bytes(limit)
    if len(data) < 16:
        raise ValueError(f"{path} is empty or truncated, so it is not a saved fit.")
    if not R_MAGIC.match(data):
        raise ValueError(f"{path} is not a saved fit: it is not an R data file (.rds or .rda).")
    return open_r(data, limit)


def fields_of(item: RItem) -> dict[str, Any]:
    """The fields of the record in an object of R's class or ours."""
    stored = item.attributes[ATTRIBUTE].fields() if ATTRIBUTE in item.attributes else None
    if stored is not None and (version := read_index(stored["format_version"])) > FORMAT_VERSION:
        raise _Unsupported(
            f"has format version {version}, which is newer than this pyapple reads ({FORMAT_VERSION}). Upgrade pyapple."
        )
    theirs = item.fields()
    a0 = theirs["a0"].numbers() if stored is None else read_floats(theirs["a0"])
    if a0.size == 0:
        raise _Unsupported("holds a path with no points: in R, its first step already exceeded max.num.")
    (family,) = theirs["family"].texts()
    if family not in FAMILIES:
        raise ValueError(f"its family is {family!r}")
    record = CVRecord if "cv" in theirs else PathRecord
    extras = read_parts(stored or {}, record)
    fields: dict[str, Any] = {
        "a0": a0,
        "sparse_beta": _beta(theirs, extras, a0),
        "lambda_": theirs["lambda"].numbers(),
        "ebic_loc": read_index(theirs["ebic.loc"]) - 1,
        "family": family,
    }
    if "cv" in theirs:
        fields |= {"cv": theirs["cv"].numbers(), "cv_loc": read_index(theirs["cv.loc"]) - 1, "folds": None}
    fields |= {"gamma": None, "feature_names": None, "classes": None}
    if stored is None:
        fields |= _what_r_omits(fields, theirs)
    else:
        fields |= extras | {"sparse_beta": fields["sparse_beta"]}
        n_rows, length = fields["sparse_beta"].shape
        if "relaxed_beta" in fields:
            fields["relaxed_beta"] = _sparse(fields["relaxed_beta"], (n_rows, length))
        if "latent_beta" in fields:
            n_rows = fields["feature_groups"].members.size * a0.size // length
            fields["latent_beta"] = _sparse(fields["latent_beta"], (n_rows, length))
    record.check_fields(fields)
    return fields


def _beta(theirs: dict[str, RItem], extras: dict[str, Any], a0: Floats) -> Any:
    length = a0.shape[-1]
    if "sparse_beta" in extras:
        return _sparse(extras["sparse_beta"], (extras["feature_sd"].size * a0.size // length, length))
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


def _sparse(arrays: tuple[Floats, Indices, Indices], shape: tuple[int, int]) -> Any:
    matrix = csc_array(arrays, shape)
    matrix.check_format()
    return matrix
