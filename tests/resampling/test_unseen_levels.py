"""A test row whose level its fold never saw is predicted as the average level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple.inputs.tables import encode_table
from pyapple.resampling.unseen_levels import with_unseen_levels_averaged


def with_rare_level(order, has_gaps, n=90):
    """Only the first row has the level d."""
    random = np.random.default_rng(0)
    level, age = random.integers(0, 3, n), random.normal(size=n)
    stage, y = np.array(list("abc"), dtype=object)[level], level + random.normal(size=n)
    stage[0] = "d"
    if has_gaps:
        stage[5:20], y[5:20] = None, y[5:20] + 1
    return pd.DataFrame({"age": age, "stage": pd.Categorical(stage, list(order))}), y


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("order", ["abcd", "dabc"])
def test_only_the_rows_of_an_unseen_level_change(order, form):
    X = encode_table(with_rare_level(order, True)[0], None, "mean")
    expected, X = X.values.copy(), X._replace(values=form(X.values))
    assert with_unseen_levels_averaged(X, np.ones(90)) is X.values
    expected[0, 1:] = expected[1:, 1:].mean(axis=0)
    assert_allclose(with_unseen_levels_averaged(X, 1.0 * (np.arange(90) > 0)) @ np.eye(4), expected)
