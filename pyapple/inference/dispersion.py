"""Whether counts vary far more than a Poisson model allows.

A path's own residuals cannot tell. Early on, the features that it lacks or shrinks look like overdispersion; later,
noise features have absorbed the real thing. So the means are fitted afresh, with every feature that is significant
once overdispersion is allowed for, and only the variance that those leave is tested.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import OverdispersionWarning, warn
from ..inputs.matrix import is_sparse
from ..model.points import linear_predictor
from ..model.response import Response
from ..record.fields import PathRecord
from ..support.arrays import Floats, Indices

_CLEAR_RATIO, _CLEAR_Z, _LIKELY_Z = 1.25, 4.0, 0.5
_ROWS_PER_FEATURE, _FEW, _MAX_LEADERS = 60, 5, 20
_MAX_ROWS, _MAX_ENTRIES, _ENOUGH_CANDIDATES = 3000, 2**22, 50
_MAX_ROUNDS, _BATCH, _MAX_STEPS = 5, 8, 12
_MAX_ALPHA = 2.0
_ROWS_PER_LOG_P = 12  # with fewer, even a strong feature may not stand out among p


class _Counts(NamedTuple):
    rows: Indices
    y: Floats
    weights: Floats  # their mean is 1
    offset: Floats


class _Means(NamedTuple):
    """A fit with Var = μ + αμ², and the Wald statistic of each of its columns."""

    coef: Floats
    mu: Floats
    alpha: float
    z: Floats


class _Dispersion(NamedTuple):
    """The variance over the mean, and how many standard errors that is above 1."""

    ratio: float
    z: float

    @property
    def is_clear(self) -> bool:
        return self.ratio > _CLEAR_RATIO and self.z > _CLEAR_Z


def warn_if_overdispersed(fit: PathRecord, X: Any, response: Response) -> None:
    """For a Poisson fit of this ndarray or CSC array. In doubt, it is silent."""
    if (counts := _as_counts(response)) is None:
        return
    try:
        with np.errstate(all="ignore"):
            found = _unexplained_dispersion(fit, X, counts)
    except np.linalg.LinAlgError:
        return
    if found is not None and found.is_clear:
        warn(
            f"The counts vary about {found.ratio:.1f} times as much as a Poisson model allows, given the features "
            "that stand out. They are overdispersed, so EBIC, standard errors and false-discovery rates will take "
            'noise for signal. Use family="negative_binomial".',
            OverdispersionWarning,
        )


def _as_counts(response: Response) -> _Counts | None:
    """An even sample of the rows; or None if y holds neither counts, nor rates whose weights are exposures."""
    rows = np.flatnonzero(response.weights)
    rows = rows[:: -(-rows.size // _MAX_ROWS)]
    y, weights = response.y[rows], response.weights[rows]
    offset = np.zeros(rows.size) if response.offset is None else response.offset[rows]
    if not (_is_whole(y) and _is_whole(weights)) and _is_whole(y * weights):
        y, weights, offset = y * weights, np.ones(rows.size), offset + np.log(weights)
    return _Counts(rows, y, weights / weights.mean(), offset) if _is_whole(y) and y.sum() >= 1 else None


def _is_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 1e-6 * values).all())


def _unexplained_dispersion(fit: PathRecord, X: Any, counts: _Counts) -> _Dispersion | None:
    n, entrants = counts.rows.size, _in_order_of_entry(fit)
    design = _first_design(fit, X, counts.rows, entrants)
    means = _fit_means(design, counts, None, 0.0)
    if not _dispersion(counts, means.mu).is_clear:
        return None
    if (candidates := _candidates(fit, X, counts.rows, entrants)) is None:
        return None
    columns, sd = candidates
    threshold = max(2.0, NormalDist().inv_cdf(1 - 0.25 / sd.size))  # half a false feature is expected in a round
    for _ in range(_MAX_ROUNDS):
        means = _fit_means(design, counts, means, None)
        residual = counts.weights * (counts.y - means.mu) / (1 + means.alpha * means.mu)
        scores = np.abs((residual - residual.mean()) @ columns) / np.where(sd > 0, sd, np.inf)
        wider = np.vstack([design, _centred(columns[:, np.argsort(-scores)[: min(_BATCH, 1 + n // 25)]])])
        # α stays as it was: refitted beside the best of many noise features, it would fall and let more of them in.
        widened = _fit_means(wider, counts, means, means.alpha)
        is_significant = np.abs(widened.z[len(design) :]) > threshold
        if not is_significant.any():
            # With few rows a true feature can miss the threshold, and then these near misses explain everything.
            needed = _LIKELY_Z if n > _ROWS_PER_LOG_P * np.log(sd.size) else _CLEAR_Z
            is_left = _dispersion(counts, _fit_means(wider, counts, widened, 0.0).mu).z > needed
            return _dispersion(counts, _fit_means(design, counts, means, 0.0).mu) if is_left else None
        design = np.vstack([design, wider[len(design) :][is_significant]])
    return None


def _in_order_of_entry(fit: PathRecord) -> Indices:
    """The features that are ever non-zero: the earliest, and among those the largest, first."""
    stored = fit.sparse_beta
    features, first = np.unique(stored.indices, return_index=True)
    points = np.searchsorted(stored.indptr, first, side="right")
    return features[np.lexsort((-np.abs(stored.data[first]) * fit.feature_sd[features], points))]


def _first_design(fit: PathRecord, X: Any, rows: Indices, entrants: Indices) -> Floats:
    """Ones and the path's first features, one in each row. They are too few to absorb much."""
    n_first = fit.unpenalized.size + max(fit.n_obs // _ROWS_PER_FEATURE, min(_FEW, rows.size // 10))
    leaders = entrants[: int(min(n_first, _MAX_LEADERS, rows.size // 2))]
    parts = [np.ones((1, rows.size)), _centred(X[:, leaders][rows] if is_sparse(X) else X[np.ix_(rows, leaders)])]
    point = np.flatnonzero(fit.df <= n_first)[-1:]
    if fit.df[point].sum() > leaders.size:  # the rest come as one column, whose coefficient undoes their shrinkage
        parts.append(_centred(linear_predictor(X, fit.a0[point], fit.sparse_beta[:, point], rows)))
    return np.vstack(parts)


def _centred(columns: Any) -> Floats:
    """Those that vary, one in each row."""
    values = (columns.toarray() if is_sparse(columns) else columns).T.astype(np.float64)
    return (values - values.mean(axis=1, keepdims=True))[np.ptp(values, axis=1) > 0]


def _candidates(fit: PathRecord, X: Any, rows: Indices, entrants: Indices) -> tuple[Any, Floats] | None:
    """The columns to search, and their sd. Of a huge X they are the path's, if it went far enough to have found all."""
    if is_sparse(X) or rows.size * X.shape[1] <= _MAX_ENTRIES:
        return X[rows] if rows.size < X.shape[0] else X, fit.feature_sd
    if entrants.size < _ENOUGH_CANDIDATES:
        return None
    features = entrants[: _MAX_ENTRIES // rows.size]
    return X[np.ix_(rows, features)], fit.feature_sd[features]


def _fit_means(design: Floats, counts: _Counts, start: _Means | None, fixed_alpha: float | None) -> _Means:
    """Newton's method for the columns in the rows of `design`. Unless α is fixed, it follows by moments."""
    _, y, weights, offset = counts
    coef, alpha = np.zeros(len(design)), 0.0
    if start is None:
        root = np.sqrt(weights * np.minimum(y + 0.5, 10.0))
        coef[:] = np.linalg.lstsq((design * root).T, (np.log(y + 0.5) - offset) * root, rcond=None)[0]
    else:
        coef[: start.coef.size], alpha = start.coef, start.alpha
    alpha = alpha if fixed_alpha is None else fixed_alpha
    mu = np.exp(coef @ design + offset)
    for _ in range(_MAX_STEPS):
        if fixed_alpha is None:
            damping = weights / (1 + (alpha or 1 / mu.mean()) * mu) ** 2
            alpha = min(max(float(damping @ ((y - mu) ** 2 - y) / (damping @ mu**2)), 0.0), _MAX_ALPHA)
        damping = weights / (1 + alpha * mu)
        hessian = (design * (damping * mu * (1 + alpha * y) / (1 + alpha * mu))) @ design.T
        hessian.flat[:: len(design) + 1] *= 1 + 1e-10  # the path's predictor may be a sum of the other columns
        gradient = design @ (damping * (y - mu))
        step = np.linalg.solve(hessian, gradient)
        coef += step / max(1.0, np.abs(step @ design).max() / 3)
        mu = np.exp(coef @ design + offset)
        if gradient @ step < 0.1:
            break
    return _Means(coef, mu, alpha, coef / np.sqrt(np.linalg.inv(hessian).diagonal()))


def _dispersion(counts: _Counts, mu: Floats) -> _Dispersion:
    """Under the Poisson law, (y − μ)² − y has mean 0 and variance 2μ²."""
    share = counts.weights / (1 + mu)  # rows with tiny means say little
    excess, expected = share @ ((counts.y - mu) ** 2 - counts.y), share * mu
    # The 1 stands for the skewness that matters where there are only a few counts.
    return _Dispersion(float(1 + excess / expected.sum()), float(excess / np.sqrt(2 * expected @ expected + 1)))
