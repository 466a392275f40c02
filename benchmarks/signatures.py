"""Transforms, short signatures and the shift check, on real studies."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import sem
from sklearn.model_selection import StratifiedShuffleSplit

import pyapple
from pyapple.inputs.matrix import Matrix
from pyapple.inputs.preparation import Preparation
from pyapple.inputs.transforms import Transform

from . import held_out
from .cases import studies
from .held_out import Study
from .measuring import Row, median_seconds, traced_megabytes

N_SPLITS = 10
_SINGH = 102  # the rows of the prostate training cohort; the other 34 come from another laboratory
_GOLUB_TEST = 34
_CHAINS = {"none": [], "asinh": ["asinh"], "quantile": ["quantile"], "quantile, asinh": ["quantile", "asinh"]}
_CHAINS |= {"log2": ["log2"], "log_cpm": ["log_cpm"]}
_RAW = ("leukemia", "prostate")  # the other studies are published as logarithms


def _studies() -> Iterator[Study]:
    for study in held_out.studies():
        yield study._replace(X=study.X[:_SINGH], y=study.y[:_SINGH]) if study.name == "prostate" else study


def _splits(study: Study, count: int) -> Any:
    return StratifiedShuffleSplit(count, test_size=1 / 3, random_state=1).split(study.X, study.kinds)


def _tuned(study: Study, train: np.ndarray, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        return pyapple.tune(study.X[train], study.y[train], study.family, progress=False, **options)


def _predicted(fit: Any, X: Any, **where: Any) -> tuple[np.ndarray, bool]:
    """η, and whether there was a ShiftWarning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        eta = fit.predict(X, type="link", **where)
    return eta, any(item.category is pyapple.ShiftWarning for item in caught)


def _counts(fold_change: float) -> Study:
    """Negative binomial counts of 2,000 genes. One class is sequenced twice as deep, and may differ in 20 genes."""
    rng, y = np.random.default_rng(0), np.arange(120) % 2
    means = rng.lognormal(3, 1.5, 2000) * fold_change ** np.outer(y, np.arange(2000) < 20)
    depths = rng.lognormal(np.log(2) * y, 0.2)[:, None]
    return Study("counts", "binomial", rng.poisson(means * depths * rng.gamma(5, 0.2, means.shape)), y)


def transforms(n_splits: int = N_SPLITS) -> Iterator[Row]:
    """The change in `tune`'s test loss, as a percentage of the null model's. Raw intensities are clipped at 0 for the
    transforms that need that. The cap of ten features is on the values as published."""
    for study in _studies():
        chains = _CHAINS if study.name in _RAW else {name: _CHAINS[name] for name in ("none", "quantile")}
        options = {name: {"transform": steps} for name, steps in chains.items()}
        options |= {"10 features": {"max_features": 10}, "10, relaxed": {"max_features": 10, "relax": True}}
        losses = defaultdict(list)
        for train, test in _splits(study, n_splits):
            for name, option in options.items():
                own = study._replace(X=study.X.clip(0)) if name.startswith("log") else study
                eta = _predicted(_tuned(own, train, **option), own.X[test])[0]
                losses[name].append(100 * study.loss(test, eta) / study.null_loss(train, test))
        changes = {name: np.subtract(values, losses["none"]) for name, values in losses.items() if name != "none"}
        yield {"study": study.name, "loss": float(np.mean(losses["none"]))} | {
            name: f"{change.mean():+z.1f} ± {sem(change):.1f}" for name, change in changes.items()
        }


def cohorts() -> Iterator[Row]:
    """From each study's training cohort to its test cohort: the log loss, the errors, and any ShiftWarning."""
    for name, X, y in studies(*_RAW):
        rows = np.arange(len(y))
        is_test = rows >= _SINGH if name.startswith("prostate") else rows < _GOLUB_TEST
        for cap in (None, 10):
            row = {"study": name.split()[0], "max_features": cap}
            for label, steps in _CHAINS.items():
                study = Study(name, "binomial", X.clip(0) if label.startswith("log") else X, y)
                fit = _tuned(study, rows[~is_test], transform=steps, max_features=cap)
                eta, is_shifted = _predicted(fit, study.X[is_test])
                loss, errors = study.loss(rows[is_test], eta) / eta.size, np.sum((eta > 0) != y[is_test])
                row[label] = f"{loss:.2f} ({errors}){' warns' * is_shifted}"
            yield row


