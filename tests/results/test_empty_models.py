"""Inference and evaluation where nothing is selected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple import fit_path, multi_split
from tests.draws import ALL_FAMILIES, draw

pytestmark = [
    pytest.mark.usefixtures("no_empty_arrays"),
    pytest.mark.filterwarnings("ignore:For the .* family, the estimates of strong effects"),
]
EMPTY, ROWS = {"lam_list": [1e4]}, np.arange(60)


def variations(family):
    """Options of the fit, and those that come with the rows."""
    yield {}, {"sample_weight": 0.5 + ROWS % 2}
    yield ({}, {"strata": ROWS % 2}) if family == "cox" else ({"intercept": False}, {})


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_every_method_gives_a_table(family):
    X, y = draw(family, 60, 5, 0)
    for options, given in variations(family):
        fit = fit_path(X, y, family, **EMPTY, **options, **given)
        assert fit.df[0] == 0 and fit.mfdr(X, y, **given)["expected_false"].tolist() == [0]
        assert np.isfinite(fit.refit(X, y, **given).deviance) and np.isfinite(fit.with_ebic(X=X, y=y, **given).ebic)
        if family in ("gaussian", "binomial", "poisson", "cox"):
            assert np.isfinite(fit.intervals(X, y, **given)).all(axis=None)
        result = fit.evaluate(X, y, times=0.5 if family == "cox" else None, groups=ROWS // 3, draws=10, **given)
        assert_allclose(result.scores["estimate"], result.scores["baseline"])
        assert "0 features" in str(result)


@pytest.mark.parametrize("family", sorted({*ALL_FAMILIES} - {"mgaussian"}))
def test_halves_that_select_nothing_reject_nothing(family):
    X, y = draw(family, 60, 5, 0)
    for options, given in [*variations(family), ({"groups": ROWS // 2}, {})]:
        table = multi_split(X, y, family, splits=2, K=2, **EMPTY, **options, **given)
        assert (table["p_value"] == 1).all() and (table["upper"] == np.inf).all()
