"""The optimality conditions of group penalties, written from their definition. Nothing here comes from pyapple."""

import numpy as np
from scipy import sparse

from tests.oracle import penalty_slope, residuals_and_curvatures


def basis_of(columns, weight, orthonormalize):
    """The columns that a group is penalized in, what takes its coefficients to theirs, and its multiplier."""
    if not orthonormalize:
        return columns, np.eye(columns.shape[1]), np.sqrt(columns.shape[1])
    size = np.sqrt(weight @ columns**2)
    size[size == 0] = 1
    _, values, vectors = np.linalg.svd(np.sqrt(weight)[:, None] * columns / size, full_matrices=False)
    rank = np.count_nonzero(values > 1e-6 * values[0])
    values, vectors = values[:rank], vectors[:rank]
    return columns / size @ vectors.T / values, values[:, None] * vectors * size, np.sqrt(rank)


def _less_subgroups(score, theta, subgroups, axes, level):
    """The score less the nearest subgradient of the subgroups' norms."""
    left = score.copy()
    for subgroup in np.unique(subgroups):
        own = subgroups == subgroup
        norm, size = (np.sqrt((part[own] ** 2).sum(axis=axes, keepdims=True)) for part in (theta, score))
        direction = np.where(norm > 0, theta[own] / (norm + 1e-300), score[own] / np.maximum(size, level[own] + 1e-300))
        left[own] -= level[own] * direction
    return left


def group_kkt(
    fit, X, y, feature_groups=None, *, orthonormalize=True, group_classes=False, sample_weight=None, offset=None,
    penalty_factor=None, l1_ratio=1.0, standardize=True, standardize_response=False, trials=None, strata=None,
    ties="efron", intercept=True, lower=None, upper=None, rescale=False, power=1.5, group_l1_ratio=0.0, in_table=None,
    **_,
):  # fmt: skip
    """Each point's worst violation, in norm, over the intercepts and all groups, each divided by its own level."""
    X, y, lams = X.toarray() if sparse.issparse(X) else np.asarray(X, dtype=float), np.asarray(y), fit.lambda_solved
    (n, p), orthonormalize = X.shape, orthonormalize and not group_l1_ratio
    weight = np.ones(n) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    if trials is not None:
        weight, y = weight * trials, y / np.maximum(trials, 1)
    weight, offset = weight / weight.sum(), np.zeros((n, 1)) if offset is None else np.reshape(offset, (n, -1))
    factor = np.ones(p) if penalty_factor is None else np.asarray(penalty_factor, dtype=float)
    factor = factor / np.where(np.isfinite(factor), factor, 1.0).mean()
    varies = np.ptp(X[weight > 0], axis=0) > 0
    scale = np.where(varies & standardize, np.sqrt(weight @ (X - weight @ X) ** 2), 1.0)
    is_centred, first = intercept or fit.family in ("cox", "fine_gray"), X[weight.argmax()]
    varies |= (first != 0) & (not is_centred and not standardize)  # a constant then stands in for the intercept
    Z = (X - weight @ X if is_centred else X) / scale * varies

    beta = np.asarray(fit.beta).reshape(p, -1, lams.size)
    eta = np.where(weight[:, None, None] > 0, np.tensordot(X, beta, 1) + fit.a0 + offset[:, :, None], 0)
    strata = np.zeros(n) if strata is None else np.asarray(strata)
    residual, curvature = residuals_and_curvatures(fit, eta, y, weight, strata, ties, power)
    coef, ridge = beta * scale[:, None, None], 1 - l1_ratio
    if standardize_response and fit.family in ("gaussian", "mgaussian"):
        spread = y.reshape(n, -1) - offset
        sd = np.sqrt(weight @ (spread - intercept * weight @ spread) ** 2)[:, None]
        residual, coef, ridge = (residual, coef, ridge / sd) if y.ndim == 1 else (residual / sd, coef / sd, ridge)

    labels = np.arange(p) if feature_groups is None else np.asarray(feature_groups)
    labels = np.where(factor == 0, -1 - np.arange(p), np.unique(labels, return_inverse=True)[1])
    axes = (0, 1) if group_classes or fit.family == "mgaussian" else (0,)
    found = []
    for label in np.unique(labels[np.isfinite(factor) & varies]):
        own = np.flatnonzero(labels == label)
        basis, to_basis, multiplier = basis_of(Z[:, own], weight, orthonormalize and own.size > 1)
        if group_l1_ratio:
            subgroups = own if in_table is None else np.asarray(in_table)[own]
            sizes = (subgroups[:, None] == subgroups).sum(axis=1)
            of_group, of_subgroup = (1 - group_l1_ratio) * multiplier, group_l1_ratio * np.sqrt(sizes)[:, None, None]
            multiplier = of_group + of_subgroup.min()
        theta, level = np.tensordot(to_basis, coef[own], 1), factor[own[0]] * multiplier * lams
        score = np.tensordot(basis.T, residual, 1) - ridge * level * theta
        norm = np.sqrt((theta**2).sum(axis=axes, keepdims=True))
        squares = np.tensordot(basis[:, basis.any(axis=0)].T ** 2, curvature, 1)
        stretch = squares.mean(axis=axes, keepdims=True) if rescale else 1.0
        slope = penalty_slope(fit.penalty, stretch * norm, l1_ratio * level, fit.gamma)
        if group_l1_ratio:
            score = _less_subgroups(score, theta, subgroups, axes, slope * of_subgroup / multiplier)
            slope = slope * of_group / multiplier
        gradient = score - slope * theta / np.where(norm > 0, norm, 1)
        if own.size == 1:
            gradient[(gradient > 0) & (beta[own] >= np.broadcast_to(np.inf if upper is None else upper, p)[own])] = 0
            gradient[(gradient < 0) & (beta[own] <= np.broadcast_to(-np.inf if lower is None else lower, p)[own])] = 0
        violation = np.sqrt((gradient**2).sum(axis=axes, keepdims=True)) - slope * (norm == 0)
        spreads = np.sqrt(weight @ (basis - weight @ basis * (np.ptp(basis[weight > 0], axis=0) > 0)) ** 2)
        spread = 1.0 if orthonormalize and own.size > 1 else np.sqrt(np.mean(spreads[spreads > 0] ** 2))
        found.append((violation.max(axis=(0, 1)), min(factor[own[0]] * multiplier, 1), spread))

    violations, levels, spreads = map(np.array, zip(*found, strict=True))
    finest = min((levels / spreads)[levels > 0].min(), 1)
    at_intercept = np.abs(residual.sum(axis=0)).max(axis=0) * bool(intercept) / finest
    units = np.where(levels > 0, levels, finest * spreads)
    return np.maximum((violations / units[:, None]).max(axis=0), at_intercept) / lams
