"""Rerun the simulations of the paper's Examples 1 and 2: `python -m benchmarks.studies.simulations`.

The command can be stopped at any time. It then goes on from the rows that its file already holds.
"""

import argparse
import time
import warnings
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pyapple
from pyapple.support.workers import run_tasks

RESULTS = Path(__file__).parents[2] / "notebooks" / "results" / "simulations.csv.gz"
MEASURES = ["fp", "tp", "l1", "l2_squared"]
_SECONDS_BETWEEN_SAVES = 10


class Setting(NamedTuple):
    """One row of the paper's tables. n is always 500."""

    family: str
    p: int
    d: int
    rho: float
    model: str
    criterion: str
    solver: str = "fit_path"


KEY = [*Setting._fields, "replicate"]
MODELS = {"LASSO": ("LASSO", None), "MCP 1.3": ("MCP", 1.3), "MCP 3": ("MCP", 3.0)}


def settings() -> list[Setting]:
    small = product([1000], [3], [0.0, 0.2, 0.5, 0.7], MODELS)
    large = [
        (*size, rho, model) for size in [(3000, 3), (1000, 24)] for rho in (0.0, 0.5) for model in list(MODELS)[:2]
    ]
    rows = [Setting(family, *row, "EBIC") for row in [*small, *large] for family in ("binomial", "poisson")]
    mirror = [row._replace(solver="apple") for row in rows if row.rho == 0]
    return rows + [row._replace(criterion="CV") for row in rows] + mirror


def run_replicate(setting: Setting, replicate: int) -> dict[str, Any]:
    """Draw, fit, choose λ and score. Where R's algorithm reaches no point, the measures are NaN."""
    data = pyapple.datasets.simulate(setting.family, 500, setting.p, setting.d, setting.rho, seed=replicate)
    arguments = data.X, data.y, setting.family, *MODELS[setting.model]
    row = setting._asdict() | {"replicate": replicate}
    if setting.solver == "apple":
        with warnings.catch_warnings(action="ignore", category=pyapple.RDefectWarning):
            try:
                fit = pyapple.apple(*arguments)
            except ValueError:
                return row | dict.fromkeys(MEASURES, np.nan)
    else:
        fit = (pyapple.cv_path if setting.criterion == "CV" else pyapple.fit_path)(*arguments, progress=False)
    return row | errors(fit.coef(setting.criterion).to_numpy(), data.beta)


def errors(estimate: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    return {
        "fp": np.count_nonzero(estimate[truth == 0]),
        "tp": np.count_nonzero(estimate[truth != 0]),
        "l1": np.abs(estimate - truth).sum(),
        "l2_squared": np.square(estimate - truth).sum(),
    }


def run(wanted: Iterable[tuple[Setting, int]], path: Path, n_jobs: int | None = None) -> int:
    """Add the `wanted` replicates that the file lacks, and return how many those were."""
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    done = {tuple(row[name] for name in KEY) for row in rows}
    tasks = [(setting, replicate) for setting, replicate in wanted if (*setting, replicate) not in done]
    saved_at = time.monotonic()
    try:
        for row in run_tasks(run_replicate, tasks, unit="fit", n_jobs=n_jobs, progress=None):
            rows.append(row)
            if time.monotonic() - saved_at > _SECONDS_BETWEEN_SAVES:
                _save(rows, path)
                saved_at = time.monotonic()
    finally:
        if len(rows) > len(done):
            _save(rows, path)
    return len(tasks)


def _save(rows: list[dict[str, Any]], path: Path) -> None:
    partial = path.with_name(path.name + ".partial")
    compression = {"method": "gzip", "mtime": 0} if path.suffix == ".gz" else None
    pd.DataFrame(rows).sort_values(KEY).to_csv(partial, index=False, float_format="%.4g", compression=compression)
    partial.replace(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100, help="for the EBIC rows (default 100)")
    parser.add_argument("--cv-replicates", type=int, default=30, help="for the CV rows (default 30)")
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: one for each core)")
    parser.add_argument("--dask", metavar="ADDRESS", help="the scheduler of a Dask cluster to run on")
    parser.add_argument("--output", type=Path, default=RESULTS)
    options = parser.parse_args()
    counts = {"EBIC": options.replicates, "CV": options.cv_replicates}
    replicates = range(1, max(counts.values()) + 1)
    wanted = [(row, replicate) for replicate in replicates for row in settings() if replicate <= counts[row.criterion]]
    if options.dask is None:
        run(wanted, options.output, options.jobs)
        return
    from distributed import Client
    from joblib import parallel_config

    with Client(options.dask), parallel_config(backend="dask"):
        run(wanted, options.output, options.jobs)


if __name__ == "__main__":
    main()
