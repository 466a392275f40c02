"""Overlapping groups against their definition: the group fit on a copy of each column for each of its groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple import cv_path, fit_path
from pyapple.inputs.gene_sets import GeneSets
from tests.draws import ALL_FAMILIES, draw, draw_options

SETS = {"a": [0, 1, 4], "b": [1, 2, 3, 5], "c": [0, 5, 6], "d": [6], "e": [7, 8]}  # 9 and 10 are in none
SOURCE = np.array([column for columns in SETS.values() for column in columns] + [9, 10])
LABELS = [name for name, columns in SETS.items() for _ in columns] + [None, None]
GRID = {"n_lambda": 8, "lambda_min_ratio": 0.05, "tol": 1e-9}
NAMED = {name: [f"g{column}" for column in columns] for name, columns in SETS.items()}


def summed(beta):
    return np.tensordot(np.arange(11)[:, None] == SOURCE, beta, 1)


def table(family="gaussian"):
    X, y = draw(family, 80, 11, 0)
    return pd.DataFrame(X).add_prefix("g"), y


@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
@pytest.mark.parametrize("family", [*ALL_FAMILIES, "fine_gray"])
@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_fit_on_copied_columns(family, seed):
    X, y = draw(family, 80, 11, seed, density=(1, 0.5)[seed % 2])
    y, options = draw_options(family, X, y, seed + len(family))
    options = {name: options[name] for name in options.keys() - {"penalty_factor", "lower", "upper"}} | GRID
    options |= [
        {},
        {"orthonormalize": False},
        {"penalty": "MCP", "gamma": 40, "rescale": True},
        {"group_l1_ratio": 0.3},
    ][seed]
    options |= {"group_classes": seed > 1} if family == "multinomial" else {}
    ours = fit_path(
        sparse.csc_array(X) if seed % 2 or family == "cox" else X, y, family, feature_groups=SETS, **options
    )
    copied = fit_path(X[:, SOURCE], y, family, feature_groups=LABELS, **options)
    assert_allclose(ours.lambda_, copied.lambda_)
    assert_allclose(ours.beta, summed(copied.beta), atol=2e-6)
    assert_allclose(ours.a0, copied.a0, atol=1e-5)
    assert_array_equal(ours.n_groups, copied.n_groups)
    assert_allclose(ours.selected_groups(3), copied.selected_groups(3), atol=1e-5)
    assert ours.kkt.max() <= 1e-9 and (ours.effective_df <= ours.df * ours.width).all()


@pytest.mark.parametrize("options", [{}, {"relax": True}, {"group_l1_ratio": 0.5}], ids=str)
def test_so_is_cross_validation(options):
    X, y = draw("binomial", 80, 11, 0)
    ours = cv_path(X, y, feature_groups=SETS, K=3, **GRID, **options)
    assert_allclose(ours.cv, cv_path(X[:, SOURCE], y, feature_groups=LABELS, K=3, **GRID, **options).cv, rtol=1e-6)


def test_and_stability_which_counts_sets():
    X, y = draw("gaussian", 80, 11, 0)
    ours, copied = (
        pyapple.stability(values, y, "gaussian", feature_groups=groups, pairs=5, pfer=2).frequency
        for values, groups in ((X, SETS), (X[:, SOURCE], LABELS))
    )
    assert_allclose(ours[list(SETS)], copied[list(SETS)])


def test_equal_and_nested_sets_are_solved():
    X, y = table()
    fit = fit_path(X, y, "gaussian", feature_groups=NAMED | {"again": NAMED["a"], "part": ["g0", "g1"]}, **GRID)
    plain = fit_path(X, y, "gaussian", feature_groups=NAMED | {"part": ["g0", "g1"]}, **GRID)
    assert_allclose(fit.beta, plain.beta, atol=1e-6)


def test_a_set_has_its_own_factor_and_an_unpenalized_gene_leaves_its_sets():
    X, y = table()
    factors = {"b": 3.0, "c": np.inf}
    ours = fit_path(X, y, "gaussian", feature_groups=NAMED, penalty_factor=factors, unpenalized="g1", **GRID)
    source = np.append(SOURCE[SOURCE != 1], 1)
    labels = [label for label, column in zip(LABELS, SOURCE, strict=True) if column != 1] + [None]
    copied = fit_path(
        X.to_numpy()[:, source], y, "gaussian", feature_groups=labels, penalty_factor=factors, unpenalized=-1, **GRID
    )
    assert_allclose(ours.lambda_, copied.lambda_)
    assert_allclose(ours.beta, (np.arange(11)[:, None] == source) @ copied.beta, atol=1e-6)
    assert ours.selected_groups(0).index.tolist() == ["g1"] and "c" not in ours.selected_groups(-1)


def test_a_category_can_be_in_two_sets():
    X, y = table()
    X["stage"] = pd.Categorical(np.arange(80) % 3)
    fit = fit_path(X, y + np.arange(80) % 3, "gaussian", feature_groups={"a": ["g0", "stage"], "b": ["stage", "g9"]})
    assert_array_equal(fit.beta[-1] != 0, fit.beta[-2] != 0)
    with pytest.raises(ValueError, match="parts the levels of 'stage'"):
        fit_path(X, y, "gaussian", feature_groups={"a": ["g0", "stage"], "b": ["stage[1]", "g9"]})
    with pytest.raises(ValueError, match="Only a column that stands alone"):
        fit_path(X, y, "gaussian", feature_groups={"a": ["g0"], "b": ["g0"]}, lower={"g0": 0})


@pytest.mark.parametrize("groups", [NAMED, {"a": ["g0", "g1"], "b": ["g2", "g3"]}])
def test_dropping_the_ungrouped_is_leaving_them_out_of_x(groups):
    (X, y), options = table(), {"feature_groups": groups, "unpenalized": "g10"} | GRID
    kept = [name for name in X if name == "g10" or any(name in genes for genes in groups.values())]
    fit, plain = fit_path(X, y, "gaussian", ungrouped="drop", **options), fit_path(X[kept], y, "gaussian", **options)
    assert_allclose(fit.lambda_, plain.lambda_)
    assert_allclose(fit.predict(X), plain.predict(X), atol=1e-7)
    assert_allclose(fit.ebic, plain.ebic)
    assert f"Left out: {11 - len(kept)} column" in repr(fit)
    with pytest.raises(ValueError, match="needs feature_groups"):
        fit_path(X, y, "gaussian", ungrouped="drop")


def test_a_collection_may_name_genes_that_x_lacks(tmp_path):
    X, y = table("multinomial")
    sets = GeneSets({name: [*genes, f"{name}?"] for name, genes in NAMED.items()} | {"none": ["u", "v"]})
    fit = pyapple.tune(X, y, "multinomial", feature_groups=sets, K=3, n_lambda=8)
    assert_allclose(fit.beta, pyapple.tune(X, y, "multinomial", feature_groups=NAMED, K=3, n_lambda=8).beta)
    fit.save(tmp_path / "fit.rds")
    for copy in (pyapple.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        assert "7 genes of the sets that X lacks" in repr(copy)
        pd.testing.assert_series_equal(copy.selected_groups(), fit.selected_groups())
    with pytest.raises(ValueError, match=r"Only 0 of the 16 genes .*'g0'.*'probe_g0'"):
        fit_path(X.add_prefix("probe_"), y, "multinomial", feature_groups=sets)
    with pytest.raises(ValueError, match="which is no column of X"):
        fit_path(X, y, "multinomial", feature_groups=dict(sets))


def test_the_plot_names_the_sets_that_are_selected():
    X, y = table()
    fit = pyapple.tune(X, y, feature_groups={"noise": ["g0", *X.columns[3:]], "signal": ["g0", "g1", "g2"]}, l1_ratio=1)
    assert fit.plot().get_legend().get_texts()[0].get_text() == "signal" == fit.selected_groups().index[0]
