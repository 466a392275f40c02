import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyapple import assess, cv_path, load
from pyapple.exact import subsets
from pyapple.exact.path import Tracer
from pyapple.resampling.choice import Loss, turning_point
from tests.draws import draw

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.ShortPathWarning", "ignore:.*by the AUC")


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("binomial", {}),
        ("binomial", {"measure": "auc"}),
        ("cox", {"l1_ratio": 0.5}),
        ("poisson", {"penalty": "MCP"}),
        ("gaussian", {"penalty": "SCAD", "rescale": True}),
        ("multinomial", {"lower": -0.5}),
    ],
)
def test_the_result_is_the_whole_curve_up_to_where_it_has_turned(family, options):
    X, y = draw(family, 100, 40, 0)
    options = options | {"K": 4, "n_lambda": 50, "lambda_min_ratio": 0.01, "keep": True}
    whole, short = cv_path(X, y, family, **options), cv_path(X, y, family, patience=5, **options)
    loss, size = whole.cv * (-1 if "measure" in options else 1), short.lambda_.size
    bests = [loss[: end + 1].argmin() for end in range(loss.size)]
    turned = [end - best >= 5 and loss[end] > loss[best] + whole.cv_se[best] / 2 for end, best in enumerate(bests)]
    assert size == turned.index(True) + 1 < whole.lambda_.size
    assert short.stop_kind == "patience" and short.cv_loc == whole.cv_loc
    for name in ("cv", "cv_se", "cv_link", "beta", "ebic"):
        assert_allclose(getattr(short, name), getattr(whole, name)[..., :size], rtol=1e-9, atol=1e-12)


def test_a_curve_must_be_both_far_past_its_best_and_clearly_above_it():
    se = np.full(7, 0.2)
    assert turning_point(Loss(np.array([2, 1, 3, 3, 3, 3, 3.0]), se), 3) == 4
    assert turning_point(Loss(np.array([2, 1, 3, 3, 1.05, 1.05, 1.2]), se), 3) == 6
    assert turning_point(Loss(np.array([2, 1, 3, 0.9, 3, 3, 0.95]), se), 3) is None


@pytest.mark.parametrize("options", [{"penalty": "MCP", "K": 3}, {"K": 50}])
def test_solvers_that_are_let_go_between_rounds_change_nothing(options, monkeypatch):
    X, y = draw("binomial", 100, 30, 1)
    kept = cv_path(X, y, patience=3, **options)
    assert_array_equal(cv_path(X, y, patience=3, n_jobs=2, **options).cv, kept.cv)
    monkeypatch.setattr(subsets, "_SPARE_BYTES", -X.nbytes + 1)
    assert_array_equal(cv_path(X, y, patience=3, **options).cv, kept.cv)


def test_a_curve_that_never_turns_keeps_its_own_reason(small):
    assert cv_path(*small, patience=10, n_lambda=8, lambda_min_ratio=0.3).stop_kind == "end_of_grid"


def test_it_is_saved_and_reaches_assess(small, tmp_path):
    X, y = draw("binomial", 100, 30, 1)
    cv_path(X, y, patience=5).save(tmp_path / "fit.rds")
    assert "curve had turned" in load(tmp_path / "fit.rds").stop_reason
    short, whole = (assess(X, y, outer=2, K=3, patience=patience).scores for patience in (10, None))
    assert_allclose(short, whole)


@pytest.mark.parametrize("patience", [0, 2.5, "ten"])
def test_a_bad_patience_is_named(small, patience):
    for call in (cv_path, assess):
        with pytest.raises((ValueError, TypeError), match="patience must be"):
            call(*small, patience=patience)


def test_a_folds_solver_is_freed_without_the_collection_of_cycles(monkeypatch):
    tracers, alive, begin = [], [], Tracer.begin

    def counted(tracer, *arguments):
        tracers.append(weakref.ref(tracer))
        alive.append(sum(earlier() is not None for earlier in tracers))
        begin(tracer, *arguments)

    monkeypatch.setattr(Tracer, "begin", counted)
    gc.disable()
    try:
        cv_path(*draw("binomial", 100, 5, 1), K=4, n_lambda=12, corrector="newton")
    finally:
        gc.enable()
    assert alive == [1, 2, 2, 2, 2]