def depth() -> Iterator[Row]:
    """The AUC that `assess` reports for simulated counts, with and without the genes of few counts."""
    for fold_change, least_mean in ((1, 0), (1, 20), (1.5, 20)):
        study = _counts(fold_change)
        study = study._replace(X=study.X[:, study.X.mean(axis=0) >= least_mean])
        row = {"fold change of 20 genes": fold_change, "least mean count": least_mean, "genes": study.X.shape[1]}
        for label in ("none", "log2", "log_cpm"):
            with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
                result = pyapple.assess(study.X, study.y, rule="tune", transform=_CHAINS[label], progress=False)
            row[label] = float(result.scores.loc["auc", "estimate"])
        yield row


def _new_sets(study: Study, test: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    X, kinds = study.X[test], study.y[test] > np.median(study.y) if study.family == "gaussian" else study.kinds[test]
    yield "split", X
    yield from (("one class", X[kinds == kind]) for kind in np.unique(kinds))
    yield from (("one patient", row[None]) for row in X[:20])
    changes = {"× 10": 10 * X, "÷ 10": X / 10} | ({"logged": np.log2(X.clip(1))} if study.name in _RAW else {})
    for name, changed in changes.items():
        yield name, changed
        yield from ((f"one patient, {name}", row[None]) for row in changed[:5])


def shift(n_splits: int = 5) -> Iterator[Row]:
    """How many sets of new rows get a ShiftWarning, from `tune`'s models and those of 10 and 3 features."""
    import pandas as pd

    found: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    other_laboratory = [X[_SINGH:] for _, X, _ in studies("prostate")]
    for study in _studies():
        names = np.array([f"x{j}" for j in range(study.X.shape[1])])
        for train, test in _splits(study, n_splits):
            sets = [
                *_new_sets(study, test),
                *(("prostate test cohort", X) for X in other_laboratory if study.name == "prostate"),
            ]
            named = study._replace(X=pd.DataFrame(study.X, columns=names).iloc)
            for cap in (None, 10, 3):
                fit = _tuned(named, train, max_features=cap)
                if not (used := np.flatnonzero(np.isin(names, fit.selected().index))).size:
                    continue
                for kind, X in sets:
                    found[kind]["whole table"].append(_predicted(fit, X)[1])
                    own = pd.DataFrame(X[:, used], columns=names[used])
                    found[kind]["only the model's columns"].append(_predicted(fit, own)[1])
    for kind, by_table in found.items():
        yield {"new rows": kind, "sets": len(by_table["whole table"])} | {
            table: f"{np.mean(fired):.1%}" for table, fired in by_table.items()
        }


def quantile() -> Iterator[Row]:
    """Learning and applying `"quantile"` on 200 × 50,000, copy included, beside `np.sort` of every row."""
    rng = np.random.default_rng(0)
    raw = rng.lognormal(5, 2, (200, 50_000))
    tables = {"intensities": raw, "of either sign": raw - 100, "by column": np.asfortranarray(raw)}
    tables["counts, mostly ties"] = raw.round()
    preparation = Preparation(None, (Transform(np.arange(50_000), ("quantile",)),))
    for name, X in tables.items():
        normalise = partial(preparation.learn, Matrix(X), np.ones(200))
        seconds = median_seconds({"sort": partial(np.sort, X, axis=1), "quantile": normalise}, 15)
        yield {
            "values": name,
            "sort, ms": 1000 * seconds["sort"],
            "quantile, ms": 1000 * seconds["quantile"],
            "ratio": seconds["quantile"] / seconds["sort"],
            "copies of X": traced_megabytes(normalise) * 1e6 / X.nbytes,
        }
