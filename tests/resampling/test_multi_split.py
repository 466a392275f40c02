import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import KFold

from pyapple import PyAppleWarning, fit_path, multi_split
from pyapple.inference import split_tests
from pyapple.inference.aggregation import aggregate
from pyapple.inference.training import Given, Training
from pyapple.resampling import sample_splitting
from pyapple.resampling.search import search
from tests.draws import ALL_FAMILIES, by_row, draw, draw_options

QUICK = {"splits": 4, "K": 3, "n_lambda": 6, "lambda_min_ratio": 0.1}


def on_all_rows(X, y, family, groups, clusters=None):
    training = Training.of(fit_path(X, y, family, n_lambda=2), Given(X, y, None, None, None, None), "")
    return split_tests.tests_of(training, np.arange(X.shape[1]), np.array(groups), clusters)


def test_a_gaussian_half_gives_t_and_f_tests():
    X, y = draw("gaussian", 30, 5, 0)
    ours, theirs = on_all_rows(X, y, "gaussian", [0, 1, 2, 3, 3]), sm.OLS(y, sm.add_constant(X)).fit()
    assert_allclose([ours.estimate, ours.error], [theirs.params[1:], theirs.bse[1:]])
    assert_allclose(ours.p_value, [*theirs.pvalues[1:4], *[theirs.f_test(np.eye(6)[4:]).pvalue] * 2])
    assert_allclose(aggregate([ours], 0.95)[1]["lower"][:3], theirs.conf_int(0.05 / 4)[1:4, 0])


def test_a_logistic_half_gives_score_tests():
    X, y = draw("binomial", 80, 4, 0)
    theirs = sm.GLM(y, sm.add_constant(X[:, :2]), sm.families.Binomial()).fit().score_test(exog_extra=X[:, 2:])
    expected = stats.chi2.sf(np.ravel(theirs[0])[0] * (1 - 1.5 * 5 / 80), 2)
    assert_allclose(on_all_rows(X, y, "binomial", [0, 1, 2, 2]).p_value[2:], expected, 1e-5)


@pytest.mark.parametrize(("family", "p"), [("binomial", 24), ("cox", 18)])
def test_null_tests_keep_their_level_in_a_half_that_is_full(family, p):
    tests = [on_all_rows(*draw(family, 120, p, seed), family, np.arange(p)) for seed in range(25)]
    assert 0.7 < stats.chi2.isf([test.p_value[3:] for test in tests], 1).mean() < 1.1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
def test_copies_of_a_row_add_no_evidence_within_its_group(family):
    (X, y), rows = draw(family, 300, 3, 0), np.arange(300).repeat(5)
    once, copied = on_all_rows(X, y, family, [0, 1, 2]), on_all_rows(X[rows], y[rows], family, [0, 1, 2], rows)
    assert_allclose(copied.error, once.error, 0.2)
    assert (copied.p_value > once.p_value / 10).all()


def combined(p):
    tests = [split_tests.Tested(np.array([7]), *np.ones((4, 1)), own, np.ones(1), 3, np.inf) for own in p]
    return aggregate(tests, 0.95)[1]["p_value"]


def test_splits_are_combined_by_the_best_quantile():
    p = np.random.default_rng(0).random((60, 1)) ** 6
    quantiles = [np.quantile(3 * p, (k - 0.5) / 60, method="inverted_cdf") * 60 / k for k in range(3, 61)]
    assert combined(p) == pytest.approx((1 - np.log(0.05)) * min(quantiles))


def test_two_splits_of_twenty_do_not_decide():
    assert combined(np.repeat([[1e-12], [1.0]], [2, 18], axis=0)) == 1
    assert combined(np.repeat([[1e-12], [1.0]], [3, 17], axis=0)) < 1e-9


@pytest.mark.filterwarnings("ignore::pyapple.exceptions.WeightScaleWarning")
@pytest.mark.parametrize("family", [family for family in ALL_FAMILIES if family != "mgaussian"])
def test_every_family_finds_its_strongest_feature_and_no_noise(family):
    X, y = draw(family, 500, 12, 2)
    given = by_row(draw_options(family, X, y, 2)[1]) if family != "binomial" else {}
    table = multi_split(X, y, family, **QUICK, **given)
    found = table.query("p_value <= 0.05")
    assert {"x0"} <= set(found.index.get_level_values("feature")) <= {"x0", "x1", "x2"}
    if family != "multinomial":
        assert table.eval("lower > 0 or upper < 0").equals(table["p_value"] <= 0.05)
        assert found.eval("lower < estimate < upper").all()


