"""`cv_glmnet` against `cv.glmnet`, call for call. The R is that of `R_HOME`, or else of the `PATH`."""

import statistics
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pyapple
from pyapple.glmnet import cv_glmnet
from pyapple.io.r_writer import write_rds
from pyapple.parity.glmnet_calls import coefficients_in
from pyapple.parity.rscript import Answer, run_r, why_glmnet_is_unavailable
from r_reference.glmnet_calls import NAMES, ask, draw, recorded

from .cases import cross_validated
from .families import with_mean
from .measuring import Row, median_seconds

ROUNDS = 3
_TIME_IN_R = """
suppressMessages(library(glmnet))
data <- readRDS(commandArgs(TRUE)[1])
invisible(cv.glmnet(data$x[, 1:5], data$y, family = "binomial"))  # loads what the first call needs
set.seed(1)
seconds <- system.time(cv <- cv.glmnet(data$x, data$y, family = "binomial"))[["elapsed"]]
cat(format(packageVersion("glmnet")), seconds, cv$index - 1)
"""


def speed() -> Iterator[Row]:
    """Both sides run at their defaults, with `set.seed(1)`. Starting R and passing it the data are not timed."""
    if why_glmnet_is_unavailable():
        return
    rows = []
    for name, problem in cross_validated():
        call = partial(cv_glmnet, problem.X, problem.y, family="binomial", seed=1)
        index, ours, theirs = call().index.tolist(), [], []
        with tempfile.TemporaryDirectory() as folder:
            write_rds({"x": problem.X, "y": problem.y}, file := Path(folder, "data.rds"))
            for _ in range(ROUNDS):
                ours.append(median_seconds({"": call}, 1)[""])
                version, seconds, *r_index = run_r(_TIME_IN_R, file).split()
                theirs.append(float(seconds))
        times = {"`cv_glmnet`": 1e3 * statistics.median(ours), f"glmnet {version}": 1e3 * statistics.median(theirs)}
        same = "yes" if list(map(int, r_index)) == index else "no"
        rows.append({"case": name, **times, "same choices": same, "speed-up": np.divide(*[*times.values()][::-1])})
    yield from with_mean("geometric mean", rows)


def agreement() -> Iterator[Row]:
    """Over the recorded calls of `cv.glmnet`. R at its default is asked live. The last row names the exceptions."""
    if why_glmnet_is_unavailable():
        return
    names = [name for name in NAMES if draw(name).function == "cv_glmnet"]
    sides = {"R converged": recorded(), "R at its default": ask(names, converged=False)}
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        fits = {name: cv_glmnet(case.x, case.y, **case.arguments) for name in names for case in [draw(name)]}
    facts = {side: {name: _facts(fits[name], answers[name]) for name in names} for side, answers in sides.items()}
    for fact in facts["R converged"][names[0]]:
        counts = {side: sum(own[fact] for own in by_name.values()) for side, by_name in facts.items()}
        yield {"the same as R's": fact} | {side: f"{count} of {len(names)}" for side, count in counts.items()}
    yield {"the same as R's": "exceptions"} | {
        side: "; ".join(f"{name}: {_missed(own)}" for name, own in by_name.items() if _missed(own))
        for side, by_name in facts.items()
    }


def _missed(facts: dict[str, bool]) -> str:
    return ", ".join(fact for fact, holds in facts.items() if not (holds or "1e-4" in fact or "length" in fact))


def _facts(cv: pyapple.glmnet.CVGlmnet, answer: Answer) -> dict[str, bool]:
    """No near tie is excused here."""
    count = min(cv.lambda_.size, answer["lambda"].size)
    upto, same = min(cv.index[0] + 1, count), cv.index == answer["points"]
    theirs, ours = coefficients_in(answer, cv.glmnet_fit)
    error = np.abs(cv.cvm[:upto] / answer["cvm"][:upto] - 1).max()
    shortfall = abs(cv.cvm.take(int(answer["points"][0]), mode="clip") - cv.cvm[cv.index[0]])
    return {
        "folds": np.array_equal(cv.foldid, answer["foldid"]),
        "grid": np.allclose(cv.lambda_[:count], answer["lambda"][:count], rtol=1e-3, atol=0),
        "the grid's length": cv.lambda_.size == answer["lambda"].size,
        "`lambda.1se`": same[1],
        "`lambda.min`": same[0],
        "R's `lambda.min` within 0.1 SE of our best": shortfall <= 0.1 * cv.cvsd[cv.index[0]],
        "the features at R's two choices": np.array_equal(theirs.any(axis=0), ours.any(axis=0)),
        "`cvm` up to the choice, within 1e-4": error <= 1e-4,
        "within 1e-2": error <= 1e-2,
    }
