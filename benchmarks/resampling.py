"""Ten-fold cross-validation with one job, against `cv.glmnet` on the same folds and grid; and what batching gains."""

import cProfile
import pstats
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pyapple
from pyapple import datasets

from . import cv_in_r, families, peers
from .cases import Case, correlated, cross_validated, posed, studies
from .families import with_mean
from .measuring import Row, median_seconds, traced_megabytes

MIXES = [0.05, 0.5, 1]


def _timed(calls: dict[str, Callable[[], Any]]) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        return median_seconds(calls, rounds=9, budget=8)


def _row(name: str, ours: dict[str, Callable[[], Any]], theirs: Callable[[], Any] | None) -> Row:
    seconds = _timed(ours | ({"cv.glmnet": theirs} if theirs else {}))
    row: Row = {"case": name} | {f"{solver}, ms": 1e3 * time for solver, time in seconds.items()}
    return row | {f"speed-up, {way}": seconds["cv.glmnet"] / seconds[way] for way in ours if theirs}


def _glmnet(problem: peers.Problem) -> Callable[[], Any] | None:
    alpha, lams = peers.glmnets_mix(problem)
    return cv_in_r.cv_glmnet(problem.X, problem.y, problem.family, peers.ten_folds(problem), alpha, lams)


def _relaxed_glmnet(problem: peers.Problem) -> Callable[[], Any] | None:
    theirs = peers.glmnet_cv(problem, relax=True) if peers.is_installed("glmnet") else None
    return theirs and theirs.run


def _with_and_without_patience(cases: Iterator[Case]) -> list[Row]:
    rows = []
    for name, problem in cases:
        ours = {"whole grid": peers.ours_cv(problem).run, "patience": peers.ours_cv(problem, patience=10).run}
        rows.append(_row(name, ours, _glmnet(problem)))
    return rows


def _other_cases() -> Iterator[Case]:
    for family in ("gaussian", "multinomial", "cox"):
        for data in families.data_sets(family, ()):
            yield families.posed(data, family, 0.01)
    yield "100 × 20, 5 true", posed(*correlated(100, 20, 0, 5))


def cross_validation() -> Iterator[Row]:
    yield from with_mean("geometric mean", _with_and_without_patience(cross_validated()))
    yield from _with_and_without_patience(_other_cases())


def mixes() -> Iterator[Row]:
    """The search of `tune`, against three calls."""
    rows = []
    for name, X, y in studies("leukemia", "prostate", "neuroblastoma"):
        problems = [posed(X, y, l1_ratio=mix) for mix in MIXES]
        theirs, options = [_glmnet(problem) for problem in problems], {"folds": peers.ten_folds(problems[0])}
        options |= {"progress": False, "max_explained": 1}
        ours = {
            "cv_path": partial(pyapple.cv_path, X, y, l1_ratio=MIXES, patience=10, **options),
            "tune": partial(pyapple.tune, X, y, **options),
        }
        rows.append(_row(name, ours, theirs[0] and (lambda calls=theirs: [call() for call in calls])))
    yield from with_mean("geometric mean", rows)


def relaxed() -> Iterator[Row]:
    cases = [(name, posed(X, y)) for name, X, y in studies("leukemia", "prostate")]
    cases += [families.posed(data, "gaussian", 0.01) for data in families.data_sets("gaussian", ((200, 1000),))]
    cases += [("logistic 1,000 × 100, 20 true", posed(*correlated(1000, 100, 0.5, 20), ratio=0.01))]
    rows = [
        _row(name, {"relax": peers.ours_cv(problem, relax=True).run}, _relaxed_glmnet(problem))
        for name, problem in cases
    ]
    yield from with_mean("geometric mean", rows)


def batched() -> Iterator[Row]:
    """Against the single-path solver, which `corrector="newton"` selects."""
    _, X, y = next(studies("leukemia"))
    wide = datasets.simulate("binomial", 500, 3000, rho=0.5)
    for name, call in {
        "cv_path, leukemia": partial(pyapple.cv_path, X, y),
        "leave-one-out, leukemia": partial(pyapple.cv_path, X, y, K=y.size),
        "stability, leukemia": partial(pyapple.stability, X, y),
        "1,000 halves, leukemia": partial(pyapple.stability, X, y, pairs=500),
        "cv_path, 500 × 3,000, l1_ratio 0.05": partial(pyapple.cv_path, wide.X, wide.y, l1_ratio=0.05, patience=10),
    }.items():
        together, alone = partial(call, progress=False), partial(call, progress=False, corrector="newton")
        seconds, profile = _timed({"together": together, "alone": alone}), cProfile.Profile()
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            profile.runcall(together)
            megabytes = traced_megabytes(together)
        yield {
            "case": name,
            "ms": 1e3 * seconds["together"],
            "speed-up": seconds["alone"] / seconds["together"],
            "function calls": f"{pstats.Stats(profile).total_calls:,}",
            "added MB": megabytes,
        }
