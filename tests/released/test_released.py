"""Programs and pickles from each release keep working. The recordings beside this file are never remade."""

import dataclasses
import importlib
import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import pyapple
from tests.released import record, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
unpickles = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def unpickled(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def assert_still_binds(old, new, where):
    positional = [item for item in old if item[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional, where
    assert [item for item in old if item not in new] == [], where
    added = [item for item in new if item not in old]
    assert [name for name, kind, default in added if default is None and not kind.startswith("VAR")] == [], where


def test_signatures_and_defaults_still_bind(release):
    today = surface.public_names()
    for name, old in recorded(release, "names").items():
        assert_still_binds(old["parameters"] or [], today[name]["parameters"] or [], name)
        for method, parameters in old["methods"].items():
            assert_still_binds(parameters, today[name]["methods"][method], f"{name}.{method}")
        assert set(old["attributes"]) <= set(today[name]["attributes"]), name


def test_names_stay_importable_from_the_modules_that_defined_them(release):
    for path, old in recorded(release, "names").items():
        public_module, _, name = path.rpartition(".")
        there, here = (getattr(importlib.import_module(module), name) for module in (old["module"], public_module))
        assert there is here


def test_flags_keep_their_defaults_and_choices(release):
    today = surface.flags()
    for command, flags in recorded(release, "flags").items():
        for spelling, old in flags.items():
            new = today[command][spelling]
            assert (new["default"], new["nargs"]) == (old["default"], old["nargs"]), spelling
            assert new["required"] <= old["required"], spelling
            assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), spelling
        assert [name for name, flag in today[command].items() if flag["required"] and name not in flags] == []


@unpickles
@pytest.mark.parametrize("name", ["path", "cv", "apple", "classifier", "regressor"])
def test_pickles_print_and_predict_as_they_did(release, name):
    old, model = recorded(release, "behaviour")[name], unpickled(release, name)
    for copy in (model, pickle.loads(pickle.dumps(model))):
        new = record.behaviour(copy)
        assert new["text"] == old["text"]
        assert_allclose(new["numbers"], old["numbers"], rtol=1e-12)


@pytest.mark.parametrize("name", ["path", "cv", "apple"])
def test_pickled_fits_are_whole(release, name, tmp_path):
    fit = unpickled(release, name)
    assert {field.name for field in dataclasses.fields(fit)} <= set(vars(fit))
    fit.save(tmp_path / "fit.rds")
    assert repr(pyapple.load(tmp_path / "fit.rds")) == repr(fit)
    assert_allclose(fit.with_ebic(1.0).ebic, fit.ebic)
    assert len(fit.to_frame()) == fit.lambda_.size and fit.plot().lines


@unpickles
@pytest.mark.parametrize(("name", "target"), [("classifier", 1), ("regressor", 2)])
def test_pickled_estimators_clone_and_fit_again(release, name, target):
    model, data = unpickled(release, name), record.sample()
    coef = model.coef_.copy()
    assert_allclose(clone(model).fit(data[0], data[target]).coef_, coef, atol=1e-5)
    assert_allclose(model.fit(data[0], data[target]).coef_, coef, atol=1e-5)