def test_the_options_of_cross_validation_reach_each_half(monkeypatch):
    (X, y), fits = draw("gaussian", 160, 60, 2), []

    def recorded(*arguments):
        fits.append((winner := search(*arguments)).fit)
        return winner

    monkeypatch.setattr(sample_splitting, "search", recorded)
    for options in ({"patience": 3, "K": 3, "repeats": 2}, {"folds": np.arange(160) % 4}, {"folds": KFold(3)}):
        assert multi_split(X, y, "gaussian", splits=1, n_lambda=30, **options)["p_value"]["x0"] < 0.01
    assert [fit.stop_kind == "patience" for fit in fits] == [True, False, False]


@pytest.mark.filterwarnings("error")
def test_large_unequal_weights_add_no_evidence_and_need_no_warning():
    (X, y), weights = draw("gaussian", 100, 4, 0), np.random.default_rng(0).uniform(0.5, 1.5, 100)
    plain, large = (multi_split(X, y, "gaussian", sample_weight=scale * weights, **QUICK) for scale in (10, 1000))
    assert_allclose(large["p_value"], plain["p_value"], 1e-4)


def test_a_feature_that_separates_is_found():
    X, y = np.random.default_rng(0).normal(size=(80, 30)), np.arange(80) % 2
    X[:, 3] -= 12 * y
    table = multi_split(X, y, **QUICK)
    assert table.loc["x3", "estimate"] == -np.inf < table.loc["x3", "upper"] < 0 and table["p_value"]["x3"] < 1e-6
    assert (table["p_value"].drop("x3") == 1).all()


def test_patients_stay_together():
    random, patients = np.random.default_rng(0), np.arange(240) // 8
    X, y = (
        random.normal(size=(30, 40))[patients] + 0.1 * random.normal(size=(240, 40)),
        random.normal(size=30)[patients],
    )
    assert multi_split(X, y, "gaussian", **QUICK)["p_value"].min() < 1e-3
    assert multi_split(X, y, "gaussian", groups=patients, **QUICK)["p_value"].min() > 0.05


def test_a_category_is_tested_whole_whatever_its_reference_and_with_a_rare_level():
    X, y = draw("gaussian", 120, 5, 0)
    X, stage, tables = pd.DataFrame(X).add_prefix("g"), np.array(["d", *"abc" * 40][:120]), []
    for levels in ("abcd", "dcba"):
        X["stage"] = pd.Categorical(stage, list(levels))
        tables.append(multi_split(X, y + 2 * (stage == "b"), "gaussian", **QUICK).filter(like="stage", axis=0))
    p_values = np.concatenate([table["p_value"] for table in tables])
    assert p_values.max() < 1e-3 and tables[0].loc["stage[b]", "lower"] > 0
    assert_allclose(p_values, p_values[0], 1e-6)


def test_a_category_too_large_to_test_is_named():
    X, y = draw("gaussian", 40, 3, 0)
    X = pd.DataFrame(X).add_prefix("g").assign(site=pd.Categorical(np.arange(40) % 20))
    with pytest.warns(PyAppleWarning, match="larger groups would enter: 'site'"):
        multi_split(X, y, "gaussian", **QUICK)


def test_units_and_workers_change_nothing_and_unpenalized_features_are_tested():
    X, y = draw("gaussian", 100, 10, 0)
    plain = multi_split(X, y, "gaussian", unpenalized=[9], **QUICK)
    with joblib.parallel_config(backend="threading"):
        other = multi_split(X + 2010, y * 1e-6, "gaussian", unpenalized=[9], n_jobs=2, **QUICK)
    assert_allclose(other * [1e6, 1e6, 1e6, 1], plain, 1e-5)
    assert plain.loc["x9", "lower"] < 0 < plain.loc["x9", "upper"] < np.inf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level must be"),
        ({"splits": 0}, "splits must be"),
        ({"patience": 0}, "patience must be"),
        ({"l1_ratio": 0}, "a ridge keeps every feature"),
        ({"y": np.arange(90) < 1}, "rare kind"),
        ({"groups": np.arange(90) % 5}, "at least 8 groups"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises(ValueError, match=message):
        multi_split(small[0], **{"y": small[1]} | options)
