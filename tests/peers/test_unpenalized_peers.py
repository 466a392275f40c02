"""The end of a path, at λ = 0, against `coxph` and `glm.nb`."""

import numpy as np
from numpy.testing import assert_allclose

from pyapple import fit_path
from r_reference.unpenalized import COXPH, GLM_NB, N_CURVES
from tests.peers.comparing import AGREEMENT, TIGHT, each_case


def unpenalized(asked):
    X, y, family, options = asked.problem
    fit = fit_path(X, y, family, lam_list=[0], **options, **TIGHT)
    assert_allclose(fit.beta[:, 0] * fit.feature_sd, asked.answer["beta"] * fit.feature_sd, atol=AGREEMENT, rtol=0)
    return fit


@each_case(COXPH, live=True)
def test_cox_agrees_with_coxph(asked):
    fit, (X, *_, options), answer = unpenalized(asked), asked.problem, asked.answer
    assert_allclose(fit.null_deviance - fit.deviance, 2 * np.diff(answer["loglik"]), atol=AGREEMENT, rtol=0)

    of_rows = {name: options[name][:N_CURVES] for name in ("strata", "offset") if name in options}
    curves = fit.survival(X[:N_CURVES], answer["times"], 0, **of_rows)
    assert_allclose(curves, answer["survival"], atol=AGREEMENT, rtol=0)

    table = fit.baseline_hazard(0)
    strata = table["stratum"].to_numpy(int) if "strata" in options else 0
    theirs = answer["hazard"][strata, np.searchsorted(answer["times"], table["time"])]
    assert_allclose(table["cumulative_hazard"], theirs, rtol=AGREEMENT)


@each_case(GLM_NB, live=True)
def test_the_negative_binomial_agrees_with_glm_nb(asked):
    fit, (X, *_, options), answer = unpenalized(asked), asked.problem, asked.answer
    assert_allclose([fit.a0, 1 / fit.theta], [answer["a0"], 1 / answer["theta"]], atol=AGREEMENT, rtol=0)
    means = fit.predict(X, 0, "response", offset=options.get("offset"))
    assert_allclose(means[: answer["mean"].size], answer["mean"], rtol=AGREEMENT)
