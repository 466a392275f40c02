"""Record R's answers from apple and glmnet: `python -m r_reference.record [PATTERN ...]`."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterable
from fnmatch import fnmatch

from pyapple.parity.rbridge import ask_r
from pyapple.parity.session import r_versions, why_r_is_unavailable

from . import glmnet, inference
from .cases import CASES
from .store import fingerprint, save_answer


def _matching(names: Iterable[str], patterns: list[str]) -> list[str]:
    return [name for name in names if any(fnmatch(name, pattern) for pattern in patterns)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="names of cases, with wildcards")
    patterns = parser.parse_args().patterns
    for names, record in ((glmnet.RECORDERS, glmnet.record), (inference.NAMES, inference.record)):
        for name in _matching(names, patterns):
            record(name)
            print(f"{name}: recorded", flush=True)
    for name in _matching(CASES, patterns):
        if reason := why_r_is_unavailable():
            parser.exit(1, f"Cannot record: {reason}.\n")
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
