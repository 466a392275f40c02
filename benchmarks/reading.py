"""`read_data` against `pandas.read_csv`, on 500 samples by 50,000 genes."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pyapple import read_data

from .measuring import Row, median_seconds

SAMPLES, GENES = 500, 50_000


def write_table(path: Path, genes_in_rows: bool) -> None:
    """Log intensities with five decimals and a class label, with names quoted as R does."""
    rng = np.random.default_rng(1)
    numerals = np.array([f"{value:.5f}" for value in rng.normal(8, 2, 100_000)], dtype=object)
    cells = np.empty((SAMPLES + 1, GENES + 2), dtype=object)
    cells[0] = ['""', *(f'"gene{j}"' for j in range(GENES)), '"class"']
    cells[1:, 0] = [f'"sample{i}"' for i in range(SAMPLES)]
    cells[1:, 1:-1] = rng.choice(numerals, (SAMPLES, GENES))
    # A row of text would send read_csv down its slow path and flatter the ratio.
    cells[1:, -1] = rng.choice(["0", "1"], SAMPLES)
    with path.open("w") as file:
        file.writelines(",".join(row) + "\n" for row in (cells.T if genes_in_rows else cells))


def reading() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for genes_in_rows in (False, True):
            write_table(path, genes_in_rows)
            ours = partial(read_data, path, "class", genes_in_rows=genes_in_rows)
            seconds = median_seconds({"read_csv": partial(pd.read_csv, path), "read_data": ours}, rounds=7)
            layout = f"genes in {'rows' if genes_in_rows else 'columns'}, {path.stat().st_size / 1e6:.0f} MB"
            times = {f"{name}, s": value for name, value in seconds.items()}
            yield {"file": layout, **times, "ratio": seconds["read_data"] / seconds["read_csv"]}
