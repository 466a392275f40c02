"""`evaluate` and `assess`: how often the intervals of a validation hold, and what the figures cost."""

import functools
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyapple
from pyapple import datasets

from .measuring import Row

RELEASE = "ba77eb4"  # the last whose `evaluate` gave only the scores
ROOT = Path(__file__).parents[1]
TIMED = [("binomial", 200), ("binomial", 5000), ("binomial", 100_000), ("gaussian", 5000), ("multinomial", 5000)]
TIMED += [(family, n) for family in ("cox", "cox at three times") for n in (200, 5000, 100_000)]
BETA, TIMES = [1.0, -0.7, 0.5], [0.5, 1.0]
QUICK = {"K": 3, "n_lambda": 10, "lambda_min_ratio": 0.02, "progress": False}


def _quietly() -> warnings.catch_warnings:
    return warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning)


def _figures(result: Any) -> pd.DataFrame:
    """Those whose truth does not depend on the size of the cohort, as Cox's deviance does."""
    gains = result.gains.rename(index="gain in {}".format)
    if result.risk_groups is None:
        return pd.concat([result.calibration, gains.iloc[:2]])
    ratio = result.risk_groups.rename(columns={"hazard_ratio": "estimate"}).iloc[[-1]].set_axis(["hazard ratio"])
    return pd.concat([result.calibration, gains.loc[["gain in C", "gain in brier at 1", "gain in auc at 1"]], ratio])


def validation_coverage(draws: int = 200) -> Iterator[Row]:
    """150 rows of 10 features. Three matter, and the first is unpenalized. The truth is the figure, on 20,000 new rows,
    of a model tuned on 120, as in an outer fold: for `evaluate` each model's own, and for `assess` their median."""
    for family in ("binomial", "gaussian", "poisson", "cox", "fine_gray"):
        options: dict[str, Any] = QUICK | {"unpenalized": [0]} | ({"event": 1} if family == "fine_gray" else {})
        times = {"times": TIMES} if family in ("cox", "fine_gray") else {}
        evaluated, assessed, truths = [], [], []
        for seed in range(draws):
            data = datasets.simulate(family, 20_300, 10, beta=BETA, seed=seed)
            with _quietly():
                fit = pyapple.cv_path(data.X[:120], data.y[:120], family, **options)
                evaluated.append(_figures(fit.evaluate(data.X[150:300], data.y[150:300], **times)))
                truths.append(_figures(fit.evaluate(data.X[300:], data.y[300:], draws=0, **times))["estimate"])
                assessed.append(_figures(pyapple.assess(data.X[:150], data.y[:150], family, **options, **times)))
        median = pd.concat(truths, axis=1).median(axis=1)
        shares = {"evaluate": _held(evaluated, truths), "assess": _held(assessed, [median] * draws)}
        for figure in median.index:
            yield {"family": family, "figure": figure} | {name: f"{own[figure]:.0%}" for name, own in shares.items()}


def _held(tables: list[pd.DataFrame], truths: list[pd.Series]) -> pd.Series:
    """Among the draws that have an interval."""
    pairs = zip(tables, truths, strict=True)
    held = [truth.between(one["lower"] - 1e-9, one["upper"] + 1e-9)[one["lower"].notna()] for one, truth in pairs]
    return pd.concat(held, axis=1).astype(float).mean(axis=1)


def validation_errors(draws: int = 400) -> Iterator[Row]:
    """False alarms on 150 rows: a log-rank p below 0.05 for risk groups from 10 features of noise, and the sentence
    on calibration for the true model, which is a fit to 20,000 rows. The log-rank test of `evaluate` is cheap, and
    gets four times the draws."""
    alarms = defaultdict(list)
    with _quietly():
        for family in ("binomial", "gaussian", "cox"):
            data = datasets.simulate(family, 20_000 + 150 * draws, 3, beta=BETA)
            fit = pyapple.fit_path(data.X[:20_000], data.y[:20_000], family, lam_list=[100, 0])
            for rows in np.arange(20_000, len(data.y)).reshape(draws, -1):
                result = fit.evaluate(data.X[rows], data.y[rows], 1, draws=0)
                alarms[f"miscalibrated, {family}"].append("miscalibrated" in repr(result))
        for family, event in (("cox", {}), ("fine_gray", {"event": 1})):
            for seed in range(4 * draws):
                data, options = datasets.simulate(family, 300, 10, beta=[0.0], seed=seed), {"lam_list": [0.01], **event}
                old, new = (data.X[:150], data.y[:150], family), (data.X[150:], data.y[150:])
                result = pyapple.fit_path(*old, **options).evaluate(*new, draws=0)
                alarms[f"log-rank, {family}, evaluate"].append(result.log_rank_p < 0.05)
                if seed < draws:
                    result = pyapple.assess(*old, rule="ebic", **options)
                    alarms[f"log-rank, {family}, assess"].append(result.log_rank_p < 0.05)
    yield from ({"alarm": name, "rate": f"{np.mean(found):.1%}"} for name, found in alarms.items())


def evaluate_time() -> Iterator[Row]:
    """`evaluate` and its printout, which works out every table, over those of `RELEASE`. It needs a clone."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "pyapple", "benchmarks"], cwd=ROOT, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        Path(folder, "benchmarks", "validation.py").write_bytes(Path(__file__).read_bytes())
        for case, (design, n) in enumerate(TIMED):
            command = [sys.executable, "-m", "benchmarks.validation", str(case)]
            run = functools.partial(subprocess.run, command, capture_output=True, check=True)
            then, now = (
                json.loads(run(cwd=root, env=os.environ | {"PYTHONPATH": ""}).stdout) for root in (folder, ROOT)
            )
            yield {"family": design, "rows": f"{n:,}", "seconds": now, "over the release": now / then}


def _seconds(design: str, n: int) -> float:
    """The least CPU time of a few runs. The baseline has a feature too, which is the dearer case."""
    from threadpoolctl import threadpool_limits

    family, times = design.split()[0], {"times": [0.25, *TIMES]} if "times" in design else {}
    data = datasets.simulate(family, 500 + n, 20)
    with _quietly(), threadpool_limits(1):
        fit = pyapple.fit_path(data.X[:500], data.y[:500], family, unpenalized=[0], n_lambda=20)
        X, y = data.X[500:], data.y[500:]
        repr(fit.evaluate(X[:100], y[:100], draws=2))  # the imports
        spent: list[float] = []
        while len(spent) < 15 and sum(spent) < 1.5:
            start = time.process_time()
            repr(fit.evaluate(X, y, **times))
            spent.append(time.process_time() - start)
    return min(spent)


if __name__ == "__main__":
    print(_seconds(*TIMED[int(sys.argv[1])]))
