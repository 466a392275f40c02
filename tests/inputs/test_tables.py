"""Categories and missing values, as the matrix that the solver gets."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple.inputs.categories import why_not_category
from pyapple.inputs.new_rows import as_new_rows
from pyapple.inputs.preparation import MeanFill, Preparation
from pyapple.inputs.tables import encode_table

STAGES = ["4S", "1", "4", "1", None, "4", "4", "1"]
AGES = [1.0, 2, np.nan, 4, 5, 6, 7, 10]
ENCODED = np.array([AGES, [0, 0, 1, 0, 3 / 7, 1, 1, 0], [1, 0, 0, 0, 1 / 7, 0, 0, 0]]).T
ENCODED[2, 0] = 5
TABLE = pd.DataFrame({"age": AGES, "stage": pd.Categorical(STAGES, ["unused", "1", "4", "4S"])})


def prepared(X, categorical=None, missing="error"):
    matrix = encode_table(X, categorical, missing)
    return Preparation(matrix.encoding, (MeanFill(),) * (missing == "mean")).learn(
        matrix, np.ones(matrix.values.shape[0])
    )[1]


def dense(matrix):
    return matrix.values.toarray() if sparse.issparse(matrix.values) else matrix.values


def new_rows(X, matrix):
    return dense(as_new_rows(X, matrix.feature_names, matrix.values.shape[1], matrix.encoding))


@pytest.mark.parametrize(
    ("X", "categorical"),
    [
        (TABLE, None),
        (TABLE.astype({"stage": object}), "stage"),
        (TABLE.astype({"stage": "string", "age": "Float64"}), "auto"),
        (TABLE.astype(object).fillna({"stage": " "}), [False, True]),
        (pl.DataFrame({"age": AGES, "stage": STAGES}), ["auto"]),
        (pl.DataFrame({"age": AGES, "stage": pl.Series(STAGES, dtype=pl.Categorical)}).lazy(), None),
        (pl.DataFrame({"age": AGES, "stage": pl.Series(STAGES, dtype=pl.Enum(["1", "4", "4S"]))}), None),
        (pa.table(TABLE), None),
        (pa.table(TABLE).to_pandas(types_mapper=pd.ArrowDtype), None),
    ],
)
def test_every_container_gives_the_same_columns(X, categorical):
    matrix = prepared(X, categorical, "mean")
    assert matrix.feature_names.tolist() == ["age", "stage[4]", "stage[4S]"]
    assert_allclose(matrix.values, ENCODED)
    assert_allclose(new_rows(X, prepared(TABLE, None, "mean")), ENCODED)
    assert matrix.encoding.n_filled.tolist() == [1, 1]


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, lambda X: X.astype(object).tolist()])
def test_coded_columns_of_a_matrix(container):
    X = container(np.array([AGES, [9, 0, 4, 0, np.nan, 4, 4, 0]]).T)
    matrix = prepared(X, 1, "mean")
    assert matrix.feature_names.tolist() == ["x0", "x1[4]", "x1[9]"]
    assert sparse.issparse(matrix.values) == sparse.issparse(X)
    assert_allclose(dense(matrix), ENCODED)
    assert_allclose(new_rows(X, matrix), ENCODED)


def test_the_declared_order_gives_the_reference():
    X = TABLE.dropna().assign(stage=TABLE["stage"].cat.reorder_categories(["4", "4S", "unused", "1"]))
    assert prepared(X).feature_names.tolist() == ["age", "stage[4S]", "stage[1]"]
    assert prepared(X["stage"].array).feature_names.tolist() == ["x0[4S]", "x0[1]"]


def test_new_rows_are_matched_by_label():
    matrix = prepared(TABLE, None, "mean")
    expected = [[3, 1, 0], [5, 0, 0], [3, 3 / 7, 1 / 7]]
    for stage in ([4, 1, np.nan], ["4", "1", None], pd.Categorical([4, 1, None], [4, 7, 1])):
        assert_allclose(new_rows(pd.DataFrame({"id": "p", "stage": stage, "age": [3, None, 3]}), matrix), expected)
    assert_allclose(new_rows(TABLE.iloc[0], matrix), ENCODED[:1])
    assert_allclose(new_rows({"stage": "4S", "age": 1}, matrix), ENCODED[:1])
    assert_allclose(new_rows([1, "4S"], matrix), ENCODED[:1])
    with pytest.raises(ValueError, match=r"new level 'unused' at row 0, column 1 \('stage'\).*'1', '4', '4S'"):
        new_rows(TABLE.assign(stage="unused"), matrix)
    with pytest.raises(ValueError, match="3 columns, but the fit has 2 columns before encoding"):
        new_rows(ENCODED, matrix)


def test_a_factor_of_numerals_is_read_by_its_labels_where_the_fit_has_numbers():
    matrix = prepared(pd.DataFrame({"dose": [10, 20, 5]}))
    assert new_rows(pd.DataFrame({"dose": pd.Categorical(["5", "10"])}), matrix).tolist() == [[5], [10]]
    with pytest.raises(TypeError, match="the text 'high' at row 1"):
        new_rows(pd.DataFrame({"dose": pd.Categorical(["5", "high"])}), matrix)


@pytest.mark.parametrize("container", [np.array, sparse.csc_array, pd.DataFrame, np.float32])
def test_missing_values_are_filled_from_the_rows_that_count(container):
    values = np.array([[1, np.nan, 0.1, 1], [np.nan, np.nan, 0.1, 0], [3, np.nan, np.nan, 0], [8, 7, 0.1, 3]])
    X = container(values)
    matrix = prepared(X, None, "mean")
    whole, part = (
        dense(matrix).copy(),
        Preparation.of_fit(matrix.encoding).learn(matrix, np.array([3.0, 7, 1, 0]), refills=True)[1],
    )
    assert_allclose(matrix.encoding.fill, [4, 7, 0.1, 1], rtol=1e-6)
    assert_allclose(part.encoding.fill, [1.5, 0, 0.1, 3 / 11], rtol=1e-6)
    assert_allclose(dense(part), np.where(np.isnan(values), part.encoding.fill, values), rtol=1e-6)
    assert np.ptp(dense(part)[:, 2]) == np.ptp(whole[:, 2]) == 0
    assert_array_equal(dense(matrix), whole)
    assert np.isnan(X.toarray() if sparse.issparse(X) else X).sum().sum() == 5


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (["1", "2", "3", "4", "4S"] * 4, None),
        (["F", "M", None] * 4, None),
        (["0", "1", "2"] * 4, None),
        (["I", "II", "0", "III"] * 4, None),
        (["0", "1", "2", "1", "?"] * 4, r"numbers beside '\?'"),
        ([1.5, 2.5, 2.5, "<0.1"] * 4, "numbers beside '<0.1'"),
        ([*map(str, range(30)), "1O"] * 4, "numbers beside '1O'"),
        (["<50", "50-65", ">65"] * 4, None),
        (["1,5", "2", "3,25"] * 4, "written as text, such as '1,5'"),
        ([f"{share}%" for share in range(20)] * 4, "written as text"),
        (["0.5", "1.5"] * 4, "stored as text"),
        ([f"p{row}" for row in range(12)], "12 distinct values in 12 rows"),
        ([f"p{row}" for row in range(60)] * 3, "60 distinct values in 180 rows"),
    ],
)
def test_what_auto_takes(values, reason):
    X = pd.DataFrame({"a": pd.Series(values, dtype=object)})
    assert (why_not_category(X["a"]) is None) == (reason is None)
    if reason is None:
        assert list(prepared(X, "auto", "mean").encoding.levels) == [0]
    else:
        with pytest.raises(TypeError, match=rf"column 0 \('a'\) .*{reason}.*categorical=\['auto', 'a'\]"):
            prepared(X, "auto")


def test_errors_name_the_place_and_a_remedy():
    with pytest.raises(TypeError, match=r"the text '4S' at row 0, column 1.*categorical=\['stage'\]"):
        prepared(TABLE.astype({"stage": object}).dropna())
    with pytest.raises(ValueError, match=r"missing value at row 4, column 1 \('stage'\).*missing='mean'"):
        prepared(TABLE.assign(age=1))
    with pytest.raises(ValueError, match=r"infinite value at row 0, column 2 \('size'\)"):
        prepared(TABLE.assign(size=np.inf).iloc[:, [1, 0, 2]], None, "mean")
    with pytest.raises(ValueError, match=r"missing value \(NaN\) at row 2.*make the fit with missing='mean'"):
        new_rows(TABLE.fillna({"stage": "1"}), prepared(TABLE.dropna()))
    with pytest.raises(ValueError, match=r"names 'stag', which is no column of X. Did you mean 'stage'"):
        prepared(TABLE, "stag")
    with pytest.raises(ValueError, match="a level for each row"):
        prepared(pd.Series(range(20), dtype="category"))
    with pytest.raises(TypeError, match=r"is categorical. R's apple has no categories"):
        pyapple.apple(TABLE, [0, 1] * 4)


def test_a_category_with_one_level_has_no_coefficient():
    matrix = prepared(TABLE.assign(site="A", empty=pd.Categorical([None] * 8)), "auto", "mean")
    assert_allclose(matrix.values, ENCODED)
    assert "site (one level, so left out), empty (no value, so left out)" in matrix.encoding.describe()[0]


def peak_of(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_dense_table_is_copied_once_at_most():
    values = np.random.default_rng(0).normal(size=(1000, 3000))
    assert prepared(values, None, "mean").values is values
    values[::7, ::5] = np.nan
    for X in (values, pd.DataFrame(values).assign(site=pd.Categorical(np.arange(1000) % 3))):
        assert peak_of(lambda: prepared(X, None, "mean"))[1] < 1.4 * values.nbytes  # noqa: B023


def test_many_levels_stay_sparse_or_are_refused():
    X = pd.DataFrame({"site": np.arange(50_000) % 900, "x": 1.0})
    matrix, peak = peak_of(lambda: prepared(X, "site"))
    assert matrix.values.shape == (50_000, 900) and peak < 20 * 2**20
    with pytest.raises(ValueError, match="5,000 levels, and the limit is 1,000"):
        prepared(X.assign(site=np.arange(50_000) % 5000), "site")


@pytest.mark.parametrize("container", [pl.from_pandas, pa.table])
def test_a_wide_foreign_table_keeps_its_order(container):
    X = pd.DataFrame(np.arange(8 * 150.0).reshape(8, 150)).add_prefix("g")
    X.insert(70, "stage", TABLE["stage"])
    ours, theirs = prepared(container(X), None, "mean"), prepared(X, None, "mean")
    assert_array_equal(ours.values, theirs.values)
    assert_array_equal(ours.feature_names, theirs.feature_names)


@pytest.mark.parametrize(("slip", "message"), [("nan", "the text 'nan' as a level"), ("M ", "both 'M' and 'M '")])
def test_slips_among_the_levels_of_text_get_a_warning(slip, message):
    with pytest.warns(pyapple.PyAppleWarning, match=message):
        prepared(pd.DataFrame({"sex": ["F", "M", slip] * 3}), "auto")


@pytest.mark.parametrize("slip", ["Normal", "normal.", "ｎｏｒｍａｌ"])
def test_a_level_in_two_spellings_gets_a_warning_but_a_genotype_none(slip):
    with pytest.warns(pyapple.PyAppleWarning, match="only in letter case or punctuation"):
        prepared(pd.DataFrame({"mycn": ["normal", "amplified", slip] * 3}), "auto")
    table = pd.DataFrame({"snp": ["AA", "Aa", "aa"] * 3, "er": ["ER+", "ER-", "ER+"] * 3})
    assert prepared(table, "auto").values.shape == (9, 3)


def test_the_advice_keeps_the_categories_that_were_named():
    with pytest.raises(TypeError, match=r"categorical=\['stage', 'sex'\]"):
        prepared(pd.DataFrame({"stage": [1, 2, 4] * 2, "sex": ["F", "M"] * 3}), "stage")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dtype", [object, "string"])
def test_a_category_of_plain_objects_draws_no_warning_from_pandas(dtype):
    table = pd.DataFrame({"sex": pd.Series(["F", "M", None] * 2, dtype=dtype), "grade": [1, 2] * 3})
    assert list(prepared(table, ["sex", "grade"], "mean").feature_names) == ["sex[M]", "grade[2]"]
