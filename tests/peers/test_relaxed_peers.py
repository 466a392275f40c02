"""The relaxed LASSO against glmnet's, on problems where every refit exists."""

from types import SimpleNamespace

import numpy as np
from numpy.testing import assert_allclose

from pyapple import cv_path
from r_reference import relaxed
from tests.peers.comparing import AGREEMENT, TIGHT, differences, each_case

GLMNETS_BLEND_FOR_0 = 1e-5


@each_case(relaxed.REFITS, live=False)
def test_refits_curves_and_choices_agree_with_glmnet(asked):
    (X, y, family, options), answer = asked.problem, asked.answer
    fit = cv_path(X, y, family, lam_list=answer["lambda"], folds=asked.problem.folds, relax=True, **options, **TIGHT)
    assert fit.has_refit.all()
    refits = {"a0": fit.relaxed_a0, "beta": fit.relaxed_beta.toarray(), "feature_sd": fit.feature_sd}
    assert differences(SimpleNamespace(lambda_=fit.lambda_, width=1, **refits), answer).max() < AGREEMENT

    cv = fit.cv_by_relax
    assert_allclose([cv[1:], fit.cv_se_by_relax[1:]], [answer["cv"][1:], answer["cv_se"][1:]], rtol=AGREEMENT)
    slope_at_0 = (4 * cv[1] - cv[2] - 3 * cv[0]) / 0.5
    assert_allclose(cv[0] + GLMNETS_BLEND_FOR_0 * slope_at_0, answer["cv"][0], rtol=AGREEMENT)

    # Points with the same features have the same refit. That tiny blend breaks the tie; we take the largest λ.
    lam, blend, *one_se = answer["choices"]
    assert (fit.cv_relax, fit.cv[fit.cv_loc]) == (blend, cv[round(4 * blend), np.abs(fit.lambda_ - lam).argmin()])
    assert_allclose([fit.lambda_1se, fit.cv_1se_relax], one_se, rtol=1e-12)
    assert np.array_equal(fit.cv, fit.cv_by_relax[round(4 * fit.cv_relax)])
