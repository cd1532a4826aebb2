import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import empnull
from empnull import plot
from tests.helpers import along_a_covariate


def test_the_histogram_shows_the_tests_the_discoveries_and_both_nulls(z):
    result, ax = empnull.adjust(z), Figure().subplots()
    assert plot.histogram(result, ax=ax) is ax
    everything, found = (patch.get_data().values.sum() for patch in ax.patches)
    assert everything == pytest.approx(z.size, abs=12)
    assert found == pytest.approx(result.discoveries, abs=12)
    peaks = [line.get_xdata()[np.argmax(line.get_ydata())] for line in ax.lines]
    assert peaks == pytest.approx([result.null.loc, 0], abs=0.03)


def test_the_qq_plot_is_thinned_but_keeps_the_extremes():
    z = np.append(np.random.default_rng(0).normal(0, 1.3, 1_000_000), [12, np.inf])
    ax = plot.qq(z, ax=Figure().subplots())
    before, after, _ = ax.lines
    assert len(after.get_xdata()) < 2000
    assert after.get_ydata()[1] == pytest.approx(19.6, abs=0.3)
    medians = [np.interp(np.log10(2), *line.get_xydata()[::-1].T) for line in (before, after)]
    assert medians == pytest.approx(-np.log10([2 * stats.norm.sf(1.3 * 0.6745), 0.5]), abs=0.005)


def test_an_adjusted_frame_is_drawn_as_it_is_or_refused(z):
    frame = pd.DataFrame({"z": z}).empnull.adjust("z", alpha=0.2, null="theoretical")
    legend = plot.histogram(frame, ax=Figure().subplots()).get_legend_handles_labels()[1]
    assert f"{frame.emp_reject.sum():,} discoveries" in legend
    for held, options in (
        (frame[:500], {}),
        (pickle.loads(pickle.dumps(frame)), {}),
        (frame, {"alpha": 0.1}),
    ):
        with pytest.raises(empnull.InputError, match="already has results"):
            plot.panel(held, **options)


@pytest.mark.parametrize("flaw", ["spike", "narrow minority", "narrow strata"])
def test_the_curve_follows_the_tests_that_were_fitted(flaw):
    random = np.random.default_rng(0)
    others = np.zeros(6000) if flaw == "spike" else random.normal(0, 0.25, 6000)
    options = {"covariate": np.arange(30_000)} if flaw == "narrow strata" else {}
    result = empnull.adjust(np.append(others, random.normal(0, 1.1, 24_000)), **options)
    ax = plot.histogram(result, ax=Figure().subplots())
    everything, fitted, _ = (patch.get_data().values for patch in ax.patches)
    assert everything.sum() - fitted.sum() == pytest.approx(6000, rel=0.2)
    assert ax.lines[0].get_ydata().max() == pytest.approx(np.sort(fitted)[-3], rel=0.08)
    said = plot.characteristic_function(result, ax=Figure().subplots()).get_xlabel()
    assert ("Past its limits" in said) == (flaw == "narrow minority")


@pytest.mark.parametrize("noise", ["gaussian", "t(30)"])
def test_the_panel_draws_and_keeps_text_as_text(z, noise, tmp_path):
    figure = plot.panel(z, title=r"$\notmath$", noise=noise)
    figure.savefig(tmp_path / "panel.png")  # would fail if the title were read as mathematics
    assert [bool(ax.lines) for ax in figure.axes] == [True] * 5
    pyplot.close(figure)


def test_a_missing_extra_names_the_install_command(z, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"pip install \"empnull\[plot\]\""):
        plot.histogram(z)


def test_a_sparse_study_shows_its_thresholds_and_its_few_discoveries():
    z = np.append(np.random.default_rng(0).standard_normal(300_000), [6.5, -40])
    ax = plot.histogram(z, ax=Figure().subplots())
    low, high = ax.get_xlim()
    marks, *regions = ax.collections
    assert sorted(marks.get_offsets()[:, 0]) == pytest.approx([low, 6.5], abs=0.01)
    cuts = [one.get_segments()[0][0, 0] for one in regions[1::2]]
    assert low < cuts[0] < -5 < 5 < cuts[1] < high


def test_a_spike_does_not_flatten_the_histogram(z):
    plain, spiked = (
        plot.histogram(one, ax=Figure().subplots()) for one in (z, np.append(z, np.zeros(3000)))
    )
    assert spiked.get_ylim()[1] < 2 * plain.get_ylim()[1]
    assert "a spike reaches 3," in spiked.get_xlabel()


def test_the_qq_plot_has_a_band_a_mark_and_a_line_for_each_group(z):
    ax = plot.qq(np.append(z, 30), by=np.arange(5001) % 3, ax=Figure().subplots())
    assert [line.get_label()[:7] for line in ax.lines[:-1]] == ["group 0", "group 1", "group 2"]
    band = ax.collections[0].get_paths()[0].vertices
    first = band[band[:, 0] == band[:, 0].max(), 1]  # the smallest of 1,667 uniform p-values
    assert [first.min(), first.max()] == pytest.approx(
        -np.log10(1 - np.array([0.025, 0.975]) ** (1 / 1667))
    )
    assert [text.get_text() for text in ax.texts] == ["log scale above"]


def test_the_covariate_plot_shows_the_band_and_the_calls():
    z, x, _ = along_a_covariate(6000)
    result = empnull.adjust(z, covariate=x)
    ax = plot.covariate(result, ax=Figure().subplots())
    (band,) = ax.collections
    assert len(ax.lines[1].get_xdata()) == result.discoveries
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(1.96 * 1.3, abs=0.3)
