"""Record a release, from a checkout of it: `python -m tests.released.record tests/released/COMMIT`."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pyapple
from pyapple.estimators import AppleClassifier, AppleRegressor
from tests.released import surface


def sample():
    """X, classes, counts and offsets. RandomState's stream never changes."""
    random = np.random.RandomState(0)
    X = pd.DataFrame(random.standard_normal((120, 6)), columns=list("abcdef"))
    eta = (1.5 * X["a"] - X["c"]).to_numpy()
    classes = np.where(eta + random.logistic(size=120) > 0, "sick", "well")
    return X, classes, random.poisson(np.exp(eta / 2)), random.uniform(-0.2, 0.2, 120)


def fitted():
    X, classes, counts, offset = sample()
    grid = {"n_lambda": 12, "lambda_min_ratio": 0.05}
    return {
        "path": pyapple.fit_path(X, counts, "poisson", "MCP", offset=offset, **grid),
        "cv": pyapple.cv_path(X, classes, K=4, l1_ratio=0.8, penalty_factor=[1, 0, 1, 2, 1, 1], **grid),
        "apple": pyapple.apple(X, classes, **grid),
        "classifier": AppleClassifier(lam="1se", cv=4, **grid).fit(X, classes),
        "regressor": AppleRegressor("SCAD", **grid).fit(X, counts),
    }


def behaviour(model):
    """What a user sees of a fit or an estimator."""
    X, classes, counts, offset = sample()
    if isinstance(model, pyapple.PathFit):
        numbers = model.predict(X[:5], type="response", offset=offset[:5] if model.has_offset else None)
        text = [repr(model), model.stop_reason, *model.selected().index]
    elif isinstance(model, AppleClassifier):
        numbers = np.append(model.predict_proba(X[:5]), model.score(X, classes))
        text = [repr(model), repr(model.path_), *model.predict(X[:5])]
    else:
        numbers = np.append(model.predict(X[:5]), model.score(X, counts))
        text = [repr(model), repr(model.path_)]
    return {"numbers": numbers.tolist(), "text": [str(item) for item in text]}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    models = fitted()
    for name, model in models.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
    for name, content in {
        "names": surface.public_names(),
        "flags": surface.flags(),
        "behaviour": {name: behaviour(model) for name, model in models.items()},
    }.items():
        lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in content.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
