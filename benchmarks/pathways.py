"""Overlapping gene sets beside copied columns, the sparse group LASSO beside skglm, and Fine–Gray beside Cox."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import pyapple
from pyapple import datasets
from r_reference import skglm
from tests.group_oracle import group_kkt

from . import peers
from .measuring import Row, median_seconds, with_peak


def _seconds(call: Callable[[], Any]) -> float:
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        return median_seconds({"": call}, rounds=1)[""]


def overlap() -> Iterator[Row]:
    """`tune` on 200 × 10,000 with 1,000 sets of 50 genes. The copied table is made outside the time, but its size
    counts as memory."""
    data, random = datasets.simulate("binomial", 200, 10_000, beta=np.resize([0.5, -0.5], 50)), np.random.RandomState(0)
    sets = [np.arange(50), *(random.choice(10_000, 50, replace=False) for _ in range(999))]
    copied, labels = data.X[:, np.concatenate(sets)], np.arange(50_000) // 50
    for name, options in {"l1_ratio=1": {"l1_ratio": 1}, "three elastic nets": {}}.items():
        tune = partial(pyapple.tune, y=data.y, progress=False, **options)
        calls = {
            "sets": partial(tune, data.X, feature_groups=dict(enumerate(sets)), ungrouped="drop"),
            "copied": partial(tune, copied, feature_groups=labels),
        }
        (ours, theirs), added = zip(*(with_peak(partial(_seconds, call)) for call in calls.values()), strict=True)
        yield {
            "tune": name,
            "sets, s": ours,
            "copied, s": theirs,
            "ratio": ours / theirs,
            "sets: X and peak, MB": data.X.nbytes / 1e6 + added[0],
            "copied: X and peak, MB": copied.nbytes / 1e6 + added[1],
        }


def sparse_groups() -> Iterator[Row]:
    """Gaussian paths of 100 λ, down to 0.01 · λmax. Each solver has its default tolerance; skglm has warm starts."""
    if not peers.is_installed("skglm"):
        return
    for n, p, size in (200, 10_000, 50), (200, 5000, 10), (1000, 500, 10):
        data, groups = datasets.simulate("gaussian", n, p, d=12, rho=0.5), np.arange(p) // size
        X = (data.X - data.X.mean(axis=0)) / data.X.std(axis=0)
        for ratio in 0.05, 0.95:
            options = {"feature_groups": groups, "group_l1_ratio": ratio, "max_explained": 1, "lambda_min_ratio": 0.01}
            ours = partial(pyapple.fit_path, X, data.y, "gaussian", **options)
            fit = ours()
            theirs = partial(skglm.path, X, data.y, groups, ratio, fit.lambda_, 1e-4)
            their_fit = dataclasses.replace(fit, sparse_beta=sparse.csc_array(theirs()))
            seconds = median_seconds({"ours": ours, "theirs": theirs}, rounds=3, budget=2)
            yield {
                "case": f"{n:,} × {p:,}, groups of {size}, group_l1_ratio {ratio}",
                "pyapple, ms": 1e3 * seconds["ours"],
                "skglm, ms": 1e3 * seconds["theirs"],
                "speed-up": seconds["theirs"] / seconds["ours"],
                "kkt": ", ".join(f"{group_kkt(one, X, data.y, **options).max():.0e}" for one in (fit, their_fit)),
            }


def fine_gray() -> Iterator[Row]:
    """Paths down to 0.05 · λmax. Cox has Breslow's ties, and takes the competing events as censored."""
    for n, p in (200, 5000), (5000, 100), (50_000, 100):
        data = datasets.simulate("fine_gray", n, p)
        path = partial(pyapple.fit_path, data.X, data.y, event=1, ties="breslow", lambda_min_ratio=0.05, progress=False)
        with warnings.catch_warnings(action="ignore", category=pyapple.GridEndWarning):
            ours, cox = median_seconds({name: partial(path, name) for name in ("fine_gray", "cox")}, 7, 3).values()
        yield {"case": f"{n:,} × {p:,}", "Fine–Gray, ms": 1e3 * ours, "Cox, ms": 1e3 * cox, "ratio": ours / cox}
