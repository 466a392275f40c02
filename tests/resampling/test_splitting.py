import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold, KFold, RepeatedStratifiedKFold, StratifiedKFold, TimeSeriesSplit

from pyapple import cv_path, fit_path

SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.05}
ROWS = np.arange(90)


def held_out_deviance(X, y, train, test, grid):
    eta = fit_path(X[train], y[train], lam_list=grid).predict(X[test])
    return 2 * (np.logaddexp(0, eta) - y[test, None] * eta).mean(axis=0)


def test_a_seed_draws_the_released_folds(small):
    order = np.random.RandomState(7).permutation(90)
    order = order[np.argsort(small[1][order], kind="stable")]
    assert_array_equal(cv_path(*small, K=4, seed=7, **SHORT).folds[order], ROWS % 4)


def test_groups_stay_whole_and_folds_stay_balanced(small):
    X, y = small
    patients = np.array([f"p{number}" for number in np.random.default_rng(0).integers(30, size=90)])
    fit = cv_path(X, y, K=5, groups=patients, repeats=2, **SHORT)
    for folds in fit.folds:
        assert (pd.Series(folds).groupby(patients).nunique() == 1).all()
        assert np.ptp(np.bincount(folds)) <= 6 and np.ptp(np.bincount(folds, y)) <= 4
    assert not np.array_equal(*fit.folds)


def test_groups_keep_replicates_from_making_noise_look_predictive():
    random = np.random.default_rng(1)
    patients = np.repeat(np.arange(30), 3)
    X, y = random.normal(size=(30, 60))[patients] + 0.1 * random.normal(size=(90, 60)), patients % 2
    assert cv_path(X, y, K=5, **SHORT).cv.min() < 0.5
    assert cv_path(X, y, K=5, groups=patients, **SHORT).cv.min() > 1.2


def test_groups_are_aligned_by_label(small):
    X, groups = pd.DataFrame(small[0], index=ROWS + 100), pd.Series(ROWS // 4, ROWS + 100)
    fits = [cv_path(X, small[1], K=3, groups=labels, **SHORT) for labels in (groups, groups[::-1])]
    assert_array_equal(fits[0].folds, fits[1].folds)


def test_repeats_average_curves_and_do_not_shrink_the_standard_error(small):
    fit = cv_path(*small, K=3, repeats=4, **SHORT)
    singles = [cv_path(*small, folds=folds, **SHORT) for folds in fit.folds]
    assert_array_equal(fit.folds[0], cv_path(*small, K=3, **SHORT).folds)
    assert_allclose(fit.cv, np.mean([single.cv for single in singles], axis=0))
    assert (fit.cv_se**2 >= np.mean([single.cv_se**2 for single in singles], axis=0) - 1e-15).all()
    assert_array_equal(cv_path(*small, folds=fit.folds, **SHORT).cv, fit.cv)


@pytest.mark.parametrize(
    "splitter", [KFold(3), StratifiedKFold(3), RepeatedStratifiedKFold(n_splits=2, n_repeats=2, random_state=0)]
)
def test_a_splitter_its_pairs_and_its_labels_agree(small, splitter):
    fit = cv_path(*small, folds=splitter, **SHORT)
    masks = [(np.isin(ROWS, train), np.isin(ROWS, test)) for train, test in splitter.split(*small)]
    for folds in (splitter.split(*small), list(splitter.split(*small)), masks, fit.folds):
        assert_array_equal(cv_path(*small, folds=folds, **SHORT).cv, fit.cv)


def test_a_splitter_is_given_the_groups(small):
    fit = cv_path(*small, folds=GroupKFold(3), groups=ROWS // 5, **SHORT)
    assert (np.ptp(fit.folds.reshape(-1, 5), axis=1) == 0).all()


def test_time_series_train_only_on_the_past(small):
    splitter = TimeSeriesSplit(3, test_size=15, gap=2)
    fit = cv_path(*small, folds=splitter, keep=True, **SHORT)
    expected = [held_out_deviance(*small, train, test, fit.lambda_) for train, test in splitter.split(ROWS)]
    assert_allclose(fit.cv, np.mean(expected, axis=0), atol=1e-5)
    assert fit.folds is None and np.isnan(fit.cv_link[:45]).all() and np.isfinite(fit.cv_link[45:]).all()


def test_one_split_with_repeated_training_rows(small):
    train, test = np.r_[0:60, 0:20], ROWS[60:]
    fit = cv_path(*small, folds=[(train, test)], **SHORT)
    assert_allclose(fit.cv, held_out_deviance(*small, train, test, fit.lambda_), atol=1e-5)
    assert (fit.cv_se > 0).all()


def test_kept_links_come_from_the_fold_that_left_each_row_out(small):
    X, y = small
    offset = np.linspace(-1, 1, 90)
    fit = cv_path(X, y, K=3, offset=offset, keep=True, **SHORT)
    test = fit.folds == 1
    without = fit_path(X[~test], y[~test], offset=offset[~test], lam_list=fit.lambda_)
    assert_allclose(fit.cv_link[test], without.predict(X[test], offset=offset[test]), atol=1e-4)
    assert cv_path(X, y, K=3, repeats=2, keep=True, **SHORT).cv_link.shape == (2, 90, 6)
    assert cv_path(X, y, K=3, **SHORT).cv_link is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": ROWS % 4}, "K must be at most the number of groups, 4"),
        ({"groups": ROWS[1:]}, "groups has 89 values"),
        ({"groups": ROWS // 2, "folds": ROWS % 3}, "Group 0 has both training and test rows in fold 0"),
        ({"repeats": 0}, "repeats must be at least 1"),
        ({"repeats": 2, "folds": ROWS % 3}, "repeats needs folds that are drawn"),
        ({"folds": 5}, "use K=5"),
        ({"folds": []}, "no split"),
        ({"folds": (ROWS[:60], ROWS[60:])}, "Put it in a list"),
        ({"folds": [(ROWS[:61], ROWS[60:])]}, "row 60 in both"),
        ({"folds": [(ROWS[:60], ROWS[60:] + 1)]}, "test row 90.*0 to 89"),
        ({"folds": [(ROWS[:60] / 2, ROWS[60:])]}, "integer positions"),
        ({"folds": [(ROWS, [])]}, "no test rows"),
        ({"keep": "yes"}, "True or False"),
    ],
)
def test_bad_splits(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cv_path(*small, **options)
