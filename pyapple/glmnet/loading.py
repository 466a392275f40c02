"""A `glmnet` or `cv.glmnet` in an R file, whether R made it or we did."""

import contextlib
import dataclasses
from typing import Any

import numpy as np
from scipy import sparse

from ..evaluation.measures import check_measure
from ..io.fits.layout import ATTRIBUTE, read_floats
from ..io.fits.loading import fields_of
from ..io.r_objects import RItem
from ..model.likelihoods import FAMILIES
from ..results.building import with_cv
from ..results.fits import CVFit, PathFit
from .conventions import CONVENTIONS, python_spelling
from .results import CVGlmnet, Glmnet

R_CLASSES = {"glmnet", "cv.glmnet"}
# What a family object of R must be, for its fit to predict as ours do.
_FAMILY_OBJECTS = {("gaussian", "identity"), ("binomial", "logit"), ("poisson", "log")}
_COEFFICIENTS_ALONE = 'For its coefficients, run in R: write.csv(as.matrix(coef(fit)), "coefficients.csv")'


def from_r(item: RItem) -> Glmnet | CVGlmnet:
    if {"relaxed", "cv.relaxed"} & set(item.classes):
        raise ValueError(
            "it is relaxed, and its blends cannot be read. For the penalized fit alone, save in R one made with "
            f"relax = FALSE: saveRDS(update(fit, relax = FALSE), file). {_COEFFICIENTS_ALONE}"
        )
    if "cv.glmnet" not in item.classes:
        return _path(item)
    fields = _Fields(item.fields())
    path = _path(fields["glmnet.fit"])
    measures, (name,) = CONVENTIONS[path.family].measures, fields["name"].texts()
    stated = (fields["name"].labels("names") or [""])[0]
    type_measure = (
        stated if stated in measures else next((key for key in measures if measures[key] == name), "deviance")
    )
    path = dataclasses.replace(path, fit=_with_curve(path.fit, fields, type_measure))
    return CVGlmnet(path, type_measure, name, _call(fields))


class _Fields(dict[str, RItem]):
    def __missing__(self, name: str) -> RItem:
        raise ValueError(f"it has no field {name!r}. In R, save the whole object with saveRDS(fit, file)")


def _path(item: RItem) -> Glmnet:
    fields = _Fields(item.fields())
    call, nobs, nulldev = _call(fields), int(fields["nobs"].numbers().item()), fields["nulldev"].numbers().item()
    own = _path_fields(_family(item, fields), fields, call) | {"null_deviance": nulldev}
    if ATTRIBUTE in item.attributes:
        stored = fields_of(item.attributes[ATTRIBUTE])
        # If the coefficients were edited in R since, then those count.
        if np.array_equal(stored["a0"], own["a0"]) and _are_equal(stored["sparse_beta"], own["sparse_beta"]):
            return Glmnet((CVFit if "cv" in stored else PathFit)(**stored), nobs, nulldev, call)
    own["deviance"] = (1 - fields["dev.ratio"].numbers()) * nulldev
    PathFit.check_fields(own)
    return Glmnet(PathFit(**own), nobs, nulldev, call)


def _are_equal(first: Any, second: Any) -> bool:
    return bool(first.shape == second.shape and not (first != second).nnz)


def _family(item: RItem, fields: _Fields) -> str:
    for family, convention in CONVENTIONS.items():
        if convention.r_class in item.classes:
            return family
    described = _Fields(fields["family"].fields())
    family, link = described["family"].texts()[0], described["link"].texts()[0]
    if (family, link) not in _FAMILY_OBJECTS:
        raise ValueError(
            f"its family is {family} with the {link} link, which is none of the six that glmnet names. In R, fit one "
            f"of those and save it with saveRDS(fit, file). {_COEFFICIENTS_ALONE}"
        )
    return family


