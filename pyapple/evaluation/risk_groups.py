"""Rows grouped by their predicted risk: each group's curve, the hazard ratios and the log-rank test."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..inference.information import Inverse, whole_weights
from ..inference.regression import NotEstimable, independent_scores, regress
from ..inference.risk_quantiles import quantiles
from ..inputs.vectors import as_numbers, listing
from ..model.likelihoods import FAMILIES, likelihood_of
from ..model.response import Response
from ..support.arrays import Floats, Indices
from .calibration import why_nothing_to_fit
from .life_table import Incidence, LifeTable, ratio
from .predicted import Predicted
from .uncertainty import Sampling

THIRDS = np.array([1, 2]) / 3
_NAMES = {2: ["low", "high"], 3: ["low", "middle", "high"]}
_AT_THE_CUT = 1e-10  # with few distinct predictions a cut is one of them, and rounding must not decide their side


def check_cutpoints(cutpoints: Any, family: str) -> Floats:
    if cutpoints is None:
        return THIRDS
    if not FAMILIES[family].has_times:
        raise ValueError(f"cutpoints= makes risk groups of survival times, but this fit is {family}.")
    shares = np.unique(as_numbers("cutpoints", np.atleast_1d(cutpoints), unit="position"))
    if not shares.size or not ((shares > 0) & (shares < 1)).all():
        raise ValueError(
            f"cutpoints are quantiles of the training risk, each above 0 and below 1, but are [{listing(shares)}]. "
            "For four equal groups, give [0.25, 0.5, 0.75]."
        )
    return shares


def with_own_cuts(model: Predicted, response: Response, shares: Floats) -> Predicted:
    return model._replace(cuts=quantiles(model.eta, response.weights[model.rows], shares))


class RiskGroups(NamedTuple):
    """From low risk to high."""

    names: list[str]
    members: list[Response]
    curves: list[Incidence | None]  # None for an empty group
    hazard_ratios: Floats  # against the first group, and the ends of their intervals; shape (groups, 3)
    log_rank_p: float
    reasons: dict[str, str]  # for what is NaN

    @classmethod
    def of(cls, response: Response, folds: Sequence[Predicted], sampling: Sampling) -> RiskGroups:
        rows, group, size = _assigned(response, folds)
        cohort, clusters = dataclasses.replace(response.take(rows), offset=None), sampling.clusters(rows)
        names = _NAMES.get(size) or [f"group {number + 1}" for number in range(size)]
        members = [cohort.take(np.flatnonzero(group == k)) for k in range(size)]
        curves = [LifeTable(own).curve() if own.y.size else None for own in members]
        ratios, p_value = np.full((size, 3), np.nan), np.nan
        problem = why_nothing_to_fit(cohort) or ("" if np.ptp(group) else "all rows are in one risk group")
        reasons = dict.fromkeys(("hazard_ratio", "log_rank_p"), problem) if problem else {}
        if not problem:
            chi_square, freedom = _log_rank(cohort, group, clusters)
            if freedom:
                p_value = float(chdtrc(freedom, chi_square / sampling.inflation**2))
            else:
                reasons["log_rank_p"] = "no two risk groups are at risk together"
            if lacking := [name for name, own in zip(names, members, strict=True) if not own.y.any()]:
                what = "no event" if members[names.index(lacking[0])].y.size else "no row"
                reasons["hazard_ratio"] = f"the risk group {lacking[0]!r} has {what}"
            if names[0] not in lacking:
                try:
                    ratios = _hazard_ratios(cohort, group, size, clusters, sampling)
                except NotEstimable as error:
                    reasons["hazard_ratio"] = str(error)
        return cls(names, members, curves, ratios, p_value, reasons)

    def columns(self) -> dict[str, np.ndarray]:
        counts = as_counts(np.array([(own.weights.sum(), own.weights @ own.y) for own in self.members])).T
        medians = np.array([np.nan if curve is None else curve.median for curve in self.curves])
        values = [*counts, medians, *self.hazard_ratios.T]
        return dict(zip(("n", "events", "median", "hazard_ratio", "lower", "upper"), values, strict=True))


def as_counts(weights: np.ndarray) -> np.ndarray:
    """Integers, if they are whole."""
    is_whole = np.allclose(weights, weights.round(), rtol=1e-12, atol=0) and weights.max() < 2**53
    return weights.round().astype(np.int64) if is_whole else weights


def _assigned(response: Response, folds: Sequence[Predicted]) -> tuple[Indices, Indices, int]:
    """The rows, their groups, and the number of groups. A row that is tested again takes its median group."""
    groups = []
    for fold in folds:
        cuts = np.asarray((with_own_cuts(fold, response, THIRDS) if fold.cuts is None else fold).cuts)
        groups.append(np.searchsorted(cuts + _AT_THE_CUT * (1 + np.abs(cuts)), fold.eta))
    rows, group = np.concatenate([fold.rows for fold in folds]), np.concatenate(groups)
    order = np.lexsort((group, rows))
    rows, first, count = np.unique(rows[order], return_index=True, return_counts=True)
    return rows, group[order][first + (count - 1) // 2], cuts.size + 1


def _hazard_ratios(cohort: Response, group: Indices, size: int, clusters: Indices | None, sampling: Sampling) -> Floats:
    """A group without events would drop out of the risk sets at its estimate of 0, so it is left out."""
    fitted, ratios = np.unique(group[cohort.y > 0]), np.full((size, 3), np.nan)
    rows, ratios[0] = np.flatnonzero(np.isin(group, fitted)), 1.0
    if fitted.size > 1:
        found = regress(
            cohort.take(rows), 1.0 * (group[rows] == fitted[1:, None]), None if clusters is None else clusters[rows]
        )
        with np.errstate(over="ignore"):
            ratios[fitted[1:]] = np.exp([sampling.estimate(*column) for column in found.T])[:, [0, 2, 3]]
    return ratios


def _log_rank(cohort: Response, group: Indices, clusters: Indices | None) -> tuple[float, int]:
    """χ² within strata, and its freedom: `survdiff`'s; or under clusters or weights, `coxph`'s robust score test.

    With competing events, the risk sets are Fine and Gray's. That is Gray's test with one curve for the censoring.
    """
    likelihood: Any = likelihood_of(cohort)
    columns, eta = 1.0 * (group == np.unique(group)[1:, None]), np.zeros(group.size)
    if clusters is not None or whole_weights(cohort) is None:
        parts = independent_scores(likelihood, cohort, eta, columns, clusters)
        scores, variance = columns @ likelihood.residual(eta), parts @ parts.T
    else:
        risk, _, sums = likelihood.sets.at(eta)
        at_risk, tied = sums.over_rows(risk * cohort.weights), likelihood.sets.by_last_time(cohort.weights * cohort.y)
        shares = sums.over_rows(columns * risk * cohort.weights) / at_risk
        scores = columns @ (cohort.weights * cohort.y) - shares @ tied
        spread = shares * tied * ratio(at_risk - tied, at_risk - 1)  # the hypergeometric variance
        variance = np.diag(spread.sum(axis=1)) - spread @ shares.T
    inverse = Inverse.of(variance, 1e-6)
    return float(scores @ inverse.times(scores)), inverse.rank
