"""Fits with categories, groups and refits, and their evaluations, open whole."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import pyapple
from tests.released import record_tables as record
from tests.released.record_families import is_whole

PATHS = sorted(path for path in Path(__file__).parent.glob("*/tables/*") if path.suffix != ".json")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", PATHS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_they_give_the_numbers_that_they_gave(path, tmp_path):
    recorded = json.loads((path.parent / "numbers.json").read_text("utf-8"))[path.stem]
    result = pyapple.load(path) if path.suffix == ".rds" else pickle.loads(path.read_bytes())
    copies = [result, pickle.loads(pickle.dumps(result))]
    if isinstance(result, pyapple.PathFit):
        result.save(tmp_path / "again.rds")
        copies.append(pyapple.load(tmp_path / "again.rds"))
    for copy in copies:
        assert is_whole(copy) and repr(copy)
        assert_allclose(record.numbers(copy), recorded, rtol=1e-11)
    if isinstance(result, pyapple.Evaluation):
        assert result.plot() is not None
