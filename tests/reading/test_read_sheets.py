"""Responses that lie beside the table in an R file, as r_files/make.R wrote them."""

from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from pyapple import load, read_data
from pyapple.exceptions import PyAppleWarning

FILES = Path(__file__).parent / "r_files"


def read(case, response="class", **options):
    return read_data(FILES / "sheets.rds", response, r_object=case, **options)


@pytest.mark.parametrize("case", ["column", "nested", "vectors", "outer$data"])
def test_sheet_in_another_order_is_joined_by_name(case, assert_clean):
    assert_clean(read(case))


def test_models_environments_and_single_columns_are_not_the_table(assert_clean):
    assert_clean(read("clutter"))


def test_order_on_request():
    assert read("column", response_id_column=False).y.tolist() == ["low", "high", "high", "low"]


def test_position_is_reported_when_names_differ(assert_clean):
    with pytest.warns(PyAppleWarning, match=r"by position, because 'sample' .*'a', 'b'.*'s1', 's2'"):
        assert_clean(read("renamed"))
    assert_clean(read("renamed", response_id_column=False))


def test_position_is_silent_without_names(assert_clean):
    assert_clean(read("nameless"))
    assert_clean(read("ages"), "8642")
    assert_clean(read("letters"), "ABCD")


def test_vector_whose_names_are_1_to_n(assert_clean):
    assert_clean(read("counted"), "4321")


def test_numbered_samples_are_joined_by_their_identifier(assert_clean):
    with pytest.warns(PyAppleWarning, match="order of the samples by 'id'"):
        assert_clean(read("numbered"), "1234")


def test_two_sheets_that_disagree(assert_clean):
    with pytest.raises(ValueError, match=r"as in response='two\$first\$class'"):
        read("two")
    assert_clean(read("two", "two$first$class"))
    assert_clean(read("two", "first$class"))


@pytest.mark.parametrize("response", ["y", ["time", "status"]])
def test_response_of_two_columns(response):
    X, y = read("survival", response)
    pd.testing.assert_frame_equal(y, pd.DataFrame({"time": [5, 8, 2, 9], "status": [1, 0, 1, 1]}, X.index))


def test_sparse_matrix_stays_sparse_through_every_option():
    sparse = partial(read, "sparse", "y")
    with pytest.raises(ValueError, match="row 3, column 3: 'b' is missing"):
        sparse(repeated="first")
    with pytest.warns(PyAppleWarning):
        X, y = sparse(repeated="mean", missing="drop_samples")
    assert X.sparse.to_coo().nnz == 2 and y.tolist() == [0, 1, 0]
    assert X.to_numpy().tolist() == [[0, 0], [4, 0], [1.5, 0]]
    with pytest.warns(PyAppleWarning):
        X, _ = sparse(repeated="rename", missing="drop_features", na_values="5")
    assert X.sparse.to_dense().to_dict("list") == {"a.1": [0, 3, 0, 0]}


@pytest.mark.parametrize("response", [None, "y"])
def test_y_is_never_taken_for_an_x_that_cannot_be_read(response):
    with pytest.raises(ValueError, match="'x' is a DelayedMatrix"):
        read_data(FILES / "unreadable_x.rds", response)


@pytest.mark.parametrize("name", ["long_fit.rds", "wordy_fit.rds"])
@pytest.mark.parametrize("reader", [load, read_data])
def test_tiny_file_that_expands_is_refused(name, reader):
    with pytest.raises(ValueError, match="sequences that expand"):
        reader(FILES / name)
