import dataclasses
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pyapple
from tests.draws import draw


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_paths_are_drawn_against_a_falling_lambda(solve, small):
    fit = solve(*small)
    ax = pyapple.plot(fit)
    assert ax.xaxis_inverted() and ax.get_xscale() == ("linear" if "apple" in solve.name else "log")
    assert legend(ax)[0] == "x0" and ax.get_title() == ("apple" if "apple" in solve.name else "binomial LASSO")
    assert fit.plot(main="apple").get_title() == "apple"
    assert_array_equal(ax.lines[0].get_xydata().T, [fit.lambda_, fit.beta[0]])
    if solve.name.startswith("cv"):
        marks = {line.get_linestyle(): line.get_xdata()[0] for line in ax.lines if len(line.get_xdata()) == 2}
        assert (marks["-"], marks["--"]) == (fit.lambda_[fit.cv_loc], fit.lambda_[fit.ebic_loc])


def test_selected_features_are_named_before_unpenalized_ones(small):
    fit = pyapple.cv_path(*small, K=3, n_lambda=20, penalty_factor=[1, 1, 0, 1, 0, 0, 0, 1])
    penalized = [name for name in fit.selected().index if name in ("x0", "x1", "x3", "x7")]
    assert legend(fit.plot(labels=3))[:3] == penalized[:3]


def test_a_tuned_path_is_standardised_and_names_only_what_it_selected(small):
    X = small[0] * np.geomspace(1000, 1, 8)
    fit = dataclasses.replace(pyapple.tune(X, small[1], l1_ratio=1, K=3, n_lambda=20), chosen_loc=1)
    ax = fit.plot(labels=8)
    assert legend(ax)[:-2] == fit.selected().index.tolist() and fit.df[1] < fit.df.max()
    assert_array_equal(ax.lines[0].get_ydata(), fit.beta[0] * fit.feature_sd[0])
    assert_array_equal(fit.plot(standardized=False).lines[0].get_ydata(), fit.beta[0])


def test_a_relaxed_view_holds_the_best_point_of_every_good_blend(small):
    fit = pyapple.cv_path(*small, K=3, n_lambda=6, relax=True)
    refit, penalized = np.array([[1.3, 1.0, 1.2, 9, 50, 300], [1.3, 1.25, 1.2, 1.1, 1.01, 1.05]])
    curves = {"cv_by_relax": np.array([refit] * 4 + [penalized]), "cv_se_by_relax": np.full((5, 6), 0.05)}
    choices = {"cv_loc": 1, "cv_1se_loc": 1, "cv_relax": 0.0, "has_refit": np.arange(6) < 4}
    ax = dataclasses.replace(fit, cv=refit, cv_se=refit / 20, **curves, **choices).plot_cv()
    assert ax.get_xlim()[1] < fit.lambda_[4] and ax.get_ylim()[1] < 2 and "no refit at 2 of 6 points" in legend(ax)


def test_a_group_has_one_colour_and_one_name(small):
    X = pd.DataFrame(small[0][:, 1:4], columns=list("bcd")).assign(stage=pd.qcut(small[0][:, 0], 4, labels=False))
    fit = pyapple.cv_path(X, small[1], categorical=["stage"], K=3, n_lambda=10, lambda_min_ratio=0.05)
    ax = fit.plot(labels=2)
    chosen = fit.selected_groups().index
    assert legend(ax)[:2] == ["stage", chosen[1]] and f"CV: {chosen.size} groups" in legend(ax)
    colours = [line.get_color() for line in ax.lines[:5]]
    assert len(set(colours[:3])) == 1 and len(set(colours)) == 3
    assert_array_equal([line.get_ydata() for line in ax.lines[:3]], fit.beta[3:])
    assert max(sizes_on_top(fit.plot_cv()).values()) <= 4


def test_rs_arguments(small):
    fit = pyapple.apple(*small, n_lambda=10)
    ax = fit.plot("red", False, "Mine", "p", xlab="penalty")
    count = len(ax.lines)
    assert (ax.get_title(), ax.get_xlabel(), ax.lines[0].get_color(), ax.lines[0].get_marker()) == (
        "Mine",
        "penalty",
        "red",
        "o",
    )
    assert (
        fit.plot(col=1, add=True, lty=2) is ax and ax.lines[count].get_linestyle() == "--" and ax.get_title() == "Mine"
    )
    with pytest.raises(ValueError, match="col must be"):
        fit.plot(col="no colour")


def test_the_curves_show_their_choices(small):
    fit = pyapple.cv_path(*small, K=3)
    ax = fit.plot_cv()
    assert ax.containers[0].has_yerr and [text.split(":")[0] for text in legend(ax)][:2] == ["CV", "one SE"]
    assert_array_equal(fit.plot_ebic().lines[0].get_ydata(), fit.ebic)


def sizes_on_top(ax):
    ax.figure.canvas.draw()
    (top,) = ax.child_axes
    return {tick.get_position()[0]: int(tick.get_text()) for tick in top.get_xticklabels()}


