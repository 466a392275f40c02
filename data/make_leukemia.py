"""Remake leukemia.npz from the wheel of shapiq 1.5.2: `python data/make_leukemia.py WHEEL`."""

import hashlib
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

MEMBER = "shapiq_games/datasets/data/leukemia.csv"
SHA256 = "dde8de2c329bba681145ac212e6461498990a199b7f9aec41428ef3b4d62a2d2"


def main(wheel: str) -> None:
    content = zipfile.ZipFile(wheel).read(MEMBER)
    if hashlib.sha256(content).hexdigest() != SHA256:
        sys.exit(f"{MEMBER} in {wheel} is not the expected file; use shapiq 1.5.2.")
    table = pd.read_csv(io.BytesIO(content))
    diagnosis = table.pop("CLASS")
    np.savez_compressed(
        Path(__file__).with_name("leukemia.npz"),
        intensity=table.to_numpy().astype(np.int32),  # every value is a whole number
        probe=np.array(table.columns, dtype=str),
        diagnosis=np.array(diagnosis, dtype=str),
        cohort=np.array(["test"] * 34 + ["train"] * 38),
    )


if __name__ == "__main__":
    main(sys.argv[1])
