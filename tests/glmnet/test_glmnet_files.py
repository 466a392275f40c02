"""R's saved glmnet objects open here, and ours open in R."""

import functools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from pyapple.glmnet import CVGlmnet, cv_glmnet, glmnet
from pyapple.parity.rscript import run_r
from r_reference.glmnet_calls import FAMILIES, draw

FITS = Path(__file__).with_name("saved") / "fits.rda"
EXPECTED = rdata.read_rds(FITS.with_name("expected.rds"))
X, Y, OFFSET = np.asarray(EXPECTED.pop("x")), EXPECTED.pop("y"), EXPECTED.pop("offset")


def table_of(printed):
    """Without the call, which is Python's here."""
    lines = [line.rstrip() for line in printed]
    first = next(k for k, line in enumerate(lines) if line.startswith("Measure:") or "%Dev" in line)
    return lines[first:]


def by_class_first(table):
    parts = [table] if table.columns.nlevels == 1 else [table[name] for name in table.columns.unique(0)]
    return np.concatenate([part.to_numpy().ravel() for part in parts])


@pytest.mark.parametrize("name", [str(name) for name in EXPECTED])
def test_a_fit_from_r_predicts_and_prints_as_in_r(name, tmp_path):
    expected, opened = EXPECTED[name], pyapple.load(FITS, name=name)
    opened.save(tmp_path / "again.rds")
    for fit in (opened, pyapple.load(tmp_path / "again.rds")):
        assert_allclose(by_class_first(fit.coef(expected["s"])), expected["coef"], rtol=1e-9, atol=1e-20)
        assert_allclose(fit.predict(X[:5], expected["s"], newoffset=OFFSET[:5]).ravel("F"), expected["link"], atol=1e-9)
        assert_allclose(fit.predict(X[:5], type="response", newoffset=OFFSET[:5]).ravel("F"), expected["response"])
        assert table_of(str(fit).splitlines()) == table_of(expected["printed"])


def test_a_signature_from_r_scores_a_table_by_name_and_leads_on(tmp_path):
    cv = pyapple.load(FITS, name="auc")
    table = pd.DataFrame(X, columns=["TP53", "MYCN", "ALK", "é"]).assign(age=1).iloc[:, ::-1]
    assert_array_equal(cv.predict(table, type="class"), (cv.predict(X) > 0).astype(int))
    assert (cv.name, cv.call["type_measure"], cv.fit_preval.shape) == ("AUC", "auc", (90, cv.lambda_.size))
    assert set(cv.foldid) == {1, 2, 3}
    assert cv.fit.evaluate(table, Y, "1se").scores.loc["auc", "estimate"] > 0.7
    assert set(cv.fit.selected().index) == set(cv.coef().iloc[1:].loc[lambda values: values != 0].index)
    assert "binomial" in str(cv.fit)
    assert cv.plot().get_ylabel() == "AUC"


@pytest.mark.parametrize(
    ("name", "message"),
    [("probit", "probit link.*saveRDS"), ("relaxed", "relaxed.*saveRDS"), ("stripped", "no field 'lambda'.*saveRDS")],
)
def test_what_cannot_be_read_says_what_to_do_in_r(name, message):
    with pytest.raises(ValueError, match=message):
        pyapple.load(FITS, name=name)


@functools.cache
def validated(family):
    _, x, y, arguments = draw(f"{family}/offset")
    return x, arguments["offset"], cv_glmnet(x, y, **arguments | {"nlambda": 12, "nfolds": 3, "keep": True})


@pytest.mark.parametrize("family", FAMILIES)
def test_our_result_comes_back_whole(family, tmp_path):
    x, offset, cv = validated(family)
    cv.save(tmp_path / "cv.rds")
    for again in (pyapple.load(tmp_path / "cv.rds"), pickle.loads(pickle.dumps(cv))):
        assert isinstance(again, CVGlmnet)
        assert_array_equal(again.predict(x, newoffset=offset), cv.predict(x, newoffset=offset))
        for field in ("cvm", "cvsd", "index", "nzero", "foldid", "fit_preval", "name"):
            assert_array_equal(getattr(again, field), getattr(cv, field))
        assert_array_equal(again.fit.kkt, cv.fit.kkt)
        assert str(again) == str(cv)


