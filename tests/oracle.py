"""The optimality conditions, written from their definition. Nothing here comes from pyapple."""

import numpy as np
from scipy.special import expit


def penalty_slope(penalty, size, level, gamma):
    if penalty == "LASSO":
        return level + 0 * size
    if penalty == "MCP":
        return np.clip(level - size / gamma, 0, None)
    return np.where(size <= level, level, np.clip(gamma * level - size, 0, None) / (gamma - 1))


def kkt(fit, X, y, sample_weight=None, offset=None, penalty_factor=None, l1_ratio=1.0, standardize=True, **_):
    """Each point's worst violation over the intercept and all features, divided by its λ."""
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    weight = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    weight = weight / weight.sum()
    factor = np.ones(X.shape[1]) if penalty_factor is None else np.asarray(penalty_factor, dtype=float)
    mean = weight @ X
    centred = (X - mean) * (np.ptp(X[weight > 0], axis=0) > 0)
    sd = np.sqrt(weight @ centred**2)
    sd = np.where((sd > 0) & standardize, sd, 1.0)

    eta = centred @ fit.beta + (fit.a0 + mean @ fit.beta) + (0 if offset is None else np.asarray(offset)[:, None])
    eta = np.where(weight[:, None] > 0, eta, 0)
    residual = weight[:, None] * (y[:, None] - (expit(eta) if fit.family == "binomial" else np.exp(eta)))
    coef = fit.beta * sd[:, None]
    level = np.outer(factor / factor.mean(), fit.lambda_solved)
    gradient = (centred / sd).T @ residual - (1 - l1_ratio) * level * coef
    slope = penalty_slope(fit.penalty, np.abs(coef), l1_ratio * level, fit.gamma)
    violation = np.where(coef != 0, np.abs(gradient - np.sign(coef) * slope), np.abs(gradient) - slope)
    return np.maximum(violation.max(axis=0), np.abs(residual.sum(axis=0))) / fit.lambda_solved
