"""The scores as estimators read them: ranks, spreads, rounding and spikes."""

import numpy as np
import pytest
from scipy import stats

import empnull
from empnull._data import sample as samples
from empnull._data import screening
from empnull._data.cells import Cells, coarsen
from empnull._data.summary import cells_of, mirrored
from tests.helpers import problem, quantiles

GAUSSIAN = empnull.noise.gaussian
Z = quantiles((20_000, 50, 4))


@pytest.mark.parametrize("step", [0, 0.5, 2])
def test_a_normal_has_its_quantiles_spread_and_characteristic_function(step):
    sample = problem(np.r_[np.round(Z / step) * step if step else Z, np.inf]).sample
    assert (sample.step, sample.n, sample.n_total) == (step, 20_000, 20_001)
    assert sample.quantile([0.1, 0.5, 0.8]) == pytest.approx(
        stats.norm.ppf([0.1, 0.5, 0.8], 50, 4), abs=0.002 + step / 12
    )
    assert (sample.median, sample.spread, sample.shortest(0.9)) == pytest.approx(
        (50, 4, 8 * 1.645), rel=0.03
    )
    t = np.array([0.1, 0.4])
    assert sample.cf(t, 49) == pytest.approx(np.exp(1j * t - 8 * t**2), abs=0.01)
    edges = samples.even_edges(sample, 50.1, 3, 12)
    assert np.diff(edges) == pytest.approx({0: 3, 0.5: 3.5, 2: 2}[step])
    assert 38 - 2 * np.diff(edges)[0] < edges[0] <= 38.1
    assert (edges[0] + edges[-1]) / 2 == pytest.approx(50 if step else 50.1)


def test_a_level_in_a_gap_is_at_its_middle():
    assert problem(np.r_[Z[:100], 100 - Z[:100]]).sample.median == pytest.approx(50)


def test_the_pilot_spread_is_the_nulls_even_if_that_is_barely_the_majority():
    assert samples.pilot_spread(problem(Z).sample, GAUSSIAN) == pytest.approx(4, rel=0.01)
    half = problem(np.r_[Z, np.linspace(100, 900, 20_000)]).sample
    assert samples.pilot_spread(half, GAUSSIAN) == pytest.approx(
        4 * samples.pilot_excess(GAUSSIAN), rel=0.02
    )
    assert samples.pilot_excess(GAUSSIAN) == pytest.approx(1.25 * stats.norm.ppf(0.9) / stats.norm.ppf(0.7))


def test_cells_inside_a_wider_one_add_to_its_ranks():
    cells = Cells(np.array([1.0, 2, 2.5]), np.array([10, 40, 20]), np.array([1, 4, 1.0]))
    ranks = samples.Sample(cells, cells.counts * 1.0, 0).rank(np.arange(9) / 2)
    assert ranks == pytest.approx([0, 5, 15, 25, 30, 45, 60, 65, 70])


def test_ties_and_narrow_bumps_are_taken_out_down_to_their_surroundings():
    bump = quantiles((1500, 47, 0.08))
    found = problem(np.r_[Z, [53.0] * 600, bump, [51.0] * 15])
    assert np.array(found.spikes) == pytest.approx(np.array([[47, 1500], [53, 600]]), rel=0.06)
    assert samples.kept_share(found.sample) == pytest.approx(20_015 / 22_115, abs=0.005)
    edges = np.arange(40, 61.0)
    assert found.sample.histogram(edges) == pytest.approx(np.histogram(Z, edges)[0], rel=0.03)


def test_rounding_of_part_of_a_table_and_copies_are_no_spikes():
    assert problem(np.where(np.arange(Z.size) % 3, Z, Z.round())).spikes == []
    assert problem(np.where(abs(Z - 50) < 0.1, 50, Z)).spikes == []  # a tie that fills its own hollow
    assert problem(np.random.default_rng(0).normal(size=1000).repeat(20)).spikes == []
    hollow = problem(np.r_[np.where(abs(Z - 50) < 0.1, 50, Z), [50] * 1000]).spikes
    assert np.array(hollow) == pytest.approx(np.array([[50, 1000]]), rel=0.03)


