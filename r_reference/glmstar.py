"""glmstar's paths. It is the one peer that has a penalty with Efron's ties, and that solves wide Cox models closely."""

import numpy as np
import pandas as pd

from .asking import Answer, Question
from .problems import Problem


def _ask(problem: Problem) -> Answer:
    import glmnet as star

    options = problem.options
    settings = {
        "alpha": options.get("l1_ratio", 1.0),
        "nlambda": 12,
        "lambda_min_ratio": 0.05,
        "penalty_factor": options.get("penalty_factor"),
        "control": star.paths.fastnet.FastNetControl(fdev=0, devmax=1, thresh=1e-20, maxit=10**7),
    }
    if problem.family == "cox":
        names = ["start", "event", "status"][-problem.y.shape[1] :]
        table = pd.DataFrame(problem.ranked_y, columns=names).astype({"status": int})
        start = "start" if "start" in names else None
        settings["family"] = star.cox.CoxFamily(tie_breaking=options["ties"], start_id=start)
    else:
        table = pd.DataFrame({"y": problem.y})
        settings["response_id"] = "y"
    for option, setting in (("sample_weight", "weight_id"), ("offset", "offset_id")):
        if option in options:
            table[option], settings[setting] = options[option], option
    model = {"cox": star.CoxNet, "gaussian": star.GaussNet, "multinomial": star.MultiClassNet}[problem.family]
    fit = model(**settings).fit(np.asfortranarray(problem.X), table)
    return {"lambda": np.array(fit.lambda_values_), "a0": fit.intercepts_.T, "beta": np.moveaxis(fit.coefs_, 0, -1)}


_COX = ("plain", "wide", "wide+ridge-mix", "weights", "offset", "factors", "start")
PATHS = Question(
    "glmstar",
    (),
    _ask,
    {
        "cox": [variation + ties for ties in ("", "+efron") for variation in _COX],
        "gaussian": ("plain", "wide"),
        "multinomial": ("plain", "wide"),
    },
)
