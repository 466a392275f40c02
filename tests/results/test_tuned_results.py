"""What a tuned fit does by default, and the names that glmnet's users reach for."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyapple
from tests.draws import draw


def tuned(family):
    X, y = draw(family, 80, 30, 0)
    fit = pyapple.cv_path(X, y, family, l1_ratio=[0.05, 1], K=3, n_lambda=8)
    return X, fit, dataclasses.replace(fit, is_tuned=True, chosen_loc=fit.cv_loc, family_reason="y says so")


@pytest.mark.parametrize(("family", "type"), [("binomial", "response"), ("multinomial", "response"), ("cox", "risk")])
def test_the_defaults_are_the_chosen_point_and_the_response(family, type, tmp_path):
    X, plain, made = tuned(family)
    made.save(tmp_path / "fit.rds")
    for fit in (made, pyapple.load(tmp_path / "fit.rds")):
        assert_array_equal(fit.predict(X), plain.predict(X, "cv", type))
        assert_array_equal(pyapple.predict(fit, X, type="link"), plain.predict(X, "cv"))
        assert_array_equal(fit.predict(X, slice(None), "link"), plain.predict(X))
        assert fit.coef().equals(plain.coef("cv"))
    assert_array_equal(dataclasses.replace(plain, chosen_loc=1).predict(X), plain.predict(X))


def test_the_printout_sets_the_winner_beside_the_sparsest():
    _, plain, fit = tuned("binomial")
    table = fit.candidate_columns | {"df": np.array([30, 1]), "chosen": np.array([True, False])}
    lines = str(dataclasses.replace(fit, candidate_columns=table)).splitlines()
    assert lines[1:3] == ["The family is binomial, because y says so.", "The response is the probability that y is 1."]
    assert lines[4].startswith("Chosen:   l1_ratio = 0.05") and "30 features" in lines[4]
    assert lines[5].startswith("Sparsest: l1_ratio = 1,") and "1 feature," in lines[5]
    assert "Chosen" not in str(plain)


def test_the_printout_says_what_the_score_is_worth_and_leaves_ebic_out():
    _, plain, fit = tuned("gaussian")
    assert "so it is optimistic" in str(fit) and "ebic" not in str(fit) and "ebic" in fit.to_frame()
    assert "optimistic" not in str(plain) and "ebic" in str(plain)
    empty = str(dataclasses.replace(fit, cv_loc=0, chosen_loc=0))
    assert "No feature improved the held-out deviance." in empty and "optimistic" not in empty


def test_the_winners_size_counts_groups_as_the_plots_do():
    X, y = draw("gaussian", 80, 4, 0)
    fit = pyapple.tune(X, y, feature_groups=[0, 0, 1, 1], K=3, lam_list=[0.01])
    assert "4 features in 2 groups, deviance" in str(fit)


def test_glmnets_names_work_or_are_explained():
    X, fit, _ = tuned("cox")
    assert fit.coef(lam=fit.lambda_min).equals(fit.coef("cv")) and fit.coef(lam=fit.lambda_1se).equals(fit.coef("1se"))
    for method, arguments in [(fit.predict, [X]), (fit.coef, []), (fit.selected, []), (fit.survival, [X, 1])]:
        with pytest.raises(TypeError, match=r"no argument 's'.*which='cv'.*which='1se'.*lam="):
            method(*arguments, s="lambda.min")
    with pytest.raises(ValueError, match="use which='1se'"):
        fit.predict(X, "lambda.1se")
    with pytest.raises(TypeError, match="calls gamma is relax="):
        fit.predict(X, gamma=0.5)


def test_the_printout_lists_the_strongest_features_and_says_how_to_get_few():
    data = pyapple.datasets.simulate("gaussian", 60, 300, beta=[3.0, -2.0])
    options = {"K": 3, "n_lambda": 8}
    long, short = (pyapple.tune(data.X, data.y, **options | more) for more in ({"l1_ratio": 0}, {"max_features": 3}))
    assert "and 295 more in selected()" in repr(long) and "give max_features=10" in repr(long)
    first, second = short.selected().iloc[:2]
    assert f"Strongest: x0 ({first:+.3g}), x1 ({second:+.3g})" in repr(short) and "short signature" not in repr(short)
