"""Calls to R's glmnet. They run in a process of their own, so they need no rpy2, and can reach any installed R."""

import functools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..io.r_objects import open_r
from ..io.r_writer import write_rds
from ..io.unpacking import SizeLimit, read_bytes
from ..support.limits import MAX_DENSE_BYTES

CONVERGED = {"thresh": 1e-12, "maxit": 1e6}
Answer = dict[str, Any]  # arrays by name, and glmnet's `version`; or its `error`

_ANSWER_EACH = """
suppressMessages(library(glmnet))
version <- packageVersion("glmnet")
answer <- function(question) {
  given <- question$arguments
  if (given$family == "cox") {
    given$y <- do.call(survival::Surv, unname(as.list(as.data.frame(given$y))))
    if (!is.null(given$strata)) given$y <- stratifySurv(given$y, given$strata)
    given$strata <- NULL
  }
  if (version < "5.0") {
    if (identical(given$cox.ties, "efron")) stop("cox.ties needs glmnet 5.0")
    is_argument <- names(given$control) %in% names(formals(glmnet))
    do.call(glmnet.control, given$control[!is_argument])
    on.exit(glmnet.control(factory = TRUE))
    given <- c(given[!names(given) %in% c("control", "cox.ties")], given$control[is_argument])
  }
  suppressWarnings(set.seed(question$seed, "Mersenne-Twister", sample.kind = question$sample_kind))
  result <- suppressWarnings(do.call(question$name, given))
  fit <- if (question$name == "glmnet") result else result$glmnet.fit
  points <- if (question$name == "glmnet") ceiling(length(fit$lambda) * 1:4 / 4) else as.vector(result$index)
  beta <- do.call(rbind, lapply(c(fit$beta), function(part) as.matrix(part[, points, drop = FALSE])))
  parts <- list(lambda = fit$lambda, df = fit$df, dev_ratio = fit$dev.ratio, nulldev = fit$nulldev, jerr = fit$jerr,
                points = points - 1, cells = which(t(beta) != 0) - 1, beta = t(beta)[t(beta) != 0],
                a0 = if (is.null(fit$a0)) 0 * points else t(rbind(fit$a0)[, points, drop = FALSE]))
  if (question$name != "glmnet") parts <- c(parts, result[c("foldid", "cvm", "cvsd", "nzero")])
  c(lapply(parts, as.numeric), version = format(version))
}
files <- commandArgs(TRUE)
failure <- function(condition) list(error = conditionMessage(condition))
saveRDS(lapply(readRDS(files[1]), function(question) tryCatch(answer(question), error = failure)), files[2])
"""


def find_rscript() -> str | None:
    """That of `R_HOME`, or else the first on the `PATH`."""
    home = os.environ.get("R_HOME")
    return (home and shutil.which("Rscript", path=os.path.join(home, "bin"))) or shutil.which("Rscript")


def why_glmnet_is_unavailable() -> str | None:
    if (rscript := find_rscript()) is None:
        return "R is not installed (no Rscript on PATH, or under R_HOME)"
    return None if _has_glmnet(rscript) else 'R does not have the package glmnet. In R, run install.packages("glmnet")'


@functools.cache
def _has_glmnet(rscript: str) -> bool:
    check = [rscript, "-e", "quit(status = !nzchar(system.file(package = 'glmnet')))"]
    return subprocess.run(check, capture_output=True, check=False).returncode == 0


def run_r(code: str, *arguments: str | os.PathLike[str]) -> str:
    """What the code prints. It finds the `arguments` in `commandArgs(TRUE)`."""
    if reason := why_glmnet_is_unavailable():
        raise RuntimeError(f"Cannot call R: {reason}.")
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder, "script.R")).write_text(code, encoding="utf-8")
        command = [str(find_rscript()), script, *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode:
        raise RuntimeError(f"R failed: {done.stderr.strip()[-1000:]}")
    return done.stdout


def ask_glmnet(questions: Sequence[Mapping[str, Any]]) -> list[Answer]:
    """Each question has the `name` of R's function, its `arguments`, and a `seed` with its `sample_kind`.

    An answer has coefficients only at its `points`: the two choices, or without cross-validation, each quarter of the
    path. They are the `cells` that are not 0 in an array of shape (classes, p, points).
    """
    with tempfile.TemporaryDirectory() as folder:
        asked, answered = Path(folder, "questions.rds"), Path(folder, "answers.rds")
        write_rds(list(questions), asked)
        run_r(_ANSWER_EACH, asked, answered)
        limit = SizeLimit(answered, MAX_DENSE_BYTES, "which is too large to compare.")
        items = open_r(read_bytes(limit), limit).items()
    return [
        {name: part.texts()[0] if part.is_text else np.array(part.numbers()) for name, part in item.fields().items()}
        for item in items
    ]
