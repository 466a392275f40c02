"""Each family's saved fits, and pickles of each kind of result and estimator, open whole."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import pyapple
from tests.released import record_families as record

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def each(pattern):
    paths = sorted(Path(__file__).parent.glob(f"*/families/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parts[-3]}-{path.stem}")


def assert_as_recorded(path, result, **tolerance):
    recorded = json.loads((path.parent / "numbers.json").read_text("utf-8"))[path.stem]
    assert_allclose(record.numbers(path.stem, result), recorded, **tolerance or {"rtol": 1e-11})


@each("*.pickle")
def test_pickles_give_the_numbers_that_they_gave(path):
    result = pickle.loads(path.read_bytes())
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert record.is_whole(copy) and repr(copy) and str(copy)
        assert_as_recorded(path, copy)


@each("*.rds")
def test_saved_fits_open_and_can_be_saved_again(path, tmp_path):
    fit = pyapple.load(path)
    assert_as_recorded(path, fit)
    pickle.loads(path.with_suffix(".pickle").read_bytes()).save(tmp_path / "again.rds")
    assert repr(pyapple.load(tmp_path / "again.rds")) == repr(fit)


@each("[as][st]*.pickle")
def test_assessments_and_stabilities_plot(path):
    assert pickle.loads(path.read_bytes()).plot() is not None


@each("Apple*.pickle")
def test_estimators_clone_and_fit_again(path):
    model, (X, y) = pickle.loads(path.read_bytes()), record.outcomes()
    family = record.ESTIMATORS.get(path.stem, ["binomial"])[0]
    for unfitted in (clone(model), model):
        assert_as_recorded(path, unfitted.fit(X, y[family]), atol=1e-4)
