import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple import fit_path
from r_reference import skglm
from r_reference.store import load_arrays
from tests.draws import ALL_FAMILIES, draw, draw_groups, draw_options
from tests.group_oracle import group_kkt

GRID = {"n_lambda": 10, "lambda_min_ratio": 0.03}


@pytest.mark.parametrize("ratio", skglm.RATIOS)
def test_it_is_skglms(ratio):
    options = {"feature_groups": skglm.GROUPS, "group_l1_ratio": ratio, "lam_list": skglm.LAMBDAS, "tol": 1e-10}
    fit, theirs = fit_path(*skglm.draw(), "gaussian", **options), load_arrays("skglm")[str(ratio)]
    assert_allclose(fit.beta, theirs, atol=1e-8)
    assert_array_equal(fit.beta != 0, theirs != 0)


def check_optimal(family, seed):
    X, y = draw(family, 50, (14, 90, 300)[seed % 3], seed, density=(1, 1, 1, 0.4)[seed % 4])
    y, options = draw_options(family, X, y, seed)
    X, options = draw_groups(family, X, options, seed)
    options |= {"group_l1_ratio": (0.05, 0.5, 0.95, 0.3, 0.8)[seed % 5]}
    fit = fit_path(sparse.csc_array(X) if seed % 4 == 3 else X, y, family, **GRID, **options)
    assert fit.kkt.max() <= 1e-6
    assert group_kkt(fit, X, y, **options).max() <= 1e-6


@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
@pytest.mark.parametrize("family", [*ALL_FAMILIES, "fine_gray"])
@pytest.mark.parametrize("seed", range(4))
def test_every_point_is_optimal(family, seed):
    check_optimal(family, seed + 5 * len(family))


def test_its_ends_are_the_group_lasso_and_the_lasso():
    X, y = draw("binomial", 70, 24, 0)
    groups, options = {"feature_groups": np.arange(24) // 4}, GRID | {"tol": 1e-9}
    plain = fit_path(X, y, **groups, orthonormalize=False, **options)
    nearly = fit_path(X, y, **groups, group_l1_ratio=1e-9, **options)
    assert_allclose(nearly.beta, plain.beta, atol=1e-6)
    assert_allclose(nearly.ebic, plain.ebic, rtol=1e-6)
    for ratio in (1, 1 - 1e-9):
        fit, lasso = fit_path(X, y, **groups, group_l1_ratio=ratio, **options), fit_path(X, y, **options)
        assert_allclose(fit.beta, lasso.beta, atol=1e-6)
        assert_allclose(fit.effective_df if ratio < 1 else fit.df, lasso.df, atol=1e-4)


def test_the_path_starts_where_the_first_feature_enters():
    X, y = draw("poisson", 70, 24, 0)
    options = {"feature_groups": np.arange(24) // 6, "group_l1_ratio": 0.7, "tol": 1e-10}
    top = fit_path(X, y, "poisson", n_lambda=2, lambda_min_ratio=0.9999, **options)
    assert top.df[0] == 0 < top.df[1] < 6


@pytest.mark.parametrize("ratio", [0.5, 0.9, 1])
def test_categories_stay_whole(ratio, tmp_path):
    X, y = draw("gaussian", 90, 6, 0)
    table = pd.DataFrame(X).add_prefix("g").assign(stage=pd.Categorical(np.arange(90) % 4))
    y, groups = (
        y + X[:, 0] / X[:, 0].std() + 0.3 * (np.arange(90) % 4 == 2),
        {"a": ["g0", "g5", "stage"], "b": ["g1", "g2", "g3", "g4"]},
    )
    fit = fit_path(table, y, "gaussian", feature_groups=groups, group_l1_ratio=ratio, n_lambda=30)
    assert set(np.count_nonzero(fit.beta[-3:], axis=0)) == {0, 3}
    assert ((fit.beta[0] != 0) & (fit.beta[-1] == 0)).any()
    encoded = pd.get_dummies(table, drop_first=True).to_numpy(float)
    own = {"group_l1_ratio": ratio, "in_table": [0, 1, 2, 3, 4, 5, 6, 6, 6]}
    assert group_kkt(fit, encoded, y, [0, 1, 1, 1, 1, 0, 0, 0, 0], **own).max() <= 1e-6
    fit.save(tmp_path / "fit.rds")
    assert f"group_l1_ratio = {ratio}" in repr(pyapple.load(tmp_path / "fit.rds"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group_l1_ratio": 0.5}, "give those too"),
        ({"group_l1_ratio": 2, "feature_groups": [0] * 8}, "group_l1_ratio must be"),
        ({"group_l1_ratio": 0.5, "feature_groups": [0] * 8, "penalty": "MCP"}, "needs penalty='LASSO'"),
    ],
)
def test_bad_settings(small, options, message):
    with pytest.raises(ValueError, match=message):
        fit_path(*small, **options)
