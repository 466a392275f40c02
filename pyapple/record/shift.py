"""Whether new rows are in the units, and at the level, of the training rows.

Each feature is compared with its training mean and sd, and the features vote. A single patient or a single class can
be far from the average on a few features, most of all on those that were selected to tell the classes apart. So the
limits widen with fewer rows and features; and where the table has unused features too, some serve as controls, since a
change of units or of laboratory moves those as well. `python -m benchmarks shift` measures both rates of error.
"""

import math
from typing import NamedTuple

import numpy as np

from ..exceptions import ShiftWarning, warn
from ..inputs.matrix import Matrix, is_sparse
from ..support.arrays import Floats, Indices, Mask
from .fields import PathRecord
from .naming import names_of

_MOST_ROWS, _MOST_FEATURES = 500, 200
_FEWEST_CONTROLS, _MOST_CONTROLS = 8, 64
_ROWS_FOR_SPREAD, _MANY_FEATURES = 5, 5


class Comparison(NamedTuple):
    """Of the new rows with the training rows, for each feature. What cannot be told has the value of no change."""

    weights: Floats  # they sum to 1
    shift: Floats  # the median of (x − training mean) / training sd; see `_doubling` too
    distance: Floats  # the median of its absolute value; of a few rows, the least
    size: Floats  # the ratio of root mean squares; or of sds, where the fit holds no means
    spread: Floats  # the ratio of sds

    @classmethod
    def of(cls, values: Floats, mean: Floats | None, sd: Floats, weights: Floats) -> Comparison:
        """`values` has NaN where they are missing, and a value in each column."""
        is_missing = np.isnan(values)
        median, average = (np.nanmedian, np.nanmean) if is_missing.any() else (np.median, np.mean)
        is_constant = np.fmin.reduce(values) == np.fmax.reduce(values)
        has_spread = ~is_constant & (len(values) - is_missing.sum(axis=0) >= _ROWS_FOR_SPREAD)
        spread = np.where(has_spread, np.nanstd(values / sd, axis=0), 1.0) if has_spread.any() else np.ones(sd.size)
        if mean is None:
            return cls(weights / weights.sum(), 0 * sd, 0 * sd, spread, spread)
        scores, size = (values - mean) / sd, np.sqrt(average((values / np.hypot(mean, sd)) ** 2, axis=0))
        # Among a few rows, one that is ordinary shows that the others are extreme patients, in the right units.
        distance = median(np.abs(scores), axis=0) if len(values) >= _ROWS_FOR_SPREAD else np.fmin.reduce(np.abs(scores))
        # Zeros are the same in all units, and a feature that is held at its mean is small if that mean is.
        size[is_constant & ((size == 0) | (distance < 0.3))] = 1.0
        return cls(weights / weights.sum(), median(scores, axis=0), distance, size, spread)

    def vote(self, values: Floats, share: float = 0.5) -> float:
        """The weighted quantile."""
        order = np.argsort(values)
        return float(values[order[np.searchsorted(self.weights[order].cumsum(), share)]])


