import dataclasses
import gzip
import json
import os
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from pyapple.io import unpacking
from pyapple.io.fits import saving
from pyapple.parity.rbridge import to_r
from tests.draws import FAMILIES, draw, draw_options
from tests.live import live_r

SAVED = Path(__file__).with_name("saved")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "fit.rds"


def assert_identical(fit, other):
    assert type(fit) is type(other)
    for field in dataclasses.fields(fit):
        ours, theirs = getattr(fit, field.name), getattr(other, field.name)
        if hasattr(ours, "toarray"):
            ours, theirs = ours.toarray(), theirs.toarray()
        if dataclasses.is_dataclass(ours):
            assert_identical(ours, theirs)
        elif field.name == "levels":
            assert repr(ours) == repr(theirs)
        elif isinstance(ours, dict):
            assert [(name, part.dtype, repr(part.tolist())) for name, part in ours.items()] == [
                (name, part.dtype, repr(part.tolist())) for name, part in theirs.items()
            ]
        elif not isinstance(ours, np.ndarray):
            assert ours == theirs or (np.isnan(ours) and np.isnan(theirs)), field.name
        elif ours.dtype == object:
            assert ours.tolist() == theirs.tolist(), field.name
        else:
            assert (ours.dtype, ours.shape, ours.tobytes()) == (theirs.dtype, theirs.shape, theirs.tobytes()), (
                field.name
            )


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("p", [1, 8])
def test_everything_comes_back_bit_for_bit(solve, small, file, family, p):
    fit = solve(small[0][:, :p], small[1], family=family)
    fit.save(file)
    assert_identical(fit, pyapple.load(file))


@pytest.mark.parametrize(
    "names", [["α-1", "", " x ", "NA", "a\0b", "\udc80", "a\nb", "NA"], range(8), [1, "1", *"cdefgh"]]
)
@pytest.mark.parametrize(
    "classes", [[False, True], np.int8([-1, 1]), [0.1, 0.7], ["NA", "é"], [b"a", b"\xff"], [1, 2**40]]
)
def test_names_and_labels_keep_their_types(small, file, names, classes):
    X = pd.DataFrame(small[0], columns=pd.Index(names, dtype=object))  # Arrow's strings cannot hold a surrogate
    fit = pyapple.fit_path(X, np.array(classes)[small[1].astype(int)], lam_list=0.1)
    fit.save(file)
    assert_identical(fit, pyapple.load(file))
    assert pyapple.load(file).coef(0).index.tolist() == list(names)


def test_options_come_back(small, file):
    options = {
        "offset": np.ones(90),
        "sample_weight": np.full(90, 0.3),
        "penalty_factor": np.arange(8),
        "l1_ratio": 0.5,
    }
    fit = pyapple.cv_path(*small, penalty="SCAD", K=3, n_lambda=5, measure="auc", **options).with_ebic(0.25)
    fit = dataclasses.replace(fit, chosen_loc=0)
    fit.save(file)
    assert_identical(fit, pyapple.load(file))


@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_comes_back_with_its_options(file, family, seed):
    X, y = draw(family, 60, 4, seed, start=seed == 1)
    y, options = draw_options(family, X, y, seed)
    search = {"l1_ratio": [1, 0.5], "keep": True, "repeats": seed, "K": 2} if seed else {}
    fit = (pyapple.cv_path if seed else pyapple.fit_path)(X, y, family, n_lambda=3, **options | search)
    fit.save(file)
    assert_identical(fit, pyapple.load(file))


@pytest.mark.parametrize("family", FAMILIES)
def test_only_what_r_predicts_rightly_has_its_class(file, family):
    r, (X, y) = live_r(), draw(family, 60, 4, 0)
    for options in ({}, {"offset": np.ones((60, 3) if family == "multinomial" else 60)}):
        fit = pyapple.fit_path(X, y, family, n_lambda=3, **options)
        fit.save(file)
        theirs = r["readRDS"](str(file))
        assert list(r["class"](theirs)) == ["apple" if family in ("binomial", "poisson") and not options else "pyapple"]
        assert_array_equal(np.array(theirs.rx2("beta")), fit.beta)
        assert_array_equal(np.array(theirs.rx2("a0")), fit.a0)


def test_every_field_is_described():
    described = set(re.findall(r"\w+", pyapple.PathFit.__doc__ + pyapple.CVFit.__doc__))
    assert {field.name for field in dataclasses.fields(pyapple.CVFit)} <= described


