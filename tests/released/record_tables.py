"""Record what format 3 added: `python -m tests.released.record_tables tests/released/COMMIT`.

It runs after `record_families`, in a checkout of a release from ba77eb4 on.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pyapple
from pyapple import estimators
from tests.released.record_families import GRID, outcomes


def table():
    """X with a category and missing values, and the outcomes."""
    X, y = outcomes()
    X["stage"] = pd.Categorical(np.array(["I", "II", "III"])[np.digitize(X["a"] + X["b"], [-0.5, 0.5])])
    X.loc[[1, 7, 20], "c"] = X.loc[[2, 30], "stage"] = np.nan
    y["gamma"], y["tweedie"] = np.exp(y["gaussian"] / 3), y["poisson"] * 1.5
    y["mgaussian"] = pd.DataFrame({"u": y["gaussian"], "v": X["b"] - y["gaussian"]})
    return X, y


def fits():
    X, y = table()
    options = {"missing": "mean", **GRID}
    return {f"tuned_{family}": pyapple.tune(X, y[family], family, K=3, **GRID) for family in y} | {
        "relaxed_cox": pyapple.cv_path(X, y["cox"], "cox", K=3, relax=True, **options),
        "grouped_binomial": pyapple.fit_path(X, y["binomial"], feature_groups={"ab": ["a", "b"]}, **options),
        "grouped_multinomial": pyapple.fit_path(X, y["multinomial"], "multinomial", group_classes=True, **options),
    }


def other_results(fits):
    X, y = table()
    times = {"cox": [0.5, 1]}
    families = ("binomial", "cox", "gaussian", "multinomial")
    return {
        f"evaluation_{name}": fits[f"tuned_{name}"].evaluate(X, y[name], times=times.get(name), draws=20)
        for name in families
    } | {
        "assessment_cox": pyapple.assess(X, y["cox"], rule="tune", outer=3, K=3, **GRID),
        "AppleSurvivalCV": estimators.AppleSurvivalCV(cv=3, missing="mean", **GRID).fit(X, y["cox"]),
    }


def numbers(result):
    X, _ = table()
    if isinstance(result, pyapple.PathFit):
        parts = [result.predict(X[:3]), result.ebic, result.selected(), result.selected_groups()]
        parts += [result.survival(X[:3], [0.5, 2])] if result.family == "cox" else []
    elif isinstance(result, pyapple.Evaluation | pyapple.Assessment):
        parts = [result.scores, result.predictions[:3]]
    else:
        parts = [result.coef_, result.predict(X[:3])]
    return np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in parts]).tolist()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "tables"
    folder.mkdir()
    results = fits()
    for name, fit in results.items():
        fit.save(folder / f"{name}.rds")
    results |= other_results(results)
    for name, result in results.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result, protocol=4))
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(result))}" for name, result in results.items()]
    (folder / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
