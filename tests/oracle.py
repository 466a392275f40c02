"""The optimality conditions, written from their definition. Nothing here comes from pyapple."""

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax


def penalty_slope(penalty, size, level, gamma):
    if penalty == "LASSO":
        return level + 0 * size
    if penalty == "MCP":
        return np.clip(level - size / gamma, 0, None)
    return np.where(size <= level, level, np.clip(gamma * level - size, 0, None) / (gamma - 1))


def expected_events(eta, y, weight, strata, ties):
    """Each row's weighted share of the events, summed over the risk sets. η has a column for each point."""
    *start, stop, event = y.T
    start = start[0] if start else np.full(len(y), -np.inf)
    expected = np.zeros(eta.shape)
    for stratum, time in {(strata[row], stop[row]) for row in np.flatnonzero(event * weight)}:
        rows = np.flatnonzero((strata == stratum) & (start < time) & (time <= stop) & (weight > 0))
        is_tied = (stop[rows] == time) & (event[rows] == 1)
        risk = weight[rows, None] * np.exp(eta[rows] - eta[rows].max(axis=0))
        count = is_tied.sum() if ties == "efron" else 1
        for rank in range(count):
            counted = risk * (1 - is_tied * rank / count)[:, None]
            expected[rows] += weight[rows][is_tied].sum() / count * counted / counted.sum(axis=0)
    return expected


def expected_causes(eta, y, weight, strata):
    """The same under Fine and Gray's risk sets, where the cause is 1 and 0 is censored."""
    (time, cause), expected = y.T, np.zeros(eta.shape)
    for stratum in np.unique(strata):
        own = weight * (strata == stratum)
        uncensored = np.ones(time.size)  # G(T−)
        for at in np.unique(time[(cause == 0) & (own > 0)]):
            uncensored[time > at] *= 1 - own @ ((time == at) & (cause == 0)) / (own @ (time >= at))
        for row in np.flatnonzero((cause == 1) & (own > 0)):
            rows = np.flatnonzero(own * ((time >= time[row]) | (cause > 1)))
            share = own[rows] * np.where(time[rows] < time[row], uncensored[row] / uncensored[rows], 1)
            risk = share[:, None] * np.exp(eta[rows] - eta[rows].max(axis=0))
            expected[rows] += own[row] * risk / risk.sum(axis=0)
    return expected


def residuals_and_curvatures(fit, eta, y, weight, strata, ties, power=1.5):
    """Both weighted, with the shape of η: rows by linear predictors by points."""
    w = weight[:, None, None]
    if fit.family == "cox":
        expected = expected_events(eta[:, 0], y.astype(float), weight, strata, ties)[:, None]
        return w * y[:, -1, None, None].astype(float) - expected, expected
    if fit.family == "fine_gray":
        expected = expected_causes(eta[:, 0], y, weight, strata)[:, None]
        return w * (y[:, -1, None, None] == 1) - expected, expected
    if fit.family == "multinomial":
        mu = softmax(eta, axis=1)
        return w * ((y[:, None] == np.unique(y))[:, :, None] - mu), w * mu * (1 - mu)
    if fit.family == "mgaussian":
        return w * (y[:, :, None] - eta), w + 0 * eta
    y = y.astype(float)[:, None, None]
    if fit.family == "gaussian":
        return w * (y - eta), w + 0 * eta
    if fit.family == "binomial":
        return w * (y - expit(eta)), w * expit(eta) * expit(-eta)
    if fit.family in ("gamma", "tweedie"):
        mu, k = np.exp(eta), 2 if fit.family == "gamma" else power
        return w * (y - mu) * mu ** (1 - k), w * ((k - 1) * y + (2 - k) * mu) * mu ** (1 - k)
    mu, theta = np.exp(eta), fit.theta if fit.family == "negative_binomial" else np.inf
    return w * (y - mu) / (1 + mu / theta), w * mu * (1 + y / theta) / (1 + mu / theta) ** 2


def kkt(
    fit, X, y, sample_weight=None, offset=None, penalty_factor=None, l1_ratio=1.0, standardize=True, *,
    trials=None, strata=None, ties="efron", intercept=True, lower=None, upper=None, rescale=False, power=1.5, **_,
):  # fmt: skip
    """Each point's worst violation over the intercepts and all features, each divided by its own level."""
    y, (n, p), lams = np.asarray(y), X.shape, fit.lambda_solved
    weight = np.ones(n) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    if trials is not None:
        weight, y = weight * trials, y / np.maximum(trials, 1)
    weight = weight / weight.sum()
    if sparse.issparse(X):
        centred, mean = sparse.csc_array(X), np.zeros(p)
        left = centred.T @ weight
        sd = np.sqrt(np.clip((centred * centred).T @ weight - left**2, 0, None))
    else:
        X = np.asarray(X, dtype=float)
        mean, left = weight @ X, np.zeros(p)
        centred = (X - mean) * (np.ptp(X[weight > 0], axis=0) > 0)
        sd = np.sqrt(weight @ centred**2)
    if not intercept and fit.family not in ("cox", "fine_gray"):
        left = -mean  # what is still to be subtracted from `centred`
    factor = np.ones(p) if penalty_factor is None else np.asarray(penalty_factor, dtype=float)
    is_usable = (sd > 0) & np.isfinite(factor)
    factor = np.where(np.isfinite(factor), factor, 1.0)
    factor, scale = factor / factor.mean(), np.where((sd > 0) & standardize, sd, 1.0)

    def by_column(values):
        return np.broadcast_to(values, (p,))[:, None, None]

    def products(matrix, by_row):
        return (matrix.T @ by_row.reshape(n, -1)).reshape(p, *by_row.shape[1:])

    beta = np.asarray(fit.beta).reshape(p, -1, lams.size)
    eta = (centred @ beta.reshape(p, -1)).reshape(n, -1, lams.size) + (fit.a0 + np.tensordot(mean, beta, 1))
    eta = np.where(weight[:, None, None] > 0, eta + (0 if offset is None else np.reshape(offset, (n, -1, 1))), 0)
    strata = np.zeros(n) if strata is None else np.asarray(strata)
    residual, curvature = residuals_and_curvatures(fit, eta, y, weight, strata, ties, power)

    coef, level, stretch = beta * by_column(scale), by_column(factor) * lams, 1.0
    gradient = (products(centred, residual) - by_column(left) * residual.sum(axis=0)) / by_column(scale)
    gradient -= (1 - l1_ratio) * level * coef
    if rescale:
        stretch = products(centred * centred, curvature) - by_column(left) * 2 * products(centred, curvature)
        stretch = (stretch + by_column(left**2) * curvature.sum(axis=0)) / by_column(scale**2)
    slope = penalty_slope(fit.penalty, stretch * np.abs(coef), l1_ratio * level, fit.gamma)
    upward = gradient - np.where(coef < 0, -slope, slope)
    downward = -gradient - np.where(coef > 0, -slope, slope)
    upward[beta >= by_column(np.inf if upper is None else upper)] = 0
    downward[beta <= by_column(-np.inf if lower is None else lower)] = 0
    violation = np.maximum(np.maximum(upward, downward), 0).max(axis=1)[is_usable]

    factor, spread = factor[is_usable], (sd / scale)[is_usable]
    finest = min((factor / spread)[factor > 0].min(), 1)
    unit = np.where(factor > 0, np.minimum(factor, 1), finest * spread)
    at_intercept = np.abs(residual.sum(axis=0)).max(axis=0) * bool(intercept)
    return np.maximum((violation / unit[:, None]).max(axis=0), at_intercept / finest) / lams
