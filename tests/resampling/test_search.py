import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pyapple import ConvergenceWarning, cv_path

SHORT = {"K": 3, "n_lambda": 8, "lambda_min_ratio": 0.02}


@pytest.mark.parametrize(("measure", "best"), [("deviance", np.argmin), ("auc", np.argmax)])
def test_every_pair_is_tried_on_the_same_folds_and_the_best_is_returned(small, measure, best):
    options = SHORT | {"penalty": "MCP", "measure": measure}
    fit = cv_path(*small, gamma=[3, 20], l1_ratio=np.array([0.5, 1]), **options)
    pairs = [(0.5, 3), (0.5, 20), (1, 3), (1, 20)]
    singles = [cv_path(*small, gamma=gamma, l1_ratio=ratio, **options) for ratio, gamma in pairs]
    table = fit.candidates
    assert list(zip(table["l1_ratio"], table["gamma"], strict=True)) == pairs
    assert table["cv"].tolist() == [single.cv[single.cv_loc] for single in singles]
    winner = best(table["cv"])
    assert table.index[table["chosen"]].tolist() == [winner] and (fit.l1_ratio, fit.gamma) == pairs[winner]
    assert_array_equal(fit.beta, singles[winner].beta)
    assert_array_equal(fit.cv, singles[winner].cv)


def test_a_search_in_parallel_keeps_its_result_and_names(small):
    X, y = pd.DataFrame(small[0]).add_prefix("gene"), small[1]
    with joblib.parallel_config(backend="threading"):
        one, two = (cv_path(X, y, l1_ratio=[0.5, 1], n_jobs=n_jobs, **SHORT) for n_jobs in (1, 2))
    assert one.candidates.equals(two.candidates) and two.selected().index[0] == "gene0"


def test_a_search_warns_once_for_the_path_and_once_for_the_folds(small):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cv_path(*small, l1_ratio=[0.5, 0.8, 1], max_iter=1, tol=1e-12, **SHORT)
    assert [warning.category for warning in caught].count(ConvergenceWarning) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l1_ratio": []}, "empty list"),
        ({"l1_ratio": [0.5, 2]}, "at most 1"),
        ({"penalty": "MCP", "gamma": [3, 1]}, "greater than 1"),
        ({"penalty": "MCP", "gamma": [3, None]}, "not None"),
    ],
)
def test_bad_lists(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cv_path(*small, **options)
