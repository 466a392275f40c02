import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from pyapple import ConvergenceWarning, EmptyModelWarning, assess, fit_path, stability
from pyapple.datasets import load_leukemia, simulate
from pyapple.model.response import Response
from pyapple.resampling.error_bounds import bound_for
from pyapple.resampling.splitting.folding import Groups
from pyapple.resampling.subsampling import _draw_halves
from tests.draws import FAMILIES

QUICK = {"pairs": 4, "n_lambda": 15, "lambda_min_ratio": 0.05}


@pytest.fixture(scope="module")
def data():
    drawn = simulate("binomial", 160, 40, beta=[2, -2, 2])
    return pd.DataFrame(drawn.X).add_prefix("gene"), drawn.y


@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_features_are_selected_in_every_family(family):
    drawn = simulate(family, 300, 30)
    result = stability(drawn.X, drawn.y, family, **QUICK)
    assert (result.selected[["x0", "x1", "x4"]] > 0.8).all()
    assert result.selected.size <= 3 + np.ceil(result.pfer) and result.mean_size <= result.q


def test_each_half_keeps_its_last_model_within_q(data):
    X, y = data
    result, kept = stability(X, y, penalty="MCP", **QUICK), []
    for one in _draw_halves(Response("binomial", y, np.ones(160)), None, 4, seed=1):
        assert abs(y[one].sum() - y[~one].sum()) <= 1 and one.sum() == 80
        for half in (one, ~one):
            fit = fit_path(X[half], y[half], penalty="MCP", n_lambda=15, lambda_min_ratio=0.05, max_num=result.q)
            kept.append(fit.beta[:, -1] != 0)
    pd.testing.assert_series_equal(result.frequency, pd.Series(np.mean(kept, axis=0), X.columns, name="frequency"))


def test_groups_go_to_one_half(data):
    patients = np.arange(160) // 4
    halves = _draw_halves(Response("binomial", data[1], np.ones(160)), Groups(np.arange(40), patients), 3, seed=1)
    assert all((np.ptp(half.reshape(40, 4) * 1, axis=1) == 0).all() for half in halves)


def test_q_is_the_largest_within_pfer(data):
    unimodal, general = stability(*data, **QUICK), stability(*data, assumption="none", **QUICK)
    assert (unimodal.q, unimodal.pfer) == (5, pytest.approx(25 / 40 / (2 * (0.5 - 1 / 8))))
    assert (general.q, general.pfer) == (4, pytest.approx(16 / 40 / 0.5))
    with pytest.warns(EmptyModelWarning):  # three true features share two places
        assert stability(*data, max_num=2, **QUICK).q == 2


def test_the_bound_above_three_quarters_and_where_unimodality_does_not_help():
    assert bound_for(20, 1000, 0.9, 50, "unimodal").pfer == pytest.approx(0.4 * 4 * 0.11 / 1.02)
    assert bound_for(50, 100, 0.6, 50, "unimodal") == (50, pytest.approx(25 / 0.2), "none")


def test_only_penalized_features_that_vary_are_candidates(data):
    X, factor = data[0].assign(gene39=1.0), np.r_[0, np.ones(37), np.inf, 1]
    result = stability(X, data[1], penalty_factor=factor, **QUICK)
    assert result.n_candidates == 37 and result.frequency["gene0"] == 1
    assert set(result.selected.index) == {"gene1", "gene2"}


@pytest.mark.parametrize("grid", [{"lam_list": [0.05]}, {"lam_list": [1e3, 0.01]}, {"n_lambda": 2}])
def test_a_grid_that_steps_past_q_still_finds_the_signal(grid):
    random = np.random.default_rng(0)
    X = random.normal(size=(100, 60))
    result = stability(X, 3 * X[:, 0] + random.normal(size=100), "gaussian", pairs=5, **grid)
    assert result.selected["x0"] == 1 and 1 < result.mean_size <= result.q


def test_an_empty_selection_warns_prints_and_plots(data):
    with pytest.warns(EmptyModelWarning, match="the highest is 0"):
        result = stability(*data, pairs=1, lam_list=[10])
    assert result.selected.empty and "0 reached" in str(result) and not result.plot().patches


def test_correlated_genes_share_their_frequency_until_the_printed_advice_is_taken():
    study = load_leukemia()
    with pytest.warns(EmptyModelWarning, match="l1_ratio, such as 0.5"):
        lasso = stability(study.X, study.y, **QUICK | {"pairs": 10, "cutoff": 0.9})
    mixed = stability(study.X, study.y, l1_ratio=0.5, **QUICK)
    assert "lower l1_ratio" in str(lasso) and "lower l1_ratio" not in str(mixed)
    assert mixed.selected.size > 2 * lasso.selected.size


def test_any_n_jobs_and_container_give_the_same_result(data, capsys):
    X, y = data
    one = stability(X, y, **QUICK)
    with joblib.parallel_config(backend="threading"):
        two = stability(sparse.csr_array(X), y, n_jobs=2, progress=True, **QUICK)
    assert "8/8" in capsys.readouterr().err
    assert_array_equal(one.frequency, two.frequency)
    assert not one.frequency.equals(stability(X, y, seed=2, **QUICK).frequency)


def test_a_dask_cluster_gives_the_same_stability_and_assessment(data):
    from distributed import Client

    def results(n_jobs):
        scores = assess(*data, outer=2, K=2, n_lambda=5, lambda_min_ratio=0.05, n_jobs=n_jobs).scores
        return np.append(scores, stability(*data, n_jobs=n_jobs, **QUICK).frequency)

    client = Client(processes=False, n_workers=2, protocol="tcp://", host="127.0.0.1", dashboard_address=None)
    with client, joblib.parallel_config(backend="dask"):
        on_cluster = results(-1)
    assert_array_equal(on_cluster, results(1))


def test_the_result_prints_plots_pickles_and_cannot_change(data):
    result = pickle.loads(pickle.dumps(stability(data[0].add_prefix("Ł$"), data[1], penalty="MCP", **QUICK)))
    assert b"3 reached a frequency of 0.75" in str(result).encode("cp1252") and "Ł$gene0" in result._repr_html_()
    ax = result.plot(top=4)
    ax.figure.canvas.draw()
    assert [bar.get_width() for bar in ax.patches] == result.frequency.nlargest(4).tolist()
    changed = result.frequency
    changed[:] = 0
    assert result.selected.size == 3


def test_unconverged_halves_warn_once(data):
    with pytest.warns(ConvergenceWarning, match="half-sample") as caught:
        stability(*data, max_iter=1, tol=1e-13, **QUICK)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoff": 0.5}, "cutoff must be greater than 0.5"),
        ({"pfer": 0}, "pfer must be greater than 0"),
        ({"pfer": 0.001}, "out of reach with 40 candidate features"),
        ({"pairs": 0}, "pairs must be at least 1"),
        ({"l1_ratio": 0}, "a ridge keeps every feature"),
        ({"groups": np.zeros(160)}, "at least 2 groups"),
        ({"y": np.arange(160) < 1}, "In a half of the rows, y needs two classes"),
        ({"K": 5}, "no argument 'K'"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        stability(data[0], **{"y": data[1]} | options)
