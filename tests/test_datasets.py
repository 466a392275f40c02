import numpy as np
import pooch
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pyapple import datasets
from tests.optional_data import or_skip


def test_leukemia_is_golubs():
    study = datasets.load_leukemia()
    assert study.X.shape == (72, 7129) and study.X.columns.is_unique and "X95735_at" in study.X
    assert study.train.y.value_counts().to_dict() == {"ALL": 27, "AML": 11}
    assert study.test.y.value_counts().to_dict() == {"ALL": 20, "AML": 14}


def test_neuroblastoma_is_the_seqc_cohort():
    study = or_skip(datasets.fetch_neuroblastoma, download=False)
    assert study.X.shape == (461, 3688)
    assert [(len(part.y), part.y.sum()) for part in (study.train, study.test)] == [(228, 82), (233, 86)]
    assert "not the MAQC-II" in repr(study)


def test_neuroblastomas_survival_has_every_patient():
    study = or_skip(datasets.fetch_neuroblastoma, outcome="survival", download=False)
    assert study.X.shape == (498, 3688) and list(study.y) == ["time", "event"]
    assert (len(study.train.y), len(study.test.y), study.y["event"].sum()) == (249, 249, 183)
    early = datasets.fetch_neuroblastoma(download=False).y
    assert early.eq(study.y.eval("time <= 1095 and event == 1")[early.index]).all()


def test_neuroblastomas_clinical_table_comes_before_the_genes():
    X = or_skip(datasets.fetch_neuroblastoma, outcome="survival", clinical=True, download=False).X
    assert X.shape == (498, 3692) and X.iloc[:, :4].isna().sum().to_dict() == {
        "age": 0,
        "sex": 0,
        "stage": 0,
        "mycn": 5,
    }
    assert X["stage"].value_counts(sort=False).to_dict() == {"1": 121, "2": 78, "3": 63, "4": 183, "4S": 53}


@pytest.fixture
def offline(tmp_path, monkeypatch):
    def refuse(*_):
        raise ConnectionError

    monkeypatch.setattr(pooch, "retrieve", refuse)
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setenv("PYAPPLE_DATA", str(tmp_path))
    return tmp_path


def test_offline_the_error_lists_the_files_and_their_place(offline):
    with pytest.raises(FileNotFoundError, match=r"(?s)cache.*PYAPPLE_DATA.*patients\.rda.*genes_os_2242118\.rda"):
        datasets.fetch_neuroblastoma()


def test_a_changed_file_is_refused(offline):
    (offline / "patients.rda").write_text("something else")
    with pytest.raises(ValueError, match="sha256"):
        datasets.fetch_neuroblastoma()


@pytest.mark.parametrize(("family", "block"), [("binomial", [3, 1.5, 0, 0, 2]), ("poisson", [1.2, 0.6, 0, 0, 0.8])])
def test_simulate_gives_the_papers_designs(family, block):
    data = datasets.simulate(family, d=24, rho=0.5)
    assert data.X.shape == (500, 1000) and np.count_nonzero(data.beta) == 24
    assert data.beta[:5].tolist() == data.beta[49:54].tolist() == block
    for lag in (0, 1, 2):
        assert np.mean(data.X * np.roll(data.X, lag, axis=1)) == pytest.approx(0.5**lag, abs=0.01)
    assert np.array_equal(data.y, datasets.simulate(family, d=24, rho=0.5).y)
    assert not np.array_equal(data.y, datasets.simulate(family, d=24, rho=0.5, seed=2).y)


def test_simulate_draws_the_other_families_from_their_true_coefficients():
    def drawn(family, **options):
        data = datasets.simulate(family, 3000, 5, **options)
        return data.y, data.X, data.beta

    y, X, beta = drawn("gaussian")
    assert np.std(y - X @ beta) == pytest.approx(1, abs=0.05)
    y, X, beta = drawn("negative_binomial", theta=2)
    assert_allclose(sm.NegativeBinomial(y, X).fit(disp=0).params, [*beta, 1 / 2], atol=0.07)
    y, X, beta = drawn("cox")
    assert_allclose(sm.PHReg(y[:, 0], X, y[:, 1]).fit().params, beta, atol=0.07)
    assert y[:, 1].mean() == pytest.approx(0.7, abs=0.03)
    y, X, beta = drawn("multinomial", n_classes=4)
    assert beta[[0, 1, 4], [0, 1, 2]].tolist() == [3, 1.5, 2] and np.count_nonzero(beta) == 3
    assert_allclose(sm.MNLogit(y, X).fit(disp=0).params, beta[:, 1:] - beta[:, :1], atol=0.25)


@pytest.mark.parametrize(("family", "power", "dispersion"), [("gamma", 2, 0.5), ("tweedie", 1.5, 1)])
def test_simulated_amounts_have_their_mean_and_variance(family, power, dispersion):
    data = datasets.simulate(family, 50_000, 1, beta=[0.5])
    mean = np.exp(data.X @ data.beta)
    assert np.mean(data.y / mean) == pytest.approx(1, abs=0.02)
    assert np.mean((data.y - mean) ** 2 / mean**power) == pytest.approx(dispersion, rel=0.05)