def _path_fields(family: str, fields: _Fields, call: dict[str, Any]) -> dict[str, Any]:
    """What R does not keep is NaN."""
    kind, grid = FAMILIES[family], fields["lambda"].numbers()
    parts = fields["beta"].members() if kind.has_several_outputs else [("", fields["beta"])]
    stacked = sparse.vstack([_matrix(part) for _, part in parts], format="csr")
    p, width = stacked.shape[0] // len(parts), len(parts)
    beta = sparse.csc_array(stacked[np.arange(p * width).reshape(width, p).T.ravel()])
    beta.eliminate_zeros()
    if beta.shape[1] != grid.size or not grid.size or (np.diff(grid) > 0).any():
        raise ValueError("its lambda is not a decreasing value for each column of beta")
    a0 = np.zeros(grid.size) if kind.has_times else read_floats(fields["a0"])
    own = {name: np.full(grid.size, np.nan) for name in ("kkt", "loss", "ebic")} | {
        "a0": a0.reshape((width, grid.size) if width > 1 else grid.size),
        "sparse_beta": beta,
        "lambda_": grid,
        "lambda_solved": grid,
        "ebic_loc": 0,
        "stop_reason": "R ended it, and kept no reason",
        "solver": "glmnet",
        "family": family,
        "penalty": "LASSO",
        "gamma": None,
        "l1_ratio": float(call["alpha"]) if isinstance(call.get("alpha"), int | float) else 1.0,
        "feature_names": _feature_names(parts[0][1], p),
        "feature_sd": np.full(p, np.nan),
        "n_obs": np.nan,
        "has_offset": "offset" in fields and bool(fields["offset"].numbers().item()),
        "has_intercept": bool(a0.any()),
        "classes": _classes(fields) if kind.has_classes else None,
        "ties": (call.get("cox_ties") or "breslow") if kind.has_times else None,
    }
    if kind.has_several_outputs and not kind.has_classes:
        return own | {"responses": np.array([name for name, _ in parts], dtype=object), "group_classes": True}
    return own | {"group_classes": "grouped" in fields and bool(fields["grouped"].numbers().item())}


def _matrix(item: RItem) -> Any:
    if not item.is_s4:
        return sparse.csc_array(read_floats(item))
    if "dgCMatrix" not in item.classes:
        raise ValueError(f'its beta is a {item.kind}. In R, run fit$beta <- as(fit$beta, "dgCMatrix") before saveRDS')
    rows, starts, shape = (item.attributes[slot].numbers().astype(np.intp) for slot in ("i", "p", "Dim"))
    matrix = sparse.csc_array((item.attributes["x"].numbers(), rows, starts), tuple(shape))
    matrix.check_format()
    return matrix


def _feature_names(beta: RItem, p: int) -> np.ndarray | None:
    """None for the names that glmnet makes up, so that any table is then read by position."""
    axes = beta.attributes.get("Dimnames") or beta.attributes.get("dimnames")
    if axes is None or (rows := axes.items()[0]).is_null or rows.texts() == [f"V{j + 1}" for j in range(p)]:
        return None
    return np.array(rows.texts(), dtype=object)


def _classes(fields: _Fields) -> np.ndarray:
    """R keeps them as text. Whole numbers and flags become such again, so that they equal those of y."""
    names = fields["classnames"].texts() if "classnames" in fields else ["0", "1"]
    if names == ["FALSE", "TRUE"]:
        return np.array([False, True])
    with contextlib.suppress(ValueError):
        if [str(int(name)) for name in names] == names:
            return np.array([int(name) for name in names])
    return np.array(names, dtype=object)


def _with_curve(fit: PathFit, fields: _Fields, type_measure: str) -> CVFit:
    """R leaves out of the curve any λ at which it has no value."""
    points = np.abs(fit.lambda_[:, None] - fields["lambda"].numbers()).argmin(axis=0)
    cv, cv_se = np.full((2, fit.lambda_.size), np.nan)
    cv[points], cv_se[points] = fields["cvm"].numbers(), fields["cvsd"].numbers()
    best, one_se = (_point_of(name, fields, fit) for name in ("lambda.min", "lambda.1se"))
    if isinstance(fit, CVFit):
        return dataclasses.replace(fit, cv_loc=best, cv_1se_loc=one_se, chosen_loc=one_se)
    link = read_floats(fields["fit.preval"]) if "fit.preval" in fields else None
    return with_cv(
        dataclasses.replace(fit, chosen_loc=one_se),
        cv=cv,
        cv_se=cv_se,
        cv_loc=best,
        cv_1se_loc=one_se,
        folds=fields["foldid"].numbers().astype(np.intp) - 1 if "foldid" in fields else None,
        measure=check_measure(type_measure, fit.family).name,
        cv_link=link,
    )


def _point_of(choice: str, fields: _Fields, fit: PathFit) -> int:
    lam = fields[choice].numbers().item()
    if not np.isclose(fit.lambda_[point := int(np.abs(fit.lambda_ - lam).argmin())], lam, rtol=1e-9, atol=0):
        raise ValueError(f"its {choice} is not on its path. In R, use saveRDS(fit$glmnet.fit, file); here, s={lam:g}")
    return point


def _call(fields: _Fields) -> dict[str, Any]:
    """Single values are kept. After `do.call`, the other arguments hold the data themselves."""
    call: dict[str, Any] = {}
    for name, item in fields["call"].arguments() if "call" in fields else ():
        value: Any = None
        if item.shape == (1,):
            value = item.texts()[0] if item.is_text else item.numbers().item()
            if isinstance(value, float) and value.is_integer():
                value = bool(value) if item.is_logical else int(value)
        call[python_spelling(name)] = value
    return call
