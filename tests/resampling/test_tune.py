"""`tune`: a thin call of `cv_path` that takes a table as it is."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from pyapple import assess, cv_path, tune
from r_reference.problems import draw

SPELLED_OUT = {"l1_ratio": [0.05, 0.5, 1], "patience": 10, "categorical": "auto", "missing": "mean"}
SPELLED_OUT |= {"standardize_response": True}
SHORT = {"n_lambda": 20, "lambda_min_ratio": 0.01}


def clinic(family):
    X, y, _, _ = draw(f"{family}/plain")
    table = pd.DataFrame(X).add_prefix("gene")
    table["stage"] = np.array(["I", "II", "III"])[np.digitize(table.pop("gene0"), [-0.5, 0.5])]
    table.loc[:4, ["stage", "gene1"]] = None
    return table, np.array(["a", "b", "c"])[y.astype(int)] if family == "multinomial" else y


@pytest.mark.parametrize("family", ["binomial", "multinomial", "gaussian", "mgaussian", "cox"])
def test_it_tells_the_family_and_equals_cv_path(family, tmp_path):
    table, y = clinic(family)
    fit, plain = tune(table, y, **SHORT), cv_path(table, y, family, **SPELLED_OUT, **SHORT)
    assert_array_equal(fit.cv, plain.cv)
    expected = plain.predict(table, "cv", "risk" if family == "cox" else "response")
    fit.save(tmp_path / "fit.rds")
    for opened in (fit, pyapple.load(tmp_path / "fit.rds")):
        assert_allclose(opened.predict(table), expected)
        assert opened.selected().equals(plain.selected("cv"))
        for said in (f"The family is {family}, because", "stage (3 levels", "Filled 10 missing", "Chosen"):
            assert said in repr(opened)


def test_whole_numbers_need_a_family():
    X, y, _, _ = draw("poisson/plain")
    with pytest.raises(ValueError, match=r"'gaussian'.*'multinomial'.*'poisson'"):
        tune(X, y)
    assert tune(X, y, "poisson", **SHORT).family_reason is None


def test_each_default_can_be_overridden():
    table, y = clinic("binomial")
    assert tune(table, y, penalty="MCP", l1_ratio=1, **SHORT).rescale
    fit = tune(table, y, penalty="MCP", l1_ratio=0.5, rescale=False, patience=None, K=3, **SHORT)
    assert (fit.rescale, fit.l1_ratio, fit.folds.max(), fit.lambda_.size) == (False, 0.5, 2, 20)
    with pytest.raises(ValueError, match="missing"):
        tune(table, y, missing="error")
    with pytest.raises(TypeError, match=r"tune\(\) has no argument 'nfolds'.*'K'"):
        tune(table, y, nfolds=5)


@pytest.mark.parametrize(
    ("y", "options", "n_folds"),
    [
        ([0, 0, 0, 1, 1, 1], {}, 6),
        ([0] * 17 + [1] * 3, {"measure": "auc"}, 3),
        ([0, 1] * 10, {"groups": np.arange(20) // 5}, 4),
        ([0.5, 1.2, 3.1, 2.2], {}, 4),
    ],
)
def test_a_small_study_gets_fewer_folds(y, options, n_folds):
    X = np.random.default_rng(0).normal(size=(len(y), 30))
    X[:, :3] += 6 * np.array(y)[:, None]
    assert np.unique(tune(X, y, **options).folds).size == n_folds


def test_the_units_of_y_do_not_matter():
    X, y, _, _ = draw("gaussian/wide")
    assert_allclose(tune(X, 1e6 * y, **SHORT).predict(X) / 1e6, tune(X, y, **SHORT).predict(X), atol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_assess_repeats_tune_in_each_outer_fold(family):
    table, y = clinic(family)
    outer, inner = np.arange(len(y)) % 2, np.arange(len(y)) % 3
    report = assess(table, y, rule="tune", outer=outer, folds=inner, **SHORT)
    fit = tune(table[outer == 1], y[outer == 1], folds=inner[outer == 1], **SHORT)
    assert report.rule == "tune" and report.by_fold.loc[0, "l1_ratio"] == fit.l1_ratio
    assert_allclose(report.predictions[outer == 0], fit.predict(table[outer == 0]), rtol=1e-4, atol=1e-5)


def test_the_auc_can_choose_for_a_table_with_categories():
    table, y = clinic("binomial")
    fit = tune(table, y, measure="auc", **SHORT)
    assert fit.cv[fit.cv_loc] == fit.cv.max() > 0.7


@pytest.mark.filterwarnings("error::pyapple.GridEndWarning")
def test_classes_that_separate_are_not_called_shrunk_too_far():
    train = pyapple.datasets.load_leukemia().train
    fit = tune(train.X, train.y, n_lambda=30)
    assert fit.cv_loc == 29 and (fit.predict(train.X, type="class") == train.y).all()
