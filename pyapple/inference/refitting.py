"""A chosen support refitted without a penalty, with standard errors."""

import html
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from ..inputs.vectors import listing
from ..prediction import locate_one, support
from ..record.fields import PathRecord
from ..record.naming import INTERCEPT, name_index, names_of, pair_index
from ..support.arrays import Floats, Indices, Mask
from ..support.console import for_stdout, in_ascii
from ..support.optional import require
from .estimability import check_estimable, check_size
from .regression import independent_scores
from .supports import Submodel
from .training import Given, Training

_SELECTION_NOTE = (
    "These standard errors, p-values and intervals ignore the selection: the features were chosen on the same data, "
    "so they overstate the evidence."
)


@dataclass(frozen=True, eq=False, repr=False)
class Refit:
    """An unpenalized fit of the selected features. It prints as its table and its note.

    Attributes
    ----------
    table : DataFrame, shape (1 + df, 6)
        `estimate`, `std_error`, `z`, `p_value`, and the 95% interval `lower` and `upper`, in the units of X. Without
        an intercept, as under Cox, there is no row for it. Where a dispersion is estimated, `z` is referred to
        Student's t. Multinomial: the rows are (class, feature), and hold log odds against the first class. With
        several responses, they are (response, feature).
    deviance : float
    note : str
        Why the table overstates the evidence.
    theta : float or None
        The negative binomial's θ: the one given, or else its estimate in the refit.
    """

    table: pd.DataFrame
    deviance: float
    note: str = _SELECTION_NOTE
    theta: float | None = None

    def __repr__(self) -> str:
        return for_stdout(self._as_text(self.table))

    def __str__(self) -> str:
        # The names are spelled before the columns are laid out, so that these stay straight.
        return in_ascii(self._as_text(self.table.rename(index=lambda name: in_ascii(str(name)))))

    def _as_text(self, table: pd.DataFrame) -> str:
        return f"{table.to_string(float_format='{:.4g}'.format)}\n{self.note}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format="{:.4g}".format, classes="tex2jax_ignore mathjax_ignore")
        return f"{table}<p>{html.escape(self.note)}</p>"


def refit(fit: PathRecord, given: Given, which: int | str | None) -> Refit:
    point = int(locate_one(fit, which).upper[0])
    training = Training.of(fit, given, "the standard errors are too small")
    check_size(training, int(fit.df[point]))
    model, note = Submodel(training, support(fit, point)), _SELECTION_NOTE
    with np.errstate(all="ignore"):
        coef = model.maximise(model.penalized(point))[0]
        is_held = (coef <= model.lower) | (coef >= model.upper)
        free = _free_positions(is_held, 1 if fit.classes is None else fit.width)
        check_estimable(model, coef, free)
        eta = model.link(coef)
        theta = training.theta(eta)
        residual_df = training.n - free.size / fit.width if training.has_dispersion else None
        family = training.likelihood
        if fit.width > 1 or not (family.is_binary or family.has_counts or family.is_quadratic) or not free.size:
            covariance = _covariance(model, eta, free, residual_df)
            deviance = training.deviance(eta) * training.n / training.likelihood.total_weight
        else:
            coef[free], covariance, deviance = _by_statsmodels(model, coef, free, theta)
        contrasts, index = _reported(model)
        variance = np.einsum("ij,ij->i", contrasts[:, free] @ covariance, contrasts[:, free])
        table = _wald_table(contrasts @ coef, np.where(variance > 0, np.sqrt(variance), np.nan), residual_df)
    if is_held[fit.width :].any():
        note += " A coefficient that is held at its bound has none."
    if fit.width > 1 and fit.classes is not None:
        note += f" The estimates are log odds against the class {listing(fit.classes[:1])}."
    if training.likelihood.has_competing_events:
        note += " The estimates are log subdistribution hazard ratios, with robust errors."
    if theta is not None:
        note += f" They take θ = {theta:.4g} as known."
    return Refit(table.set_axis(index), float(deviance), note, theta)


def _free_positions(is_held: Mask, width: int) -> Indices:
    """A feature's coefficients for all classes can be shifted together, so one is fixed unless a bound does that."""
    is_fixed = is_held.reshape(-1, width).copy()
    if width > 1:
        is_fixed[~is_fixed.any(axis=1), 0] = True
    return np.flatnonzero(~is_fixed)


def _covariance(model: Submodel, eta: Floats, free: Indices, residual_df: float | None) -> Floats:
    """As in R's `summary.glm`, the dispersion is Pearson's. Each response has its own."""
    if not free.size:
        return np.zeros((0, 0))
    training = model.training
    covariance: Any = np.linalg.inv(training.n * model.expected_information(eta, free))
    if training.likelihood.has_competing_events:  # no likelihood, so the variance is the sandwich
        scores = independent_scores(training.likelihood, training.response, eta, model.block.columns(free), None)
        parts = training.n * covariance @ scores
        return parts @ parts.T
    if residual_df is None:
        return covariance
    return covariance * (training.pearson(eta) / residual_df)[free % training.fit.width]


def _by_statsmodels(model: Submodel, coef: Floats, free: Indices, theta: float | None) -> tuple[Floats, Floats, float]:
    """The free coefficients, their covariance and the deviance.

    statsmodels' iteration has no step control and is sensitive to scale, so it starts at the standardised optimum.
    """
    statsmodels, training = require("statsmodels.api", extra="stats", purpose="refit"), model.training
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    families: Any = statsmodels.families
    if theta is not None and theta < np.inf:
        family = families.NegativeBinomial(alpha=1 / theta)
    elif training.likelihood.has_counts:
        family = families.Poisson()
    else:
        family = families.Binomial() if training.likelihood.is_binary else families.Gaussian()
    held = coef.copy()
    held[free] = 0
    weights = training.n * training.likelihood.weights
    glm = statsmodels.GLM(
        training.response.y, model.block.columns(free).T, family, model.link(held), freq_weights=weights
    )
    # It takes small residuals for separation, whatever their units. That has been ruled out already.
    with warnings.catch_warnings(action="ignore", category=PerfectSeparationWarning):
        result = glm.fit(start_params=coef[free])
    return result.params, result.cov_params(), result.deviance


def _reported(model: Submodel) -> tuple[Floats, pd.Index]:
    """The table's rows, as combinations of the standardised coefficients, and their names."""
    fit, first = model.training.fit, int(not model.training.has_intercept)
    names = [INTERCEPT, *names_of(fit, model.features)][first:]
    by_feature = model.to_user_units().reshape(-1, fit.width, model.lower.size)[first:]
    if fit.width == 1:
        return by_feature[:, 0], name_index(names)
    if fit.classes is None:
        index = pair_index(name_index(fit.responses, "response"), name_index(names, "feature"))
        return by_feature.swapaxes(0, 1).reshape(-1, model.lower.size), index
    contrasts = (by_feature[:, 1:] - by_feature[:, :1]).swapaxes(0, 1).reshape(-1, model.lower.size)
    return contrasts, pair_index(name_index(fit.classes[1:], "class"), name_index(names, "feature"))


def _wald_table(estimate: Floats, error: Floats, residual_df: float | None) -> pd.DataFrame:
    z = estimate / error
    tail = ndtr(-np.abs(z)) if residual_df is None else stdtr(residual_df, -np.abs(z))
    reach = error * (ndtri(0.975) if residual_df is None else stdtrit(residual_df, 0.975))
    interval = {"lower": estimate - reach, "upper": estimate + reach}
    return pd.DataFrame({"estimate": estimate, "std_error": error, "z": z, "p_value": 2 * tail} | interval)
