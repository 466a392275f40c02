"""glum's gamma and Tweedie paths."""

import numpy as np

from .asking import Answer, Question
from .problems import Problem


def _ask(problem: Problem) -> Answer:
    import glum

    options, (Z, mean, sd) = problem.options, problem.standardised()
    model = glum.GeneralizedLinearRegressor(
        family="gamma" if problem.family == "gamma" else glum.TweedieDistribution(options.get("power", 1.5)),
        link="log",
        l1_ratio=options.get("l1_ratio", 1.0),
        alpha_search=True,
        n_alphas=12,
        min_alpha_ratio=0.05,
        gradient_tol=1e-11,
        max_iter=1000,
    )
    model.fit(Z, problem.y, sample_weight=options.get("sample_weight"), offset=options.get("offset"))
    beta = model.coef_path_.T / sd[:, None]
    return {"lambda": np.array(model._alphas), "a0": model.intercept_path_ - mean @ beta, "beta": beta}


_VARIATIONS = ("plain", "wide", "wide+ridge-mix", "correlated+units", "weights+offset")
PATHS = Question("glum", (), _ask, {"gamma": _VARIATIONS, "tweedie": (*_VARIATIONS, "power")})
