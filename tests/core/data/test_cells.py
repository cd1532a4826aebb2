"""Large data in cells, rounded data, and the limits of both."""

import numpy as np
import pytest

import empnull
from empnull._data import cells, sample, screening, spikes, summary
from empnull._data.cells import Cells
from empnull._data.sample import Sample
from empnull._data.spikes import Spike
from tests.helpers import quantiles

Z = quantiles((5000, 0, 1))


def sample_of(values, counts=1, widths=0.0, n_infinite=0):
    values, counts, widths = np.broadcast_arrays(np.array(values, float), counts, widths)
    return Sample(Cells(values, counts, widths), 1.0 * counts, n_infinite)


@pytest.mark.parametrize(
    ("z", "frame"),
    [
        (Z, (0, 1)),
        (3 * Z + 31, (0, 4)),
        (3 * Z + 41, (40, 4)),
        ([6.0] * 7 + [7.0] * 3, (0, 1)),
        ([0.0], (0, 1)),
        ([], (0, 1)),
    ],
)
def test_the_anchor_leaves_zero_only_for_a_bulk_that_is_far_from_it(z, frame):
    assert cells._frame(cells.tally_exactly(np.array(z)).cells) == frame


@pytest.mark.parametrize("unit", [1e-60, 1, 1e60])
def test_cells_resolve_the_bulk_whatever_comes_first_and_whatever_the_unit(unit):
    z = unit * np.r_[np.zeros(300), 1e5 + Z, np.nan, np.inf, -np.inf, -np.inf]
    found = cells.tally_in_cells(z)
    assert found[1:] == (1, 2, 1)
    levels = np.array([0.2, 0.5, 0.9])
    assert found.cells.quantile(levels) / unit == pytest.approx(
        np.quantile(z[:-4] / unit, levels), abs=0.003
    )


def test_no_cell_is_finer_than_a_billionth_of_the_spread_or_than_its_number():
    near = cells.coarsen(cells.tally_exactly(np.r_[Z, 10.0 ** -np.arange(20, 200)]).cells)
    assert np.sum(abs(near.values) < 1e-11) == 1
    far = cells.coarsen(cells.tally_exactly(1e9 + Z).cells)
    assert far.widths.min() == 2.0**-21


def test_a_summary_that_grows_stays_small_and_keeps_the_sides_of_its_infinities(monkeypatch):
    monkeypatch.setattr(summary, "EXACT_UP_TO", 20_000)
    grown = empnull.Summary([-np.inf, 0, 1, np.inf, np.inf])
    assert grown.quantile([0.25]) == 0.25
    for step in range(20):
        grown.update(3 + Z / 10 + step / 1000)
        assert sum(part.values.size for part in grown._parts) <= 40_000
    assert summary.with_infinities(grown)[1][[0, -1]].tolist() == [1, 2]
    assert grown.fit("theoretical", loc=3).loc == 3


def test_a_rounded_value_covers_its_step_and_no_more():
    values, counts = np.r_[-30, -20, np.arange(10) / 2, 4.6, 40], np.r_[2, 2, [100] * 10, 2, 2]
    step, widths = sample._rounding(np.r_[values[:-2], 5, 40], Cells(values, counts, 0 * values))
    assert (step, widths.tolist()) == (0.5, [0.5] * 14)
    step, widths = sample._rounding(values, Cells(values, np.r_[counts[:11], 2, 2, 2], 0 * values))
    assert (step, widths[-3:]) == (0.5, pytest.approx([0.1, 0.1, 0.5]))


def test_tails_that_are_uneven_do_not_hide_the_step():
    values = np.r_[-np.geomspace(9, 1, 40), np.arange(10) / 2, np.geomspace(6, 20, 40)]
    assert sample_of(values, np.r_[[1] * 40, [100] * 10, [1] * 40]).step == 0.5


def test_uneven_ties_cover_the_room_around_them_and_single_values_none():
    values, counts = np.array([0, 1, 3, 6, 10, 15, 100.0]), np.array([1, 20, 20, 1, 20, 20, 2])
    step, widths = sample._rounding(values, Cells(values, counts, 0 * values))
    assert (step, widths) == (0, pytest.approx([0, 1, 2, 0, 4, 5, 5], abs=0.01))


