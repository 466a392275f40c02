"""ExpressionSet, SummarizedExperiment and their kin, as r_files/make.R wrote them."""

from pathlib import Path

import pytest

from pyapple import read_data

FILES = Path(__file__).parent / "r_files"
OBJECTS = FILES / "bioconductor.rda"


@pytest.mark.parametrize("name", ["eset", "plain", "ranged", "old", "edger"])
def test_values_names_and_annotation(name, assert_clean):
    data = read_data(OBJECTS, "class", r_object=name)
    assert_clean(data)
    assert list(data.y.cat.categories) == ["low", "high"]


def test_list_as_geoquery_returns_it(assert_clean):
    assert_clean(read_data(FILES / "geoquery.rds", "class"))


def test_feature_annotation_can_name_the_features(assert_clean):
    assert list(read_data(OBJECTS, r_object="platform").X) == ["p1", "p2"]
    assert_clean(read_data(OBJECTS, "class", r_object="platform", id_column="symbol"))


@pytest.mark.parametrize(
    ("name", "assay", "factor"), [("eset", "se.exprs", -1), ("plain", "frame", 2), ("old", "sparse", 3)]
)
def test_choice_of_assay(name, assay, factor):
    X, _ = read_data(OBJECTS, r_object=name, assay=assay)
    assert X["MYCN"].tolist() == [factor * value for value in (10, 20, 30, 45)]
    assert hasattr(X, "sparse") == (assay == "sparse")


def test_several_responses():
    _, y = read_data(OBJECTS, ["time", "status"], r_object="eset", drop="s2")
    assert y.to_dict("split") == {
        "index": ["s1", "s3", "s4"],
        "columns": ["time", "status"],
        "data": [[5, 1], [2, 1], [9, 1]],
    }


def test_run_length_column():
    assert read_data(OBJECTS, "batch", r_object="plain").y.tolist() == ["b1", "b1", "b1", "b2"]


def test_as_the_response_file(write, clean_csv):
    _, y = read_data(write(clean_csv), "time", drop="class", response_file=FILES / "geoquery.rds")
    assert y.tolist() == [5, 8, 2, 9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"assay": "count"}, "Did you mean assay='counts'"),
        ({"assay": "disk"}, r"DelayedMatrix.*as\.matrix"),
        ({"response": "notes"}, "is an R list"),
        ({"response": "stage"}, "It has 'class', 'notes', 'batch'"),
        ({"assay": "counts", "r_object": "edger"}, "does not apply"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        read_data(OBJECTS, **{"r_object": "plain"} | options)
