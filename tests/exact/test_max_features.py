import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple import fit_path
from tests.draws import ALL_FAMILIES, draw


def table(family, n=150, p=60):
    """Genes, an unpenalized age and stage, and a penalized site that matters."""
    X, y = draw(family, n, p, 1)
    clinical = {
        "age": np.arange(n) % 7,
        "stage": pd.Categorical(np.arange(n) * 4 // n),
        "site": pd.qcut(X[:, 0], 3, False),
    }
    frame = pd.DataFrame(X[:, 1:]).add_prefix("g").assign(**clinical).astype({"site": "category"})
    return frame, y, {"unpenalized": ["age", "stage"]} | ({"event": 1} if family == "fine_gray" else {})


def n_penalized(fit, point):
    return len({name.split("[")[0] for name in fit.selected(point).index} - {"age", "stage"})


@pytest.mark.filterwarnings("ignore::pyapple.OverdispersionWarning")
@pytest.mark.parametrize("family", [*ALL_FAMILIES, "fine_gray"])
@pytest.mark.parametrize("settings", [{}, {"l1_ratio": 0.05, "standardize_response": True}], ids=str)
def test_a_coarse_grid_reaches_the_cap(family, settings):
    X, y, options = table(family)
    options |= settings | {"n_lambda": 6, "lambda_min_ratio": 0.01, "tol": 1e-9}
    fit = fit_path(X, y, family, max_features=10, **options)
    sizes = [n_penalized(fit, point) for point in range(fit.lambda_.size)]
    assert fit.df[-1] == 10 + 4 + 1  # age, stage's three levels, and the second of site's
    assert max(sizes) == sizes[-1] == 10 and fit.stop_kind == "max_features"
    assert_allclose(fit.beta, fit_path(X, y, family, lam_list=fit.lambda_, **options).beta, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"patience": 5}, {"penalty": "MCP", "rescale": True}, {"relax": True}], ids=str
)
@pytest.mark.parametrize("n_lambda", [2, 30])
def test_cross_validation_has_the_same_points(options, n_lambda):
    X, y, own = table("gaussian")
    own |= {"max_features": 3, "n_lambda": n_lambda}
    fit = pyapple.cv_path(X, y, "gaussian", K=3, **own, **options)
    plain = fit_path(X, y, "gaussian", **own, **{name: options[name] for name in options.keys() - {"patience"}})
    assert_allclose(fit.beta, plain.beta, atol=1e-5)
    assert n_penalized(fit, -1) == 3 and fit.stop_kind == "max_features" and fit.cv.size == fit.lambda_.size


def test_tune_and_assess_keep_to_it():
    X, y, options = table("binomial")
    assert n_penalized(pyapple.tune(X, y, max_features=2, K=3, **options), None) == 2
    found = pyapple.assess(X.drop(columns="site"), y, rule="tune", max_features=2, outer=3, K=3, **options)
    assert found.by_fold["df"].max() == 2 + 4


def test_the_edges():
    X, y, options = table("gaussian")
    assert fit_path(X, y, "gaussian", max_features=0, **options).df.tolist() == [4]
    assert fit_path(X, y, "gaussian", max_features=60, n_lambda=5, **options).stop_kind == "end_of_grid"
    assert fit_path(X, y, "gaussian", max_features=5, lam_list=[9, 1e-3], **options).lambda_.tolist() == [9]
    with pytest.raises(ValueError, match="A ridge keeps every feature"):
        fit_path(X, y, "gaussian", max_features=5, l1_ratio=0)
    with pytest.raises(ValueError, match="max_features must be"):
        fit_path(X, y, "gaussian", max_features=-1)
