"""The index that pandas stores in an Arrow table labels the rows, and is no feature."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import pyapple


@pytest.fixture(params=["unnamed", "named", "two levels"])
def shuffled(request, small):
    order = np.random.default_rng(0).permutation(90)
    index = {
        "unnamed": pd.Index(order + 100),
        "named": pd.Index([f"p{row}" for row in order], name="patient"),
        "two levels": pd.MultiIndex.from_arrays([order // 2, order % 2], names=["pair", None]),
    }[request.param]
    return pd.DataFrame(small[0], index, list("abcdefgh")), pd.Series(small[1], index, name="y")


def test_the_stored_index_aligns_y_and_is_no_feature(solve, shuffled, tmp_path):
    X, y = shuffled
    pq.write_table(pa.table(X), tmp_path / "X.parquet")
    expected = solve(X, y)
    for table, response in [
        (pa.table(X), y.iloc[::-1]),
        (pq.read_table(tmp_path / "X.parquet"), pa.table(y.iloc[::-1].to_frame())),
        (pa.RecordBatch.from_pandas(X), y.to_numpy()),
    ]:
        fit = solve(table, response)
        assert fit.feature_names.tolist() == list(X)
        assert_allclose(fit.beta, expected.beta, atol=1e-9)


def test_new_rows_keep_their_labels_for_an_offset(shuffled):
    X, y = shuffled
    offset = X["a"] / 2
    fit = pyapple.fit_path(X, y, offset=offset, n_lambda=4)
    table = pa.table(X.iloc[:, ::-1].assign(extra="text"))
    assert_allclose(fit.predict(table, offset=offset.iloc[::-1]), fit.predict(X, offset=offset))


def test_survival_columns_come_without_the_index(shuffled):
    X, event = shuffled
    y = pd.DataFrame({"time": np.exp(X["b"] + X["c"].to_numpy()[::-1]), "event": event})
    fit, expected = (pyapple.fit_path(X, given, "cox", lam_list=[0.05]) for given in (pa.table(y.iloc[::-1]), y))
    assert_allclose(fit.beta, expected.beta)


def test_polars_shows_the_stored_index_by_its_name_alone(small, tmp_path):
    X = pd.DataFrame(small[0], columns=list("abcdefgh")).sample(frac=1, random_state=0)
    X.to_parquet(tmp_path / "X.parquet")
    for read in (pl.read_parquet, pl.scan_parquet):
        fit = pyapple.fit_path(read(tmp_path / "X.parquet"), small[1][X.index], n_lambda=3)
        assert fit.feature_names.tolist() == list(X)


@pytest.mark.parametrize("rows", [slice(None, None, -1), slice(None, None, -2), slice(10, None)])
def test_a_range_that_only_the_metadata_holds_labels_the_rows(small, rows):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh"))[rows], pd.Series(small[1], name="y")[rows]
    offset = X["a"] / 2
    expected = pyapple.fit_path(X, y, offset=offset, lam_list=[0.02])
    shuffled = y.sample(frac=1, random_state=0)
    for table, response in [(pa.table(X), shuffled), (X.loc[shuffled.index], pa.table(y.to_frame()))]:
        fit = pyapple.fit_path(table, response, offset=offset.loc[shuffled.index], lam_list=[0.02])
        assert fit.feature_names.tolist() == list(X)
        assert_allclose(fit.beta, expected.beta, atol=1e-6)
    table = pa.RecordBatch.from_pandas(X.iloc[:, ::-1])
    assert_allclose(fit.predict(table, offset=offset.loc[shuffled.index]), fit.predict(X, offset=offset))


def test_a_reversed_table_is_aligned_with_a_warning_as_its_frame_is(small):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")), pd.Series(small[1])
    with pytest.warns(pyapple.AlignmentWarning):
        fit = pyapple.fit_path(pa.table(X.iloc[::-1]), y, lam_list=[0.02])
    assert_allclose(fit.beta, pyapple.fit_path(X, y, lam_list=[0.02]).beta, atol=1e-6)


def test_a_range_of_another_length_is_ignored(small):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")).iloc[::-1], small[1][::-1]
    fit = pyapple.fit_path(pa.table(X).slice(0, 60), pd.Series(y[:60]), lam_list=[0.02])
    assert_allclose(fit.beta, pyapple.fit_path(X[:60], y[:60], lam_list=[0.02]).beta)
