"""`cv.glmnet` in an R process that waits between calls, so that its rounds interleave with ours.

It needs no rpy2, and so takes any R: that of `R_HOME`, or else the one on the path.
"""

import functools
import itertools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from pyapple.parity.rscript import find_rscript, why_glmnet_is_unavailable

_SERVER = """
suppressMessages(library(glmnet)); input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) { cat(suppressWarnings(eval(parse(text = line))), "\\n"); flush(stdout()) }
"""
_NUMBERS = itertools.count()


@functools.cache
def _process() -> subprocess.Popen[str]:
    command = [str(find_rscript()), "-e", _SERVER.strip().replace("\n", "; ")]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _ask(code: str) -> str:
    process = _process()
    assert process.stdin and process.stdout
    print(code, file=process.stdin, flush=True)
    if not (answer := process.stdout.readline()):
        raise RuntimeError(f"R failed on {code}")
    return answer.strip()


def _sent(values: np.ndarray) -> str:
    """The name that they have in R."""
    name, values = f"v{next(_NUMBERS)}", np.asarray(values, dtype=np.float64)
    with tempfile.TemporaryDirectory() as folder:
        values.ravel(order="F").tofile(path := Path(folder) / "values")
        _ask(f"{name} <- drop(matrix(readBin('{path.as_posix()}', 'double', {values.size}), {len(values)})); 0")
    return name


def version() -> str | None:
    return None if why_glmnet_is_unavailable() else _ask("format(packageVersion('glmnet'))")


def cv_glmnet(
    X: np.ndarray, y: np.ndarray, family: str, folds: np.ndarray, alpha: float = 1.0, lams: np.ndarray | None = None
) -> Callable[[], int] | None:
    """A call that gives the path's length. With `lams`, its early exits are off; without, all is at its defaults."""
    if version() is None:
        return None
    # glmnet refuses time 0, and mishandles ties at large times.
    outcome = f"survival::Surv({_sent(rankdata(y[:, 0]) / len(y))}, {_sent(y[:, 1])})" if family == "cox" else _sent(y)
    control, grid = ("factory = TRUE", "NULL") if lams is None else ("fdev = 0, devmax = 1", _sent(lams))
    arguments = f"{_sent(X)}, {outcome}, family = '{family}', alpha = {float(alpha)}, foldid = {_sent(folds)}"
    code = f"glmnet.control({control}); length(cv.glmnet({arguments}, lambda = {grid})$lambda)"
    return lambda: int(_ask(code))