def shifted_features(used: Comparison, controls: Comparison | None, n: int) -> Mask | None:
    """Those that show that the `n` new rows are not like the training rows, or None if they could be."""
    count = 1 / np.sum(used.weights**2)  # the effective number of features
    has_enough = controls is not None and controls.weights.size >= _FEWEST_CONTROLS
    if controls and has_enough and (found := _shifted_with_controls(used, controls, n)) is not None:
        return found
    slack = 1 / math.sqrt(n * count)
    if used.vote(used.distance) > (limit := 3 + 5 * slack):
        return used.distance > limit
    if used.vote(used.size) > (limit := 4 + 4 * slack) and (n >= _ROWS_FOR_SPREAD or used.vote(used.distance) > 1):
        return used.size > limit
    # Features that tell classes apart seldom all move one way, and far, in many rows.
    forward = used.shift * np.sign(used.vote(used.shift))
    if (
        controls is None
        and used.vote(used.distance) > 1.4
        and used.vote(forward, 0.2) > (limit := 1.2 + 4 * slack + 2 / count)
    ):
        return forward > limit
    if n >= _ROWS_FOR_SPREAD:
        # A gene that is off in one class has a tenth of its overall size there. Controls that look right excuse that.
        sizes, is_excused = np.maximum(used.size, used.spread), controls and controls.vote(controls.size) > 0.3
        limit = 0.2 if count >= _MANY_FEATURES else 0.03 if is_excused else 0.17
    else:
        sizes, limit = used.size, 0.15 if count >= _MANY_FEATURES else 0.02 * (n * count > 2)
    if used.vote(sizes, 0.8) < limit:
        return sizes < limit
    # Single columns: in other units, such as an age in months; or logged once too often, and so low and narrow.
    is_far = used.distance > 4 + 36 / n
    is_far |= (used.distance > 1.5 + 5 / n) & (used.size < 0.6) & (used.spread < 0.3)
    is_far &= used.distance * used.weights > 0.5 / math.sqrt(count)  # it moves η by half of what all features do
    return is_far if is_far.any() else None


def _shifted_with_controls(used: Comparison, controls: Comparison, n: int) -> Mask | None:
    """The controls must have moved clearly, and the model's features the same way."""
    slack = 1 / math.sqrt(n)
    fold = math.log(2.5 + 1.5 * slack)
    for own, others, limit in (
        (used.shift, controls.shift, 1 + 2.5 * slack),
        (np.log(used.size), np.log(controls.size), fold),
        (np.log(used.spread), np.log(controls.spread), 0.6 + 2 * slack),
    ):
        if abs(moved := controls.vote(others)) > limit and used.vote(own * np.sign(moved)) > limit / 3:
            return own * np.sign(moved) > limit / 3
    return None


def training_means(fit: PathRecord) -> Floats | None:
    """A fit of an earlier release holds them under Cox, or as the values that it fills in."""
    return fit.feature_mean if fit.feature_mean is not None or fit.encoding is None else fit.encoding.fill


def are_measurements(fit: PathRecord) -> Mask:
    """Not constants, nor the indicators of a category. A fit that R saved has no sds, and so none."""
    is_measured = fit.feature_sd > 0
    if fit.encoding is not None and fit.encoding.levels:
        is_measured &= ~np.isin(fit.encoding.source, list(fit.encoding.levels))
    return is_measured


