"""`multi_split`."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..evaluation.measures import Measure, check_measure
from ..exact.options import PathOptions
from ..exact.request import Request
from ..exceptions import warn
from ..inference.training import Training, unusual_groups
from ..inputs.dataset import Dataset
from ..inputs.sample import why_unfittable
from ..inputs.vectors import listing
from ..inputs.weights import warn_if_weights_inflate_n
from ..model.groups import FeatureGroups
from ..model.likelihoods import FAMILIES
from ..model.response import Response
from ..prediction import support
from ..record.fields import PathRecord
from ..record.naming import groups_of, name_index, names_of, pair_index
from ..support.arguments import check_choice, check_integer, check_number
from ..support.arrays import Floats, Indices, Mask
from ..support.workers import check_n_jobs, run_tasks
from .curves import Validation, check_patience, validation_by
from .search import candidate_requests, search
from .solving import WorstPoint, null_fit, warn_of_worst
from .splitting.balancing import assign_folds, count_units, random_state
from .splitting.folding import Folding, Groups, check_groups, for_splitters

if TYPE_CHECKING:
    import pandas as pd

    from ..inference.split_tests import Tested

_MOST_SPLITS, _LEAST_UNITS = 10_000, 8
_ROWS_FOR_A_TEST = 5  # outside the Gaussian family, where the tests are not exact


def multi_split(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | ArrayLike | None = None,
    *,
    splits: int = 50,
    level: float = 0.95,
    rule: str = "cv",
    K: int | None = None,
    folds: Any = None,
    groups: ArrayLike | None = None,
    repeats: int = 1,
    measure: str = "deviance",
    patience: int | None = None,
    seed: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **path_options: Unpack[PathOptions],
) -> pd.DataFrame:
    """P-values and intervals that stay valid after selection, with control of the familywise error.

    This is Meinshausen, Meier and Bühlmann's multi-split. Cross-validation selects features on half of the rows, an
    unpenalized model tests them on the other half, and the results of all splits are combined. The control holds if
    the halves select the features that matter. A half selects no more than the other can test.

    Parameters
    ----------
    splits : int
        How many times the rows are halved.
    level : float
        The chance that all intervals hold at once.
    rule : {"cv", "1se"}
        What chooses λ in each half.
    K, folds, repeats, measure, patience
        Each half's cross-validation, as in `cv_path`. By default it has 10 folds, or the most that a half allows.
        A splitter is shown only that half; labels and pairs are cut down to it.
    groups : array-like, shape (n,), optional
        Rows with the same label, such as one patient's, stay in one half and one fold, and the tests allow for
        their correlation.
    seed : int
        Draws the halves and their folds.
    n_jobs, progress
        As in `cv_path`. Each split is one task.
    **path_options
        Any keyword of `fit_path`, whose other arguments also apply. Unpenalized features are tested in every split.
        Bounds apply to the selection alone. Unequal weights get a robust variance, so a few heavy rows cost power.

    Returns
    -------
    DataFrame
        By feature: `estimate`, the median over the splits that tested it; `lower` and `upper`; and `p_value`, already
        adjusted for all features. One that is never selected has NaN, an infinite interval and 1. One that always
        separates the classes has an infinite estimate. The columns of a category or group are tested as a whole, and
        share a p-value, unless groups overlap or have a `group_l1_ratio`. Multinomial: the rows are (class, feature),
        with log odds against the first class.

    Raises
    ------
    ValueError, TypeError
        As `cv_path`; if a half would lack a class or an event; for a pure ridge; or for `"mgaussian"`.

    Warns
    -----
    ConvergenceWarning
        Once for all splits.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("gaussian", 100, 20, beta=[1.5])
    >>> table = pyapple.multi_split(data.X, data.y, "gaussian", splits=5, K=3, n_lambda=10)
    >>> table.query("p_value <= 0.05").index.tolist()
    ['x0']
    """
    from ..inference.aggregation import aggregate

    n_splits, n_jobs = check_integer("splits", splits, at_least=1, at_most=_MOST_SPLITS), check_n_jobs(n_jobs)
    level, rule = check_number("level", level, above=0, below=1), check_choice("rule", rule, ("cv", "1se"))
    data, requests = candidate_requests(multi_split, X, y, family, penalty, gamma, path_options)
    checked, response = data.X, data.response
    _check_model(response, requests)
    scoring, grouping = check_measure(measure, response.family), check_groups(groups, checked)
    halves = _draw_halves(response, grouping, n_splits, seed)
    folding, shown = Folding.of_cv(K, folds, repeats, grouping, seed, checked), for_splitters(X, checked)
    inner = [_inner(folding, scoring, check_patience(patience), shown, _only(response, half)) for half in halves]
    null = dataclasses.replace(null_fit(data, requests[0]), lower=None, upper=None)
    clusters = None if grouping is None else grouping.of_row
    most = _most_columns(null, [_only(response, ~half) for half in halves], clusters)
    if clusters is None and not np.ptp(response.weights[response.weights > 0]):  # otherwise the tests are robust
        warn_if_weights_inflate_n(response, "the p-values are too small")

    rules = dataclasses.replace(requests[0].rules, max_num=min(most, requests[0].rules.max_num or most))
    capped = [request._replace(rules=rules) for request in requests]
    tasks = [(data, capped, null, rule, clusters, *pair) for pair in zip(halves, inner, strict=True)]
    tests, worst = zip(*run_tasks(_run_split, tasks, unit="split", n_jobs=n_jobs, progress=progress), strict=True)
    warn_of_worst("In at least one split, the", worst, requests[0].method)
    return _table(null, *aggregate(tests, level))


def _check_model(response: Response, requests: Sequence[Request]) -> None:
    if response.responses is not None:
        raise ValueError("multi_split does not take family='mgaussian'. Call it for each response, as 'gaussian'.")
    if any(request.model.l1_ratio == 0 for request in requests):
        raise ValueError("multi_split needs an l1_ratio above 0: a ridge keeps every feature.")
    if requests[0].model.relax:
        raise ValueError("multi_split refits each selection itself, so leave out relax=True.")


def _only(response: Response, rows: Mask) -> Response:
    return dataclasses.replace(response, weights=response.weights * rows)


def _draw_halves(response: Response, groups: Groups | None, count: int, seed: int) -> list[Mask]:
    """The rows that select."""
    of_row, random, unit = None if groups is None else groups.of_row, random_state(seed), "group" if groups else "row"
    if (n_units := count_units(response, of_row)) < _LEAST_UNITS:
        raise ValueError(f"multi_split needs at least {_LEAST_UNITS} {unit}s to halve, but there are {n_units}.")
    halves = [assign_folds(response, of_row, 2, random) == split % 2 for split in range(count)]
    for rows in (rows for half in halves for rows in (half, ~half)):
        if problem := why_unfittable(_only(response, rows)):
            raise ValueError(f"In a half of the {unit}s, {problem}. multi_split needs more {unit}s of the rare kind.")
    return halves


def _inner(folding: Folding, measure: Measure, patience: int | None, X: Any, half: Response) -> Validation:
    try:
        return validation_by(folding, measure, X, half, np.flatnonzero(half.weights))._replace(patience=patience)
    except ValueError as error:
        raise ValueError(f"A half of the rows cannot be cross-validated. {error}") from None


def _most_columns(null: PathRecord, testing: Sequence[Response], clusters: Indices | None) -> int:
    """How many columns every testing half has room for."""
    limit = min(count_units(half, clusters) for half in testing) // 2
    if null.unpenalized.size >= limit:
        raise ValueError(
            f"A half of the rows can test at most {limit} columns, and {null.unpenalized.size} are unpenalized. "
            "Penalize some of them."
        )
    groups, room = groups_of(null), limit - null.unpenalized.size
    groups = _tested_groups(null) if null.group_l1_ratio else groups
    sizes = np.bincount(groups.of_member[~np.isin(groups.members, null.unpenalized)], minlength=groups.names.size)
    if (sizes > room).any():
        warn(
            f"A half of the rows can test at most {room} penalized columns, so its selection ends where one of these "
            f"larger groups would enter: {listing(groups.names[sizes > room])}. Merge their levels, or split them."
        )
    advised = limit if FAMILIES[null.family].is_quadratic else min(map(_informative_rows, testing)) / _ROWS_FOR_A_TEST
    return null.unpenalized.size + int(min(max(advised, sizes[sizes <= room].max(initial=0) + 1), room))


def _tested_groups(null: PathRecord) -> FeatureGroups:
    """Groups that overlap, or enter in part, guide only the selection. Their columns are tested one by one."""
    return groups_of(dataclasses.replace(null, feature_groups=None) if unusual_groups(null) else null)


def _informative_rows(response: Response) -> float:
    """For each linear predictor. Classes have twice those of the rarest, and Cox its events."""
    y = response.y[response.weights > 0]
    if response.classes is None or response.trials is not None:
        return int(np.count_nonzero(y)) if FAMILIES[response.family].has_times else y.size
    return 2 * int(np.bincount(y.astype(np.intp)).min())


def _run_split(
    data: Dataset,
    requests: list[Request],
    null: PathRecord,
    rule: str,
    clusters: Indices | None,
    half: Mask,
    inner: Validation,
) -> tuple[Tested, WorstPoint]:
    from ..inference.split_tests import tests_of

    fit, _, curve = search(data.training(data.response.weights * half), requests, inner)
    group_of, training = _tested_groups(null).of_column, Training.posed(null, data.X, _only(data.response, ~half))
    # A level that the selecting half lacks is still part of its category.
    chosen = group_of[np.union1d(support(fit, fit.choices[rule]), null.unpenalized)]
    features = np.flatnonzero(np.isin(group_of, chosen))
    tested = tests_of(
        training, features, group_of[features], None if clusters is None else clusters[training.design.rows]
    )
    return tested, WorstPoint.of(fit.lambda_, np.maximum(fit.kkt, curve.worst_kkt))


def _table(null: PathRecord, entries: Indices, found: dict[str, Floats]) -> pd.DataFrame:
    import pandas as pd

    p, width = null.feature_sd.size, null.width
    values = np.tile([np.nan, -np.inf, np.inf, 1.0], (p * width, 1))
    values[entries] = np.column_stack(list(found.values()))
    index = name_index(names_of(null, np.arange(p)), "feature")
    if null.classes is not None and width > 1:
        values = values.reshape(p, width, -1)[:, 1:].swapaxes(0, 1).reshape(-1, len(found))
        index = pair_index(name_index(null.classes[1:], "class"), index)
    return pd.DataFrame(values, index, list(found))