@pytest.mark.parametrize("repeats", [1, 2])
def test_arrays_and_tables_keep_their_shapes_and_types(small, file, repeats):
    random = np.random.default_rng(0)
    table = {"gamma": np.array([np.nan, 3.0]), "df": np.array([1, 2]), "best": np.array([True, False])}
    fit = dataclasses.replace(
        pyapple.cv_path(*small, K=3, n_lambda=4),
        folds=random.integers(3, size=(repeats, 90)),
        cv_link=random.normal(size=(repeats, 90, 4)),
        candidate_columns=table | {"note": np.array([None, ("a", 1)], dtype=object)},
        convex_min=0,
        standardize=False,
    )
    fit.save(file)
    assert_identical(fit, pyapple.load(file))


def test_a_beta_too_large_to_be_dense_is_still_saved(small, file, monkeypatch):
    fit = pyapple.fit_path(*small)
    monkeypatch.setattr(pyapple.support.limits, "MAX_DENSE_BYTES", 1000)
    with pytest.warns(pyapple.PyAppleWarning, match="R's predict cannot"):
        fit.save(file)
    assert_identical(fit, pyapple.load(file))


def as_json(value):
    if dataclasses.is_dataclass(value):
        value = {name: part for name, part in vars(value).items() if part is not None}
    if isinstance(value, dict):
        return {str(name): as_json(part) for name, part in value.items()}
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value).tolist()


@pytest.mark.parametrize("name", [path.name for path in sorted(SAVED.glob("v?_*.rds"))])
def test_files_of_every_version_keep_opening(name):
    """These files stand for those that users hold. Never make them again."""
    fit, contents = pyapple.load(SAVED / name), json.loads((SAVED / f"{name[:2]}_contents.json").read_text())[name]
    assert type(fit) is (pyapple.CVFit if "cv" in contents else pyapple.PathFit)
    for field, expected in contents.items():
        value = fit.beta if field == "sparse_beta" else getattr(fit, field)
        assert json.dumps(as_json(value)) == json.dumps(expected) or as_json(value) == expected, field


def test_a_file_has_the_lowest_version_that_holds_its_fit(small):
    X, y = np.exp(small[0]), small[1]
    cases = [
        ({"max_features": 2, "min_gain": 1e-5}, 2),
        ({"feature_groups": {"a": [0, 1], "b": [2]}, "ungrouped": "drop"}, 3),
        ({"feature_groups": {"a": [0, 1], "b": [1, 2]}}, 4),
        ({"feature_groups": {"a": [0, 1]}, "group_l1_ratio": 0.5}, 4),
        ({"transform": "log2"}, 4),
    ]
    for options, version in cases:
        attributes = saving.as_r_object(pyapple.fit_path(X, y, n_lambda=3, **options)).attributes
        assert attributes["pyapple"]["format_version"] == version, options
    assert attributes["class"] == "pyapple"  # R's predict would skip the transform
    assert {saving.version_for(pyapple.load(path)) for path in SAVED.glob("v4_*.rds")} == {4}


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning", "ignore:Missing constructor")
@pytest.mark.parametrize(
    ("name", "p", "options"),
    [
        ("r_path.rds", 5, {"n_lambda": 8}),
        ("r_one_fit.rda", 5, {"n_lambda": 8}),
        ("r_one_point.rds", 5, {"n_lambda": 2}),
        ("r_one_feature.rds", 1, {"n_lambda": 4}),
        ("r_cv.rds", 5, {"n_lambda": 6, "K": 3}),
    ],
)
def test_fits_that_r_saved(name, p, options, file):
    workspace = rdata.read_rda(SAVED / "r_one_fit.rda")
    X, fit = workspace["X"][:, :p], pyapple.load(SAVED / name)
    ours = (pyapple.cv_apple if "K" in options else pyapple.apple)(X, workspace["y"], **options)
    assert type(fit) is type(ours) and fit.choices == ours.choices
    assert_allclose(fit.predict(X), ours.predict(X), atol=1e-8)
    assert_array_equal(fit.predict(X, "ebic", "class"), ours.predict(X, "ebic", "class"))
    if fit.a0.size > 2:
        assert_allclose(fit.lambda_solved, ours.lambda_solved)
    assert "R's numbers" in repr(fit) and fit.plot().lines
    fit.save(file)
    assert_identical(fit, pyapple.load(file))


