"""Debiased estimates with intervals, as in ncvreg's `intervals(posterior=FALSE)`.

Each coefficient takes one Newton step of its own, without the penalty. Its variance is the one that it would have in
an unpenalized model beside the selected features. The columns of a group, such as a category, step together, and so
do an unpenalized feature and its confounders.
"""

import html
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ..exceptions import warn
from ..model.likelihoods import FAMILIES, Curvature
from ..prediction import coefficients_at, locate_one
from ..record.fields import PathRecord
from ..record.locating import Which
from ..record.naming import name_index, names_of
from ..support.arguments import check_number
from ..support.arrays import Floats, Indices
from ..support.limits import check_dense_size
from .information import ALIASED, Inverse
from .training import Given, Training, unusual_groups

_ROWS_FOR_A_CONFOUNDER, _MOST_CONFOUNDERS = 10, 30
_CROWDED = 0.75  # features for each row, beyond which the intervals grow without bound
# The families whose intervals were measured, and the least percentage of effects of ±1 held in docs/inference.md.
_COVERAGE, _POOR_COVERAGE = {"gaussian": 86, "binomial": 76, "poisson": 71, "cox": 71}, 85
_NOTE = (
    "These hold for a feature that was named in advance, not for one picked because it was selected or stands out "
    "here.\nFor those, use pyapple.multi_split."
)


class IntervalTable(pd.DataFrame):
    """A DataFrame that prints with the limits of its intervals."""

    @property
    def _constructor(self) -> Any:
        return IntervalTable

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('note', _NOTE)}"

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()
        return table and f"{table}<p>{html.escape(self.attrs.get('note', _NOTE))}</p>"


def intervals(fit: PathRecord, given: Given, which: Which, lam: float | None, level: float) -> pd.DataFrame:
    points, level = locate_one(fit, which, lam, 1), check_number("level", level, above=0, below=1)
    _check_model(fit)
    training = Training.of(fit, given, "the intervals are too short")
    note, n_rows, size = _NOTE, round(training.n), fit.df[points.upper[0]]
    earlier = _last_small_point(fit, n_rows)
    if which is None and lam is None and size > _CROWDED * n_rows and earlier is not None:
        points = locate_one(fit, earlier, None, 1)
        note += (
            f"\nThe chosen point has {size:,} features for {n_rows:,} rows, too many to measure errors by, so these "
            f"are from which={earlier}, with {fit.df[earlier]:,}."
        )
    training.checked_links(points._replace(lower=points.upper, fraction=np.zeros(1)))
    eta, design = training.links(points)[0], training.design
    coef = coefficients_at(fit, points)[1].toarray()[:, 0] * design.scale
    selected = np.union1d(np.flatnonzero(coef), fit.unpenalized)
    with np.errstate(all="ignore"):
        step, variance = _steps(training, eta, selected[design.is_usable[selected]])
        estimate, error = (coef + step) / design.scale, np.sqrt(variance / training.n) / design.scale
    estimate[~design.is_usable] = np.nan
    centre, reach = np.nan_to_num(estimate), ndtri((1 + level) / 2) * error
    if _COVERAGE[fit.family] < _POOR_COVERAGE:
        warn(
            f"For the {fit.family} family, the estimates of strong effects stay too close to 0: in simulations, 95% "
            f"intervals held as few as {_COVERAGE[fit.family]}% of them. Those of unpenalized features do "
            "better; or use pyapple.multi_split."
        )
    p_value = 2 * ndtr(-np.abs(centre) / np.maximum(error, np.finfo(float).tiny))
    columns = {"estimate": estimate, "lower": centre - reach, "upper": centre + reach, "p_value": p_value}
    table = IntervalTable(columns, name_index(names_of(fit, np.arange(coef.size)), "feature"))
    table.attrs["note"] = note
    return table


def _check_model(fit: PathRecord) -> None:
    if fit.penalty != "LASSO":
        raise ValueError(
            f"intervals needs a LASSO or elastic-net fit, but the penalty is {fit.penalty}. Fit again with "
            "penalty='LASSO', or use pyapple.multi_split, which takes every penalty."
        )
    if cause := unusual_groups(fit):
        raise ValueError(
            f"intervals is not valid with {cause}: it undoes the shrinkage of each group as one block. "
            "Use pyapple.multi_split."
        )
    if fit.family not in _COVERAGE:
        other = "Use pyapple.multi_split." if fit.responses is None else "Fit each response alone."
        if FAMILIES[fit.family].has_competing_events:
            other = f"Cox's variances do not hold for risk sets with competing events. {other}"
        raise ValueError(f"intervals is for the families {', '.join(_COVERAGE)}, but this fit is {fit.family}. {other}")


