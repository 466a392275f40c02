import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from pyapple import fit_path
from tests.draws import draw

CLASSES = ["low", "mid", "high"]


@pytest.fixture
def graded():
    X, y = draw("multinomial", 90, 5, 0)
    return pd.DataFrame(X, columns=list("abcde")), pd.Categorical.from_codes(y, CLASSES)


def test_tables_and_predictions_are_in_the_users_terms(graded):
    X, y = graded
    fit = fit_path(X, y, "multinomial", n_lambda=8)
    table = fit.coef(2, intercept=True)
    assert table.columns.tolist() == CLASSES and table.index.tolist() == ["(Intercept)", *"abcde"]
    expected = softmax(X @ table[1:] + table.iloc[0], axis=1)
    assert_allclose(fit.predict(X.iloc[:, ::-1], 2, "response"), expected)
    assert_allclose(fit.predict(X.iloc[0], type="response")[..., 2], expected[:1])
    assert_array_equal(fit.predict(X, 2, "class"), np.array(CLASSES)[expected.argmax(axis=1)])
    assert_array_equal(fit.coef([1, 2], intercept=True)[2], table)
    assert_array_equal(fit.selected(2).sort_index(), table[1:][table[1:].any(axis=1)])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_offsets_that_are_named_by_class_go_by_name(graded, frame):
    (X, y), offset = graded, np.random.default_rng(0).normal(size=(90, 3))
    named = frame(dict(zip(CLASSES[::-1], offset.T[::-1], strict=True)))
    plain, fit = (fit_path(X, y, "multinomial", n_lambda=4, offset=values) for values in (offset, named))
    assert_array_equal(fit.predict(X, offset=named), plain.predict(X, offset=offset))
