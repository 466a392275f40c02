"""Cross-validation on one grid, summarised as glmnet does."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.measures import MEASURES, Measure
from ..exact.request import Request
from ..exact.summary.coefficients import SubsetPath
from ..exact.summary.relaxed import Relaxed, relaxed
from ..inputs.dataset import Dataset
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..record.fields import BLENDS
from ..results.fits import PathFit
from ..support.arguments import check_integer
from ..support.arrays import Floats, Indices
from .choice import Loss, chosen_points, count_stable
from .scoring.held_out import Known, Models, check_splits_suit, independent_units, score, weighted_by_split
from .splitting.folding import Folding
from .splitting.splits import Split

# With fewer rows than this in a fold, glmnet takes the standard error over rows instead of over folds.
_MIN_ROWS_TO_GROUP = 3


class Validation(NamedTuple):
    """How a path is to be judged."""

    splits: list[Split]
    measure: Measure
    by_row: bool  # whether the standard error is taken over rows
    keep: bool = False
    patience: int | None = None

    @classmethod
    def of(cls, splits: list[Split], measure: Measure, response: Response, has_groups: bool) -> Validation:
        n_tested = sum(split.scored_rows(response).size for split in splits)
        rows_are_units = measure.by_ranks is None and not FAMILIES[response.family].has_times and not has_groups
        has_poor_folds = len(splits) == 1 or n_tested < _MIN_ROWS_TO_GROUP * len(splits)
        return cls(splits, measure, rows_are_units and has_poor_folds)


def validation_by(
    folding: Folding, measure: Measure, X: Any, response: Response, rows: Indices | None = None
) -> Validation:
    """With the most folds that can all be fitted and scored. X and `rows` are as in `Folding.splits`."""
    for choice in folding.choices(response):
        try:
            splits = choice.splits(X, response, rows)
            check_splits_suit(measure, response, splits)
            return Validation.of(splits, measure, response, folding.groups is not None)
        except ValueError as error:
            failure = error
    raise failure


def check_patience(patience: int | None) -> int | None:
    return None if patience is None else check_integer("patience", patience, at_least=1)


class FoldScores(NamedTuple):
    """Of a stretch of one fold's path. The last axis has its points, and if relaxed, the blends of each from 1 to 0."""

    values: Floats
    deviance: Floats | None  # to break ties in a measure of ranks
    kkt: Floats
    link: Floats | None


Stretches = Sequence[Sequence[FoldScores]]  # for each fold


class Curve(NamedTuple):
    fields: dict[str, Any]  # of a `CVFit`
    deviance: float | None  # at the best point, under a measure of ranks
    worst_kkt: Floats  # over the folds, at each λ that they solved
    n_solved: list[int]  # of each fold


def score_fold(validation: Validation, data: Dataset, request: Request, fold: int, path: SubsetPath) -> FoldScores:
    split, (_, measure, by_row, keep, _) = validation.splits[fold], validation
    response, training = data.response, data.training(split.training(data.response).weights)
    X = training.X.values
    if request.model.relax:
        models: Models | Known = _blends(path, relaxed(training, request.model, path, path.theta is not None))
    elif keep or X is not data.X.values or (links := path.links(response.weights)) is None:
        models = Models(path.a0, path.sparse_beta, path.theta)
    else:
        models = Known(links, path.theta)
    return FoldScores(
        score(measure, X, response, split, models, by_row),
        score(MEASURES["deviance"], X, response, split, models) if measure.by_ranks else None,
        path.kkt.repeat(len(BLENDS) if request.model.relax else 1),
        models.link(X, response, split.test) if keep else None,
    )


def _blends(path: SubsetPath, refits: Relaxed) -> Models:
    from scipy.sparse import csc_array

    points, shares = np.arange(path.kkt.size).repeat(len(BLENDS)), np.tile(BLENDS[::-1], path.kkt.size)
    shares[~refits.has_refit[points]] = 1.0  # so that these tie exactly
    beta = path.sparse_beta[:, points].multiply(shares) + refits.sparse_beta[:, points].multiply(1 - shares)
    a0 = shares * path.a0[..., points] + (1 - shares) * refits.a0[..., points]
    return Models(a0, csc_array(beta), None if refits.nuisance is None else refits.nuisance[::-1, 0].T.ravel())


def _joined(stretches: Stretches, field: str, count: int) -> list[Floats]:
    return [np.concatenate([getattr(part, field) for part in parts], axis=-1)[..., :count] for parts in stretches]