IN_R = """
suppressMessages(library(glmnet)); pdf(NULL)
for (file in commandArgs(TRUE)) {
  fit <- readRDS(file)
  numbers <- function(what) as.matrix(read.table(paste0(file, what)))
  invisible(lapply(c(fit$glmnet.fit$beta), validObject))
  plot(fit); plot(fit$glmnet.fit, label = TRUE); plot(fit$glmnet.fit, xvar = "dev")
  link <- predict(fit, numbers(".x"), newoffset = drop(numbers(".offset")))
  coefficients <- unlist(lapply(c(coef(fit, s = "lambda.min")), as.vector))
  write(c(link, coefficients), paste0(file, ".numbers"), 1)
  writeLines(capture.output(print(fit), print(fit$glmnet.fit)), paste0(file, ".printed"))
  if (!is.null(fit$glmnet.fit$classnames))
    write(predict(fit, numbers(".x"), type = "class", newoffset = drop(numbers(".offset"))), paste0(file, ".class"), 1)
}
fit$lambda.1se <- fit$lambda[9]
saveRDS(fit, paste0(file, ".chosen"))
fit$lambda.1se <- 0.123
saveRDS(fit, paste0(file, ".between"))
edited <- fit$glmnet.fit
edited$a0[] <- 7
saveRDS(edited, paste0(file, ".edited"))
"""


def test_r_predicts_plots_and_prints_our_files(live_glmnet, tmp_path):
    for family in FAMILIES:
        x, offset, cv = validated(family)
        cv.save(tmp_path / family)
        np.savetxt(tmp_path / f"{family}.x", x)
        np.savetxt(tmp_path / f"{family}.offset", offset)
    run_r(IN_R, *(tmp_path / family for family in FAMILIES))
    for family in FAMILIES:
        x, offset, cv = validated(family)
        ours = [cv.predict(x, newoffset=offset).ravel("F"), cv.coef("lambda.min").to_numpy().ravel("F")]
        assert_allclose(np.loadtxt(tmp_path / f"{family}.numbers"), np.concatenate(ours), rtol=1e-6, atol=1e-12)
        printed = (tmp_path / f"{family}.printed").read_text()
        assert f"cv.glmnet(x = x, y = y{'' if family == 'gaussian' else f', family = {chr(34)}{family}'}" in printed
        assert table_of(printed.splitlines())[:5] == table_of(str(cv).splitlines())
        if cv.glmnet_fit.classnames is not None:
            assert_array_equal(np.loadtxt(tmp_path / f"{family}.class"), cv.predict(x, None, "class", offset))
    assert (pyapple.load(tmp_path / f"{FAMILIES[-1]}.edited").a0 == 7).all()
    assert pyapple.load(tmp_path / f"{FAMILIES[-1]}.chosen").index[1] == 8
    with pytest.raises(ValueError, match=r"not on its path.*s=0\.123"):
        pyapple.load(tmp_path / f"{FAMILIES[-1]}.between")


def test_a_path_alone_is_saved_with_its_names_and_labels(small, tmp_path):
    x, y = pd.DataFrame(small[0]).add_prefix("gene "), small[1] == 1
    fit = glmnet(x, y, "binomial", alpha=0.5, nlambda=5)
    fit.save(tmp_path / "fit.rds")
    again = pyapple.load(tmp_path / "fit.rds")
    pd.testing.assert_frame_equal(again.coef(), fit.coef())
    assert again.predict(x, 0.01, "class").dtype == bool
    assert again.call == {"x": None, "y": None, "family": "binomial", "alpha": 0.5, "nlambda": 5}


def test_a_fit_from_r_claims_nothing_that_r_did_not_keep(tmp_path):
    path, cox = (pyapple.load(FITS, name=name).fit for name in ("ridge", "cox"))
    assert "R's numbers" in str(path)
    with pytest.raises(ValueError, match="chose no point"):
        path.selected()
    with pytest.raises(ValueError, match="no baseline hazard"):
        cox.survival(X, [1.0], "1se")
    cox.export(tmp_path / "model.csv")
    assert "TP53" in (tmp_path / "model.csv").read_text("utf-8")
