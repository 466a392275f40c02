"""An unpenalized fit of a few given columns, with the standard errors of `lm`, `glm` and `coxph`."""

import numpy as np
from scipy.special import ndtri, stdtrit

from ..model.likelihoods import Likelihood, likelihood_of
from ..model.response import Response
from ..record.ebic import observations
from ..support.arrays import Floats, Indices
from .information import Inverse, has_trusted_variance, score_residuals, whole_weights

_MAX_STEPS, _MAX_HALVINGS = 100, 60
_SETTLED = 1e-13  # of the loss above its least
_VANISHED = 1e-8  # the share of its information at the start that is left of an infinite coefficient


class NotEstimable(Exception):
    """Its message completes "NaN, since …"."""


@np.errstate(all="ignore")
def regress(response: Response, columns: Floats, clusters: Indices | None) -> Floats:
    """In three rows: the coefficients, their standard errors, and the multiples of those in a 95% interval.

    The weights are positive, and `columns` has a row for each coefficient, with entries of about 1. As in `coxph`, the
    variance is the sandwich under clusters, or weights that are no counts. So is that of a family whose own is not
    to be trusted.
    """
    likelihood, n = likelihood_of(response), observations(response)
    coef, eta, inverse = _maximise(likelihood, columns)
    spare, variances, repeats = n - len(columns) / likelihood.width, inverse.variances / n, whole_weights(response)
    is_model_based = clusters is None and repeats is not None and not likelihood.has_competing_events
    is_plain = response.trials is None and response.responses is None
    if is_model_based and is_plain and has_trusted_variance(likelihood):
        if not likelihood.has_dispersion:
            return np.array([coef, np.sqrt(variances), np.full(coef.size, ndtri(0.975))])
        variances *= 2 * n * likelihood.loss(eta) / (spare or np.nan)
    else:
        parts = inverse.times(independent_scores(likelihood, response, eta, columns, clusters))
        # A few rows can by chance vary less than their family says.
        least = variances if is_model_based and not likelihood.has_dispersion else 0.0
        variances = np.maximum((parts**2).sum(axis=1), least)
        spare = min(spare, (parts.shape[1] if repeats is None or clusters is not None else repeats.sum()) - 1)
    errors = np.sqrt(variances) if spare > 0 else np.full(coef.size, np.nan)
    return np.array([coef, errors, np.full(coef.size, stdtrit(spare, 0.975))])


def independent_scores(
    likelihood: Likelihood, response: Response, eta: Floats, columns: Floats, clusters: Indices | None
) -> Floats:
    """A column for each row or cluster. Their outer products sum to the variance of the scores."""
    parts = score_residuals(likelihood, eta, columns).reshape(len(columns), likelihood.width, -1).sum(axis=1)
    if clusters is not None:
        codes = np.unique(clusters, return_inverse=True)[1]
        return np.array([np.bincount(codes, part) for part in parts])
    return parts if (repeats := whole_weights(response)) is None else parts / np.sqrt(repeats)


def _maximise(likelihood: Likelihood, columns: Floats) -> tuple[Floats, Floats, Inverse]:
    """Newton's method with step halving, from the intercepts alone: the coefficients, η and the inverse information."""
    offset = 0.0 if likelihood.offset is None else likelihood.offset
    levels = likelihood.first_intercepts()
    levels = levels - levels[0] * (likelihood.has_classes and levels.size > 1)
    coef = np.linalg.solve(columns @ columns.T, columns @ levels.repeat(likelihood.weights.size))
    eta, first = coef @ columns + offset, np.zeros(0)
    loss, least = likelihood.loss(eta), likelihood.least_loss() - 1e-3 * (not likelihood.has_dispersion)
    for _ in range(_MAX_STEPS):
        curvature = likelihood.curvature(eta)
        if not np.isfinite(information := columns @ curvature.times(columns).T).all():
            raise NotEstimable("some predictions overflow")
        inverse = Inverse.of(information, curvature.weights.sum())
        first = first if first.size else inverse.variances
        scores = columns @ likelihood.residual(eta)
        step = inverse.times(scores)
        if step @ scores <= _SETTLED * (loss - least):
            coef = coef + step
            break
        for _ in range(_MAX_HALVINGS):
            if (trial_loss := likelihood.loss(trial := (coef + step) @ columns + offset)) < loss:
                break
            step /= 2
        else:
            break
        coef, eta, loss = coef + step, trial, trial_loss
    if not np.isfinite(first).all():
        raise NotEstimable("no rows that can be compared differ in their predictions")
    if not (_VANISHED * inverse.variances < first).all():
        raise NotEstimable("the predictions separate the outcomes, which makes the estimate infinite")
    return coef, eta, inverse