class Mean(NamedTuple):
    value: Floats
    se: Floats
    freedom: float


def mean_over_splits(parts: Sequence[Floats], validation: Validation, response: Response) -> Mean:
    """From each split's `score`."""
    splits, measure, by_row, *_ = validation
    values = np.concatenate(parts)
    if by_row:
        weights = np.concatenate([response.weights[split.scored_rows(response)] for split in splits])
    else:
        values, weights = weighted_by_split(measure, response, splits, values)
    freedom = independent_units(response, splits, len(values)) - 1 or np.nan
    with np.errstate(over="ignore", invalid="ignore"):  # a held-out count can be predicted as infinite
        mean = np.average(values, axis=0, weights=weights)
        return Mean(mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights) / freedom), freedom)


def losses(stretches: Stretches, count: int, validation: Validation, response: Response) -> tuple[Loss, Loss | None]:
    """The curve over the first `count` models, turned so that lower is better; and the one that breaks its ties."""
    cv, cv_se, _ = mean_over_splits(_joined(stretches, "values", count), validation, response)
    if not validation.measure.higher_is_better:
        return Loss(cv, cv_se), None
    by_deviance = validation._replace(measure=MEASURES["deviance"])
    return Loss(-cv, cv_se), Loss(*mean_over_splits(_joined(stretches, "deviance", count), by_deviance, response)[:2])


def curves_to_watch(loss: Loss, tie_break: Loss | None, n_blends: int) -> list[tuple[Loss, Loss | None]]:
    """Those that must all have turned. Refits are best with few features, long before the penalized fit is."""
    if n_blends == 1:
        return [(loss, tie_break)]
    penalized = np.arange(0, loss.value.size, n_blends)
    best = penalized + np.where(np.isnan(loss.value), np.inf, loss.value).reshape(-1, n_blends).argmin(axis=1)
    return [(loss.at(models), tie_break and tie_break.at(models)) for models in (penalized, best)]


def summarise(
    stretches: Stretches, n_solved: list[int], fit: PathFit, validation: Validation, response: Response
) -> Curve:
    """For the points of `fit`. A blend counts only where the fit itself has a refit."""
    n_blends = 1 if fit.has_refit is None else len(BLENDS)
    models = np.arange(count := n_blends * fit.lambda_.size)
    if fit.has_refit is not None:
        models -= models % n_blends * ~fit.has_refit.repeat(n_blends)
    loss, tie_break = (curve and curve.at(models) for curve in losses(stretches, count, validation, response))
    assert loss is not None
    # The folds may have features to refit where the fit has none. It must not be chosen for their scores.
    is_empty = fit.df <= fit.unpenalized.size
    eligible = np.arange(count) - np.arange(count) % n_blends * is_empty.repeat(n_blends)
    best, one_se = chosen_points(*loss.at(eligible), n_blends * count_stable(fit), tie_break and tie_break.at(eligible))
    cv, chosen = -loss.value if tie_break else loss.value, slice(best % n_blends, None, n_blends)
    fields = {"cv": cv[chosen], "cv_se": loss.se[chosen], "cv_loc": best // n_blends, "cv_1se_loc": one_se // n_blends}
    if validation.keep:
        link = gathered(_joined(stretches, "link", count), validation.splits, response.weights.size)[
            ..., models[chosen]
        ]
        fields["cv_link"] = link[0] if len(link) == 1 else link
    if n_blends > 1:
        fields |= {"cv_relax": BLENDS[-1 - best % n_blends], "cv_1se_relax": BLENDS[-1 - one_se % n_blends]}
        fields |= {
            "cv_by_relax": cv.reshape(-1, n_blends).T[::-1],
            "cv_se_by_relax": loss.se.reshape(-1, n_blends).T[::-1],
        }
    worst_kkt = np.max(_joined(stretches, "kkt", count), axis=0)[chosen]
    return Curve(fields, None if tie_break is None else tie_break.value[best], worst_kkt, n_solved)


def gathered(links: Sequence[Floats], splits: list[Split], n: int) -> Floats:
    """The test rows' values in their places, shape (repeats, n, ...), with NaN where a repeat tests no such row."""
    whole = np.full((splits[-1].repeat + 1, n, *links[0].shape[1:]), np.nan)
    for split, link in zip(splits, links, strict=True):
        whole[split.repeat, split.test] = link
    return whole
