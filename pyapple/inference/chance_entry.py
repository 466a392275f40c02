"""The chance that a feature, or a group, which is unrelated to y enters the model at each λ."""

import numpy as np
from scipy.special import chdtrc, ndtr

from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size
from .information import Inverse
from .training import Training


@np.errstate(all="ignore")
def expected_entries(training: Training, links: Floats, variances: Floats, candidates: Indices) -> Floats:
    """The sum of those chances. `variances` holds, for each point, what each entry of η adds to a score's."""
    fit, width = training.fit, training.fit.width
    factors = np.ones(fit.feature_sd.size) if fit.penalty_factor is None else fit.penalty_factor
    scale = training.design.scale[::width] if fit.standardize is False else np.ones(factors.size)
    lams, expected = fit.lambda_solved * fit.l1_ratio * np.sqrt(training.n), np.zeros(len(links))
    variances = variances / training.response_units.repeat(training.design.rows.size) ** 2
    across = _moments_across_outputs(training, links)[:, :, None, None] if fit.group_classes else np.ones((2, 1, 1, 1))
    is_candidate = np.isin(np.arange(factors.size), candidates)
    groups = [members for members in training.joint_groups() if is_candidate[members[0]]]

    lower, upper = training.bounds()
    n_tails = ((lower < 0).astype(float) + (upper > 0)).reshape(-1, width)
    for entries, block in training.blocks(
        np.setdiff1d(candidates, np.concatenate([candidates[:0], *groups])), len(links)
    ):
        features = entries[::width] // width
        spread = block.squares(variances)[:, width:].reshape(len(links), -1, width)
        levels = np.outer(lams, factors[features] / scale[features])[..., None]
        if fit.group_classes:
            chances = _norm_exceeds(levels, spread.sum(axis=2, keepdims=True), across)
        else:
            chances = n_tails[features] * ndtr(-levels / np.maximum(np.sqrt(spread), 1e-300))
        expected += _in_any_class(chances).sum(axis=1)

    for members in groups:
        leverage, size, within = _group_shape(training, members, scale[members])
        spread = (variances.reshape(len(links), width, -1) @ leverage)[:, None]
        spread = spread.sum(axis=2, keepdims=True) if fit.group_classes else spread
        levels = lams[:, None, None] * factors[members[0]] * np.sqrt(size)
        expected += _in_any_class(_norm_exceeds(levels, spread, across * within[:, None, None, None]))[:, 0]
    return expected


def _group_shape(training: Training, members: Indices, scale: Floats) -> tuple[Floats, int, Floats]:
    """In the basis that the penalty sees: each row's squared length, the size that sets the level, and `_moments`."""
    fit, n = training.fit, training.design.rows.size
    check_dense_size("A group's columns", (members.size, max(n * fit.width, members.size)), "Use smaller groups.")
    block = training.block(fit.width * members)
    columns = block.columns(fit.width + np.arange(members.size))[:, :n] * scale[:, None]
    if fit.orthonormalize:
        columns /= scale[:, None]
        columns = Inverse.of((columns * training.likelihood.weights) @ columns.T).root.T @ columns
        size = len(columns)
    else:
        assert fit.feature_groups is not None
        size = fit.feature_groups.sizes.item(fit.feature_groups.of_column.item(members.item(0)))
    return (columns**2).sum(axis=0), size, _moments((columns * training.likelihood.weights) @ columns.T)


def _moments_across_outputs(training: Training, links: Floats) -> Floats:
    """`_moments` of the covariance between the scores of the classes or responses, shape (2, L)."""
    likelihood, width, moments = training.likelihood, training.fit.width, []
    for eta in links:
        if likelihood.has_classes:
            shares = likelihood.mean(eta.reshape(width, -1).T).T
            covariance = np.diag(shares @ likelihood.weights) - (shares * likelihood.weights) @ shares.T
        else:
            residuals = likelihood.residual(eta).reshape(width, -1) / training.response_units[:, None]
            covariance = (residuals / likelihood.weights) @ residuals.T
        moments.append(_moments(covariance))
    return np.transpose(moments)


def _moments(covariance: Floats) -> Floats:
    """The sums of the squares and of the cubes of its eigenvalues, once those are scaled to sum to 1."""
    if not (trace := covariance.trace()) > 0:
        return np.ones(2)
    unit = covariance / trace
    return np.array([(unit * unit).sum(), (unit @ unit * unit).sum()])


def _norm_exceeds(level: Floats, total_variance: Floats, moments: Floats) -> Floats:
    """For a normal vector. Its squared length is taken as the χ² with the same three moments, as Pearson did."""
    squares, cubes = moments
    freedom = squares**3 / cubes**2
    shifted = (level**2 / np.maximum(total_variance, 1e-300) - 1) * np.sqrt(freedom / squares) + freedom
    return chdtrc(freedom, np.maximum(shifted, 0.0))


def _in_any_class(chances: Floats) -> Floats:
    """Šidák's upper bound over the last axis. Two classes have opposite scores, so they give only one chance."""
    return chances.max(axis=-1) if chances.shape[-1] <= 2 else 1 - (1 - chances).prod(axis=-1)
