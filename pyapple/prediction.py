"""Coefficients and predictions at chosen points of a fit."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .exceptions import OutOfRangeWarning, warn
from .inputs.matrix import Matrix
from .inputs.sample import row_offsets
from .model.likelihoods import FAMILIES
from .model.points import linear_predictor
from .record.artefacts import warn_if_ebic_counts_too_many
from .record.fields import BLENDS, PathRecord
from .record.locating import Points, Which, points_by_index, points_by_lambda
from .record.new_data import check_given as check_given
from .record.new_data import columns_for, prepared, warn_of_empty_columns
from .record.new_data import response_for as response_for
from .record.shift import controls_for, warn_if_shifted
from .support.arguments import check_choice, check_number, explains_r_spellings
from .support.arrays import Floats, Indices
from .support.limits import check_dense_size


class _Unstated(str):
    """A default that can be told from the same text given by the user."""


class _Chosen(float):
    """A blend that the fit chose, and that was warned of then if it has no refit."""


DEFAULT_TYPE = _Unstated("link")


@explains_r_spellings
def predict(
    fit: PathRecord,
    X: Any,
    which: Which = None,
    type: str = DEFAULT_TYPE,
    *,
    lam: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    relax: float | None = None,
) -> np.ndarray:
    """Predict for new rows. Also available as `fit.predict(X, ...)`.

    Parameters
    ----------
    fit : PathFit or CVFit
    X : array-like, DataFrame or sparse matrix, shape (n, p)
        A DataFrame's columns are matched by name, and it needs only those with a non-zero coefficient at the points
        asked for. A vector is one row, and so is a dict of single values. Categories and missing values are treated
        as in the fit.
    which : int, sequence of int, "ebic", "cv" or "1se", optional
        Points of the path, counted from 0. The default is all of them; for a fit from `tune`, its chosen point.
    type : {"link", "response", "class", "risk"}
        The linear predictor η, the mean, or the likeliest class in your own labels. With `trials` the mean is
        the probability of a success, and under Cox it is exp(η). Cox's `"risk"` is the hazard relative to the
        average training row, which cannot overflow for a feature far from 0. For a fit from `tune`, the default
        is `"response"`, or under Cox `"risk"`.
    lam : float or sequence of float, optional
        Values of λ, in place of `which`. Between grid points the coefficients are linear in λ, as in glmnet.
        That is an approximation, and a poor one across a jump of MCP; `fit_path(lam_list=...)` is exact.
    offset : array-like, shape (n,), optional
        Needed if, and only if, the fit had one. Multinomial: shape (n, K), in the order of `classes`
        unless they name its columns.
    relax : float, optional
        For a fit made with `relax=True`, glmnet's `gamma`: 1 is the penalized fit, and 0 its refit. `"cv"` and
        `"1se"` default to the blends that they chose, and indices and `lam` to 1.

    Returns
    -------
    ndarray
        Shape (n,) for a single `which` or `lam`, and (n, points) for a sequence or the default. The
        multinomial and `"mgaussian"` have an axis for the class or response: (n, K) and (n, K, points).

    Raises
    ------
    ValueError, TypeError
        For bad or missing columns, a new level, a point beyond the path, a `type` of another family, or a
        result above 2 GiB.

    Warns
    -----
    ShiftWarning
        If the rows are in other units than the training rows, or at another level.
    PyAppleWarning
        If a column that the model uses has no value at all.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=100, p=10)
    >>> fit = pyapple.fit_path(data.X, data.y, n_lambda=20)
    >>> pyapple.predict(fit, data.X[:3], "ebic", "response").shape
    (3,)
    """
    if not hasattr(fit, "sparse_beta"):
        raise TypeError(f"fit must be a PathFit or CVFit, not {fit.__class__.__name__}.")
    family = FAMILIES[fit.family]
    if type is DEFAULT_TYPE and fit.is_tuned:
        type = "risk" if family.has_times else "response"
    type = check_choice("type", type, ("link", "response", "class", "risk"))
    if (type == "class" and fit.classes is None) or (type == "risk" and not family.has_times):
        raise ValueError(f"type={type!r} has no meaning for the {fit.family} family. Use type='response'.")
    points = locate(fit, which, lam, relax)
    matrix = rows_for(fit, X, offset, points)
    eta = link_at(fit, matrix, points, offset)
    if type == "risk":
        eta -= average_link(fit, points)
    if points.is_single:
        eta = eta[..., 0]
    if type == "class" and fit.classes is not None:
        return fit.classes[(eta > 0).astype(np.intp) if fit.width == 1 else eta.argmax(axis=1)]
    if type == "link":
        return eta
    with np.errstate(over="ignore"):
        values = family.mean(eta)
    if type == "risk":
        warn_if_out_of_range(values, "The relative risk", "type='link' gives its logarithm, up to a constant.")
    elif family.has_times:
        warn_if_out_of_range(values, "The relative hazard exp(η)")
    return values


def rows_for(fit: PathRecord, X: Any, offset: object, points: Points | None = None, also: ArrayLike = ()) -> Matrix:
    """X with the fit's encoded columns: the training rows; or given `points`, `checked_rows`."""
    check_given("offset", offset, fit.has_offset)
    if isinstance(X, Matrix):
        return X
    return prepared(fit, X) if points is None else checked_rows(fit, X, points, also)


