import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import empnull
from empnull import plot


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
    assert [float(line.get_label()[-4:]) for line in (before, after)] == pytest.approx(
        [1.3**2, 1], abs=0.015
    )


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