def test_a_workspace_with_two_fits():
    with pytest.raises(ValueError, match=r"'path', 'cv'.*name="):
        pyapple.load(SAVED / "r_two_fits.rda")
    assert isinstance(pyapple.load(SAVED / "r_two_fits.rda", name="cv"), pyapple.CVFit)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_r_predicts_and_plots_with_our_file(r, solve, small, file, family):
    X, y = small
    fit = solve(pd.DataFrame(X, columns=["α", *"bcdefgh"]), y, family=family)
    fit.save(file)
    theirs = r["readRDS"](str(file))
    own = r["readRDS"](str(SAVED / ("r_cv.rds" if solve.name.startswith("cv") else "r_path.rds")))
    assert list(r["class"](theirs)) == ["apple"] and list(theirs.names) == list(own.names)
    assert theirs.rx2("ebic.loc")[0] == fit.ebic_loc + 1
    for kind in ("link", "response"):
        predicted = r["predict"](theirs, to_r(X), which=theirs.rx2("ebic.loc"), type=kind)
        assert_allclose(np.ravel(predicted), fit.predict(X, "ebic", kind), atol=1e-12)
    r("function(fit, file) { pdf(NULL); on.exit(dev.off()); plot(fit); saveRDS(fit, file) }")(theirs, str(file))
    assert_identical(fit, pyapple.load(file))


def test_other_files_get_an_error_that_says_what_they_are(small, file, monkeypatch):
    fit = pyapple.fit_path(*small, n_lambda=4)
    fit.save(file)
    whole = file.read_bytes()
    for packed in (whole, gzip.decompress(whole)):
        for length in range(0, len(packed), 37):
            file.write_bytes(packed[:length])
            with pytest.raises(ValueError, match="truncated"):
                pyapple.load(file)
    file.write_text("gene,coefficient\na,1\n")
    with pytest.raises(ValueError, match="not an R data file"):
        pyapple.load(file)
    rdata.write_rds(file, pd.DataFrame({"a": [1.0]}))
    with pytest.raises(ValueError, match=r"holds an R data\.frame"):
        pyapple.load(file)
    with pytest.raises(ValueError, match="no points"):
        pyapple.load(SAVED / "r_no_points.rds")
    dataclasses.replace(fit, kkt=fit.kkt[:2]).save(file)
    with pytest.raises(ValueError, match="kkt has 2 values"):
        pyapple.load(file)
    monkeypatch.setattr(saving, "version_for", lambda fit: 99)
    fit.save(file)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        pyapple.load(file)


def test_a_failed_save_leaves_the_old_file_whole(small, file, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    file.write_bytes(b"the old fit")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*fit\.rds"):
        pyapple.fit_path(*small, n_lambda=4).save(file)
    assert file.read_bytes() == b"the old fit" and list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize(
    ("magic", "holder", "finding", "most_megabytes"),
    [
        (b"", b"", "not a saved fit", 20),
        (b"", b"\0\0\2\x13\0\0\0\1", "not a saved fit", 20),
        (b"", b"\0\0\3\x13\0\0\0\1", "expands", 300),
        (b"RDX2\n", b"\0\0\0\2", "expands", 300),
    ],
    ids=["vector", "list", "data frame", "workspace"],
)
def test_gigabytes_of_zeros_are_refused_before_they_are_unpacked(file, magic, holder, finding, most_megabytes):
    start = magic + b"X\n\0\0\0\2" + bytes(8) + holder + b"\0\0\0\x0e" + (375_000_000).to_bytes(4)
    file.write_bytes(gzip.compress(start) + gzip.compress(bytes(10**7)) * 300)
    pyapple.load(SAVED / "r_path.rds")
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=finding):
            pyapple.load(file)
        assert tracemalloc.get_traced_memory()[1] < 1e6 * most_megabytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", [path.name for path in SAVED.glob("*.rds") if "no_points" not in path.name])
def test_a_fit_may_expand_as_no_table_does(name):
    assert unpacking._R_FIT.match(unpacking.read_bytes(unpacking.SizeLimit(SAVED / name, 10**8, "")))


@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_r_finds_the_chosen_blend_of_a_relaxed_fit_in_cv_beta(small, file):
    fit = pyapple.cv_path(*small, K=3, n_lambda=8, relax=True)
    fit.save(file)
    theirs = rdata.read_rds(file, constructor_dict={})
    assert fit.cv_relax < 1
    assert_allclose(np.append(theirs["cv.a0"], theirs["cv.beta"]), fit.coef("cv", intercept=True))
