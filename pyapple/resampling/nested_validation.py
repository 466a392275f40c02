"""`assess`."""

import copy
import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from numbers import Number
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..evaluation.measures import Measure, calibration_measures, check_measure, reported_measures
from ..evaluation.over_time import check_times
from ..evaluation.risk_groups import check_cutpoints
from ..evaluation.uncertainty import Sampling
from ..exact.options import PathOptions
from ..exact.request import Request
from ..exceptions import GridEndWarning, warn
from ..inputs.dataset import Dataset
from ..inputs.families import family_of
from ..inputs.transform_options import warn_if_raw_counts
from ..inputs.weights import warn_if_weights_inflate_n
from ..model.response import Response
from ..record.naming import model_name
from ..results.summary import ORDER_UNUSED
from ..support.arguments import check_choice, check_number
from ..support.workers import check_n_jobs, run_tasks
from .assessment import Assessment
from .best_model import TUNED
from .curves import Validation, check_patience, gathered, validation_by
from .outer_fold import Outcome, Procedure, run_outer_fold
from .scoring.estimates import by_split, estimate, estimates_over_time, overlap_factor
from .scoring.held_out import check_splits_suit
from .search import candidate_requests
from .solving import null_fit, warn_of_units, warn_of_worst
from .splitting.folding import Folding, check_groups, for_splitters
from .splitting.splits import Split
from .tuning import RULES


def _with_defaults_of_tune[**P](function: Callable[P, Assessment]) -> Callable[P, Assessment]:
    """Only a wrapper can tell an argument that was left out from one that was given its usual default."""

    @functools.wraps(function)
    def defaulted(*args: Any, **kwargs: Any) -> Assessment:
        if not (isinstance(rule := kwargs.get("rule"), str) and rule.lower() == "tune"):
            return function(*args, **kwargs)
        call = inspect.signature(function).bind(*args, **TUNED | kwargs)
        if call.arguments.get("family") is None:
            call.arguments["family"], _ = family_of(call.arguments["y"], kwargs)
        return function(*call.args, **call.kwargs)

    return defaulted


