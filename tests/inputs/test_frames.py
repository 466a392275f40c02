"""Every kind of table gives the fit of the plain array."""

import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple.inputs.frames import columns_of
from tests.inputs.test_hard_inputs import assert_same, named


def by_name(X):
    return {f"g{j}": column for j, column in enumerate(X.T)}


def decimals(values):
    return [Decimal(f"{value:.6f}") for value in values]


FOREIGN = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
}
TABLES = FOREIGN | {
    "pandas": pd.DataFrame,
    "nullable": lambda columns: pd.DataFrame(columns).convert_dtypes(),
    "arrow-backed": lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
    "sparse": lambda columns: pd.DataFrame(columns).astype(pd.SparseDtype(float, 0)),
    "sparse around NaN": lambda columns: pd.DataFrame(columns).astype(pd.SparseDtype(float)),
    "sparse around 1": lambda columns: pd.DataFrame(columns).astype(pd.SparseDtype(float, 1)),
    "mixed": lambda columns: pd.DataFrame(columns).astype({"g0": pd.SparseDtype(float, 0), "g1": "Sparse[bool]"}),
    "mixed polars": lambda columns: pl.DataFrame(columns).cast({"g1": pl.Boolean}),
    "decimal": lambda columns: pd.DataFrame({name: decimals(values) for name, values in columns.items()}),
    "decimal polars": lambda columns: pl.DataFrame(columns | {"g0": decimals(columns["g0"])}),
    "decimal arrow": lambda columns: pa.table(columns | {"g0": decimals(columns["g0"])}),
    "csr": lambda columns: sparse.csr_matrix(np.column_stack(list(columns.values()))),
    "rows": lambda columns: list(zip(*map(decimals, columns.values()), strict=True)),
}
VECTORS = [
    list,
    decimals,
    pd.Series,
    pd.Index,
    pl.Series,
    pa.array,
    lambda values: pa.chunked_array([values[:7], values[7:]]),
    lambda values: pl.LazyFrame({"v": values}),
    lambda values: pa.table({"v": values}),
    lambda values: pd.Series(values, dtype=pd.SparseDtype(float, 0)),
    lambda values: pd.Series(values, dtype="float64[pyarrow]"),
]


@pytest.mark.parametrize("table", TABLES)
@settings(max_examples=3)
@given(st.integers(0, 10**6), st.sampled_from(["binomial", "poisson"]), st.permutations(VECTORS))
def test_every_container_gives_the_plain_fit(table, seed, family, vectors):
    data = pyapple.datasets.simulate(family, 60, 4, beta=[1, 0, -0.7], seed=seed)
    X = np.round(data.X * 8) / 8
    X[:, 1] = X[:, 1] > 0
    parts = {"y": data.y, "sample_weight": 1.0 + np.arange(60) % 2, "offset": X[:, 3] / 8, "folds": np.arange(60) % 3.0}
    options = {"family": family, "n_lambda": 4, "lambda_min_ratio": 0.01, "tol": 1e-9}
    converted = {name: vector(values) for (name, values), vector in zip(parts.items(), vectors, strict=False)}
    X_given = TABLES[table](by_name(X))
    with warnings.catch_warnings(action="ignore", category=pyapple.GridEndWarning):
        fit, plain = pyapple.cv_path(X_given, **converted, **options), pyapple.cv_path(X, **parts, **options)
    assert_allclose(fit.cv, plain.cv, rtol=1e-7)
    assert_allclose(fit.predict(X_given, offset=converted["offset"]), plain.predict(X, offset=X[:, 3] / 8), atol=1e-7)


@pytest.mark.parametrize("table", FOREIGN.values(), ids=FOREIGN)
def test_other_frames_keep_their_names(solve, small, table):
    X, y = small
    fit, columns = solve(table(by_name(X)), y), by_name(X)
    assert_same(fit, solve(X, y))
    assert fit.feature_names.tolist() == list(columns)
    shuffled = {"note": ["text"] * 90} | dict(reversed(columns.items()))
    assert_allclose(fit.predict(table(shuffled)), fit.predict(X))
    assert_allclose(fit.predict(pd.DataFrame(shuffled)), fit.predict(X))
    with pytest.raises(ValueError, match="missing 1 of the fit's columns: 'g3'"):
        fit.predict(table({name: values for name, values in columns.items() if name != "g3"}))


