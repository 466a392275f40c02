"""Time read_data against pandas.read_csv on 500 samples by 50,000 genes.

Run from the root of the repository: python benchmarks/reading.py
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pyapple.io.reading import read_data

SAMPLES, GENES, ROUNDS = 500, 50_000, 3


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


def seconds(function, *args, **kwargs) -> float:
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def main() -> None:
    print(f"pandas {pd.__version__}, medians of {ROUNDS} interleaved rounds")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for genes_in_rows in (False, True):
            write_table(path, genes_in_rows)
            rounds = [
                (seconds(pd.read_csv, path), seconds(read_data, path, "class", genes_in_rows=genes_in_rows))
                for _ in range(ROUNDS)
            ]
            theirs, ours = map(statistics.median, zip(*rounds, strict=True))
            print(
                f"genes in {'rows' if genes_in_rows else 'columns'} ({path.stat().st_size / 1e6:.0f} MB): "
                f"read_csv {theirs:.2f} s, read_data {ours:.2f} s, ratio {ours / theirs:.2f}"
            )


if __name__ == "__main__":
    main()
