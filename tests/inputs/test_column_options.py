"""Options that name columns, as the model that the solver gets."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.exact.api import request_for

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "age": rng.normal(size=30),
        "stage": pd.Categorical(["I", "II", "III"] * 10),
        "g1": rng.normal(size=30),
        "sex": pd.Categorical(["F", "M"] * 15),
        "g2": rng.normal(size=30),
    }
)
Y = np.arange(30) // 15


def model(X=TABLE, family="binomial", **options):
    return request_for(pyapple.fit_path, X, Y, family, "LASSO", None, **options)[1].model


def group_labels(groups):
    return groups.names[groups.of_column].tolist()


def test_a_category_is_a_group():
    assert group_labels(model().groups) == ["age", "stage", "stage", "g1", "sex", "g2"]
    assert model(TABLE.drop(columns="stage")).groups is None


@pytest.mark.parametrize(
    "given",
    [
        {"genes": ["g1", "g2"]},
        {"genes": slice(2, None, 2), "empty": []},
        {"genes": TABLE.columns.str.startswith("g")},
        pd.Series({"g2": "genes", "g1": "genes"}),
        [None, np.nan, "genes", None, "genes"],
        pd.Series({"g2": "genes", "g1": "genes", "sex": "sex", "stage": "stage", "age": None}),
    ],
)
def test_ways_to_give_groups(given):
    groups = model(feature_groups=given).groups
    assert group_labels(groups) == ["age", "stage", "stage", "genes", "sex", "genes"]
    assert groups.names.tolist() == ["age", "stage", "genes", "sex"]


@pytest.mark.parametrize(
    "options",
    [
        {"unpenalized": ["age", "stage"]},
        {"unpenalized": [0, -4]},
        {"unpenalized": "age", "penalty_factor": {"stage": 0}},
        {"unpenalized": "clinic", "feature_groups": {"clinic": ["age", "stage"]}},
        {"penalty_factor": [0, 0, 1, 1, 1]},
        {"penalty_factor": [0, 0, 0, 2, 2, 2]},
    ],
)
def test_a_name_stands_for_its_levels(options):
    assert_allclose(model(**options).penalty_factor, [0, 0, 0, 2, 2, 2])


def test_dicts_leave_the_other_columns_alone():
    bounds = model(lower={"sex": 0, "g1": -1}, upper={4: 2}).bounds
    assert bounds.lower.tolist() == [-np.inf, -np.inf, -np.inf, -1, 0, -np.inf]
    assert bounds.upper.tolist() == [np.inf] * 5 + [2]
    assert model(penalty_factor={"stage": np.inf}).penalty_factor.tolist() == [1, np.inf, np.inf, 1, 1, 1]


def test_numbers_are_names_where_the_columns_are_numbered():
    X = TABLE[["age", "g1", "g2"]].set_axis([7157, 0, 672], axis=1)
    assert_allclose(model(X, unpenalized=[0]).penalty_factor, [1.5, 0, 1.5])
    assert_allclose(model(X.to_numpy(), unpenalized="x1").penalty_factor, [1.5, 0, 1.5])
    with pytest.raises(ValueError, match="a number is a name here"):
        model(X, unpenalized=[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feature_groups": {"a": ["stage[II]", "age"]}}, "parts the levels of 'stage'"),
        ({"feature_groups": {"a": ["TP53"]}}, r"feature_groups\['a'\] names 'TP53'"),
        ({"feature_groups": [1, 1, 2]}, "3 values, but X has 5 columns"),
        ({"feature_groups": [[0, 1], [2, 3]]}, "For a list of lists"),
        ({"lower": 0}, r"lower bounds column 1 \('stage\[II\]'\), which is in the group 'stage'"),
        ({"upper": {"age": -1}}, "upper must be at least 0"),
        ({"unpenalized": "g1", "feature_groups": {"a": ["g1", "g2"]}}, "the factors of 'a' are 0 at .* and 1 at"),
        ({"unpenalized": [5]}, "the position 5, but X has 5 columns"),
        ({"unpenalized": list(TABLE)}, "leaves no other column"),
        ({"penalty_factor": {"age": "none"}}, "must hold numbers"),
        ({"family": "poisson", "group_classes": True}, "no meaning for the poisson family"),
        ({"family": "multinomial", "group_classes": True, "lower": {"age": 0}}, "cannot bound a group"),
        ({"power": 1.2}, "power has no meaning"),
        ({"event": 1}, "event has no meaning"),
        ({"missing": "median"}, "missing must be one of 'error', 'mean'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model(**options)
