"""The colours are those that the captions name, and marks stand where their data is."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy import stats

import empnull
from empnull import plot
from empnull.adapters._api.result import record_of
from empnull.adapters._report import figures, parts, plot_pvalues, plot_readings, plot_samples, plot_scores
from tests.helpers import along_a_covariate, mixture, quantiles, quiet, samples

COLOURS = {"#0072b2": "blue", "#4d4d4d": "dark", "#d55e00": "orange", "#c8c8c8": "grey", "#f0e6c8": "sand"}
Z = mixture(1500, (0.9, 3, 2), (0.1, 12, 2))
SE, (X_Z, X, _) = np.geomspace(0.1, 1, 1500), along_a_covariate(1500)
Y, GROUP, _ = samples(1, features=300, size=12, confounding=0.3)
RESULTS = {
    "given": quiet(empnull.adjust, Z, null=empnull.FittedNull(3, 2, null_proportion=0.9)),
    "spiked": quiet(empnull.adjust, np.r_[Z, [4.0] * 300]),
    "covariate": quiet(empnull.adjust, X_Z, covariate=pd.Series(X.round(1))),
    "controls": quiet(empnull.adjust, effect=Z * SE, se=SE, controls=Z < 7),
    "samples": quiet(empnull.adjust, samples=Y, design=GROUP),
}


def family(name="given", **changes):
    return replace(record_of(RESULTS[name]).first, **changes)


def drawn(function, held, *more):
    function(held, axes := Figure().subplots(), *more)
    return axes


def colour_of(artist):
    if hasattr(artist, "get_color"):
        colour = artist.get_color()
    else:
        colour = (
            artist.get_facecolor()
            if getattr(artist, "get_fill", lambda: True)()
            else artist.get_edgecolor()
        )
    return COLOURS.get(to_hex(colour if isinstance(colour, str) else np.ravel(colour)[:3]), "other")


@pytest.mark.parametrize(
    ("name", "result", "lines", "patches", "collections"),
    [
        ("histogram", "spiked", "blue dark", "sand grey orange", "orange " * 5),
        ("histogram", "samples", "blue", "grey orange dark", "orange " * 5),
        ("local_fdr", "given", "blue", "", "orange " * 4),
        ("pvalue_histograms", "given", "grey", "dark blue", ""),
        ("qq", "given", "dark blue grey", "", "grey orange dark"),
        ("sensitivity", "spiked", "blue dark dark orange", "blue", ""),
        ("covariate", "covariate", "grey orange blue", "", "blue"),
        ("funnel", "controls", "grey orange blue dark", "", "blue"),
        ("characteristic_function", "given", "blue orange dark", "", "blue dark orange dark"),
    ],
)
def test_the_null_is_blue_the_discoveries_orange_and_the_rest_grey(
    name, result, lines, patches, collections
):
    (axes := Figure().subplots()).set_prop_cycle(color=["pink"])
    getattr(plot, name)(RESULTS[result], ax=axes)
    found = [list(map(colour_of, kind)) for kind in (axes.lines, axes.patches, axes.collections)]
    assert found == [one.split() for one in (lines, patches, collections)]


def test_the_bands_hold_95_percent_of_the_null():
    axes, null = drawn(plot_scores.covariate, family("covariate")), RESULTS["covariate"].null
    rank, z = axes.collections[0].get_paths()[0].vertices.T
    loc, scale, _ = null.at(1.0)
    assert np.unique(z[rank == 1]) == pytest.approx([loc - 1.96 * scale, loc + 1.96 * scale], abs=0.001)
    assert "z of a typical test" in drawn(plot_scores.histogram, family("covariate")).get_xlabel()


def test_tied_values_of_a_covariate_are_spread_over_their_ranks_among_the_other_tests():
    points = np.c_[np.repeat([1.0, 2, 2], 100), np.zeros(300), np.arange(300) >= 200]
    others, called = (
        one.get_xdata()
        for one in drawn(plot_scores.covariate, family("covariate", points=points)).lines[:2]
    )
    assert (np.sort(others), np.sort(called)) == (
        pytest.approx(np.linspace(0, 1, 200), abs=0.015),
        pytest.approx(np.linspace(0.5, 1, 100), abs=0.015),
    )
    assert np.all(others[:100] < 0.5)
    with pytest.raises(empnull.InputError, match="Every value of the covariate is missing"):
        drawn(plot_scores.covariate, family("covariate", points=points * np.nan))


def test_tied_scores_count_as_often_as_they_occur():
    tied = record_of(
        quiet(empnull.adjust, np.r_[[0.1] * 90, np.linspace(1, 2, 10)], null="theoretical")
    ).first
    assert drawn(plot_pvalues.pvalue_histograms, tied).patches[0].get_data().values.max() == pytest.approx(
        18
    )
    before = drawn(plot_scores.histogram, replace(tied, samples=family("samples").samples)).patches[-1]
    assert before.get_data().values.sum() == 100


def test_the_qq_plot_of_groups_has_the_band_of_the_largest_and_huge_hits_are_on_a_log_scale():
    by = np.arange(1500) < 500
    axes = drawn(plot_pvalues.qq, record_of(empnull.adjust(Z, by=by, null=RESULTS["given"].null)).families)
    assert (len(axes.collections), axes.lines[-1].get_xdata()[1], axes.get_yscale()) == (
        1,
        pytest.approx(np.log10(2000)),
        "linear",
    )
    axes = plot.qq(np.r_[Z, 40], null=RESULTS["given"].null, ax=Figure().subplots())
    assert (axes.yaxis.get_transform().linthresh, axes.get_yticks()[:7].tolist()) == (
        10,
        [0, 2, 4, 6, 8, 10, 20],
    )


def test_the_sensitivity_curve_reaches_past_both_nulls_and_is_of_the_corrected_test():
    narrow = record_of(empnull.adjust(Z / 4, null=empnull.FittedNull(0.75, 0.5))).first
    assert drawn(plot_readings.sensitivity, narrow).lines[0].get_xdata()[[0, -1]] == pytest.approx(
        [0.45, 1.2]
    )
    assert plot_readings._discoveries(family("samples"), 0, np.ones(1)) == [RESULTS["samples"].discoveries]
    with pytest.raises(empnull.InputError, match="follows the standard error"):
        drawn(plot_readings.funnel, family("covariate"))


@pytest.mark.parametrize("method", ["fdr_bh", "fdr_local"])
def test_without_calls_the_cutoff_is_that_of_a_first_one_under_any_law(method):
    result = empnull.adjust(
        quantiles((500, 0, 1), law=stats.logistic), null=stats.logistic(), method=method
    )
    cuts = np.abs(parts.cutoffs(found := record_of(result).first))
    assert len(cuts) == 2
    assert np.all(cuts >= stats.logistic.isf(0.025 / 500))
    assert np.all(found.significance.of_typical(cuts)["ranked"] <= 0.05)
    assert parts.theoretical(found).noise.name == "logistic"
    assert plot_scores._edges(found, parts.all_of(found))[-1] == pytest.approx(1.25 * cuts[1], abs=1)


def test_what_the_fit_left_out_is_drawn_apart():
    assert parts.fitted_of(family("spiked")).n == pytest.approx(1500, abs=2)
    plain = record_of(quiet(empnull.adjust, np.r_[Z, [4.0] * 300], null="median")).first
    assert parts.fitted_of(plain).n == 1800
    for informed, n in ((Z[:20], 1500), (Z[:200], 200)):
        some = replace(family().significance, informed=empnull.Summary(informed))
        assert parts.fitted_of(family(significance=some)).n == n
    minority = empnull.Diagnostic("narrow-minority", "", {"count": 100, "position": 3, "scale": 0.1})
    null = replace(family().null, method="auto", diagnostics=(minority,))
    narrow, edges = (
        family(significance=family().significance.with_findings(null)),
        np.array([-9.0, 2, 4, 30]),
    )
    assert plot_scores._fitted_counts(narrow, edges)[0] == pytest.approx(
        np.histogram(Z, edges)[0] - [0, 100, 0], abs=1
    )
    with pytest.raises(empnull.InputError, match="no finite value"):
        parts.all_of(SimpleNamespace(data=empnull.Summary([np.inf])))


def test_samples_get_a_colour_bar_for_a_number_and_a_legend_for_many_levels():
    def shown(labels, **changes):
        axes = drawn(
            plot_samples.factors,
            family("samples", samples=family("samples").samples._replace(labels=labels, **changes)),
        )
        return len(axes.figure.axes), len(axes.collections), axes.collections[0].get_sizes()[0]

    assert (shown(np.arange(12.0)), shown(list("abcdefghijkl"))) == ((2, 1, 36), (1, 12, 36))
    with pytest.raises(empnull.InputError, match="no hidden factors"):
        shown(GROUP, factors=pd.DataFrame(index=range(12)))


def test_names_that_stand_apart_stay_beside_their_points():
    (axes := Figure().subplots()).plot([0, 1], [0, 1])
    plot_samples._name(axes, [("a", 0, 1), ("b", 0, 0), ("c", 1, 1)])
    assert [one.xyann[1] for one in axes.texts] == pytest.approx(np.array([1.15, 1.15, 0.15]) / 1.3)
    assert all(one.arrow_patch for one in axes.texts)


def test_a_panel_grows_with_its_plots_and_a_refusal_leaves_no_figure():
    assert [list(figures.plots_of(family(name)))[1] for name in ("covariate", "controls")] == [
        "covariate",
        "funnel",
    ]
    figure = figures.panel(
        record_of(empnull.adjust(Z, by=np.arange(1500) % 2, null=RESULTS["given"].null)).families,
        None,
        False,
    )
    assert (*figure.get_size_inches(), figure.axes[-1].get_subplotspec().num1) == (10, 6.8, 2)
    before = pyplot.get_fignums()
    with pytest.raises(empnull.InputError, match="no covariate"):
        plot.covariate(RESULTS["given"])
    with pytest.raises(empnull.InputError, match="so alpha would have no effect"):
        plot.qq(RESULTS["given"], alpha=0.1)
    assert pyplot.get_fignums() == before
