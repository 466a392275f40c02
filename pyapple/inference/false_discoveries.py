"""Marginal false-discovery rates, as ncvreg computes them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..design import Block
from ..exceptions import OverfitWarning, warn
from ..inputs.matrix import is_sparse
from ..model.likelihoods import Cox, Gaussian, NegativeBinomial, Poisson
from ..prediction import coefficients_at, locate, locate_one, support
from ..record.fields import PathRecord
from ..record.locating import Points
from ..record.naming import name_index, names_of, pair_index
from ..support.arrays import Floats, Indices
from .training import Given, Training

_BLOCK_ENTRIES = 2**20
_LOWEST_PLAUSIBLE = 0.4  # the local rate of a feature that shows no effect should be about 1
_EXACT_DENSITY_UP_TO, _KNOTS_PER_BANDWIDTH = 5000, 32


def mfdr(fit: PathRecord, given: Given) -> pd.DataFrame:
    if fit.solver != "apple" and fit.penalty_factor is None:
        raise ValueError("This fit is from a release that did not keep penalty_factor or standardize. Fit it again.")
    training = Training.of(fit, given)
    links = _checked_links(training, locate(fit, None))
    weights = np.array([_score_weights(training, eta) for eta in links])
    if fit.family == Gaussian.name:
        spare = training.n - fit.df - training.has_intercept
        weights *= np.where(spare > 0, _residual_squares(training, links) / np.maximum(spare, 1e-300), 1e200)[:, None]
    elif fit.family in (Poisson.name, NegativeBinomial.name):
        # The signal that λ shrinks away stays in the residuals, and for counts it adds to the model's own variance.
        residuals = np.array([training.likelihood.residual(eta) for eta in links])
        weights *= np.maximum(residuals**2 @ (1 / training.likelihood.weights) / weights.sum(axis=1), 1.0)[:, None]

    levels = np.ones(fit.feature_sd.size) if fit.penalty_factor is None else fit.penalty_factor
    levels = np.repeat(levels, fit.width) / (training.design.scale if fit.standardize is False else 1.0)
    lower, upper = training.bounds()
    n_tails = (lower < 0).astype(float) + (upper > 0)
    expected, lams = np.zeros(len(links)), fit.lambda_solved * fit.l1_ratio
    for entries, block in _blocks(training, _candidates(training), len(links)):
        sd = np.sqrt(block.squares(weights)[:, fit.width :] / training.n)
        with np.errstate(all="ignore"):
            chances = n_tails[entries] * ndtr(-np.outer(lams, levels[entries]) / np.maximum(sd, 1e-300))
        expected += _in_any_class(chances.reshape(len(links), -1, fit.width)).sum(axis=1)
    selected = np.array([np.setdiff1d(support(fit, point), fit.unpenalized).size for point in range(len(links))])
    expected = np.minimum(expected, selected)
    columns = {"selected": selected, "expected_false": expected, "mfdr": expected / np.maximum(selected, 1)}
    return pd.DataFrame({"lambda": fit.lambda_} | columns).rename_axis("point")


@np.errstate(over="ignore")  # in the means of a saturated point
def local_mfdr(fit: PathRecord, given: Given, which: int | str | None, lam: float | None) -> pd.DataFrame:
    points, training = locate_one(fit, which, lam), Training.of(fit, given)
    _checked_links(training, locate(fit, points.upper))
    eta, features = training.links(points)[0], _candidates(training)
    if features.size < 2:
        raise ValueError(f"local_mfdr compares the penalized features, so it needs many. The fit has {features.size}.")
    beta = coefficients_at(fit, points)[1].toarray()[:, 0]
    entries, residual = training.entries(features), training.likelihood.residual(eta)
    scores = training.design.scores(residual[None], entries)[0]
    curvatures = _curvatures(training, eta, features)
    # The estimate that one Newton step gives each coefficient alone, over its standard error.
    z = (scores + curvatures * (beta * training.design.scale)[entries]) * np.sqrt(training.n / curvatures)
    if fit.family == Gaussian.name:
        if (spare := training.n - np.count_nonzero(beta) + 1) < 1:  # ncvreg's divisor
            raise ValueError(
                "This point has more features than rows, so the variance is unknown. Choose an earlier one."
            )
        z /= np.sqrt(max(_residual_squares(training, eta[None])[0] / spare, 1e-300))
    rates = _null_share(z)
    if (lowest := rates[np.abs(z) < 1].min(initial=1.0)) < _LOWEST_PLAUSIBLE:
        warn(
            f"This point fits the data so closely that most z have shrunk, and features with |z| < 1 get rates as low "
            f"as {lowest:.2g}. The rates mean little here. Choose an earlier point, such as one with a small fit.mfdr.",
            OverfitWarning,
        )
    index = name_index(names_of(fit, features), "feature")
    return pd.DataFrame(
        {"estimate": beta[entries], "z": z, "mfdr": rates, "selected": beta[entries] != 0},
        index=index if fit.width == 1 else pair_index(index, name_index(fit.classes, "class")),
    )


def _checked_links(training: Training, points: Points) -> Floats:
    """The rates describe the selection that was made, so on any other data they would be wrong."""
    fit, links = training.fit, training.links(points)
    with np.errstate(all="ignore"):
        for point, eta in zip(points.upper, links, strict=True):
            found, own = training.deviance(eta), fit.deviance[point]
            if abs(found - own) > 1e-3 * own + 1e-6 * fit.null_deviance:
                raise ValueError(
                    f"These are not the data that the fit was made on: the deviance at point {point} is {found:.6g}, "
                    f"where the fit has {own:.6g}. Give the same X and y, with any sample_weight."
                )
    return links


def _candidates(training: Training) -> Indices:
    """The penalized features that could have been selected."""
    fit = training.fit
    is_candidate = training.design.moments.varies
    if fit.penalty_factor is not None:
        is_candidate &= np.isfinite(fit.penalty_factor)
    return np.setdiff1d(np.flatnonzero(is_candidate), fit.unpenalized)


def _blocks(training: Training, features: Indices, height: int) -> Iterator[tuple[Indices, Block]]:
    """A few features at a time, so that X is never copied whole, nor an array of `height` rows for all of them."""
    rows = 1 if is_sparse(training.X.values) else training.design.rows.size
    step = 1 + _BLOCK_ENTRIES // max(height * training.fit.width, rows)
    for first in range(0, features.size, step):
        entries = training.entries(features[first : first + step])
        yield entries, training.block(entries)


def _score_weights(training: Training, eta: Floats) -> Floats:
    """What each row adds to the variance of the score of a feature that is unrelated to y."""
    likelihood = training.likelihood
    with np.errstate(all="ignore"):
        if isinstance(likelihood, Cox):
            return likelihood.score_variances(eta)
        if (theta := training.theta(eta)) is not None:  # the solver's curvature is the observed one
            return likelihood.weights / (np.exp(-eta) + 1 / theta)
        return likelihood.curvature(eta).weights


def _residual_squares(training: Training, links: Floats) -> Floats:
    return training.n * (training.response.y - links) ** 2 @ training.likelihood.weights


def _in_any_class(chances: Floats) -> Floats:
    """Šidák's upper bound over the last axis. Two classes have opposite scores, so they give only one chance."""
    return chances.max(axis=-1) if chances.shape[-1] <= 2 else 1 - (1 - chances).prod(axis=-1)