def controls_for(fit: PathRecord, features: Indices) -> Indices:
    """Other features, evenly spaced. Of many, the larger half, since a gene of few counts shows little."""
    is_other = are_measurements(fit)
    is_other[features] = False
    others = np.flatnonzero(is_other)
    if others.size > 2 * _MOST_CONTROLS:
        others = others[:: 1 + others.size // (4 * _MOST_CONTROLS)]
        means = training_means(fit)
        sizes = np.hypot(fit.feature_sd[others], 0.0 if means is None else means[others])
        others = others[sizes >= np.median(sizes)]
    return others[:: 1 + others.size // _MOST_CONTROLS]


@np.errstate(all="ignore")
def warn_if_shifted(fit: PathRecord, X: Matrix, features: Indices, effects: Floats, controls: Indices) -> None:
    """`effects` are the sizes of the standardised coefficients of `features`."""
    strongest = np.argsort(-effects, kind="stable")
    strongest = strongest[are_measurements(fit)[features[strongest]]][:_MOST_FEATURES]
    means, sds = training_means(fit), fit.feature_sd
    columns, weights = np.append(features[strongest], controls), np.append(effects[strongest], np.ones(controls.size))
    values = _known_values(X, columns)
    # Zeros and ones have no units, however rare one of them was in training.
    is_telling = ~(np.isnan(values) | (values == 0) | (values == 1)).all(axis=0) | _could_not_be_flags(fit, columns)
    is_telling &= ~np.isnan(values).all(axis=0)
    is_used = np.arange(columns.size) < strongest.size

    def compared(part: Mask) -> Comparison:
        own = columns[part]
        found = Comparison.of(values[:, part], None if means is None else means[own], sds[own], weights[part])
        return found._replace(shift=found.shift * np.maximum(1, sds[own] / _doubling(fit, own)))

    if not (part := is_telling & is_used).any():
        return
    used, others = compared(part), is_telling & ~is_used
    is_shifted = shifted_features(used, compared(others) if others.any() else None, len(values))
    if is_shifted is not None:
        warn(_message(fit, columns[part], values[:, part], used, is_shifted), ShiftWarning)


def _doubling(fit: PathRecord, features: Indices) -> Floats:
    """What twice the raw value adds, to features that the fit logs. A shift is in those units where they are finer."""
    steps = () if fit.transform is None else [name for name in fit.transform.steps if name != "quantile"]
    if fit.transform is None or not steps:
        return np.full(features.size, np.inf)
    return np.where(np.isin(features, fit.transform.columns), math.log(2) if steps[-1] == "asinh" else 1.0, np.inf)


def _could_not_be_flags(fit: PathRecord, features: Indices) -> Mask:
    means = training_means(fit)
    return (fit.feature_sd[features] > 0.5) | (means is not None and np.abs(means[features] - 0.5) > 0.5)


def _known_values(X: Matrix, columns: Indices) -> Floats:
    """Of evenly spaced rows, with NaN where a value was filled in."""
    rows = np.arange(0, X.values.shape[0], 1 + X.values.shape[0] // _MOST_ROWS)
    if is_sparse(X.values):
        marked = X.values
        if X.missing is not None:
            marked = type(marked)(
                (np.where(X.missing, np.nan, marked.data), marked.indices, marked.indptr), marked.shape
            )
        return marked[:, columns][rows].toarray()
    values = X.values[np.ix_(rows, columns)].astype(np.float64, copy=False)
    return values if X.missing is None else np.where(X.missing[np.ix_(rows, columns)], np.nan, values)


def _message(fit: PathRecord, features: Indices, values: Floats, used: Comparison, is_shifted: Mask) -> str:
    means, sds, parts = training_means(fit), fit.feature_sd, []
    shown = np.flatnonzero(is_shifted)
    for index, name in zip(shown[:3], names_of(fit, features[shown[:3]]), strict=True):
        new, own = values[~np.isnan(values[:, index]), index], features[index]
        here = f"{new.mean():.4g}" + f" ± {new.std():.4g}" * (new.size > 1)
        there = f"had an sd of {sds[own]:.4g}" if means is None else f"was {means[own]:.4g} ± {sds[own]:.4g}"
        parts.append(f"{name!r} is {here}, and {there} in training")
    more = f"; and {shown.size - 3:,} more of the model's features have moved too" * (shown.size > 3)
    remedy = _remedy(fit, float(np.median(used.size[shown])), used.weights[shown].sum())
    after = "" if fit.transform is None else ", after the fit's transform"
    return (
        "These rows are not on the scale of the training rows, so their predictions may be far off. "
        f"As mean ± sd{after}: {'; '.join(parts)}{more}. {remedy}"
    )


def _remedy(fit: PathRecord, ratio: float, share: float) -> str:
    if share < 0.5:
        return "Check the units of those columns. If they are right, fit again without them."
    steps = () if fit.transform is None else fit.transform.steps
    if steps:
        cause = "Give raw values in the training's units: the fit applies its own transform, so do not log them first."
    else:
        logged = "they were logged and the training values were not" if ratio < 1 else "only the training was logged"
        cause = f"They are about {float(f'{ratio:.2g}'):g} times as large. " * (not 0.5 < ratio < 2)
        cause += f"If their units differ, or {logged}, convert them to the training's scale."
    if "quantile" in steps or "log_cpm" in steps or fit.feature_sd.size < _MOST_CONTROLS:
        return cause
    return f"{cause} For another batch or platform, fit with transform=['quantile', 'asinh'], or for counts 'log_cpm'."
