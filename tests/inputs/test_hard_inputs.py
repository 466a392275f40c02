"""Inputs that trip other libraries, through all four entry points."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyapple


def assert_same(fit, other):
    assert_allclose(fit.beta, other.beta, atol=1e-9)
    assert_allclose(fit.a0, other.a0, atol=1e-9)
    assert_allclose(getattr(fit, "cv", 0), getattr(other, "cv", 0), atol=1e-9)


def named(X):
    return pd.DataFrame(X, columns=[f"g{j}" for j in range(X.shape[1])], index=[f"p{i}" for i in range(len(X))])


@pytest.mark.parametrize("constant", [0.0, 14.62, 1e12 / 3])
def test_a_constant_column_changes_nothing(solve, small, constant):
    X, y = small
    fit, without = solve(np.insert(X, 2, constant, axis=1), y), solve(X, y)
    assert not fit.beta[2].any()
    assert_allclose(np.delete(fit.beta, 2, axis=0), without.beta, atol=1e-9)
    assert_allclose(fit.ebic, without.ebic)


def test_a_column_that_is_constant_inside_one_fold(solve, small):
    X, y = small
    fit = solve(np.column_stack([X, np.arange(90) == 4]), y)
    assert np.isfinite(fit.beta).all() and np.isfinite(getattr(fit, "cv", fit.ebic)[1:]).all()


@pytest.mark.parametrize(("factor", "shift"), [(1e-9, 0), (1, 1e8), (1e12, 0)])
def test_units_do_not_matter(solve, small, factor, shift):
    X, y = small
    X = np.round(X * 2**20) / 2**20  # so that the shift is exact
    changed = X.copy()
    changed[:, 0] = X[:, 0] * factor + shift
    fit, plain = solve(changed, y), solve(X, y)
    assert_allclose(fit.beta[0] * factor, plain.beta[0], atol=1e-7)
    assert_allclose(fit.beta[1:], plain.beta[1:], atol=1e-7)


@pytest.mark.parametrize(("factor", "words"), [(1e200, "too large"), (1e-200, "too small")])
def test_units_beyond_floating_point_are_refused(solve, small, factor, words):
    with pytest.raises(ValueError, match=f"{words}.*column 1"):
        solve(small[0] * np.where(np.arange(8) == 1, factor, 1), small[1])


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.astype(np.int8),
        lambda X: X.astype(np.uint8),
        lambda X: X.astype(bool),
        lambda X: X.astype(np.float32),
        lambda X: X.astype(np.float16),
        lambda X: X.astype(">f8"),
        lambda X: pd.DataFrame(X).astype("Int64"),
        lambda X: pd.DataFrame(X).astype({0: "boolean", 1: "Float32", 2: int}),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: X[::-1].copy()[::-1],
        read_only,
        np.ndarray.tolist,
    ],
)
def test_any_numeric_container_gives_the_float64_result(solve, small, convert):
    X, y = (small[0] > 0).astype(float), small[1]
    fit, plain = solve(convert(X), y[:, None]), solve(X, y)
    assert_same(fit, plain)
    assert_allclose(fit.predict(convert(X)), plain.predict(X), atol=1e-9)


def test_one_feature_one_row_and_one_point(solve, small):
    X, y = small
    fit = solve(X[:, :1], y)
    length = fit.a0.size
    assert fit.beta.shape == (1, length) and fit.predict(X[:, :1]).shape == (90, length)
    fit = solve(X, y)
    assert fit.predict(X[:1]).shape == fit.predict(X[0]).shape == (1, length)
    assert fit.predict(X[0], 3).shape == (1,) and fit.predict(X, [3]).shape == (90, 1)
    for single in (pyapple.apple(X, y, lam_list=[0.1, 0.09]), pyapple.fit_path(X, y, lam_list=0.1)):
        assert single.beta.shape == (8, 1) and single.predict(X).shape == (90, 1) and single.coef(0).shape == (8,)


@pytest.mark.parametrize("labels", [(False, True), (-1, 1), (1, 2), ("ALL", "AML"), ("well", "ill")])
def test_classes_come_back_in_the_users_labels(solve, small, labels):
    X, y = small
    given = np.array(labels)[y.astype(int)]
    fit, plain = solve(X, pd.Categorical(given, labels) if labels[0] == "well" else given), solve(X, y)
    assert_same(fit, plain)
    assert_array_equal(fit.predict(X, -1, "class"), np.array(labels)[(plain.predict(X, -1) > 0).astype(int)])


@pytest.mark.parametrize(
    ("y", "family", "message"),
    [
        (np.ones(90), "binomial", r"one class.*90 rows"),
        (np.arange(90) % 3, "binomial", r"has 3.*30 rows"),
        (np.where(np.arange(90) == 7, -2, 1), "poisson", "negative.*row 7"),
        (np.zeros(90), "poisson", "all 90 counts are 0"),
        (np.where(np.arange(90) == 5, np.nan, np.arange(90) % 2), "binomial", "y.*NaN.*row 5"),
        (["a", None] * 45, "binomial", "y.*missing.*row 1"),
        (np.arange(89) % 2, "binomial", "89.*90"),
    ],
)
def test_a_bad_response_is_named(solve, small, y, family, message):
    with pytest.raises(ValueError, match=message):
        solve(small[0], y, family=family)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, "high", None])
def test_a_bad_cell_is_named(solve, small, value):
    X = named(small[0]).astype({"g3": float if isinstance(value, float) else object})
    X.loc["p6", "g3"] = value
    with pytest.raises((ValueError, TypeError), match=r"X.*'p6'.*'g3'"):
        solve(X, small[1])


def test_pandas_indexes_are_aligned_by_label(solve, small):
    X = named(small[0])
    y = pd.Series(small[1], index=X.index)
    assert_same(solve(X, y.sample(frac=1, random_state=0)), solve(X, y))
    with pytest.raises(ValueError, match="p0"):
        solve(X, y.rename({"p0": "stranger"}))


def test_predict_matches_columns_by_name(solve, small):
    X = named(small[0])
    fit = solve(X, small[1])
    assert_array_equal(fit.predict(X.iloc[:, ::-1].assign(note="text")), fit.predict(X))
    with pytest.raises(ValueError, match="1 of the fit's columns: 'g1'"):
        fit.predict(X.drop(columns=["g1", "g5"]))
    with pytest.raises(ValueError, match=r"7 columns.*8 features"):
        fit.predict(small[0][:, :7])


def test_names_ignore_case(solve, small):
    assert_same(solve(*small, family="Poisson", penalty="lasso"), solve(*small, family="poisson"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": "ridge"}, "'LASSO', 'MCP'"),
        ({"family": "weibull"}, "'binomial', 'poisson'"),
        ({"n.lambda": 50}, "spelled 'n_lambda'"),
        ({"penalty": "MCP", "gamma": 1}, "greater than 1"),
        ({"gamma": 3}, "gamma.*LASSO"),
        ({"n_lambda": 1}, "at least 2"),
        ({"n_lambda": 10**9}, "limit is 100,000"),
        ({"lambda_min_ratio": 1.5}, "less than 1"),
        ({"max_iter": "many"}, "max_iter must be a number"),
    ],
)
def test_a_bad_option_gets_what_is_allowed(solve, small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(*small, **options)


@pytest.mark.parametrize("function", [pyapple.cv_apple, pyapple.cv_path])
@pytest.mark.parametrize("K", [1, 91])
def test_the_range_of_k(small, function, K):
    with pytest.raises(ValueError, match="K must be at least 2 and at most 90"):
        function(*small, K=K)


def test_scad_has_its_own_range_of_gamma(small):
    with pytest.raises(ValueError, match="greater than 2"):
        pyapple.fit_path(*small, penalty="SCAD", gamma=2)


@pytest.mark.parametrize("function", [pyapple.apple, pyapple.fit_path])
def test_lam_list_is_sorted_and_checked(small, function):
    unordered = np.array([0.05, 0.15, 0.02, 0.1])
    assert_same(function(*small, lam_list=unordered), function(*small, lam_list=[0.15, 0.1, 0.05, 0.02]))
    assert unordered[0] == 0.05
    with pytest.raises(ValueError, match="at least 0"):
        function(*small, lam_list=[0.1, -0.1])


def test_asking_beyond_the_end(solve, small):
    fit = solve(*small)
    with pytest.raises(ValueError, match=r"start at 0.*stopped because"):
        fit.predict(small[0], which=fit.a0.size)
    with pytest.raises(ValueError, match="beyond the end"):
        fit.coef(lam=1e-9)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_no_correlation_gives_the_null_model(solve, family):
    X, y = np.tile([[1.0, 5], [1, 5], [-1, 5], [-1, 5]], (6, 1)), np.tile([0, 1], 12)
    with pytest.warns(pyapple.PyAppleWarning, match="null model"):
        fit = solve(X, y, family=family)
    assert not fit.beta.any()
    assert_allclose(fit.predict(X, "ebic", "response"), 0.5)


@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_collinear_columns_give_a_finite_path(solve, small, penalty):
    X, y = small
    fit = solve(np.column_stack([X, X[:, 0], 3 - 2 * X[:, 0], X[:, 1] + X[:, 3]]), y, penalty=penalty)
    assert np.isfinite(fit.beta).all() and fit.beta.any()
    if solve.name.endswith("path"):
        assert fit.beta[0].any() and not fit.beta[8:10].any()


@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_separated_classes_keep_a_last_point(solve, small, penalty):
    X = small[0].copy()
    y = X[:, 2] > 0
    X[:, 2] += y
    fit = solve(X, y, penalty=penalty, n_lambda=60, lambda_min_ratio=1e-6)
    assert np.isfinite(fit.beta).all() and "end of the λ grid" not in fit.stop_reason
    assert_array_equal(fit.predict(X, -1, "class"), y)


def test_inputs_and_the_global_random_state_are_left_alone(solve, small):
    X, y = small
    before = X.copy(), y.copy(), np.random.get_state()[1].copy()  # noqa: NPY002
    solve(X, y).predict(X)
    for old, new in zip(before, (X, y, np.random.get_state()[1]), strict=True):  # noqa: NPY002
        assert_array_equal(old, new)
    assert X.flags.writeable and y.flags.writeable
