"""The pieces of the paper's estimators against their formulas."""

import numpy as np
import pytest

import empnull
from empnull._fourier import minimax
from empnull._fourier.spectrum import Spectrum


def test_the_cutoff_is_that_of_sections_2_and_5_4():
    n, k = 1e6, 2e5
    gaussian, laplace = (
        minimax.cutoff(law, 0.2, n) for law in (empnull.noise.gaussian, empnull.noise.laplace)
    )
    assert gaussian == pytest.approx(0.6 * np.sqrt(np.log(1 + k**2 * (n - 2 * k) ** 2 / n**3)))
    assert 1 + laplace**2 == pytest.approx(k * (n - 2 * k) / (5 * n**1.5), rel=1e-4)
    assert minimax.cutoff(empnull.noise.gaussian, 0.001, 100) == 1


def test_the_objective_is_the_distance_to_the_disc():
    frequencies = np.array([0.5, 1.0])
    values = np.exp(-(frequencies**2) / 2) * np.array([0.9, 0.8 + 0.5j])
    spectrum = Spectrum(0, 1, frequencies, values, 1000, 0, empnull.noise.gaussian)
    found = [minimax.objective(spectrum, share, np.zeros(1), np.ones(1))[0, 0] for share in (0.2, 0.0)]
    assert found == pytest.approx([0.3, np.hypot(0.2, 0.5)])


def test_the_grid_doubles_the_effects_and_then_halves_the_lead():
    expected = [1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 7 / 16, 15 / 32, 31 / 64]
    assert minimax.share_grid(10_000).tolist() == expected
