"""Transforms, against their definitions written out with NumPy and SciPy."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.stats import rankdata

import pyapple
from pyapple.inputs import quantiles

CHAINS = [["log2"], ["asinh"], ["log_cpm"], ["quantile"], ["quantile", "asinh"], ["log_cpm", "quantile"]]


def by_definition(steps, train, new):
    for step in steps:
        scale, reference = np.nanmedian(np.abs(train[train != 0])) / 2, np.sort(train).mean(axis=0)
        change = {
            "log2": lambda x: np.log2(x + 1),
            "asinh": lambda x, scale=scale: np.arcsinh(x / scale),
            "log_cpm": lambda x: np.log2((x + 0.5) / (x.sum(axis=1, keepdims=True) + 1) * 1e6),
            "quantile": lambda x, row=reference: np.interp(rankdata(x, axis=1) - 1, np.arange(row.size), row),
        }[step]
        train, new = change(train), change(new)
    return train, new


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    means = rng.lognormal(2.5, 1.5, 30) * np.where(y[:, None] * (np.arange(30) < 3), 3, 1)
    values = rng.poisson(means * rng.gamma(4, 0.25, means.shape) * rng.lognormal(0, 0.3, (60, 1)))
    return pd.DataFrame(values, columns=[f"g{j}" for j in range(30)]), y


@pytest.mark.parametrize("steps", CHAINS, ids="+".join)
def test_a_fit_is_that_of_the_transformed_values_and_treats_new_rows_alike(counts, steps, tmp_path):
    X, y = counts
    before, (train, new) = X.copy(), by_definition(steps, X[:40].to_numpy(float), X[40:].to_numpy(float))
    fit, plain = (
        pyapple.fit_path(X[:40], y[:40], transform=steps, n_lambda=5),
        pyapple.fit_path(train, y[:40], n_lambda=5),
    )
    assert_allclose(fit.beta, plain.beta, atol=1e-6)
    assert f"Transformed 30 columns by {', then '.join(steps)}." in repr(fit)
    fit.save(tmp_path / "fit.rds")
    for copy in (fit, pyapple.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        assert copy.transform.steps == tuple(steps)
        assert_allclose(copy.predict(X[40:].iloc[:, ::-1]), plain.predict(new), atol=1e-6)
        assert_allclose(copy.predict(X.to_numpy()[40], 2), plain.predict(new, 2)[:1], atol=1e-6)
    assert_allclose(fit.mfdr(X[:40], y[:40]), plain.mfdr(train, y[:40]), atol=1e-5)
    assert X.equals(before)


@pytest.mark.parametrize("steps", [["asinh"], ["quantile", "asinh"]], ids="+".join)
def test_whole_weights_are_repeated_rows(counts, steps):
    X, y = counts[0] * np.linspace(1, 2, 60)[:, None], counts[1]
    weights = np.arange(60) % 3
    fit = pyapple.fit_path(X, y, transform=steps, sample_weight=weights, lam_list=[0.1])
    plain = pyapple.fit_path(X.to_numpy().repeat(weights, axis=0), y.repeat(weights), transform=steps, lam_list=[0.1])
    assert fit.transform.scale == pytest.approx(plain.transform.scale, rel=1e-12)
    assert_allclose(fit.predict(X), plain.predict(X), atol=1e-5)


@pytest.mark.parametrize("shape", [(1, 2), (700, 64), (3, 40_000)])
def test_ranks_and_medians_are_exact_for_values_that_differ_in_their_last_bits(shape):
    rng = np.random.default_rng(1)
    awkward = rng.choice([-3.0, -1.0, -0.0, 0.0, 5e-324, 1.0, 2.5, 1e300], shape) * (
        1 + rng.integers(3, size=shape) / 2**52
    )
    for values in (awkward, rng.normal(size=shape), rng.lognormal(size=shape)):
        ranks, ranker = values.copy(), quantiles.RowRanker(shape[1])
        for rows in quantiles.row_blocks(*shape):
            assert_array_equal(ranker.sort(ranks[rows]), np.sort(values[rows]))
        for rows in quantiles.row_blocks(*shape):
            ranker.place(ranks[rows], 1.0 + np.arange(shape[1]))
        assert_array_equal(ranks, rankdata(values, axis=1))
        parts = [(row, np.ones(1)) for row in values[:9]]
        assert quantiles.median_size(parts.copy) == np.median(np.abs(values[:9][values[:9] != 0]))


def with_clinical(X):
    rng = np.random.default_rng(2)
    X = X.assign(smoker=rng.random(60) < 0.5)
    X.insert(0, "stage", pd.Categorical(rng.choice(["I", "II", "III"], 60)))
    X.insert(5, "age", np.append(np.nan, rng.normal(0, 1, 59)))
    return X


@pytest.mark.parametrize("steps", [["log2"], ["quantile", "asinh"]], ids="+".join)
def test_clinical_columns_are_left_alone(counts, steps):
    genes, y = counts
    options = {"missing": "mean", "unpenalized": "age", "n_lambda": 5}
    by_hand = with_clinical(pd.DataFrame(by_definition(steps, *[genes.to_numpy(float)] * 2)[0], columns=genes.columns))
    expected = pyapple.fit_path(by_hand, y, **options).predict(by_hand)
    X = with_clinical(genes)
    for named in (None, list(genes)):
        fit = pyapple.fit_path(X, y, transform=steps, transform_columns=named, **options)
        assert fit.feature_names[fit.transform.columns].tolist() == list(genes)
        assert_allclose(fit.predict(X), expected, atol=1e-6)
        assert_allclose(fit.predict(X[["age"]], 0), expected[:, 0], atol=1e-6)
    if steps == ["log2"]:
        assert_allclose(fit.predict(X[fit.selected(1).index], 1), expected[:, 1], atol=1e-6)
    else:
        with pytest.raises(ValueError, match=r"missing 1 of the fit's columns: 'g29'\. .* across each row.* all 30"):
            fit.predict(X.drop(columns="g29"), 1)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize("step", ["log2", "asinh"])
def test_missing_values_get_the_mean_after_the_transform(counts, step, container):
    X, y = np.array(counts[0], float), counts[1]
    X[::7, 0] = np.nan
    by_hand = np.column_stack([by_definition([step], X[:, :-1], X[:, :-1])[0], X[:, -1]])
    given = container(X)
    fit = pyapple.fit_path(given, y, transform=step, transform_columns=slice(-1), missing="mean", lam_list=[0.02])
    plain = pyapple.fit_path(by_hand, y, missing="mean", lam_list=[0.02])
    assert_allclose(fit.predict(given), plain.predict(by_hand), atol=1e-5)
    assert_array_equal(sparse.csr_array(given).toarray(), X)


def test_assess_learns_the_transform_from_each_training_set(counts):
    X, y = counts[0].to_numpy(float) * np.where(np.arange(60) < 30, 1, 9)[:, None], counts[1]
    halves, options = np.arange(60) < 30, {"transform": ["quantile", "asinh"], "lam_list": [0.15, 0.1]}
    X[halves] **= 1.5
    result = pyapple.assess(X, y, rule="ebic", outer=halves, **options)
    for test in (halves, ~halves):
        fit = pyapple.fit_path(X[~test], y[~test], **options)
        assert_allclose(result.link.reshape(-1)[test], fit.predict(X[test], "ebic"), atol=1e-4)


def test_a_transform_adds_one_copy_of_x():
    rng = np.random.default_rng(0)
    X, y = rng.lognormal(size=(400, 5000)), np.arange(400) % 2
    peaks = []
    for steps in (None, ["log_cpm", "quantile", "asinh"]):
        tracemalloc.start()
        pyapple.fit_path(X, y, transform=steps, n_lambda=2, lambda_min_ratio=0.9)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 1.15 * X.nbytes


def spoilt(X, value, where=(4, "g2")):
    X = X.astype(float)
    X.loc[where] = value
    return X


@pytest.mark.parametrize(
    ("step", "spoil", "message"),
    [
        ("log2", lambda X: spoilt(X, -1), r"negative value -1 at row 4, column 2 \('g2'\).*'asinh'"),
        ("log_cpm", lambda X: spoilt(X, -1), r"takes counts of at least 0.*row 4, column 2 \('g2'\).*'asinh'"),
        ("log_cpm", lambda X: spoilt(X, 0, 4), r"no counts in row 4.*Drop that row"),
        ("log_cpm", lambda X: spoilt(X, np.nan), r"missing value.* at row 4, column 2 \('g2'\).*Fill it first"),
        ("quantile", lambda X: spoilt(X, np.nan), r"missing value.* at row 4, column 2 \('g2'\).*Fill it first"),
        ("quantile", sparse.csc_array, r"would make it dense.*toarray"),
        ("log_cpm", sparse.csc_array, r"would make it dense.*'log2'"),
    ],
)
@pytest.mark.parametrize("missing", ["error", "mean"])
def test_bad_values_are_named_with_a_remedy(counts, step, spoil, message, missing):
    X, y = counts
    options = {"transform": step, "missing": missing, "lam_list": [0.001]}
    with pytest.raises(ValueError, match=message):
        pyapple.fit_path(spoil(X), y, **options)
    with pytest.raises(ValueError, match=message):
        pyapple.fit_path(X, y, l1_ratio=0, **options).predict(spoil(X))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": "log"}, "transform must be.*log2"),
        ({"transform": ["asinh", "asinh"]}, "twice"),
        ({"transform_columns": "g1"}, "no meaning without transform"),
        ({"transform": "log2", "transform_columns": ["g1", "stage"]}, r"column 0 \('stage'\), a category"),
        ({"transform": "log2", "transform_columns": "g77"}, "no column of X"),
        ({"transform": "quantile", "transform_columns": "g1"}, "needs two columns or more"),
        ({"transform": "log2"}, r"column 5 \('age'\).*transform_columns can leave a clinical column out"),
    ],
)
def test_bad_options_are_refused(counts, options, message):
    with pytest.raises(ValueError, match=message):
        pyapple.fit_path(with_clinical(counts[0]), counts[1], missing="mean", **options)


QUICK = {"l1_ratio": 1, "n_lambda": 4, "lambda_min_ratio": 0.5, "K": 2}


@pytest.mark.filterwarnings("ignore::pyapple.GridEndWarning")
def test_tune_warns_of_raw_counts_alone(counts):
    X, y = counts
    for given in (X, with_clinical(X).drop(columns="age"), sparse.csr_array(X)):
        with pytest.warns(pyapple.PyAppleWarning, match="looks like raw counts.*transform='log_cpm'"):
            pyapple.tune(given, y, **QUICK)
    rng = np.random.default_rng(0)
    others = [np.log2(X + 1), X - 5, *(rng.integers(top, size=(60, 120)) for top in (3, 11, 101))]
    for given, steps in [(X, "log_cpm"), (X, []), *((other, None) for other in others)]:
        assert pyapple.tune(given, y, transform=steps, **QUICK).is_tuned