def _curvatures(training: Training, eta: Floats, features: Indices) -> Floats:
    """The diagonal of the information."""
    if not isinstance(training.likelihood, Cox):
        weights, width = _score_weights(training, eta), training.fit.width
        return np.concatenate([block.squares(weights)[width:] for _, block in _blocks(training, features, 1)])
    curvature, parts = training.likelihood.curvature(eta), []
    for entries, block in _blocks(training, features, eta.size):
        columns = block.columns(1 + np.arange(entries.size))
        parts.append(np.einsum("ij,ij->i", columns, curvature.times(columns)))
    return np.maximum(np.concatenate(parts), 1e-12)  # a feature that is constant within strata has none


def _null_share(z: Floats) -> Floats:
    """min(1, φ(z)/f(z)), where f is a Gaussian kernel estimate with R's default bandwidth."""
    sd = z.std(ddof=1)
    spread = min(sd, float(np.ptp(np.percentile(z, [25, 75]))) / 1.34) or sd or abs(z[0]) or 1.0
    bandwidth = 0.9 * spread * z.size**-0.2
    cells = z if z.size <= _EXACT_DENSITY_UP_TO else np.rint(z * _KNOTS_PER_BANDWIDTH / bandwidth)
    knots = z[np.unique(cells, return_index=True)[1]]
    parts = np.array_split(knots, 1 + knots.size * z.size // _BLOCK_ENTRIES)
    density = np.concatenate([np.exp(-0.5 * ((part[:, None] - z) / bandwidth) ** 2).mean(axis=1) for part in parts])
    return np.minimum(np.exp(-0.5 * z**2) * bandwidth / np.interp(z, knots, density), 1.0)
