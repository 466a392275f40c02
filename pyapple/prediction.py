"""Coefficients and predictions at chosen points of a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .inputs.matrix import Matrix, as_new_rows
from .inputs.sample import row_numbers
from .model.likelihoods import FAMILIES
from .model.points import linear_predictor
from .record.fields import PathRecord
from .record.locating import Points, Which, points_by_index, points_by_lambda
from .support.arguments import check_choice, explains_r_spellings
from .support.arrays import Floats, Indices
from .support.limits import check_dense_size

if TYPE_CHECKING:
    import pandas as pd

INTERCEPT = "(Intercept)"


@explains_r_spellings
def predict(
    fit: PathRecord,
    X: Any,
    which: Which = None,
    type: str = "link",
    *,
    lam: ArrayLike | None = None,
    offset: ArrayLike | None = None,
) -> np.ndarray:
    """Predict for new rows. Also available as `fit.predict(X, ...)`.

    Parameters
    ----------
    fit : PathFit or CVFit
    X : array-like, DataFrame or sparse matrix, shape (n, p)
        A DataFrame's columns are matched by name, and extra ones are ignored. A vector is one row.
    which : int, sequence of int, "ebic", "cv" or "1se", optional
        Points of the path, counted from 0. The default is all of them.
    type : {"link", "response", "class"}
        The linear predictor η, the mean, or the class in your own labels (class 1 where η > 0).
    lam : float or sequence of float, optional
        Values of λ, in place of `which`. Between grid points the coefficients are linear in λ, as in glmnet.
        That is an approximation, and a poor one across a jump of MCP; `fit_path(lam_list=...)` is exact.
    offset : array-like, shape (n,), optional
        Needed if, and only if, the fit had one.

    Returns
    -------
    ndarray
        Shape (n,) for a single `which` or `lam`, and (n, points) for a sequence or the default.

    Raises
    ------
    ValueError, TypeError
        For bad or missing columns, a point beyond the path, classes of a Poisson fit, or a result above 2 GiB.
    """
    if not hasattr(fit, "sparse_beta"):
        raise TypeError(f"fit must be a PathFit or CVFit, not {fit.__class__.__name__}.")
    type = check_choice("type", type, ("link", "response", "class"))
    if type == "class" and fit.classes is None:
        raise ValueError(f"type='class' has no meaning for the {fit.family} family. Use type='response'.")
    points = locate(fit, which, lam)
    matrix = rows_for(fit, X, offset)
    check_dense_size("The prediction", (matrix.values.shape[0], points.upper.size), "Ask for fewer rows or points.")
    eta = linear_predictor(matrix.values, *coefficients_at(fit, points))
    if offset is not None:
        eta += row_numbers("offset", offset, matrix)[:, None]
    if points.is_single:
        eta = eta[:, 0]
    if type == "class" and fit.classes is not None:
        return fit.classes[(eta > 0).astype(np.intp)]
    with np.errstate(over="ignore"):
        return eta if type == "link" else FAMILIES[fit.family].mean(eta)


def rows_for(fit: PathRecord, X: Any, offset: object) -> Matrix:
    """X with the fit's columns, once it is clear that an offset is there if the fit needs one."""
    if fit.has_offset and offset is None:
        raise ValueError("The fit was made with an offset, so give offset= for these rows too.")
    if offset is not None and not fit.has_offset:
        raise ValueError("The fit was made without an offset, so offset= has no meaning here.")
    return as_new_rows(X, fit.feature_names, fit.sparse_beta.shape[0])


def locate(fit: PathRecord, which: Which, lam: ArrayLike | None = None) -> Points:
    if lam is None:
        return points_by_index(which, fit.a0.size, fit.choices, fit.stop_reason)
    if which is not None:
        raise ValueError("Give either which or lam, not both.")
    starts_at_null = bool(np.isin(support(fit, 0), fit.unpenalized).all())
    return points_by_lambda(lam, fit.lambda_, starts_at_null, fit.stop_reason)


def locate_one(fit: PathRecord, which: Which, lam: ArrayLike | None = None) -> Points:
    """One point; by default the one chosen for the fit, or else the CV choice, or else the EBIC choice."""
    if which is None and lam is None:
        which = fit.choices.get("cv", fit.ebic_loc) if fit.chosen_loc is None else fit.chosen_loc
    points = locate(fit, which, lam)
    if not points.is_single:
        raise ValueError("Give a single point here, not a sequence.")
    return points


def support(fit: PathRecord, point: int) -> Indices:
    stored = fit.sparse_beta
    return stored.indices[stored.indptr[point] : stored.indptr[point + 1]]


def coefficients_at(fit: PathRecord, points: Points) -> tuple[Floats, Any]:
    """The intercepts, and the coefficients as a CSC array."""
    a0, beta = fit.a0[points.upper], fit.sparse_beta[:, points.upper]
    if points.fraction.any():
        a0 = a0 + points.fraction * (fit.a0[points.lower] - a0)
        beta = (beta + (fit.sparse_beta[:, points.lower] - beta).multiply(points.fraction[None, :])).tocsc()
    return a0, beta


def names_of(fit: PathRecord, features: Any) -> list[Any]:
    return [f"x{j}" for j in features] if fit.feature_names is None else fit.feature_names[features].tolist()


def coefficient_table(
    fit: PathRecord, which: Which, lam: ArrayLike | None, intercept: bool
) -> pd.Series | pd.DataFrame:
    import pandas as pd

    points = locate(fit, which, lam)
    a0, beta = coefficients_at(fit, points)
    check_dense_size("The table of coefficients", beta.shape, "Ask for fewer points, or use sparse_beta.")
    values, names = beta.toarray(), names_of(fit, np.arange(beta.shape[0]))
    if intercept:
        values, names = np.vstack([a0, values]), [INTERCEPT, *names]
    if points.is_single:
        return pd.Series(values[:, 0], index=names, name="coefficient")
    columns = pd.Index(points.upper, name="point") if lam is None else pd.Index(np.ravel(lam), name="lambda")
    return pd.DataFrame(values, index=names, columns=columns)


def selected_features(fit: PathRecord, which: Which, lam: float | None) -> pd.Series:
    import pandas as pd

    _, beta = coefficients_at(fit, locate_one(fit, which, lam))
    order = np.argsort(-np.abs(beta.data) * effect_scale(fit)[beta.indices], kind="stable")
    return pd.Series(beta.data[order], index=names_of(fit, beta.indices[order]), name="coefficient")


def effect_scale(fit: PathRecord) -> Floats:
    """What makes coefficients comparable: each column's sd, or 1 where the fit does not hold it."""
    return np.nan_to_num(fit.feature_sd, nan=1.0)
