"""R's linear predictor and its two Newton correctors.

All three work on `block`, the rows of Zᵀ for the active features and then the intercept.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..support.arrays import Floats
from .problem import EPSILON, Breakdown, Settings
from .rng import RGenerator

_RANK_CUTOFF = EPSILON**0.5
_FIRST_RANDOM_ITERATION = 100
# A step this small, relative to the coefficients, is rounding error: R would only repeat it up to max_iter.
_NOISE = 16 * EPSILON
# A random step counts as changing the result from here on; it is the tolerance of a stable point.
_MATERIAL_STEP = 1e-10


@dataclass(frozen=True)
class Correction:
    coef: Floats
    ends_path: bool = False
    took_random_step: bool = False


def _hessian(block: Floats, weights: Floats) -> Floats:
    return (block * (weights / weights.size)) @ block.T


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues in increasing order, and their vectors."""
    if not np.isfinite(matrix).all():
        raise Breakdown("the fitted values overflowed")
    values, vectors, failed = lapack.dsyevd(matrix)
    if failed:
        raise Breakdown("the Hessian has no eigendecomposition")
    return values, vectors


def _pseudo_solve(values: Floats, vectors: Floats, right_side: Floats) -> Floats:
    sizes = np.abs(values)
    inverted = np.where(sizes > _RANK_CUTOFF * sizes.max(), 1 / values, 0.0)
    return vectors @ (inverted * (right_side @ vectors))


def _is_lost(eta: Floats) -> bool:
    """Whether η holds a NaN, or e^−η is 0 in every row."""
    return not np.exp(-eta.min()) > 0


def _is_noise(step: Floats, coef: Floats) -> bool:
    return bool(np.abs(step).max() <= _NOISE * np.abs(coef).max())


def predict(
    block: Floats, coef: Floats, scores: Floats, mu: Floats, lam: float, next_lam: float, settings: Settings
) -> Floats:
    """Move the features along the path's tangent. Signs come from the scores, and the intercept stays."""
    signs = np.sign(scores[:-1])
    if settings.is_mcp:
        gamma, sizes = settings.penalty.gamma, np.abs(coef[:-1])
        signs *= sizes < gamma * lam
        if not signs.any():
            return coef
    hessian = _hessian(block, settings.family.variance(mu))
    matrix = hessian[:-1, :-1]
    if settings.is_mcp:
        adaptation = min(1.0, _eigen(hessian)[0][0])
        matrix = matrix - np.diag(adaptation / gamma * (sizes <= gamma * lam + EPSILON))
    return coef - (next_lam - lam) * np.append(_pseudo_solve(*_eigen(matrix), signs), 0.0)


def correct_lasso(block: Floats, y: Floats, coef: Floats, next_lam: float, settings: Settings) -> Correction:
    """Newton steps in which every feature shares the largest excess of a score over λ."""
    family = settings.family
    eta = coef @ block
    for _ in range(settings.max_iter):
        mu = family.mean(eta)
        gradient = block @ (mu - y) / y.size
        excess = np.maximum(np.abs(gradient[:-1]).max() - next_lam, 0.0)
        gradient[:-1] = np.sign(gradient[:-1]) * excess
        if np.abs(gradient).max() < settings.eps:
            break
        step = _pseudo_solve(*_eigen(_hessian(block, family.variance(mu))), gradient)
        coef = coef - step
        eta = coef @ block
        if _is_lost(eta):
            return Correction(coef, ends_path=True)
        if _is_noise(step, coef):
            break
    return Correction(coef)


def correct_mcp(
    block: Floats, y: Floats, coef: Floats, lam: float, next_lam: float, settings: Settings, rng: RGenerator
) -> Correction:
    """Newton steps on a quadratic model that is frozen at the prediction."""
    family, gamma, n = settings.family, settings.penalty.gamma, y.size
    eta = coef @ block
    mu = family.mean(eta)
    weights = family.variance(mu)
    working_response = eta + np.where(weights > _RANK_CUTOFF * weights.max(), (y - mu) / weights, 0.0)
    weighted_block = block * (weights / n)
    values, vectors = _eigen(weighted_block @ block.T)
    took_random_step = False
    for iteration in range(1, settings.max_iter + 1):
        gradient = weighted_block @ (eta - working_response)
        sizes = np.abs(coef[:-1])
        is_penalized = sizes <= gamma * lam + EPSILON
        adapted = values
        if is_penalized.any():
            true_scores = block[:-1] @ (y - family.mean(eta))
            gradient[:-1] += np.maximum(next_lam - sizes / gamma, 0.0) * np.sign(true_scores)
            # R pairs the r-th largest eigenvalue with the r-th active feature, though they are unrelated.
            adapted = values * np.append(np.where(is_penalized, 1 - 1 / gamma, 1.0), 1.0)[::-1]
        if np.abs(gradient).max() < settings.eps:
            break
        step = _pseudo_solve(adapted, vectors, gradient)
        if iteration >= _FIRST_RANDOM_ITERATION:
            took_random_step |= bool(np.abs(step).max() > _MATERIAL_STEP)
            step *= 0.5 + 0.5 * rng.uniform()
        coef = coef - step
        eta = coef @ block
        if _is_lost(eta):
            return Correction(coef, True, took_random_step)
        # Only outside the penalized zone does the iteration contract; inside, it can amplify the noise.
        if not is_penalized.any() and _is_noise(step, coef):
            break
    return Correction(coef, False, took_random_step)
