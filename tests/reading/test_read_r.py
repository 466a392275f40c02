"""Files that R wrote, by r_files/make.R."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning

FILES = Path(__file__).parent / "r_files"


@pytest.mark.parametrize(
    ("name", "response", "options"),
    [
        ("frame.rds", "class", {}),
        ("list.rds", "y", {}),
        ("counts.rds", "group", {"r_object": "counts", "genes_in_rows": True}),
        ("two_frames.rda", "class", {"r_object": "train"}),
        ("list.rds", "class", {"response_file": FILES / "named_vector.rds"}),
    ],
)
def test_table_and_factor(name, response, options, assert_clean):
    data = read_data(FILES / name, response, **options)
    assert_clean(data)
    assert list(data.y.cat.categories) == ["low", "high"]


def test_matrix_without_names():
    X, _ = read_data(FILES / "unnamed.rds")
    assert (list(X.index), list(X)) == (["1", "2", "3", "4"], ["V1", "V2"])
    assert X["V2"].tolist() == [10, 20, 30, 45]


def test_several_objects():
    with pytest.raises(ValueError, match=r"'train', 'test'. Choose one, as in r_object='train'"):
        read_data(FILES / "two_frames.rda")
    with pytest.raises(ValueError, match="Did you mean r_object='test'"):
        read_data(FILES / "two_frames.rda", r_object="tests")


def test_vector_of_another_length():
    with pytest.raises(ValueError, match="4 values for the 2 samples"):
        read_data(FILES / "list.rds", "y", genes_in_rows=True)


def test_kinds_of_column():
    with pytest.warns(PyAppleWarning, match="repeated feature name: 'a'"):
        X, y = read_data(FILES / "odd.rds", "region", drop=["day", "stage"], missing="keep", repeated="rename")
    assert list(X) == ["a", "a.1", "flag", "spectrum.1", "spectrum.2", "größe"]
    np.testing.assert_array_equal(X.loc["2"], [np.nan, 5, 0, 2, 5, 8])
    assert y.tolist() == ["NA", "EU", "NA"]


def test_ordered_factor_with_a_missing_value():
    _, y = read_data(FILES / "odd.rds", "stage", features=["flag"], missing="keep")
    assert y.cat.ordered
    assert y.cat.codes.tolist() == [0, -1, 1]


def test_dates_do_not_become_their_codes():
    with pytest.raises(ValueError, match="'2020-01-02' is not a number"):
        read_data(FILES / "odd.rds", features=["day"])


def test_other_object():
    with pytest.raises(ValueError, match="no data frame or matrix, only 'classRepresentation'"):
        read_data(FILES / "s4.rds")


def test_compact_sequence_is_not_expanded():
    with pytest.raises(ValueError, match="max_megabytes"):
        read_data(FILES / "sequence.rds")


def test_truncated_anywhere(write):
    content = gzip.decompress((FILES / "frame.rds").read_bytes())
    for length in range(10, len(content), 7):
        with pytest.raises(ValueError, match="truncated"):
            read_data(write(content[:length], "cut.rds"), "class")


def declared(response=None, **options):
    return read_data(FILES / "declared.rds", response, **{"r_object": "declared", "missing": "keep"} | options)


def test_values_that_haven_declares_missing():
    X, y = declared("arm", features=["age", "dose"])
    np.testing.assert_array_equal(X.T, [[50, np.nan, 61, 62], [np.nan, 1, np.nan, 2]])
    assert y.isna().tolist() == [False, True, False, False]


def test_symbols_of_a_dgelist(assert_clean):
    assert_clean(declared("class", r_object="symbols", id_column="SYMBOL"))


def test_table_is_measured_at_eight_bytes_a_cell():
    with pytest.raises(ValueError, match=r"250,000 cells.*max_megabytes=1.5"):
        declared(r_object="integers", max_megabytes=1.5)


def test_difftime_is_in_days_and_a_factor_of_events_keeps_its_labels():
    _, y = declared(["followed", "event"], features=["TP53"])
    assert y.to_dict("list") == {"followed": [7, 14, 21, 28], "event": ["1", "0", "1", "1"]}


def test_factors_stay_categories_in_their_order():
    X, _ = declared(features=["stage", "TP53", "event"])
    assert list(X) == ["stage", "TP53", "event"] and list(X["event"].cat.categories) == ["1", "0"]
    assert list(X["stage"].cat.categories) == ["4S", "2", "1"] and X["stage"].cat.codes.tolist() == [0, 2, -1, 0]
