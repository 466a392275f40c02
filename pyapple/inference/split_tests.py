"""Tests of a few features on rows that had no part in choosing them.

The p-values are those of score tests. Unlike Wald's, they exist when the features separate the classes, and do not
lose their power as that comes near.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from ..support.arrays import Floats, Indices
from .information import Inverse, has_trusted_variance, score_residuals
from .supports import Submodel
from .training import Training

_COST = 1.5  # rows or events for a coefficient. At 1, null χ² still average 1.2 in small logistic halves
_VANISHED = 1e-7  # the share of its information at the null model that is left of an infinite coefficient


class Tested(NamedTuple):
    """Arrays with an entry for each coefficient, in the units of X. Those of one group share their p-value."""

    entries: Indices
    estimate: Floats  # ±inf where it separates, and NaN where the rows do not determine it
    error: Floats
    step: Floats  # the estimate that one Newton step from 0 gives, which is always finite
    step_error: Floats
    p_value: Floats
    group_size: Indices
    n_tests: int
    freedom: float  # of the variance, or inf if the model gives it


@np.errstate(all="ignore")
def tests_of(training: Training, features: Indices, group_of_feature: Indices, clusters: Indices | None) -> Tested:
    """`clusters` numbers the training rows that may be correlated. Classes are compared with the first."""
    if not features.size:
        nothing = np.zeros(0)
        return Tested(features, nothing, nothing, nothing, nothing, nothing, features, 0, np.inf)
    model, width = Submodel(training, features), training.fit.width
    is_free = np.arange(model.lower.size) % width >= (width > 1)
    is_free[:width] &= training.has_intercept
    model.lower, model.upper = np.where(is_free, -np.inf, 0.0), np.where(is_free, np.inf, 0.0)
    free, coef = np.flatnonzero(is_free), _start(model)
    null_variances = Inverse.of(model.information(model.link(coef), free)).variances
    coef = model.maximise(coef)[0]
    sample = _TestRows(model, free, clusters, model.link(coef))

    variances = sample.variances()
    is_infinite = np.isfinite(null_variances) & ~(_VANISHED * variances < null_variances * sample.dispersion)
    estimate = np.where(np.isfinite(null_variances), coef[free], np.nan)
    own = np.flatnonzero(free >= width)
    groups = group_of_feature.repeat(width)[free[own] - width]
    p_value, (step, step_error) = np.ones(free.size), np.zeros((2, free.size))
    for group in np.unique(groups):
        members = own[groups == group]
        p_value[members], step[members], z = sample.score_test(members, None if is_infinite.any() else coef)
        step_error[members] = np.abs(step[members]) / z if z > 0 else np.inf
    # Where others separate the rows without it, a coefficient has no direction of its own.
    estimate[is_infinite] = np.where(p_value < 0.5, np.copysign(np.inf, step), np.nan)[is_infinite]
    entries = model.entries[free[own] - width]
    error = np.sqrt(np.where(is_infinite, np.inf, variances) / training.n)
    in_units = np.array([estimate, error, step, step_error])[:, own] / training.design.scale[entries]
    estimate, error, step, step_error = in_units
    sizes, n_tests = np.bincount(groups)[groups], np.unique(groups).size
    return Tested(entries, estimate, error, step, step_error, p_value[own], sizes, n_tests, sample.freedom)


def _start(model: Submodel) -> Floats:
    intercepts = model.training.likelihood.first_intercepts()
    intercepts = intercepts - intercepts[0] * (intercepts.size > 1)
    return np.clip(np.append(intercepts, np.zeros(model.entries.size)), model.lower, model.upper)


class _TestRows:
    """The rows, with what the fit of all features says of their variance."""

    def __init__(self, model: Submodel, free: Indices, clusters: Indices | None, eta: Floats) -> None:
        training, self.columns = model.training, model.block.columns(free)
        # A wrong variance function, or sampling weights, would make the model's own variance too small.
        if clusters is None and (not has_trusted_variance(training.likelihood) or np.ptp(training.response.weights)):
            clusters = np.arange(training.design.rows.size)
        self.model, self.free, self.clusters, self.eta = model, free, clusters, eta
        spare, self.dispersion, self.freedom = training.n - free.size / training.fit.width, 1.0, np.inf
        if training.has_dispersion:
            self.dispersion, self.freedom = max(training.pearson(eta)[0] / spare, np.finfo(float).tiny), spare
        elif training.likelihood.has_counts or training.response.trials is not None:
            # Features that were left out make counts vary more than the model says.
            units = training.n if training.response.trials is None else eta.size
            self.dispersion = max(training.pearson(eta)[0] / max(units - free.size, 1), 1.0)
        elif clusters is None:
            # Fitted coefficients use up information but do not shrink the residuals, which would inflate every χ².
            units = training.n * (training.response.y.mean() if training.likelihood.has_times else 1.0)
            self.dispersion = units / max(units - _COST * free.size / max(training.fit.width - 1, 1), 1.0)
        if clusters is not None:
            self.n_clusters = np.unique(clusters).size
            self.freedom = max(self.n_clusters - free.size / training.fit.width, 1.0)

    def variances(self) -> Floats:
        """n times those of the estimates."""
        inverse = Inverse.of(self._information(self.eta))
        variances = self.dispersion * inverse.variances
        if self.clusters is None:
            return variances
        return np.maximum(variances, (inverse.times(self._by_cluster(self.eta)) ** 2).sum(axis=1))

    def score_test(self, members: Indices, start: Floats | None) -> tuple[float, Floats, float]:
        """For these free coefficients together: the p-value, their Newton step from 0, and the root of the χ²."""
        model, training = self.model, self.model.training
        eta = model.link(model.without(self.free[members]).maximise(start)[0])
        information, scores = self._information(eta), self.columns @ training.likelihood.residual(eta)
        others = np.setdiff1d(np.arange(self.free.size), members)
        # The members' scores, less what the other coefficients can account for.
        adjust = np.eye(self.free.size)[members]
        adjust[:, others] = -Inverse.of(information[np.ix_(others, others)]).times(information[others][:, members]).T
        inverse = Inverse.of(adjust @ information @ adjust.T, information.diagonal().max())
        if not inverse.rank:
            return 1.0, np.zeros(members.size), 0.0
        whitened = inverse.root.T @ adjust
        efficient = whitened @ scores
        statistic = training.n * efficient @ efficient / self.dispersion
        if self.clusters is not None:  # the larger of the model's variance and the clusters' own
            parts = whitened @ self._by_cluster(eta)
            statistic = min(statistic, training.n * efficient @ Inverse.of(parts @ parts.T).times(efficient))
        rank = inverse.rank
        p_value = chdtrc(rank, statistic) if self.freedom == np.inf else fdtrc(rank, self.freedom, statistic / rank)
        return float(np.nan_to_num(p_value, nan=1.0)), inverse.root @ efficient, float(np.sqrt(statistic))

    def _information(self, eta: Floats) -> Floats:
        return self.model.expected_information(eta, self.free)

    def _by_cluster(self, eta: Floats) -> Floats:
        """A column for each cluster. Their outer products sum to n times the variance of the scores."""
        training, clusters = self.model.training, self.clusters
        assert clusters is not None
        parts = score_residuals(training.likelihood, eta, self.columns)
        sums = np.array([np.bincount(np.tile(clusters, training.fit.width), part) for part in parts])
        return sums * np.sqrt(training.n * self.n_clusters / self.freedom)