@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (-3e4, 2), (5e-9, 1e-12), (0, 1e9)])
def test_cells_are_a_thousandth_of_their_distance_from_the_anchor(loc, scale):
    z = loc + scale * (Z - 50) / 4
    for cells in (coarsen(cells_of(empnull.Summary(z))), cells_of(empnull.Summary(z.repeat(14)))):
        assert cells.widths[abs(cells.values - loc) < 4 * scale].max() == pytest.approx(
            0.003 * scale, rel=0.7
        )
        at = np.searchsorted(cells.values + cells.widths / 2, z)
        assert np.bincount(at, minlength=cells.counts.size) == pytest.approx(
            cells.counts * z.size / cells.counts.sum(), abs=1
        )


def test_sizes_get_alternate_signs():
    found = mirrored(empnull.Summary([1, 2, 2, 2, 3, np.inf, np.inf, np.inf, np.nan]))
    assert (found.values.tolist(), found.counts.tolist()) == ([-3, -2, -1, 2], [1, 1, 1, 2])
    assert (found.n_infinite, found.n_missing) == ((1, 2), 1)


P = np.linspace(0.01, 0.99, 5000)


@pytest.mark.parametrize(
    ("z", "is_refused"),
    [
        ([*P[::500], -1], True),
        ([*P[::700], -1], False),
        ([*P, *range(2, 11)], True),
        ([*P[::3], *range(2, 11)], False),
        ([*P[::1000], 1.001], True),
        ([0.01, 0.5], True),
        ([0.3, 0.5], False),
        ([0.0, 0.5], False),
    ],
)
def test_p_values_are_known_among_a_few_markers(z, is_refused):
    try:
        screening.require_tests(empnull.Summary(z))
    except empnull.InputError:
        assert is_refused
    else:
        assert not is_refused


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: empnull.Summary(Z).quantile([0.5, 1.5]), "q from 0 to 1"),
        (lambda: empnull.Summary([np.nan]).quantile(0.5), "some finite values"),
        (lambda: empnull.Summary([1.0, True, None]), "bool True at position 1"),
        (lambda: empnull.Summary(Z).merge(Z), "Only summaries"),
        (lambda: empnull.fit(Z, controls=np.full(Z.size, 0.5)), "mask of True and False"),
        (lambda: empnull.fit(Z, controls=np.ones(9, bool)), "shape of z"),
        (lambda: empnull.fit(-2 - abs(Z - 50)), "every value is negative, and they stop abruptly at 2,"),
        (lambda: empnull.simulate.two_groups(9, 1.5), "from 0 to 1"),
        (lambda: empnull.simulate.one_factor(9, 1), "below 1"),
        (lambda: empnull.simulate.confounded(9, confounding=1), "below 1"),
        (lambda: empnull.simulate.confounded(9, loadings=lambda _, n: np.ones(n)), "not all equal"),
        (lambda: empnull.simulate.confounded(9, loadings=lambda *_: np.arange(3)), "give 9"),
    ],
)
def test_bad_arguments_name_their_cause(call, cause):
    with pytest.raises(empnull.InputError, match=cause):
        call()


def test_a_missing_mark_is_no_control():
    marks = np.array([True, None, False, True] * 50, object)
    assert empnull.fit(Z[::100], controls=marks) == empnull.fit(
        Z[::100], controls=np.array([1, np.nan, 0, 1] * 50)
    )


def test_the_pilot_spread_under_another_law_is_that_of_its_quartiles():
    law = empnull.noise.logistic
    z = np.r_[4 * law.ppf(stats.norm.cdf(Z, 50, 4)), np.linspace(500, 9000, 20_000)]
    expected = 4 * law.quartile_spread * samples.pilot_excess(law)
    assert samples.pilot_spread(problem(z, law).sample, law) == pytest.approx(expected, rel=0.02)