@pytest.mark.parametrize("table", FOREIGN.values(), ids=FOREIGN)
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1, 2, None] * 30, r"missing value.*row 2, column 8 \('odd'\)"),
        ([True, None] * 45, r"missing value.*row 1, column 8 \('odd'\)"),
        (["a"] * 90, r"the text 'a' at row 0, column 8 \('odd'\)"),
        (np.arange(90).astype("m8[ms]"), r"column 8 \('odd'\) holds times"),
    ],
)
def test_a_bad_cell_of_another_frame_is_named(small, table, column, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pyapple.fit_path(table(by_name(small[0]) | {"odd": column}), small[1])


@pytest.mark.parametrize(
    "ordered",
    [
        lambda y: pl.Series(list(y), dtype=pl.Enum(y.categories)),
        lambda y: pl.DataFrame({"y": pl.Series(list(y), dtype=pl.Enum(y.categories))}),
        pa.array,
        pd.CategoricalIndex,
        lambda y: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(y))),
    ],
)
def test_the_order_of_categories_is_kept(solve, small, ordered):
    X, y = small
    fit = solve(X, ordered(pd.Categorical(np.where(y, "ill", "well"), ["well", "unseen", "ill"])))
    assert fit.classes.tolist() == ["well", "ill"]
    assert_same(fit, solve(X, y))


def test_a_setting_may_be_a_decimal(small):
    fit = pyapple.fit_path(*small, lam_list=[Decimal("0.1")], l1_ratio=Decimal("0.5"))
    assert_same(fit, pyapple.fit_path(*small, lam_list=[0.1], l1_ratio=0.5))


def test_polars_categories_without_an_order_are_sorted(small):
    labels = np.where(small[1] == small[1][0], "z", "a")
    assert pyapple.fit_path(small[0], pl.Series(labels, dtype=pl.Categorical)).classes.tolist() == ["a", "z"]


def test_a_column_without_labels_goes_by_position(small):
    X, y = small
    shuffled = pd.DataFrame(X, index=np.arange(90)[::-1])
    assert_same(pyapple.fit_path(shuffled, pl.DataFrame({"y": y})), pyapple.fit_path(X, y))
    assert_same(pyapple.fit_path(pl.DataFrame(X), pd.Series(y, shuffled.index)), pyapple.fit_path(X, y))


def test_a_foreign_column_is_one_feature_or_one_row(small):
    X, y = small
    assert pyapple.fit_path(pl.Series("dose", X[:, 0]), y).feature_names.tolist() == ["dose"]
    assert pyapple.fit_path(pa.array(X[:, 0]), y).feature_names is None
    fit = pyapple.fit_path(X, y)
    assert_array_equal(fit.predict(pl.Series(X[0])), fit.predict(X[0]))


@pytest.mark.parametrize("dtype", [pd.SparseDtype(float, 0), "float64", "Float64", object])
def test_dummies_beside_a_measurement_stay_sparse(dtype):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"site": (np.arange(4000) % 500).astype(str), "age": random.normal(size=4000)})
    y = frame["age"] + random.logistic(size=4000) > 0
    X = pd.get_dummies(frame, sparse=True).astype({"age": dtype})
    plain = pyapple.fit_path(sparse.csc_array(pd.get_dummies(frame).to_numpy(float)), y, lam_list=[0.1, 0.02])
    tracemalloc.start()
    fit = pyapple.fit_path(X, y, lam_list=[0.1, 0.02])
    fit.predict(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert_same(fit, plain)
    assert peak < 8 * X.size / 4


def test_labels_that_reorder_against_a_default_range_warn_once(solve, small):
    X, y = pd.DataFrame(small[0]), pd.Series(small[1])
    order = np.random.default_rng(1).permutation(90)
    more = {"sample_weight": pd.Series(np.ones(90))[order]} if solve.name.endswith("path") else {}
    for _ in range(2):
        with pytest.warns(pyapple.AlignmentWarning, match=r"y was reordered.*to_numpy") as caught:
            fit = solve(X, y[order], **more)
        assert [warning.filename for warning in caught if warning.category is pyapple.AlignmentWarning] == [
            solve.__code__.co_filename
        ]
    assert_same(fit, solve(X, y))
    assert_same(solve(named(small[0]), y), fit)


@pytest.mark.parametrize(
    "table", [np.array, np.matrix, list, pd.DataFrame, lambda rows: pl.LazyFrame(rows, orient="row")]
)
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_table_is_split_into_columns(table):
    assert [list(column) for column in columns_of(table([(2.5, 1), (4.0, 0), (1.0, 1)]))] == [[2.5, 4, 1], [1, 0, 1]]
    assert columns_of(table([(2.5,), (4.0,)])) is None
