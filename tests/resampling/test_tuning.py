import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple import GridEndWarning, RunawayWarning, fit_path
from pyapple.datasets import simulate
from pyapple.resampling.tuning import fit_and_choose
from tests.draws import draw


def test_a_given_lambda_is_the_last_point_for_many_classes_too():
    X, y = draw("multinomial", 80, 6, 0)
    fit = fit_and_choose(X, y, 0.03, {"family": "multinomial", "n_lambda": 5}, {})
    assert fit.chosen_loc == 4
    assert_allclose(fit.coef(4), fit_path(X, y, "multinomial", lam_list=0.03).coef(0), atol=1e-5)


def test_the_search_for_lambda_max_gives_no_warning_of_its_own(small):
    X, y = small
    flagged = np.column_stack([X, y * (np.arange(90) < 20)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit_and_choose(flagged, y, 0.05, {"penalty_factor": [1] * 8 + [0], "n_lambda": 5}, {})
    assert [warning.category for warning in caught] == [RunawayWarning]


def test_the_grids_end_is_judged_at_the_weight_that_chooses():
    data = simulate("binomial", 50, 3000, beta=[4])
    short = {"n_lambda": 6, "lambda_min_ratio": 0.75}
    with warnings.catch_warnings(action="error"):
        assert fit_and_choose(data.X, data.y, "ebic", short, {}).chosen_loc == 0
    with pytest.warns(GridEndWarning):
        assert fit_and_choose(data.X, data.y, "ebic", short, {}, ebic_weight=0).chosen_loc == 5
