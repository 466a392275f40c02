"""Writing a fit."""

from __future__ import annotations

import gzip
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rdata.conversion import convert_python_to_r_data
from rdata.parser import RObject
from rdata.unparser import unparse_data

from ...exceptions import warn
from ...record.fields import CVRecord, PathRecord
from ...support.arrays import Sparse
from ...support.limits import can_be_dense
from ..atomic import write_atomically
from .layout import ATTRIBUTE, OWN_CLASS, R_CLASS, can_r_predict, version_for, written


@dataclass
class _WithAttributes:
    value: Any
    attributes: dict[str, Any]


def _to_r(item: _WithAttributes, converter: Any) -> RObject:
    node = converter.convert_to_r_object(item.value)
    node.attributes = converter.convert_to_r_attributes(item.attributes)
    node.info.attributes, node.info.object = True, "class" in item.attributes
    return node


def save(fit: PathRecord, path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() in (".rda", ".rdata"):
        raise ValueError(f"A fit is saved in the format of R's saveRDS, so name it {Path(path).with_suffix('.rds')}.")
    fields, extras = _r_fields(fit), {"format_version": version_for(fit)} | written(fit, type(fit))
    if fields["beta"] is None:
        extras["sparse_beta"] = written(fit.sparse_beta, Sparse)
        warn(f"beta is too large to be dense, so {path} holds it sparse. pyapple opens it, but R's predict cannot.")
    r_can_predict = can_r_predict(fit) and fields["beta"] is not None
    attributes = {"names": np.array(list(fields)), "class": R_CLASS if r_can_predict else OWN_CLASS, ATTRIBUTE: extras}
    r_data = convert_python_to_r_data(
        _WithAttributes(list(fields.values()), attributes), constructor_dict={_WithAttributes: _to_r}
    )
    write_atomically(path, gzip.compress(unparse_data(r_data), compresslevel=6, mtime=0))


def _r_fields(fit: PathRecord) -> dict[str, Any]:
    """What `apple` or `cv.apple` returns, in R's order."""
    points = np.array([f"s{number + 2}" for number in range(fit.lambda_.size)])  # R's names for them
    a0, beta = _WithAttributes(fit.a0, {"names": points}) if fit.width == 1 else fit.a0, _beta(fit, points)
    if not isinstance(fit, CVRecord):
        return {
            "a0": a0,
            "beta": beta,
            "lambda": fit.lambda_,
            "ebic": fit.ebic,
            "ebic.loc": fit.ebic_loc + 1,
            "family": fit.family,
        }
    return {
        "cv": fit.cv,
        "cv.loc": fit.cv_loc + 1,
        "lambda": fit.lambda_,
        "beta": beta,
        "a0": a0,
        "ebic.loc": fit.ebic_loc + 1,
        "cv.beta": fit.cv_beta,
        "ebic.beta": fit.ebic_beta,
        "cv.a0": fit.cv_a0,
        "ebic.a0": fit.ebic_a0,
        "family": fit.family,
    }


def _beta(fit: PathRecord, points: np.ndarray) -> _WithAttributes | None:
    if not can_be_dense(fit.sparse_beta.shape):
        return None
    shape = (fit.feature_sd.size, *fit.a0.shape)
    labels = [fit.feature_names, fit.outputs] if fit.width > 1 else [fit.feature_names]
    names = [None if axis is None else np.array([_r_text(name) for name in axis], object) for axis in labels]
    values = fit.sparse_beta.toarray(order="F").reshape(shape).ravel(order="F")
    return _WithAttributes(values, {"dim": np.array(shape), "dimnames": [*names, points]})


def _r_text(name: object) -> str:
    """R refuses a whole file for one NUL or one stray surrogate. The attribute keeps the exact name."""
    return str(name).replace("\0", "").encode(errors="replace").decode()
