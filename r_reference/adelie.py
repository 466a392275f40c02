"""adelie's paths, on groups of standardised columns."""

import numpy as np

from .asking import Answer, Question
from .problems import Problem


def _ask(problem: Problem) -> Answer:
    import adelie as ad

    X, y, family, options = problem
    order = np.argsort(options["feature_groups"], kind="stable")  # it takes groups of neighbours
    weights = options.get("sample_weight", np.ones(len(X)))
    Z, mean, sd = problem.standardised()
    if family == "cox":
        response = ad.glm.cox(np.zeros(len(X)), *problem.ranked_y.T.copy(), weights=weights, tie_method=options["ties"])
    else:
        response = getattr(ad.glm, family)(y, weights=weights)
    state = ad.grpnet(
        np.asfortranarray(Z[:, order]),
        response,
        groups=np.unique(options["feature_groups"][order], return_index=True)[1],
        alpha=options.get("l1_ratio", 1.0),
        offsets=options.get("offset"),
        intercept=family != "cox",
        lmda_path_size=12,
        min_ratio=0.05,
        tol=1e-22,
        irls_tol=1e-18,
        newton_tol=1e-15,
        max_iters=10**7,
        early_exit=False,
        progress_bar=False,
    )
    beta = state.betas.toarray().T[order.argsort()] / sd[:, None]
    return {"lambda": np.array(state.lmdas), "a0": (state.intercepts - mean @ beta) * (family != "cox"), "beta": beta}


_SHAPES = ("plain", "wide", "wide+ridge-mix", "correlated+units", "category", "weights+offset")
_VARIATIONS = [f"groups+plain-groups+{shape}" for shape in _SHAPES]
PATHS = Question("adelie", (), _ask, dict.fromkeys(("gaussian", "binomial", "poisson", "cox"), _VARIATIONS))
