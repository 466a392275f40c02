import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_curve

from pyapple.evaluation.predicted import Predicted
from pyapple.model.response import Response
from pyapple.plotting.predictions import plot_observed, plot_roc

ROWS, WEIGHTS = np.arange(40), np.ones(40)


def test_one_cohort_has_its_own_exact_roc_curve():
    scores, y, ax = np.random.default_rng(0).random(40), ROWS % 2 * 1.0, plt.gca()
    plot_roc(ax, Response("binomial", y, WEIGHTS, classes=np.array([0, 1])), [Predicted(ROWS, scores)])
    assert ax.get_title() == "ROC" and len(ax.lines) == 2
    assert_allclose(ax.lines[0].get_xydata().T, roc_curve(y, scores, drop_intermediate=False)[:2])


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
def test_amounts_look_the_same_in_any_units(family):
    mean, places = np.geomspace(1, 300, 40), []
    y = mean * np.random.default_rng(0).gamma(2, 0.5, 40) * (ROWS % 4 > 0 if family == "tweedie" else 1)
    for unit in (1e-6, 1e6):
        ax = plt.subplots()[1]
        plot_observed(ax, Response(family, y * unit, WEIGHTS), [Predicted(ROWS, np.log(mean * unit))])
        ax.figure.canvas.draw()
        places.append(ax.transData.transform(ax.collections[0].get_offsets()))
    assert_allclose(*places, atol=1)


def test_each_response_has_its_colour():
    y, ax = np.random.default_rng(0).normal(size=(40, 2)), plt.gca()
    plot_observed(ax, Response("mgaussian", y, WEIGHTS, responses=np.array(["a", "b"])), [Predicted(ROWS, y / 2)])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b"]
    assert_allclose(ax.collections[1].get_offsets(), y[:, [1, 1]] * [0.5, 1])
