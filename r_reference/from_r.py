"""The glmnet lines of the script in docs/from-r.md: `python -m r_reference.from_r` records what R gives for them."""

import json
import tempfile
from pathlib import Path
from typing import Any

from pyapple import datasets
from pyapple.io.r_writer import r_texts, write_rds
from pyapple.parity.rscript import run_r

from .store import FOLDER

FILE = FOLDER / "cv.glmnet-script.json"
_SCRIPT = """
invisible(list2env(readRDS(commandArgs(TRUE)[1]), globalenv()))
colnames(X) <- colnames(X.test) <- probes
suppressMessages(library(glmnet))
set.seed(1)
cv <- cv.glmnet(X, y, family = "binomial", control = list(thresh = 1e-12))
b <- coef(cv, s = "lambda.1se")[, 1]
p <- predict(cv, X.test, s = "lambda.min", type = "response")
sections <- list(version = format(packageVersion("glmnet")), printed = capture.output(print(cv)), cvm = cv$cvm,
                 genes = names(b)[b != 0], coefficients = b[b != 0], probabilities = p)
for (name in names(sections)) cat(paste0("@", name), sections[[name]], sep = "\\n")
"""


def recorded() -> dict[str, Any]:
    return json.loads(FILE.read_text("utf-8"))


def record() -> None:
    study = datasets.load_leukemia()
    X, X_test = (part.X.to_numpy(float) for part in (study.train, study.test))
    data = {"X": X, "y": r_texts(study.train.y), "X.test": X_test, "probes": r_texts(study.X.columns)}
    with tempfile.TemporaryDirectory() as folder:
        write_rds(data, file := Path(folder, "data.rds"))
        sections = [text.splitlines() for text in run_r(_SCRIPT, file).split("@")[1:]]
    is_text = ("version", "printed", "genes")
    answer = {name: lines if name in is_text else list(map(float, lines)) for name, *lines in sections}
    FILE.write_text(json.dumps(answer) + "\n", "utf-8")


if __name__ == "__main__":
    record()