@pytest.mark.parametrize(
    ("jitter", "widths", "step"),
    [(0, 0, 8), (0.2, 0, 0), (0.2, 0.5, 8), (0, 3, 0), (0, np.where(np.arange(30) == 15, 3, 0.5), 0)],
)
def test_a_step_is_regular_to_within_its_cells_and_far_wider_than_they_are(jitter, widths, step):
    values = 8 * np.arange(30) + jitter * np.random.default_rng(0).uniform(-1, 1, 30)
    assert sample_of(values, 5, widths).step == pytest.approx(step, abs=0.2)
    assert sample_of(np.arange(30)).step == 0


def test_whole_shares_and_infinite_tests():
    found = sample_of([0, 1, 5], [1, 1, 1], n_infinite=2)
    assert found.shortest(2) == 5
    assert sample.kept_share(sample.reweighted(found, np.array([1.0, 0, 1]))) == pytest.approx(0.8)
    assert sample.even_edges(found, 0, 0.1, 0.3) == pytest.approx(np.arange(-3.5, 4) / 10)


@pytest.mark.parametrize(
    ("positions", "sizes", "is_comb"),
    [
        (np.linspace(-2, 2, 9), [10] * 9, True),
        (np.linspace(-2, 2, 7), [10] * 7, False),
        (np.linspace(-2, 2, 9), [30] + [10] * 8, False),
        (np.linspace(-0.2, 0.2, 9), [10] * 9, False),
        (np.linspace(-9, 9, 9), [10] * 9, False),
        (np.r_[np.linspace(-2, 2, 8), 20], [100] * 8 + [1], True),
    ],
)
def test_a_comb_is_many_like_teeth_across_the_centre(positions, sizes, is_comb):
    assert spikes._is_comb(list(map(Spike, positions, sizes)), 1.0) == is_comb


def test_a_tie_must_tower_over_its_neighbours_beyond_chance():
    def removed(*heights):
        values = np.unique(Z.round(2))
        counts = np.full(values.size, 100)
        counts[[200, 300]] = heights
        return (counts - spikes._without_ties(Cells(values, counts, 0 * values)))[[200, 300]].tolist()

    assert removed(430, 450) == [0, 350]


def test_copies_and_rough_counts_raise_the_bar_for_a_spike():
    baseline, smooth = np.full(41, 99.0), sample_of(Z)
    counts = baseline + np.r_[np.resize([20, -20], 40), 5000]
    assert spikes._raggedness(smooth, counts, baseline) == pytest.approx(2 / 0.6745)
    copies = np.r_[9000, [9] * 4999]
    assert spikes._raggedness(sample_of(Z, copies), baseline, baseline) == pytest.approx(1.3 * 3)
    for binned in (sample_of(Z, copies, 1e-9 * (Z > 0)), sample_of(np.arange(5000), copies)):
        assert spikes._raggedness(binned, baseline, baseline) == 1


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        (np.resize([-1.5, 0, 1.5, 2], 100), "only 4 distinct values"),
        (abs(Z) * 30, "unsigned: every value is positive"),
        (-(Z**2), "unsigned: every value is negative"),
        (abs(Z) * 30 + 2, "unsigned: every value is positive"),
        (abs(Z) / 3 + 0.5, r"stop abruptly at 0\.5"),
    ],
)
def test_scores_that_are_no_whole_z(z, cause):
    with pytest.raises(empnull.InputError, match=cause):
        screening.require_estimable(empnull.Summary(z))


@pytest.mark.parametrize(
    ("z", "may"), [([0, 1], True), ([0.5, 1.001], True), ([0, 2], False), ([0.5, 1.003], False)]
)
def test_a_few_values_that_may_be_p_values(z, may):
    assert screening.may_be_p_values(empnull.Summary(z)) == may


def test_a_centre_in_cells_as_wide_as_itself_is_refused():
    z = 1000 + Z
    screening.require_resolution(sample_of(z, 1, np.where((abs(Z) > 2) | (abs(Z) < 0.005), 0.5, 0)))
    with pytest.raises(empnull.InputError, match=r"near 1000.*too narrow"):
        screening.require_resolution(sample_of(z, 1, 0.5))


def test_one_stray_value_makes_a_mask_no_mask():
    with pytest.raises(empnull.InputError, match="mask of True and False"):
        empnull.fit(Z, controls=np.r_[0.5, np.ones(4999)])
