"""The paper's leukemia study: fit on half of the patients, choose λ by EBIC, and test on the other half."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import pyapple
from pyapple.record.ebic import extended_bic
from pyapple.support.workers import run_tasks

N_SPLITS = 40
GOLUB = 0  # the number of Golub's own split; the random ones follow
WEIGHTS = (1.0, 0.5, 0.25, 0.0)

_study = functools.cache(pyapple.datasets.load_leukemia)


def split_patients(split: int, scale: str = "raw") -> tuple[pd.DataFrame, pd.Series, pd.DataFrame, pd.Series]:
    """Training X and y, then test X and y. The `"log"` scale first clips intensities to [100, 16000]."""
    study = _study()
    X = (
        study.X
        if scale == "raw"
        else pd.DataFrame(np.log10(np.clip(study.X.to_numpy(), 100, 16_000)), columns=study.X.columns)
    )
    trains = study.cohort == "train" if split == GOLUB else np.random.RandomState(split).permutation(72) < 36
    return X[trains], study.y[trains], X[~trains], study.y[~trains]


def evaluate(split: int, solver: str, penalty: str, scale: str, with_refit: bool) -> list[dict[str, Any]]:
    """The chosen probes and their test errors, under each definition of EBIC; or for `cv_path`, under CV."""
    X, y, X_test, y_test = split_patients(split, scale)
    with warnings.catch_warnings(action="ignore", category=pyapple.RDefectWarning):
        fit = getattr(pyapple, solver)(X, y, penalty=penalty)
    errors = (fit.predict(X_test, type="class") != y_test.to_numpy()[:, None]).sum(axis=0)
    setting = {"split": split, "solver": solver, "penalty": penalty, "scale": scale}
    if isinstance(fit, pyapple.CVFit):
        return [setting | {"loss": "cv", "size": fit.df[fit.cv_loc], "errors": errors[fit.cv_loc]}]
    p = np.count_nonzero(fit.feature_sd)
    losses = {"penalized": fit.loss}
    if with_refit:  # one set of refits serves every weight
        losses["refit"] = (fit.with_ebic(0, X=X, y=y).ebic - fit.df * np.log(len(y))) / 2
    rows = []
    for kind, loss in losses.items():
        for weight in WEIGHTS:
            point = int(np.argmin(extended_bic(loss, fit.df, len(y), p, weight)))
            outcome = {"size": fit.df[point], "errors": errors[point], "probes": tuple(fit.selected(point).index)}
            rows.append(setting | {"loss": kind, "weight": weight} | outcome)
    return rows


def run(solver: str, penalty: str, scale: str = "raw", *, with_refit: bool = False) -> pd.DataFrame:
    """A row for each split, Golub's included, and each definition of EBIC."""
    tasks = [(split, solver, penalty, scale, with_refit) for split in range(N_SPLITS + 1)]
    results = run_tasks(evaluate, tasks, unit="split", n_jobs=-1, progress=False)
    return pd.DataFrame([row for rows in results for row in rows])


def from_glmnet(answers: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """The same rows, from the paths that glmnet gave."""
    rows = []
    for split, (df, deviance, errors) in enumerate(zip(*map(answers.get, ("df", "deviance", "errors")), strict=True)):
        n, p = split_patients(split)[0].shape
        setting = {"split": split, "solver": "glmnet", "penalty": "LASSO", "scale": "raw", "loss": "penalized"}
        for weight in WEIGHTS:
            point = int(np.argmin(extended_bic(deviance / 2, df.astype(int), n, p, weight)))
            rows.append(setting | {"weight": weight, "size": int(df[point]), "errors": int(errors[point])})
    return pd.DataFrame(rows)


def medians(results: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Over the random splits: the median size and errors, with their quartiles."""

    def with_quartiles(values: pd.Series) -> str:
        return "{1:g} ({0:g} to {2:g})".format(*values.quantile([0.25, 0.5, 0.75], interpolation="nearest"))

    return results[results["split"] != GOLUB].groupby(by, sort=False)[["size", "errors"]].agg(with_quartiles)
