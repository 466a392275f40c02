"""Record every family and kind of result: `python -m tests.released.record_families tests/released/COMMIT`.

It runs after `record`, in a checkout of a release from a2759a6 on.
"""

import dataclasses
import json
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pyapple
from pyapple import estimators
from tests.released.record import sample

GRID = {"n_lambda": 8, "lambda_min_ratio": 0.05}


def outcomes():
    X, classes, counts, _ = sample()
    random, eta = np.random.RandomState(1), (X["a"] - X["c"]).to_numpy()
    times = np.round(random.exponential(np.exp(-eta)), 2) + 0.01
    return X, {
        "binomial": classes,
        "poisson": counts,
        "gaussian": eta + random.standard_normal(120),
        "negative_binomial": random.negative_binomial(2, 2 / (2 + np.exp(eta))),
        "multinomial": np.array(["high", "low", "mid"])[np.digitize(eta + random.logistic(size=120), [-1, 1])],
        "cox": pd.DataFrame({"time": times, "event": (random.uniform(size=120) < 0.7).astype(int)}),
    }


def fits():
    X, y = outcomes()
    paths = {f"path_{family}": pyapple.fit_path(X, y[family], family, l1_ratio=0.7, **GRID) for family in y}
    return paths | {
        f"cv_{family}": pyapple.cv_path(X, y[family], family, K=3, l1_ratio=[0.5, 1], keep=True, **GRID) for family in y
    }


def other_results():
    X, y = outcomes()
    with tempfile.TemporaryDirectory() as folder:
        X.assign(state=y["binomial"]).head(10).to_csv(Path(folder) / "table.csv", index=False)
        loaded = pyapple.read_data(Path(folder) / "table.csv", "state")
    return {
        **{f"assessment_{name}": pyapple.assess(X, y[name], name, outer=3, K=3, **GRID) for name in y},
        "stability": pyapple.stability(X, y["gaussian"], "gaussian", pairs=5, **GRID),
        "refit": pyapple.fit_path(X, y["cox"], "cox", **GRID).refit(X, y["cox"]),
        "cv_apple": pyapple.cv_apple(X, y["binomial"], K=3, **GRID),
        "loaded": loaded,
        "simulation": pyapple.datasets.simulate("binomial", 10, 4, beta=[1, -1], seed=1),
    }


ESTIMATORS = {
    "AppleClassifier": ("multinomial", {}),
    "AppleClassifierCV": ("binomial", {"cv": 3}),
    "AppleRegressor": ("negative_binomial", {"family": "negative_binomial"}),
    "AppleRegressorCV": ("gaussian", {"family": "gaussian", "cv": 3}),
    "AppleSurvival": ("cox", {}),
    "AppleSurvivalCV": ("cox", {"cv": 3}),
}


def fitted_estimators():
    X, y = outcomes()
    models = {
        name: getattr(estimators, name)(**options, **GRID).fit(X, y[family])
        for name, (family, options) in ESTIMATORS.items()
    }
    selector = estimators.AppleSelector(estimators.AppleClassifier(**GRID))
    return models | {"AppleSelector": selector.fit(X, y["binomial"])}


def numbers(name, result):
    """What a user reads from it."""
    X, y = outcomes()
    if isinstance(result, pyapple.PathFit):
        parts = [result.predict(X[:3], type="response"), result.ebic, result.selected(), getattr(result, "cv", [])]
        parts += [result.survival(X[:3], [0.5, 2])] if result.family == "cox" else []
    elif isinstance(result, pyapple.Assessment):
        parts = [result.scores, result.predictions[:3], result.by_fold, result.frequency, result.folds[:9]]
    elif isinstance(result, pyapple.Stability):
        parts = [result.frequency, result.selected, result.pfer, result.q]
    elif isinstance(result, pyapple.Refit):
        parts = [result.table, result.deviance]
    elif name in ESTIMATORS:
        parts = [result.coef_, getattr(result, "predict_proba", result.predict)(X[:3])]
        parts.append(result.score(X, y[ESTIMATORS[name][0]]))
    else:
        parts = [result.transform(X[:3]) if name == "AppleSelector" else result.X]
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts]).tolist()


def is_whole(result):
    return not dataclasses.is_dataclass(result) or all(hasattr(result, f.name) for f in dataclasses.fields(result))


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "families"
    folder.mkdir()
    results = fits()
    for name, fit in results.items():
        fit.save(folder / f"{name}.rds")
    results |= other_results() | fitted_estimators()
    for name, result in results.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result, protocol=4))
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(name, result))}" for name, result in results.items()]
    (folder / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
