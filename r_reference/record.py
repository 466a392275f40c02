"""Record the answers of R's apple and of the peers: `python -m r_reference.record [PATTERN ...]`."""

import argparse
import time
from collections.abc import Sequence
from fnmatch import fnmatch
from functools import partial
from importlib.metadata import version

import numpy as np

from pyapple.parity.rbridge import ask_r
from pyapple.parity.session import r_versions, why_r_is_unavailable

from . import (
    adelie,
    cmprsk,
    cohorts,
    glmnet,
    glmstar,
    glum,
    grpreg,
    inference,
    ncvreg,
    relaxed,
    skglm,
    unpenalized,
    validation,
)
from .asking import Answer, Question
from .cases import CASES
from .problems import draw
from .store import fingerprint, save_answer, save_arrays

QUESTIONS = glmnet.PATHS, glmnet.CURVES, glmnet.LEAVE_ONE_OUT, unpenalized.COXPH, unpenalized.GLM_NB
QUESTIONS += ncvreg.PATHS, glmstar.PATHS, glmnet.MORE_PATHS, grpreg.PATHS, adelie.PATHS, glum.PATHS, relaxed.REFITS


def _all_answers(question: Question) -> Answer:
    arrays = {}
    for case in question.cases:
        problem = draw(case)
        answer = question.ask(problem) | {"data": np.array(fingerprint(problem.X, problem.y))}
        arrays |= {f"{case}/{name}": value for name, value in answer.items()}
    return arrays


# For each file: the packages that R needs, and what makes its arrays.
PEER_FILES = {question.name: (question.packages, partial(_all_answers, question)) for question in QUESTIONS}
PEER_FILES |= {name: (("ncvreg", "survival", "MASS"), partial(inference.ask, name)) for name in inference.NAMES}
PEER_FILES["glmnet-leukemia"] = ("glmnet",), glmnet.on_leukemia
PEER_FILES["cmprsk"] = ("cmprsk",), cmprsk.ask
PEER_FILES["cohorts"] = ("survival", "cmprsk", "MASS"), cohorts.ask
PEER_FILES["skglm"] = (), skglm.ask
PEER_FILES["ncvreg-intervals"] = ("ncvreg",), validation.intervals
PEER_FILES["scikit-survival"] = (), validation.survival_scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="names of files in answers/, with wildcards")
    patterns = parser.parse_args().patterns

    def is_wanted(name: str, packages: Sequence[str]) -> bool:
        if not any(fnmatch(name, pattern) for pattern in patterns):
            return False
        if packages and (reason := why_r_is_unavailable(*packages)):
            parser.exit(1, f"Cannot record {name}: {reason}.\n")
        return True

    for name, (packages, ask) in PEER_FILES.items():
        if is_wanted(name, packages):
            save_arrays(name, r_versions(*packages) if packages else {name: version(name)}, ask())
            print(f"{name}: recorded", flush=True)
    for name in (name for name in CASES if is_wanted(name, ["apple"])):
        case = CASES[name]
        data = case.make_data()
        start = time.perf_counter()
        answer = ask_r(case.function, data.X, data.y, case.arguments, data.X_test)
        context = {"arguments": case.arguments, "data": fingerprint(data.X, data.y), "versions": r_versions("apple")}
        save_answer(name, answer, context)
        outcome = answer.error or f"{answer.n_stable} of {answer.n_points} points stable"
        print(f"{name}: {outcome} ({time.perf_counter() - start:.1f} s)", flush=True)


if __name__ == "__main__":
    main()
