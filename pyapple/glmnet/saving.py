"""A result as the list that R's glmnet returns. Our own fit rides along in an attribute, which R ignores."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..io.fits.layout import ATTRIBUTE
from ..io.fits.saving import as_r_object
from ..io.r_writer import RCall, SparseMatrix, WithAttributes, r_list, r_texts
from .conventions import CONVENTIONS, by_output, feature_names


def path_as_r_list(path: Any) -> WithAttributes:
    """Of a `Glmnet`."""
    fit, points, features = path.fit, _point_names(path), r_texts(feature_names(path.fit))
    matrices = [SparseMatrix(part, features, points) for part in by_output(fit)]
    fields: dict[str, Any]
    if fit.outputs is None:
        fields = {"a0": None if path.a0 is None else WithAttributes(path.a0, {"names": points}), "beta": matrices[0]}
    else:
        outputs = _labels(fit.outputs)
        a0, dfmat = (_array(values, outputs, points) for values in (path.a0, path.dfmat))
        fields = {"a0": a0, "beta": WithAttributes(matrices, {"names": outputs}), "dfmat": dfmat}
    fields |= {"df": path.df, "dim": np.array(path.dim), "lambda": path.lambda_, "dev.ratio": path.dev_ratio}
    fields |= {name: getattr(path, name) for name in ("nulldev", "npasses", "jerr", "offset")}
    if path.classnames is not None:
        fields |= {"classnames": _labels(path.classnames)} | ({"grouped": path.grouped} if fit.width > 1 else {})
    fields |= {"call": _call("glmnet", path.call), "nobs": path.nobs}
    attributes = {"class": np.array([CONVENTIONS[path.family].r_class, "glmnet"]), ATTRIBUTE: as_r_object(fit, True)}
    return r_list(fields, **attributes)


def curve_as_r_list(cv: Any) -> WithAttributes:
    """Of a `CVGlmnet`."""
    path, points = cv.glmnet_fit, _point_names(cv)
    fields = {"lambda": cv.lambda_} | {name: getattr(cv, name) for name in ("cvm", "cvsd", "cvup", "cvlo")}
    fields |= {
        "nzero": WithAttributes(cv.nzero, {"names": points}),
        "call": _call("cv.glmnet", cv.call),
        "name": WithAttributes(cv.name, {"names": cv.type_measure}),
        "glmnet.fit": path_as_r_list(path),
    }
    if cv.fit_preval is not None:
        outputs = [] if cv.fit.outputs is None else [_labels(cv.fit.outputs)]
        preval = _array(cv.fit_preval, None, *outputs, points)
        preval.attributes |= {} if path.classnames is None else {"classnames": _labels(path.classnames)}
        fields |= {"fit.preval": preval, "foldid": cv.foldid}
    index = _array(cv.index[:, None] + 1, r_texts(["min", "1se"]), r_texts(["Lambda"]))
    fields |= {"lambda.min": cv.lambda_min, "lambda.1se": cv.lambda_1se, "index": index}
    return r_list(fields, **{"class": "cv.glmnet"})


def _point_names(result: Any) -> np.ndarray:
    return r_texts(f"s{point}" for point in range(result.lambda_.size))


def _labels(labels: np.ndarray) -> np.ndarray:
    """As R's `as.character` spells them."""

    def spelled(label: Any) -> Any:
        if isinstance(label, bool):
            return str(label).upper()
        return f"{label:.15g}" if isinstance(label, float) else label

    return r_texts(map(spelled, labels.tolist()))


def _array(values: np.ndarray, *names: np.ndarray | None) -> WithAttributes:
    return WithAttributes(values.ravel(order="F"), {"dim": np.array(values.shape), "dimnames": list(names)})


def _call(function: str, call: Mapping[str, Any]) -> RCall:
    """R would print a whole number as 5L."""
    given = {name.rstrip("_").replace("_", "."): value for name, value in call.items()}
    return RCall(function, {name: float(value) if type(value) is int else value for name, value in given.items()})
