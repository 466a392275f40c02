import contextlib
import dataclasses
import io

import numpy as np
import pandas as pd
import pytest

import pyapple
from tests.draws import FAMILIES, draw


@pytest.fixture
def results(small):
    X = pd.DataFrame(small[0], columns=["Łódź", "TNF-α", *"cdefgh"])
    fit = pyapple.cv_path(X, small[1], penalty="MCP", K=3, n_lambda=8)
    return dataclasses.replace(fit, runaway=np.array([0])), fit.refit(X, small[1], -1)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_to_any_stream(results, encoding):
    for result in results:
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        print(result, file=stream)
        with contextlib.redirect_stdout(stream):
            print([result])  # noqa: T201
        stream.seek(0)
        assert stream.read().count(r"\u0141\xf3d\u017a") == 2
    assert "gamma = " in str(results[0]) and "TNF-alpha" in str(results[1])
    assert len(set(map(len, str(results[1]).splitlines()[:-1]))) == 1


def test_repr_keeps_its_symbols_where_it_can(results):
    with contextlib.redirect_stdout(io.StringIO()):
        assert "γ = " in repr(results[0]) and "held: 'Łódź'" in repr(results[0]) and "TNF-α" in repr(results[1])
    assert results[0].runaway_names == ["Łódź"]


def test_the_end_of_convexity_is_shown(small):
    plain = pyapple.fit_path(*small, penalty="MCP", n_lambda=6)
    fit = dataclasses.replace(plain, rescale=True, convex_min=4, effective_df=plain.df / 2)
    assert "rescaled" in repr(fit) and "Not locally convex from point 4" in repr(fit) and "effective_df" in repr(fit)
    assert fit.to_frame()["convex"].tolist() == [True] * 4 + [False] * 2
    assert not {"convex", "effective_df", "theta"} & set(plain.to_frame())


def test_data_print_to_any_stream(tmp_path):
    (tmp_path / "data.csv").write_text("Łódź,b,y\n1,2,0\n3,5,1\n", encoding="utf-8")
    loaded = pyapple.read_data(tmp_path / "data.csv", response="y")
    for result in (loaded, pyapple.datasets.simulate(n=9, p=5), pyapple.datasets.load_leukemia()):
        assert str(result).isascii() and not repr(result).isascii()


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_prints_what_it_has(family):
    X, y = draw(family, 80, 4, 0)
    fit = pyapple.cv_path(X, y, family, l1_ratio=0.5, K=3, n_lambda=4)
    text = str(fit)
    assert text.isascii() and str(fit.refit(X, y)).isascii() and family in text and "effective_df" in text
    assert ("theta" in text) == (family == "negative_binomial") and ("Efron" in text) == (family == "cox")


def test_a_chosen_point_that_is_not_the_rules_is_named(small):
    fit = pyapple.tune(*small, l1_ratio=1, K=3, n_lambda=30)
    assert "in use" not in str(dataclasses.replace(fit, chosen_loc=fit.cv_loc))
    text = str(dataclasses.replace(fit, chosen_loc=1))
    assert "The model in use is point 1: " in text and "\n    1  " in text


def test_a_search_says_how_many_settings_it_tried(small):
    assert "best of 2 candidates" in str(pyapple.cv_path(*small, l1_ratio=[1, 0.5], K=3, n_lambda=4))
    assert "candidates" not in str(pyapple.cv_path(*small, K=3, n_lambda=4))
