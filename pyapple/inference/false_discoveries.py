"""Marginal false-discovery rates, as ncvreg computes them."""

import numpy as np
import pandas as pd

from ..exceptions import OverfitWarning, warn
from ..model.likelihoods import FAMILIES
from ..prediction import coefficients_at, locate, locate_one, support
from ..record.fields import PathRecord
from ..record.naming import groups_of, name_index, names_of, pair_index
from ..support.arrays import Floats, Indices
from .chance_entry import expected_entries
from .training import BLOCK_ENTRIES, Given, Training, unusual_groups

_LOWEST_PLAUSIBLE = 0.4  # the local rate of a feature that shows no effect should be about 1
_EXACT_DENSITY_UP_TO, _KNOTS_PER_BANDWIDTH = 5000, 32


def mfdr(fit: PathRecord, given: Given) -> pd.DataFrame:
    _check_model(fit, "mfdr")
    if cause := unusual_groups(fit):
        raise ValueError(
            f"mfdr is not valid with {cause}: it needs the chance that a group enters whole, and by itself. "
            "Use local_mfdr for single features, or pyapple.stability."
        )
    if fit.solver != "apple" and fit.penalty_factor is None:
        raise ValueError("This fit is from a release that did not keep penalty_factor or standardize. Fit it again.")
    training = Training.of(fit, given, "the rates are too low")
    links = training.checked_links(locate(fit, slice(None), relax=1))
    variances = np.array([training.score_variances(eta) for eta in links])
    if training.has_dispersion:
        spare = (training.n - fit.df - training.has_intercept)[:, None]
        with np.errstate(all="ignore"):
            dispersions = np.where(spare > 0, np.array([training.pearson(eta) for eta in links]) / spare, 1e200)
        variances *= dispersions.repeat(training.design.rows.size, axis=1)
    elif training.likelihood.has_counts:
        # The signal that λ shrinks away stays in the residuals, and for counts it adds to the model's own variance.
        residuals = np.array([training.likelihood.residual(eta) for eta in links])
        variances *= np.maximum(residuals**2 @ (1 / training.likelihood.weights) / variances.sum(axis=1), 1.0)[:, None]

    expected, group_of = expected_entries(training, links, variances, _candidates(training)), groups_of(fit).of_column
    penalized = (np.setdiff1d(support(fit, point), fit.unpenalized) for point in range(len(links)))
    selected = np.array([np.unique(group_of[features]).size for features in penalized])
    expected = np.minimum(expected, selected)
    columns = {"selected": selected, "expected_false": expected, "mfdr": expected / np.maximum(selected, 1)}
    return pd.DataFrame({"lambda": fit.lambda_} | columns).rename_axis("point")


@np.errstate(over="ignore")  # in the means of a saturated point
def local_mfdr(fit: PathRecord, given: Given, which: int | str | None, lam: float | None) -> pd.DataFrame:
    _check_model(fit, "local_mfdr")
    points, training = locate_one(fit, which, lam, relax=1), Training.of(fit, given, "the rates are too low")
    training.checked_links(locate(fit, points.upper, relax=1))
    eta, features = training.links(points)[0], _candidates(training)
    if features.size < 2:
        raise ValueError(f"local_mfdr compares the penalized features, so it needs many. The fit has {features.size}.")
    beta = coefficients_at(fit, points)[1].toarray()[:, 0]
    entries, residual = training.entries(features), training.likelihood.residual(eta)
    scores = training.design.scores(residual[None], entries)[0]
    curvatures = np.concatenate([training.diagonal(block, own, eta) for own, block in training.blocks(features, 1)])
    # The estimate that one Newton step gives each coefficient alone, over its standard error.
    z = (scores + curvatures * (beta * training.design.scale)[entries]) * np.sqrt(training.n / curvatures)
    if training.has_dispersion:
        spare = training.n - np.count_nonzero(beta.reshape(-1, fit.width).any(axis=1)) + 1  # ncvreg's divisor
        if spare < 1:
            raise ValueError(
                "This point has more features than rows, so the variance is unknown. Choose an earlier one."
            )
        z /= np.tile(np.sqrt(np.maximum(training.pearson(eta) / spare, 1e-300)), features.size)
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
        index=index
        if fit.width == 1
        else pair_index(index, name_index(fit.outputs, "response" if fit.classes is None else "class")),
    )


def _check_model(fit: PathRecord, method: str) -> None:
    if FAMILIES[fit.family].has_competing_events:
        raise ValueError(
            f"{method} is not valid for family={fit.family!r}: it takes each score's variance from a likelihood, and "
            "risk sets with weights for competing events are none. Use pyapple.multi_split or pyapple.stability."
        )


def _candidates(training: Training) -> Indices:
    """The penalized features that could have been selected."""
    fit = training.fit
    is_candidate = training.design.moments.varies
    if fit.penalty_factor is not None:
        is_candidate &= np.isfinite(fit.penalty_factor)
    return np.setdiff1d(np.flatnonzero(is_candidate), fit.unpenalized)


def _null_share(z: Floats) -> Floats:
    """min(1, φ(z)/f(z)), where f is a Gaussian kernel estimate with R's default bandwidth."""
    sd = z.std(ddof=1)
    spread = min(sd, float(np.ptp(np.percentile(z, [25, 75]))) / 1.34) or sd or abs(z[0]) or 1.0
    bandwidth = 0.9 * spread * z.size**-0.2
    cells = z if z.size <= _EXACT_DENSITY_UP_TO else np.rint(z * _KNOTS_PER_BANDWIDTH / bandwidth)
    knots = z[np.unique(cells, return_index=True)[1]]
    parts = np.array_split(knots, 1 + knots.size * z.size // BLOCK_ENTRIES)
    density = np.concatenate([np.exp(-0.5 * ((part[:, None] - z) / bandwidth) ** 2).mean(axis=1) for part in parts])
    return np.minimum(np.exp(-0.5 * z**2) * bandwidth / np.interp(z, knots, density), 1.0)
