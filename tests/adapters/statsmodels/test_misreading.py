"""P-values are never read as scores, and a plugin's or Dask's faults never pass in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import empnull
from tests.helpers import mixture

Z = mixture(3000, (0.9, 0, 1.3), (0.1, 5, 1))


@given(
    st.integers(1, 3000),
    st.lists(st.sampled_from([-2e-16, 1 + 1e-9, 1.001, -1, -9, 99, np.inf, np.nan]), max_size=4),
)
def test_damaged_p_values_are_never_read_as_scores(size, damage):
    p = np.append(2 * stats.norm.sf(abs(Z[:size])), damage)
    with pytest.raises((empnull.InputError, empnull.EmpnullWarning), match="p-values"):
        empnull.multipletests(p, null="theoretical")


@pytest.mark.parametrize("z", [Z[:8], Z, 0.5 + Z / 5, np.round(Z), [0.3, 2.5]], ids=range(5))
def test_scores_are_not_taken_for_p_values(z):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert empnull.multipletests(z, null="theoretical")[1].size == len(z)


def test_the_advice_works_on_rounded_p_values_and_a_lone_one_is_taken():
    p = 2 * stats.norm.sf(abs(Z))
    rounded, exact = (empnull.multipletests(pvals=np.where(p < 1e-12, one, p))[1] for one in (-2e-16, 0))
    assert rounded == pytest.approx(exact)
    assert empnull.false_discovery_control(ps=0.05, null="theoretical") == pytest.approx(0.05)


@pytest.mark.parametrize(("side", "p"), [("greater", stats.norm.sf(Z)), ("less", stats.norm.sf(Z))])
def test_one_sided_p_values_with_signs(side, p):
    expected, sign = empnull.adjust(p=p, alternative=side), Z if side == "greater" else -Z
    for options in ({}, {"alternative": side}):
        assert empnull.adjust(p=p, sign=sign, **options).p == pytest.approx(expected.p)
    assert pd.DataFrame({"a": p, "b": sign}).empnull.adjust(
        p="a", sign="b"
    ).emp_p.to_numpy() == pytest.approx(expected.p)


class Half(empnull.Noise):
    name = "half"

    def cf(self, t):
        return 1 / (1 + t**2)

    def pdf(self, x):
        return np.exp(-np.abs(x)) / 2

    def sf(self, x):
        return np.exp(-x) / 2


def test_a_faulty_law_is_caught_where_it_enters():
    for call in (lambda: empnull.adjust(Z, noise=Half()), lambda: empnull.FittedNull(0, 1, noise=Half())):
        with pytest.raises(empnull.PluginError, match=r"'half' cannot be used.*not symmetric"):
            call()


def test_a_bounded_law_is_refused_unless_its_edge_is_known():
    law = stats.uniform(-1, 2)
    z = law.rvs(size=3000, random_state=0)
    with pytest.raises(empnull.InputError, match="is bounded"):
        empnull.adjust(z, noise=law)
    assert empnull.adjust(z, noise=law, loc=0, scale=1).discoveries == 0


@pytest.mark.usefixtures("fresh_registry")
def test_a_class_of_hooks_needs_an_instance():
    class Hooks:
        @empnull.hookimpl
        def empnull_noises(self):
            return []

    with pytest.raises(empnull.PluginError, match=r"Register an instance: Hooks\(\)"):
        empnull.register(Hooks)


def test_controls_may_be_labels_of_an_index_that_only_counts():
    frame = pd.DataFrame({"z": Z})
    assert frame.empnull.fit("z", controls=frame.index[5:500]) == frame.empnull.fit(
        "z", controls=frame.index.isin(range(5, 500))
    )


def test_dask_gives_what_memory_gives_or_refuses():
    frames, arrays = map(pytest.importorskip, ("dask.dataframe", "dask.array"))
    depth = np.random.default_rng(1).random(3000)
    frame = pd.DataFrame({"k": np.arange(3000), "z": Z * (0.5 + depth), "depth": depth})
    shuffled = frames.from_pandas(
        frame.sample(frac=1, random_state=0, ignore_index=True)[["k", "depth"]], 4
    )
    both = frames.from_pandas(frame[["k", "z"]], 4).merge(shuffled, on="k")
    assert (
        empnull.adjust(both.z, covariate=both.depth).discoveries
        == empnull.adjust(frame.z, covariate=depth).discoveries
    )

    z, se = arrays.from_array(Z, 700), np.where(np.arange(3000) < 7, 0, 1.0)
    with pytest.warns(empnull.EmpnullWarning, match="7 tests have a standard error of 0"):
        empnull.adjust(effect=z, se=arrays.from_array(se, 700))
    p = arrays.from_array(stats.norm.sf(Z), 700)
    assert empnull.adjust(p=p, sign=z).discoveries == empnull.adjust(p=stats.norm.sf(Z), sign=Z).discoveries
    other_rows = frames.from_pandas(frame.depth.set_axis(range(5000, 8000)), 4)
    refused = {
        "other rows": dict(z=frames.from_pandas(frame.z, 4), covariate=other_rows),
        "symmetric": dict(r=arrays.from_array(np.corrcoef(Z.reshape(30, 100)), 10), n=100),
        "compute_chunk_sizes": dict(effect=z[z > 0], se=z[z > 0]),
        "must be a Dask array": dict(effect=z, se=other_rows),
    }
    for cause, options in refused.items():
        with pytest.raises(empnull.InputError, match=cause):
            empnull.adjust(**options)
