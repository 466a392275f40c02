"""Writing a fit."""

import os
from typing import Any

import numpy as np

from ...exceptions import warn
from ...record.fields import CVRecord, PathRecord
from ...support.arrays import Sparse
from ...support.limits import can_be_dense
from ..r_writer import WithAttributes, r_list, r_texts, write_rds
from .layout import ATTRIBUTE, OWN_CLASS, R_CLASS, can_r_predict, version_for, written


def save(fit: PathRecord, path: str | os.PathLike[str]) -> None:
    sparse = not can_be_dense(fit.sparse_beta.shape)
    write_rds(as_r_object(fit, sparse), path)
    if sparse:
        warn(f"beta is too large to be dense, so {path} holds it sparse. pyapple opens it, but R's predict cannot.")


def as_r_object(fit: PathRecord, sparse: bool = False) -> WithAttributes:
    """With `sparse`, R's `beta` is NULL, and the coefficients are in the attribute."""
    extras = {"format_version": version_for(fit)} | written(fit, type(fit))
    if sparse:
        extras["sparse_beta"] = written(fit.sparse_beta, Sparse)
    kind = R_CLASS if can_r_predict(fit) and not sparse else OWN_CLASS
    return r_list(_r_fields(fit, sparse), **{"class": kind, ATTRIBUTE: extras})


def _r_fields(fit: PathRecord, sparse: bool) -> dict[str, Any]:
    """What `apple` or `cv.apple` returns, in R's order."""
    points = np.array([f"s{number + 2}" for number in range(fit.lambda_.size)])  # R's names for them
    a0 = WithAttributes(fit.a0, {"names": points}) if fit.width == 1 else fit.a0
    fields: dict[str, Any] = {"a0": a0, "beta": None if sparse else _beta(fit, points), "lambda": fit.lambda_}
    fields |= {"ebic": fit.ebic, "ebic.loc": fit.ebic_loc + 1, "family": fit.family}
    if not isinstance(fit, CVRecord):
        return fields
    order = ("cv", "cv.loc", "lambda", "beta", "a0", "ebic.loc", "cv.beta", "ebic.beta", "cv.a0", "ebic.a0", "family")
    fields["cv.loc"] = fit.cv_loc + 1
    return {name: fields[name] if name in fields else getattr(fit, name.replace(".", "_")) for name in order}


def _beta(fit: PathRecord, points: np.ndarray) -> WithAttributes:
    shape = (fit.feature_sd.size, *fit.a0.shape)
    labels = [fit.feature_names, fit.outputs] if fit.width > 1 else [fit.feature_names]
    names = [None if axis is None else r_texts(axis) for axis in labels]
    values = fit.sparse_beta.toarray(order="F").reshape(shape).ravel(order="F")
    return WithAttributes(values, {"dim": np.array(shape), "dimnames": [*names, points]})
