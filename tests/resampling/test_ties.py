"""A measure of ranks is flat over a stretch of the path, where its first point is a poor classifier."""

import numpy as np
import pytest

from pyapple import PyAppleWarning, cv_path
from pyapple.datasets import load_leukemia
from pyapple.resampling.choice import Loss, chosen_points


@pytest.mark.parametrize("l1_ratio", [1, [0.5, 1]])
def test_the_auc_on_leukemia_chooses_a_classifier(l1_ratio):
    study = load_leukemia()
    fit = cv_path(study.train.X, study.train.y, measure="auc", l1_ratio=l1_ratio, n_lambda=30)
    assert np.sum(fit.cv == fit.cv.max()) > 1
    for rule in ("cv", "1se"):
        assert np.mean(fit.predict(study.test.X, rule, type="class") == study.test.y) > 0.7


def test_ties_in_c_go_to_the_lower_deviance():
    random = np.random.default_rng(0)
    X = random.normal(size=(80, 1))
    y = np.column_stack([random.exponential(np.exp(-X[:, 0])), np.ones(80)])
    by_c, by_deviance = (cv_path(X, y, "cox", measure=name, n_lambda=20) for name in ("C", "deviance"))
    assert by_c.cv_loc == by_deviance.cv_loc > 3


def test_a_point_that_is_only_close_keeps_the_one_standard_error_rule():
    loss, deviance = np.array([0.5, 0.11, 0.1, 0.1, 0.1]), Loss(np.array([9, 7, 5, 2.1, 2]), np.full(5, 0.2))
    assert chosen_points(loss, np.full(5, 0.02), 5, deviance) == (4, 1)
    assert chosen_points(loss, np.zeros(5), 5, deviance) == (4, 3)


def test_a_choice_that_gives_one_class_warns():
    random = np.random.default_rng(0)
    X = random.normal(size=(200, 3))
    y = np.where(0.5 * X[:, 0] + random.logistic(size=200) > 2, "case", "control")
    with pytest.warns(PyAppleWarning, match="every training row the class 'control'.*measure='deviance'"):
        cv_path(X, y, measure="auc", n_lambda=10, lambda_min_ratio=0.5, K=3)
