"""Each plot draws the numbers of its result, at the places that theory gives."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import empnull
from empnull import plot
from empnull.adapters._api.result import record_of
from empnull.adapters._report.pictures import pictures_of
from tests.helpers import along_a_covariate, mixture, quiet, samples

Z = mixture(4000, (0.9, 3, 2), (0.07, 12, 2), (0.03, -6, 2))
RESULT = quiet(empnull.adjust, Z, null=empnull.FittedNull(3, 2, null_proportion=0.9))
Y, GROUP, EFFECTS = samples(1, features=500, size=12, confounding=0.3)
FRAME = pd.DataFrame(Y, [f"g{at}" for at in range(500)], [f"s{at}" for at in range(12)])
STUDY = quiet(empnull.adjust, samples=FRAME, design=GROUP)


def drawn(function, result=RESULT, **options):
    return function(result, ax=Figure().subplots(), **options)


def labelled(ax):
    return {one.get_label(): one for one in ax.get_children()}


def test_the_histograms_curves_are_the_null_tests_expected_in_each_bar():
    ax = drawn(plot.histogram, title="mine")
    (counts, edges, _), (called, *_) = (patch.get_data() for patch in ax.patches)
    assert counts == pytest.approx(np.histogram(Z, edges)[0], abs=3)
    assert called == pytest.approx(np.histogram(Z[RESULT.reject], edges)[0], abs=3)
    for line, law in zip(ax.lines, (stats.norm(3, 2), stats.norm()), strict=True):
        x, y = line.get_data()
        assert y == pytest.approx(3600 * np.diff(edges)[0] * law.pdf(x), abs=1e-6)
    assert edges[[0, -1]] == pytest.approx(np.quantile(Z, [0.001, 0.999]), abs=1.01 * np.diff(edges)[0])
    assert (ax.get_title(), ax.get_xlabel()) == ("mine", f"z ({4000 - counts.sum():.0f} beyond the axis)")
    assert len(edges) == pytest.approx(4000**0.5, abs=3)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize("method", ["fdr_bh", "fdr_local"])
def test_the_shaded_parts_reach_from_the_last_call_to_the_end_of_the_axis(alternative, method):
    result = empnull.adjust(Z, null=RESULT.null, alternative=alternative, method=method)
    ax = drawn(plot.local_fdr, result)
    shaded = [np.sort(one.get_paths()[0].vertices[:, 0])[[0, -1]] for one in ax.collections[::2]]
    low, high = ax.get_xlim()
    expected = [[low, Z[result.reject & (Z < 3)].max()], [Z[result.reject & (Z > 3)].min(initial=99), high]]
    assert np.array(shaded) == pytest.approx(
        np.array(expected[: 1 + (alternative == "two-sided")]), abs=0.08
    )
    inside = (low < Z) & (high > Z)
    assert np.interp(Z[inside], *ax.lines[0].get_data()) == pytest.approx(result.lfdr[inside], abs=0.01)


def test_without_calls_the_shading_starts_where_the_first_would_be():
    ax = drawn(plot.local_fdr, empnull.adjust(mixture(1000, (1, 0, 1)), null="theoretical"))
    cuts = [one.get_segments()[0][0, 0] for one in ax.collections[1::2]]
    assert cuts == pytest.approx(stats.norm.ppf([0.025 / 1000, 1 - 0.025 / 1000]), abs=0.02)


@pytest.mark.parametrize(
    ("result", "before", "names"),
    [
        (RESULT, 2 * stats.norm.sf(abs(Z)), ("theoretical", "fitted")),
        (
            STUDY,
            empnull.adjust(samples=Y, design=GROUP, null="theoretical").p,
            ("ordinary test", "without the factors"),
        ),
    ],
    ids=["scores", "samples"],
)
def test_the_p_values_before_and_after(result, before, names):
    bars, points = labelled(drawn(plot.pvalue_histograms, result)), labelled(drawn(plot.qq, result))
    for name, p in zip(names, (before, result.p), strict=True):
        assert bars[name].get_data().values == pytest.approx(
            np.histogram(p, 20, (0, 1), density=True)[0], abs=0.09
        )
        x, y = points[name].get_data()
        ranks = np.round(p.size * 10**-x + 0.5).astype(int)
        assert (ranks[0], ranks[-1]) == (1, p.size)
        assert y == pytest.approx(-np.log10(np.sort(p)[ranks - 1]), rel=0.01, abs=0.01)
    level = points["threshold"].get_segments()[0][0, 1]
    assert level == pytest.approx(-np.log10(result.p[result.reject].max()), abs=0.02)


@pytest.mark.parametrize(
    ("method", "alternative"), [("fdr_bh", "two-sided"), ("fdr_by", "greater"), ("bonferroni", "less")]
)
def test_the_sensitivity_curve_is_the_count_under_each_null(method, alternative):
    asked = {"method": method, "alternative": alternative}
    result = quiet(empnull.adjust, Z, **asked)
    ax, loc = drawn(plot.sensitivity, result), result.null.loc
    for line, centre in zip(ax.lines, (loc, 0), strict=False):
        for scale, count in line.get_xydata()[::20]:
            expected = empnull.adjust(Z, null=empnull.FittedNull(centre, scale), **asked).discoveries
            assert count == pytest.approx(expected, rel=0.005, abs=2)
    assert line.get_xdata()[[0, -1]] == pytest.approx([0.9, 1.2 * result.null.scale])
    marks = [one.get_xydata()[0].tolist() for one in ax.lines[2:]]
    assert marks == [[1, result.theoretical_discoveries], [result.null.scale, result.discoveries]]
    band = ax.patches[0].get_window_extent().transformed(ax.transData.inverted()).intervalx
    assert band == pytest.approx(result.null.conf_int().scale)


def test_the_characteristic_function_is_the_datas_over_the_nulls():
    ax = drawn(plot.characteristic_function)
    (t, real), (_, imaginary) = (line.get_data() for line in ax.lines[:2])
    waves = np.exp(1j * np.outer(t, (Z - 3) / 2) + t[:, None] ** 2 / 2)
    assert real + 1j * imaginary == pytest.approx(waves.mean(axis=1), abs=0.01)
    assert np.exp(-(t[-1] ** 2) / 2) == pytest.approx(4 / 4000**0.5, rel=0.1)
    band = ax.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == t[-1], 1]) == pytest.approx(
        4 * waves[-1].real.std() / 4000**0.5, rel=0.1
    )
    assert band[band[:, 0] == t[-1], 1].min() < real[-1] < band[band[:, 0] == t[-1], 1].max()
    limits = [segment[0, 1] for one in ax.collections[1::2] for segment in one.get_segments()]
    assert limits == pytest.approx([0.8, 1, -0.1, 0.1], abs=0.01)
    assert "Past its limits" not in ax.get_xlabel()


def test_the_covariate_plot_has_each_test_at_its_rank_and_the_null_around_them():
    z, x, _ = along_a_covariate(4000, shift=1)
    z[:5], x[5:10] = np.nan, np.nan
    result = quiet(empnull.adjust, pd.DataFrame({"z": z, "depth": x**2}), covariate="depth")
    ax = drawn(plot.covariate, result)
    others, calls, centre = (line.get_xydata().T for line in ax.lines)
    for (ranks, scores), rows in ((others, ~result.reject), (calls, result.reject)):
        assert ranks == pytest.approx(x[rows & ~np.isnan(z + x)], abs=0.03)
        assert scores == pytest.approx(z[rows & ~np.isnan(z + x)])
    assert centre[1] == pytest.approx(centre[0], abs=0.15)
    ranks, edges = ax.collections[0].get_paths()[0].vertices.T
    assert abs(edges - np.interp(ranks, *centre)) == pytest.approx(1.96 * (0.5 + 0.8 * ranks), rel=0.15)
    assert [float(one.get_text()) for one in ax.get_xticklabels()] == pytest.approx(
        ax.get_xticks() ** 2, abs=0.03
    )
    assert ax.get_xlabel() == "depth, by rank"


def test_the_funnel_is_on_the_scale_of_the_estimates():
    se, known = np.linspace(0.05, 1, 400), np.arange(400) % 4 == 0
    effect = 0.3 + np.hypot(se, 0.2) * mixture(400, (1, 0, 1))
    result = empnull.adjust(effect=effect, se=se, controls=known)
    parts = labelled(drawn(plot.funnel, result))
    assert parts["controls"].get_xydata() == pytest.approx(np.c_[effect, se][known])
    x, y = parts["theoretical"].get_data()
    assert abs(x) == pytest.approx(1.96 * y)
    x, y = parts["fitted null, 95%"].get_paths()[0].vertices.T
    assert abs(x - (effect - result.effect)[0]) == pytest.approx(
        1.96 * np.interp(y, se, result.se), rel=0.01
    )


def test_the_volcano_names_the_strongest_and_no_name_covers_another():
    ax, strongest = drawn(plot.volcano, STUDY), np.argsort(STUDY.p)[:10]
    points = np.c_[STUDY.effect, -np.log10(STUDY.p)]
    assert labelled(ax)["discoveries"].get_xydata() == pytest.approx(points[STUDY.reject])
    assert [one.get_text() for one in ax.texts] == list(FRAME.index[strongest])
    assert np.array([one.xy for one in ax.texts]) == pytest.approx(points[strongest])
    places, own = np.array([one.xyann for one in ax.texts]), ax.transLimits.transform(points[strongest])
    assert places[:, 0] == pytest.approx(own[:, 0] + 0.03)
    assert np.all((places[:, 1] <= own[:, 1] + 1e-9) & (places[:, 1] > own[:, 1] - 0.3))
    apart = abs(places[:, None] - places)[np.triu_indices(10, 1)]
    assert np.all((apart[:, 0] > 0.199) | (apart[:, 1] > 0.039))


def test_the_samples_are_coloured_by_what_is_tested_and_the_farthest_are_named():
    ax = drawn(plot.factors, STUDY)
    farthest = np.hypot(STUDY.factors["factor 1"], STUDY.factors["factor 2"]).nlargest(3).index
    assert {one.get_text() for one in ax.texts} == set(farthest)
    assert ([one.get_text() for one in ax.get_legend().texts], ax.get_ylabel()) == (
        [" 0", " 1"],
        "factor 2",
    )
    by_age = drawn(plot.factors, quiet(empnull.adjust, samples=Y, design=np.arange(12.0) ** 2))
    assert (by_age.get_legend(), by_age.collections[0].get_array().tolist()) == (
        None,
        list(np.arange(12) ** 2),
    )
    for corrected, (places, shares) in enumerate(
        zip(*record_of(STUDY).first.samples.components, strict=True)
    ):
        ax = drawn(plot.components, STUDY, corrected=bool(corrected))
        assert np.array(ax.collections[1].get_offsets()) == pytest.approx(places[GROUP == 1])
        assert ax.get_ylabel() == f"component 2 ({shares[1]:.0%})"


@pytest.mark.parametrize("name", ["factors", "components", "volcano", "funnel", "covariate"])
def test_a_plot_of_what_a_result_lacks_is_refused(name):
    with pytest.raises(empnull.InputError, match=r"samples=|se=|covariate="):
        getattr(plot, name)(RESULT)


USUAL = ["QQ plot", "p-values", "Local fdr (calls shaded)"]


def test_a_panel_has_the_plots_that_say_something_about_its_null():
    wide, groups = quiet(empnull.adjust, Z), empnull.adjust(Z, null=RESULT.null, by=np.arange(4000) % 4)
    for result, titles in (
        (
            wide,
            [
                "z-scores and nulls",
                "Discoveries against the null's scale",
                *USUAL,
                "Characteristic function",
            ],
        ),
        (STUDY, ["z-scores and nulls", "Samples on the hidden factors", *USUAL]),
        (groups, ["group 0", "group 1", "group 2", "group 3", "QQ plot"]),
    ):
        figure = plot.panel(result, title="mine")
        assert ([ax.get_title() for ax in figure.axes], figure.get_suptitle()) == (titles, "mine")
        grid = figure.axes[0].get_gridspec().get_geometry()
        assert (grid, figure.get_figheight()) == ((2, 3), pytest.approx(7, abs=0.3))
        pyplot.close(figure)
    with pytest.raises(empnull.InputError, match="have several"):
        plot.histogram(groups)


def test_a_report_has_the_samples_after_the_correction_only_if_there_was_one(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    halves = empnull.adjust(samples=Y, design=GROUP, null="theoretical", by=np.arange(500) % 2)
    first, second = (pictures_of(record_of(one)) for one in (STUDY, halves))
    start, factors = ["Volcano plot", "Samples before the correction"], "Samples on the hidden factors"
    assert [one.title for one in first] == [
        *start,
        "Samples after the correction",
        "z-scores and nulls",
        factors,
        *USUAL,
    ]
    assert [one.title for one in second] == [*start, "QQ plot", factors, "group 0", "group 1"]
    assert (first[5].caption[:8], second[2].caption[:10]) == ("The blue", "Each group")


def test_an_adjusted_frame_is_analysed_anew_if_a_statistic_is_named():
    frame = quiet(pd.DataFrame({"a": Z, "p": np.tile(STUDY.p, 8)}).empnull.adjust, "a", null=RESULT.null)
    legend = drawn(plot.histogram, frame, p="p", null="theoretical").get_legend_handles_labels()[1]
    assert f"{8 * STUDY.discoveries:,} discoveries" in legend