def _steps(training: Training, eta: Floats, selected: Indices) -> tuple[Floats, Floats]:
    """For each standardised column, its step and n times its variance, which is infinite if it cannot be estimated."""
    fit, n_rows = training.fit, round(training.n)
    if selected.size + 1 >= n_rows:
        _refuse_size(fit, selected.size, n_rows)
    check_dense_size("The selected features", (selected.size, eta.size), "Choose an earlier point.")
    curvature, residual = training.likelihood.curvature(eta), training.likelihood.residual(eta)
    (_, weighted, inverse), own = _inverse_for(training, curvature, selected), slice(int(training.has_intercept), None)
    # A column's products with these are its coordinates in the span of the selected ones.
    basis = inverse.root.T @ weighted

    step, (variance, diagonals) = np.zeros(fit.feature_sd.size), np.full((2, fit.feature_sd.size), np.inf)
    for entries, block in training.blocks(np.flatnonzero(training.design.is_usable), len(basis) + 1):
        products, diagonal = block.scores(np.vstack([residual, basis]))[:, 1:], training.diagonal(block, entries, eta)
        diagonals[entries] = diagonal
        left = diagonal - np.einsum("ij,ij->j", products[1:], products[1:])
        is_aliased = left <= ALIASED * np.maximum(diagonal, curvature.weights.sum())
        step[entries], variance[entries] = products[0] / diagonal, np.where(is_aliased, np.inf, 1 / left)
    for members in training.joint_groups():
        step[members], variance[members] = _group_step(training, members, curvature, residual, basis)
    variance[selected] = inverse.variances[own]
    for feature in np.intersect1d(selected, fit.unpenalized).tolist():
        if (partners := _confounders(training, curvature, diagonals, feature)).size:
            together = np.union1d(fit.unpenalized, partners)
            columns, inverse_of_few = _inverse_for(training, curvature, together)[::2]
            step[feature] = inverse_of_few.times(columns @ residual)[own][np.searchsorted(together, feature)]
            wider = np.union1d(selected, partners)
            variance[feature] = _inverse_for(training, curvature, wider)[2].variances[own][
                np.searchsorted(wider, feature)
            ]
    spare = training.n - (inverse.rank - training.has_intercept)  # ncvreg's divisor
    if training.has_dispersion:
        variance[np.isfinite(variance)] *= training.pearson(eta)[0] / spare
    elif training.likelihood.has_counts:  # the signal that λ shrinks away makes counts vary more than the model says
        variance[fit.unpenalized] *= max(training.pearson(eta)[0] / spare, 1.0)
    return step, variance


def _inverse_for(training: Training, curvature: Curvature, features: Indices) -> tuple[Floats, Floats, Inverse]:
    """The columns of any intercept and these features, the curvature times them, and their inverse information."""
    columns = training.block(features).columns(np.arange(int(not training.has_intercept), 1 + features.size))
    weighted = curvature.times(columns)
    return columns, weighted, Inverse.of(columns @ weighted.T)


def _confounders(training: Training, curvature: Curvature, diagonals: Floats, feature: int) -> Indices:
    """The penalized features that clearly predict an unpenalized one, taken one at a time.

    It has absorbed what the penalty took from them, so they must step with it. Stepping with all selected features
    would add their noise.
    """
    others, found = np.setdiff1d(training.fit.unpenalized, feature), list[int]()
    column = training.block(np.array([feature])).columns(np.array([1]))[0]
    repeats = training.n * training.likelihood.weights
    threshold = ndtri(0.025 / diagonals.size) ** 2
    for _ in range(min(round(training.n) // _ROWS_FOR_A_CONFOUNDER, _MOST_CONFOUNDERS)):
        columns, weighted, inverse = _inverse_for(training, curvature, np.array([*others, *found], dtype=np.intp))
        rest = column - inverse.times(weighted @ column) @ columns
        weighted_rest = curvature.times(rest)
        # Rows of unequal curvature tell less than their number.
        variance = np.sum(weighted_rest**2 / repeats) / curvature.weights.sum()
        squares = training.design.scores(weighted_rest[None])[0] ** 2 / (diagonals * variance)
        squares[training.fit.unpenalized] = 0
        if not (rest @ weighted_rest > ALIASED * diagonals[feature] and squares.max() > threshold):
            break
        found.append(int(squares.argmax()))
    return np.array(found, dtype=np.intp)


def _group_step(
    training: Training, members: Indices, curvature: Curvature, residual: Floats, basis: Floats
) -> tuple[Floats | float, Floats | float]:
    if members.size >= training.n:
        return 0.0, np.inf
    block = training.block(members)
    products = block.scores(np.vstack([residual, basis]))[:, 1:]
    own = curvature.between(block, 1 + np.arange(members.size))
    left = Inverse.of(own - products[1:].T @ products[1:], own.diagonal().max())
    return Inverse.of(own).times(products[0]), left.variances


def _last_small_point(fit: PathRecord, n_rows: int) -> int | None:
    small = np.flatnonzero(fit.df <= n_rows // 2)
    return int(small[-1]) if small.size else None


def _refuse_size(fit: PathRecord, size: int, n_rows: int) -> None:
    small = _last_small_point(fit, n_rows)
    earlier = "Fit again with l1_ratio=1" if small is None else f"Choose an earlier point, such as which={small}"
    raise ValueError(
        f"This point has {size:,} features for {n_rows:,} rows, which leaves nothing to measure errors by. {earlier}, "
        "or use pyapple.multi_split."
    )