@_with_defaults_of_tune
def assess(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | ArrayLike | None = None,
    *,
    rule: str = "cv",
    outer: Any = 5,
    repeats: int = 1,
    groups: ArrayLike | None = None,
    K: int | None = None,
    folds: Any = None,
    measure: str = "deviance",
    patience: int | None = None,
    ebic_weight: float = 1.0,
    times: ArrayLike | None = None,
    cutpoints: ArrayLike | None = None,
    seed: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **path_options: Unpack[PathOptions],
) -> Assessment:
    """Estimate how well the whole procedure predicts new rows, by nested cross-validation.

    The best value of a cross-validation curve is optimistic, because it also chose λ. Here each outer fold repeats
    everything on its training rows alone: filling in missing values, standardising, the grid, the search over
    `l1_ratio` and `gamma`, and the choice of λ. Only then is its model scored on the rows that it left out. What was
    done to X beforehand, such as screening genes against y, is not covered.

    Parameters
    ----------
    rule : {"cv", "1se", "ebic", "tune"}
        What chooses λ, and among lists of `l1_ratio` and `gamma`. `"tune"` is `"cv"` with the defaults of `tune`,
        which tells the family from y.
    outer : int, or as `folds` in `cv_path`
        The number of outer folds, or your own.
    repeats : int
        Average over this many draws of the outer folds. That steadies the estimates, but does not shrink `se`.
    groups : array-like, shape (n,), optional
        Rows with the same label stay together, in outer and inner folds.
    K, folds, measure, patience
        The inner cross-validation, as in `cv_path`. By default it has 10 folds, or the most that the training
        rows allow. A splitter is shown only the training rows; labels and pairs are cut down to them.
    ebic_weight : float
        For the rule `"ebic"`, as in `with_ebic`.
    times, cutpoints
        For survival times, as in `evaluate`. Each fold has its own baseline hazard, and its own quantiles of risk.
    seed : int
        Draws the outer and inner folds.
    n_jobs, progress
        As in `cv_path`. Each outer fold is one task.
    **path_options
        Any keyword of `fit_path`, whose other arguments also apply.

    Returns
    -------
    Assessment

    Raises
    ------
    ValueError, TypeError
        As `cv_path`, for outer and inner folds, before anything is fitted.

    Warns
    -----
    ConvergenceWarning, GridEndWarning
        As `cv_path`, once for all folds.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=20, beta=[2, -2])
    >>> report = pyapple.assess(data.X, data.y, rule="tune", K=3)
    >>> bool(report.scores.loc["auc", "lower"] > report.scores.loc["auc", "baseline"])
    True
    """
    rule = check_choice("rule", rule, (*RULES, "tune"))
    ebic_weight = check_number("ebic_weight", ebic_weight, at_least=0, at_most=1)
    n_jobs = check_n_jobs(n_jobs)
    data, requests = candidate_requests(assess, X, y, family, penalty, gamma, path_options)
    checked, response = data.X, data.response
    scoring, grouping = check_measure(measure, response.family), check_groups(groups, checked)
    times, shares = check_times(times, response), check_cutpoints(cutpoints, response.family)
    if rule == "tune" and path_options.get("transform") is None:
        warn_if_raw_counts(checked, requests[0].model.penalty_factor)
    shown = for_splitters(X, checked)
    if isinstance(outer, Number):
        splits = Folding.drawn("outer", outer, repeats, grouping, seed, checked).splits(shown, response)
    else:
        splits = Folding.given("outer", outer, repeats, grouping, checked).splits(shown, response)
    check_splits_suit(check_measure("deviance", response.family), response, splits)
    folding, patience = Folding.of_cv(K, folds, 1, grouping, seed, checked), check_patience(patience)
    inner = [None if rule == "ebic" else _inner(folding, scoring, patience, shown, response, s) for s in splits]
    if rule == "ebic":
        warn_if_weights_inflate_n(response, "EBIC keeps too many features")

    reported, further = reported_measures(response.family), calibration_measures(response.family)
    judges = [Validation.of(splits, one, response, groups is not None) for one in reported + further]
    chooser = "cv" if rule == "tune" else rule
    procedure = Procedure(requests, chooser, ebic_weight, shares)
    measures = [(judge.measure, True) for judge in judges]
    tasks = [(data, procedure, *pair, measures) for pair in zip(splits, inner, strict=True)]
    outcomes = list(run_tasks(run_outer_fold, tasks, unit="fold", n_jobs=n_jobs, progress=progress))
    _warn_about(outcomes, requests[0], rule)
    warn_of_units(data, requests)

    scores = [(judge, [outcome.scores[i] for outcome in outcomes]) for i, judge in enumerate(judges)]
    models = [outcome.models for outcome in outcomes]
    found = {judge.measure.name: estimate(parts, judge, response, grouping) for judge, parts in scores}
    found |= estimates_over_time(models, splits, response, grouping, times)
    apart = {name: found.pop(name)[0] for name in ("integrated_brier", *(one.name for one in further)) if name in found}
    supports = np.concatenate([outcome.support for outcome in outcomes])
    effects = np.concatenate([outcome.effects for outcome in outcomes])
    return Assessment(
        model=_name(data, requests, outcomes),
        rule=rule,
        link=gathered([outcome.link for outcome in outcomes], splits, response.weights.size),
        _estimates={name: pair[0] for name, pair in found.items()},
        _gains={name: pair[1] for name, pair in found.items()},
        _further=apart,
        _models={"model": [pair[0] for pair in models], "baseline": [pair[1] for pair in models]},
        _sampling=Sampling(None if grouping is None else grouping.of_row, overlap_factor(response, splits)),
        _times=times,
        _by_fold={"repeat": [s.repeat for s in splits], "rows": [s.scored_rows(response).size for s in splits]}
        | {name: [outcome.choice[name] for outcome in outcomes] for name in outcomes[0].choice}
        | {judge.measure.name: by_split(parts, judge, response) for judge, parts in scores[: len(reported)]},
        _splits=splits,
        _notes=(ORDER_UNUSED,) * response.has_ordered_classes,
        _response=copy.deepcopy(response),  # its arrays may be the caller's own
        _row_labels=checked.row_labels,
        _feature_names=checked.feature_names,
        _frequency=np.bincount(supports, minlength=checked.values.shape[1]) / len(splits),
        _effects=np.bincount(supports, effects, checked.values.shape[1]).astype(np.float64),
    )


def _inner(
    folding: Folding, measure: Measure, patience: int | None, X: Any, response: Response, outer: Split
) -> Validation:
    training = outer.training(response)
    try:
        validation = validation_by(folding, measure, X, training, np.flatnonzero(training.weights))
    except ValueError as error:
        raise ValueError(f"The training rows of outer fold {outer.name!r} cannot be cross-validated. {error}") from None
    return validation._replace(patience=patience)


def _name(data: Dataset, requests: Sequence[Request], outcomes: Sequence[Outcome]) -> str:
    """With the range of each setting that the folds chose."""
    ratios, gammas = (np.unique([outcome.choice[name] for outcome in outcomes]) for name in ("l1_ratio", "gamma"))
    gamma = None if np.isnan(gammas[0]) else gammas.mean()
    typical = dataclasses.replace(null_fit(data, requests[0]), is_tuned=True, l1_ratio=ratios.mean(), gamma=gamma)
    name = model_name(typical)
    for setting, chosen in (("l1_ratio", ratios), ("γ", gammas)):
        if chosen.size > 1:
            name = name.replace(f"{setting} = {chosen.mean():g}", f"{setting} = {chosen[0]:g} to {chosen[-1]:g}")
    return name + f", best of {len(requests)} settings" * (len(requests) > 1)


def _warn_about(outcomes: Sequence[Outcome], request: Request, rule: str) -> None:
    warn_of_worst("In at least one fold, the", (outcome.worst for outcome in outcomes), request.method)
    if count := sum(outcome.is_at_grid_end for outcome in outcomes):
        warn(
            f"In {count} of {len(outcomes)} outer folds, the rule {rule!r} chose the last λ of the grid while its "
            "curve was still improving, so these scores may understate the model. Extend the grid, with a smaller "
            "lambda_min_ratio, or with smaller values in lam_list.",
            GridEndWarning,
        )