@pytest.mark.parametrize(("family", "measure"), [("cox", "deviance"), ("gaussian", "mse"), ("poisson", "deviance")])
def test_the_view_frames_the_choice_and_gives_the_model_size(family, measure):
    data = pyapple.datasets.simulate(family, 60, 50, beta=[0.5, -0.4], seed=2)
    fit = pyapple.cv_path(data.X, data.y, family, K=4, measure=measure, n_lambda=30, lambda_min_ratio=0.01)
    ax = fit.plot_cv()
    (low, high), (left, right), best, error = ax.get_ylim(), ax.get_xlim(), fit.cv[fit.cv_loc], fit.cv_se[fit.cv_loc]
    assert low < best - error and best + error < high < fit.cv.max() and error > (high - low) / 30
    assert left > fit.lambda_[fit.cv_1se_loc] >= fit.lambda_[fit.cv_loc] > right
    sizes = sizes_on_top(ax)
    assert len(sizes) > 2 and sizes.items() <= dict(zip(fit.lambda_, fit.df, strict=True)).items()


def test_a_measure_that_rises_is_framed_from_above(small):
    fit = pyapple.cv_path(*small, K=3, measure="auc", n_lambda=8)
    curve = np.array([0.5, 0.7, 0.9, 0.902, 0.901, 0.9, 0.8, 0.6])
    low, high = dataclasses.replace(fit, cv=curve, cv_se=np.full(8, 0.001), cv_loc=3, cv_1se_loc=3).plot_cv().get_ylim()
    assert 0.8 < low < 0.9 and 0.903 < high < 0.91


def test_two_curves_on_one_axes_are_both_in_view(small):
    first, second = (pyapple.cv_path(*small, K=3, measure=measure, n_lambda=8) for measure in ("deviance", "mse"))
    ax = second.plot_cv(ax=first.plot_cv())
    assert ax.get_ylim()[0] < second.cv.min() and first.cv.max() < ax.get_ylim()[1]
    assert ax.xaxis_inverted() and not ax.child_axes


def test_odd_names_stay_as_they_are(small):
    names = ["$\\bad{$", "_hidden", "c", "<b>x</b>", *"efgh"]
    X = pd.DataFrame(small[0], columns=names)
    fit = pyapple.fit_path(X, small[1])
    ax = fit.plot()
    ax.figure.savefig(io.BytesIO())
    assert {names[0], names[1], names[3]} <= set(legend(ax))
    assert "&lt;b&gt;x&lt;/b&gt;" in fit.refit(X, small[1], -1)._repr_html_()


@pytest.mark.parametrize("lam_list", [10, 0.05, [0.1, 0.01, 0]])
def test_short_and_empty_paths_can_be_drawn(small, lam_list):
    fit = pyapple.fit_path(*small, lam_list=lam_list)
    for ax in (fit.plot(), fit.plot_ebic()):
        ax.figure.savefig(io.BytesIO())
        assert np.isfinite(ax.get_xlim()).all()


@pytest.mark.parametrize("layout", [None, "constrained", "tight afterwards"])
def test_legends_cover_nothing_and_stay_in_the_figure(small, layout):
    X = pd.DataFrame(small[0], columns=pd.Index(["long " * 40, "\udc80", *"cdefgh"], dtype=object))
    fit = pyapple.cv_path(X, small[1], K=3, n_lambda=8)
    figure, axes = plt.subplots(1, 2, figsize=(12, 4), layout=layout if layout == "constrained" else None)
    fit.plot(ax=axes[0]), fit.plot_cv(ax=axes[1])
    if layout == "tight afterwards":
        figure.tight_layout()
    figure.canvas.draw()
    for box in (ax.get_legend().get_window_extent() for ax in axes):
        assert not any(box.overlaps(ax.get_window_extent()) for ax in axes) and box.x1 <= figure.bbox.x1


def test_the_region_beyond_convexity_is_shaded(small):
    plain = pyapple.fit_path(*small, penalty="MCP", n_lambda=6)
    ax = dataclasses.replace(plain, rescale=True, convex_min=3).plot()
    corners = (ax.patches[0].get_transform() - ax.transData).transform(ax.patches[0].get_path().vertices)
    assert [corners[:, 0].max(), corners[:, 0].min()] == pytest.approx(plain.lambda_[[3, -1]])
    assert legend(ax)[-1] == "not locally convex" and not plain.plot().patches


def test_the_multinomial_has_a_panel_for_each_class():
    X, y = draw("multinomial", 90, 6, 0)
    fit = pyapple.fit_path(X, np.array(["a", "b", "$c{$"])[y], "multinomial", n_lambda=6)
    axes = fit.plot()
    assert axes[0].figure.get_suptitle() == "multinomial LASSO (3 classes)"
    axes[0].figure.savefig(io.BytesIO())
    assert [ax.get_title() for ax in axes] == ["class $c{$", "class a", "class b"]
    named = [(k, line) for k, ax in enumerate(axes) for line in ax.lines if line.get_label() in legend(ax)]
    for k, line in named:
        assert_array_equal(line.get_ydata(), fit.beta[int(line.get_label()[1:]), k])
    colours = {(line.get_label(), line.get_color()) for _, line in named}
    assert len(colours) == len(dict(colours)) == len(set(dict(colours).values())) < len(named)
    assert list(fit.plot(add=True)) == list(axes)
    with pytest.raises(ValueError, match="each of its 3 classes"):
        fit.plot(ax=axes[0])
