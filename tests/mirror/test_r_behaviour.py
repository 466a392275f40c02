"""R's labels, folds and defects, as the user meets them."""

import numpy as np
import pytest

import pyapple
from pyapple.cran.rng import RGenerator
from r_reference.cases import CASES, drawn
from tests.live import live_r
from tests.oracle import kkt


def run(name, **changes):
    case = CASES[name]
    return getattr(pyapple, case.function)(*case.make_data()[:2], **case.arguments | changes)


def test_shuffle_is_rs():
    assert (RGenerator(1).shuffle(10, "Rejection") + 1).tolist() == [9, 4, 7, 1, 2, 5, 3, 10, 6, 8]
    assert (RGenerator(1).shuffle(10, "Rounding") + 1).tolist() == [3, 4, 5, 7, 2, 8, 9, 6, 10, 1]


@pytest.mark.parametrize("kind", ["Rejection", "Rounding"])
@pytest.mark.parametrize(("seed", "n"), [(0, 7), (-5, 64), (2**31 - 1, 70_000)])
def test_shuffle_matches_live_r(kind, seed, n):
    r = live_r()
    theirs = r(f'suppressWarnings(set.seed({seed}, sample.kind = "{kind}")); sample({n})')
    r('RNGkind(sample.kind = "Rejection")')
    assert (RGenerator(seed).shuffle(n, kind) + 1).tolist() == list(theirs)


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_points_are_solved_one_step_below_their_label_and_kkt_is_honest(small, penalty):
    fit = pyapple.apple(*small, penalty=penalty)
    np.testing.assert_array_equal(fit.lambda_solved[:-1], fit.lambda_[1:])
    np.testing.assert_allclose(fit.kkt, kkt(fit, *small), atol=1e-9)
    assert fit.kkt.max() > 1e-3


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("paper-poisson-MCP-rho-0.0", {}, "diverged|random step"),
        ("cv_apple-binomial-LASSO-shifted-folds", {}, "shifted"),
        ("cv_apple-binomial-LASSO-one-row-class", {}, "class with one row"),
        ("paper-binomial-MCP-rho-0.0", {}, "R would crash"),
    ],
)
def test_a_defect_gives_one_warning_at_the_callers_line(name, changes, words):
    with pytest.warns(pyapple.RDefectWarning, match=words) as caught:
        fit = run(name, **changes)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert np.isfinite(fit.beta).all() and np.isfinite(fit.a0).all()


def test_defects_have_a_kind_and_a_place_beside_their_text():
    with pytest.warns(pyapple.RDefectWarning) as caught:
        run("cv_apple-binomial-LASSO-one-row-class")
    lone_row = next(defect for defect in caught[0].message.defects if defect.kind == "lone_row")
    assert lone_row.lam is None and lone_row.folds
    assert f" {lone_row.folds[-1]}, a class with one row had its loss summed" in str(caught[0].message)

    with pytest.warns(pyapple.RDefectWarning) as caught:
        fit = run("paper-binomial-MCP-rho-0.0")
    defects = caught[0].message.defects
    assert fit.stop_kind == "breakdown" and defects[-1].kind in ("crash", "zero_weight")
    assert f"at λ = {defects[-1].lam:.4g}, R would crash, because {fit.stop_reason}" in str(caught[0].message)


def test_a_path_with_no_points_is_an_error_with_its_reason(small):
    with pytest.raises(ValueError, match="max_num"):
        pyapple.apple(*small, max_num=0)
    with pytest.raises(ValueError, match="two values"):
        pyapple.apple(*small, lam_list=[0.1])
    with pytest.raises(ValueError, match="folds of one row"):
        pyapple.cv_apple(*small, K=90)


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize("seed", range(8))
def test_divergence_never_returns_nan(seed):
    X, y, *_ = drawn("poisson", 100, 40, seed, beta=(1.2, 0.6, 0.8))
    try:
        fit = pyapple.apple(X, y, "poisson", "MCP")
    except ValueError as error:
        assert "because" in str(error)
    else:
        assert np.isfinite(fit.beta).all() and np.isfinite(fit.a0).all() and fit.stop_reason


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize("name", ["cv_apple-binomial-MCP-defaults", "cv_apple-poisson-MCP-defaults"])
def test_any_n_jobs_gives_the_same_result(name, capsys):
    one, two = run(name), run(name, n_jobs=2, progress=True)
    np.testing.assert_array_equal(one.cv, two.cv)
    np.testing.assert_array_equal(one.folds, two.folds)
    assert "10/10" in capsys.readouterr().err