def checked_rows(fit: PathRecord, X: Any, points: Points, also: ArrayLike = (), by_name: bool = True) -> Matrix:
    """New rows, with any warnings. Only the features in use at `points`, and those in `also`, are sure to be read."""
    features, beta = features_in_use(fit, points), coefficients_at(fit, points)[1]
    needed, controls = np.union1d(features, np.asarray(also, dtype=np.intp)), controls_for(fit, features)
    matrix = None
    if controls.size and features.size:
        with contextlib.suppress(ValueError, TypeError):  # X need not have them
            matrix = prepared(fit, X, np.union1d(needed, controls), by_name)
    if matrix is None:
        matrix, controls = prepared(fit, X, needed, by_name), controls[:0]
    warn_of_empty_columns(fit, matrix, features)
    squares = np.bincount(beta.indices // fit.width, (beta.data * effect_scale(fit)[beta.indices // fit.width]) ** 2)
    warn_if_shifted(fit, matrix, features, np.sqrt(squares[features]), controls)
    return matrix


def features_in_use(fit: PathRecord, points: Points) -> Indices:
    """Those with a non-zero coefficient at any of `points`, in any class."""
    beta = coefficients_at(fit, points)[1]
    return np.unique(beta.indices[beta.data != 0] // fit.width).astype(np.intp)


def columns_needed(fit: PathRecord, points: Points) -> Indices:
    """The positions in the user's table of the columns that a prediction at `points` reads."""
    return columns_for(fit, features_in_use(fit, points))


def link_at(fit: PathRecord, X: Matrix, points: Points, offset: ArrayLike | None) -> Floats:
    """η, with shape (n, points), or (n, K, points) for the multinomial."""
    a0, beta = coefficients_at(fit, points)
    check_dense_size("The prediction", (X.values.shape[0], a0.size), "Ask for fewer rows or points.")
    eta = linear_predictor(X.values, a0, beta)
    if offset is not None:
        eta += row_offsets(offset, X, fit.outputs, fit.responses is None)[..., None]
    return eta


def log_hazard_at(fit: PathRecord, points: Points) -> Floats:
    """Cox: the log cumulative hazard where η = 0, at one point. It is linear between λ of the grid, and `BLENDS`."""
    assert fit.baseline_log_hazard is not None
    sides = [points.upper[0], points.lower[0]]
    hazards = fit.baseline_log_hazard[:, sides]
    if points.relax is not None and fit.relaxed_log_hazard is not None:
        shares = np.array([np.interp(points.relax[0], BLENDS, unit) for unit in np.eye(len(BLENDS))])
        hazards = np.tensordot(shares, fit.relaxed_log_hazard[..., sides], 1)
    return hazards[:, 0] + points.fraction[0] * (hazards[:, 1] - hazards[:, 0])


def average_link(fit: PathRecord, points: Points) -> Floats:
    """Cox: η of the average training row, at each point."""
    if fit.feature_mean is None:
        raise ValueError(
            "type='risk' needs the average training row, which fits from earlier releases or from R do not hold. Fit "
            "again, or take type='link' and subtract its mean over the training rows."
        )
    return coefficients_at(fit, points)[1].T @ fit.feature_mean + (fit.offset_mean or 0.0)


def warn_if_out_of_range(values: Floats, what: str, remedy: str = "") -> None:
    """For `values` that are exponentials."""
    kinds = {"overflows to inf": np.isinf(values).any(), "underflows to 0": (values == 0).any()}
    if found := [words for words, applies in kinds.items() if applies]:
        remedy = remedy or "A feature far from 0, such as a calendar year, does that. Use type='risk', or survival."
        warn(f"{what} {' and '.join(found)}. {remedy}", OutOfRangeWarning)


def locate(fit: PathRecord, which: Which, lam: ArrayLike | None = None, relax: float | None = None) -> Points:
    """By default all points, or a tuned fit's chosen one. Without `relax`, a rule brings the blend that it chose."""
    if which is None and lam is None and fit.is_tuned:
        return locate_one(fit, None, None, relax)
    if lam is None:
        points = points_by_index(which, fit.lambda_.size, fit.choices, fit.stop_reason)
    elif which is not None:
        raise ValueError("Give either which or lam, not both.")
    else:
        starts_at_null = bool(np.isin(support(fit, 0), fit.unpenalized).all())
        points = points_by_lambda(lam, fit.lambda_, starts_at_null, fit.stop_reason)
    blends = np.ones(points.upper.size)
    if which is not None and not isinstance(which, slice | int):
        rules = [str(item).lower() for item in np.ravel(np.array(which, dtype=object))]
        blends[:] = [fit.blends.get(rule, 1.0) for rule in rules]
        if "ebic" in rules and "cv" in fit.choices:  # `fit_path` has warned already
            warn_if_ebic_counts_too_many(fit)
    if relax is not None:
        blends[:] = check_number("relax", relax, at_least=0, at_most=1)
        if relax != 1 and fit.relaxed_beta is None:
            raise ValueError("relax below 1 needs refits, so make the fit with relax=True.")
        if relax != 1 and not isinstance(relax, _Chosen):
            warn_if_no_refit(fit, np.union1d(points.upper, points.lower))
    return points if (blends == 1).all() else points._replace(relax=blends)


def warn_if_no_refit(fit: PathRecord, asked: Indices) -> None:
    if fit.has_refit is not None and (lacking := asked[~fit.has_refit[asked]]).size:
        where = f"λ = {fit.lambda_[lacking[0]]:.4g}" + f" and {lacking.size - 1} more points" * (lacking.size > 1)
        warn(
            f"No refit exists at {where}, because the features there separate the rows or are too many. The "
            "penalized fit stands for it. A larger λ keeps fewer, and has_refit tells which points have one."
        )


def locate_one(fit: PathRecord, which: Which, lam: ArrayLike | None = None, relax: float | None = None) -> Points:
    """One point; by default the one chosen for the fit, or else the CV choice, or else the EBIC choice."""
    if which is None and lam is None:
        if not fit.choices and fit.lambda_.size > 1:
            raise ValueError("R's glmnet chose no point of this path, so name one with which= or lam=.")
        which, relax = int(fit.default_loc), _Chosen(fit.default_relax) if relax is None else relax
    points = locate(fit, which, lam, relax)
    if not points.is_single:
        raise ValueError("Give a single point here, not a sequence.")
    return points


def support(fit: PathRecord, point: int) -> Indices:
    """The features that are non-zero at `point`, in any class."""
    stored = fit.sparse_beta
    return np.unique(stored.indices[stored.indptr[point] : stored.indptr[point + 1]] // fit.width)


def coefficients_at(fit: PathRecord, points: Points) -> tuple[Floats, Any]:
    """The intercepts, and the coefficients as a CSC array, laid out as the record's."""
    a0, beta = interpolated(fit.a0, fit.sparse_beta, points)
    if points.relax is None or fit.relaxed_a0 is None:
        return a0, beta
    (refit_a0, refit_beta), share = interpolated(fit.relaxed_a0, fit.relaxed_beta, points), points.relax
    beta = (beta.multiply(share[None, :]) + refit_beta.multiply(1 - share[None, :])).tocsc()
    beta.eliminate_zeros()
    return share * a0 + (1 - share) * refit_a0, beta


def interpolated(all_a0: Floats, all_beta: Any, points: Points) -> tuple[Floats, Any]:
    a0, beta = all_a0[..., points.upper], all_beta[:, points.upper]
    if points.fraction.any():
        a0 = a0 + points.fraction * (all_a0[..., points.lower] - a0)
        beta = (beta + (all_beta[:, points.lower] - beta).multiply(points.fraction[None, :])).tocsc()
    return a0, beta


def effect_scale(fit: PathRecord) -> Floats:
    """What makes coefficients comparable: each column's sd, or 1 where the fit does not hold it."""
    return np.nan_to_num(fit.feature_sd, nan=1.0)
