"""The settings of `l1_ratio` and `gamma` to try, and their comparison on the same folds."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..exact.api import request_for
from ..exact.fitting import fit_of
from ..exact.options import PathOptions
from ..exact.partial_path import WholePath
from ..exact.request import Request
from ..exact.subsets import Runner, SubsetPaths, Subsets, solve_subsets
from ..inputs.dataset import Dataset
from ..inputs.settings import check_penalty
from ..model.response import Response
from ..record import stops
from ..record.fields import BLENDS
from ..results.building import with_cv
from ..results.fits import CVFit
from ..support.arguments import check_number
from ..support.arrays import Floats
from ..support.progress import Progress
from .choice import best_of, turning_point
from .curves import Curve, Validation, curves_to_watch, losses, score_fold, summarise
from .splitting.splits import Split, as_fold_labels

_LEAST_ROUND = 4  # points; each round scores every fold


class Winner(NamedTuple):
    fit: CVFit
    request: Request
    curve: Curve


class _Trial(NamedTuple):
    path: WholePath
    ending: tuple[int, stops.Stop] | None
    curve: Curve
    row: dict[str, float]


def candidate_requests(
    caller: Callable[..., Any], X: Any, y: Any, family: str, penalty: str, gamma: Any, options: PathOptions
) -> tuple[Dataset, list[Request]]:
    """The checked data, and a request for each pair of `l1_ratio` and `gamma`."""
    ratios = [
        check_number("l1_ratio", ratio, at_least=0, at_most=1)
        for ratio in _listed("l1_ratio", options.get("l1_ratio", 1.0))
    ]
    gammas = _listed("gamma", gamma)
    if len(gammas) > 1 and None in gammas:
        raise TypeError("A list of gamma must hold numbers, not None.")
    options = options | {"l1_ratio": ratios[0]}
    data, first = request_for(caller, X, y, family, penalty, gammas[0], **options)
    penalties = [first.model.penalty, *(check_penalty(penalty, value, first.model.rescale) for value in gammas[1:])]
    return data, [
        first._replace(model=dataclasses.replace(first.model, l1_ratio=ratio, penalty=concave))
        for ratio, concave in itertools.product(ratios, penalties)
    ]


def _listed(name: str, value: Any) -> list[Any]:
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{name} is an empty list. Give a number, or at least one to try.")
    return values


def search(
    data: Dataset,
    requests: Sequence[Request],
    validation: Validation,
    run: Runner = itertools.starmap,
    progress: bool | None = False,
) -> Winner:
    """Cross-validate each request on its own grid. The first of the best wins. It gives no warning."""
    measure, n_folds = validation.measure, len(validation.splits)
    size, unit = (n_folds, "fold") if validation.patience is None else (requests[0].grid.size, "λ")
    subsets = Subsets(data, n_folds, functools.partial(_training_weights, validation.splits, data.response))
    rows, deviances = [], []
    with Progress(size * len(requests), unit, progress) as bar:
        for index, request in enumerate(requests):
            trial = _cross_validate(data, request, subsets, validation, run, bar)
            rows.append(trial.row)
            deviances.append(trial.curve.deviance)
            values = np.array([row["cv"] for row in rows])
            if (
                best := best_of(-values, np.array(deviances)) if measure.higher_is_better else best_of(values)
            ) == index:
                leader = trial
            del trial  # only the leader's solver is worth its memory
    curve, columns = leader.curve, {name: np.array([row[name] for row in rows]) for name in rows[0]}
    fit = with_cv(
        fit_of(leader.path, leader.ending),
        **curve.fields,
        folds=as_fold_labels(validation.splits, data.response.weights.size),
        measure=measure.name,
        candidate_columns=columns | {"chosen": np.arange(len(rows)) == best},
    )
    return Winner(fit, requests[best], curve)


def _training_weights(splits: list[Split], response: Response, fold: int) -> Floats:
    return splits[fold].training(response).weights


def _cross_validate(
    data: Dataset, request: Request, subsets: Subsets, validation: Validation, run: Runner, bar: Progress
) -> _Trial:
    read, patience = functools.partial(score_fold, validation), validation.patience
    count = patience and 2 * patience + 1
    folds = solve_subsets(data, request, subsets, read, count=count, run=run, bar=bar.idle() if patience else bar)
    ending = None if patience is None else _until_turned(folds, validation, patience, bar)
    draft = fit_of(folds.whole, ending, is_draft=True)
    n_solved = [min(path.n_points, folds.n_points) for path in folds.paths.values()]
    curve = summarise(folds.stretches, n_solved, draft, validation, data.response)
    best = curve.fields["cv_loc"]
    row = {"l1_ratio": draft.l1_ratio, "gamma": np.nan if draft.gamma is None else draft.gamma}
    row |= {"lambda": draft.lambda_[best], "df": draft.df[best]} | {
        name: curve.fields[name][best] for name in ("cv", "cv_se")
    }
    return _Trial(folds.whole, ending, curve, row)


def _until_turned(
    folds: SubsetPaths[Any], validation: Validation, patience: int, bar: Progress
) -> tuple[int, stops.Stop] | None:
    """Advance in rounds, each to the first point at which the curve could have turned. None if it never does."""
    size, response = folds.whole.grid.size, folds.whole.data.response
    known, count = 0, min(2 * patience + 1, size)
    while folds.n_points:
        count = max(count, folds.n_points)
        n_blends = len(BLENDS) if folds.whole.request.model.relax else 1
        curves = curves_to_watch(*losses(folds.stretches, n_blends * folds.n_points, validation, response), n_blends)
        ends = [turning_point(loss, patience, tie_break) for loss, tie_break in curves]
        end = None if None in ends else max(filter(None, ends))
        if end is not None or folds.n_points < count or count == size:
            bar.advance(size - known)
            return None if end is None or end + 1 == size else (end + 1, stops.curve_turned(patience))
        bar.advance(count - known)
        least = count // 2 if folds.repeats_work else _LEAST_ROUND
        known, count = count, max(*(best_of(loss.value) + patience + 1 for loss, _ in curves), count + least)
        folds.advance(count := min(count, size), bar.idle())
    return None
