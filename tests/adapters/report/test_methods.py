"""The paragraph says what was done, and nothing that was not."""

import re

import numpy as np
import pytest

import empnull
from tests.helpers import along_a_covariate, mixture, quiet, samples

Z = mixture(4000, (0.9, 0.2, 1.2), (0.1, 5, 1))
Y, GROUP, _ = samples(features=400)
UNEVEN, DEPTH, _ = along_a_covariate(6000)


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            {},
            "two-sided, and the false discovery rate was set to 0.05 by the Benjamini-Hochberg",
            "covariate|held",
        ),
        ({"method": "holm", "alpha": 0.01}, "family-wise error rate was set to 0.01 by Holm", "Benjamini"),
        ({"method": "qvalue", "alternative": "less"}, "lower tail.*Storey 2002, Journal", "two-sided"),
        ({"null": "theoretical"}, "the theoretical normal null", "Efron|Kotekal|against"),
        ({"null": (0.2, 1.25)}, "a given normal null, of location 0.2 and scale 1.25", "estimated"),
        ({"null": "efron-ml"}, "central scores", "Kotekal"),
        ({"null": "fourier", "adapt": "lepski"}, "adapt = lepski", "mixture"),
        ({"noise": "logistic"}, "A logistic empirical null", "shape of its own"),
        ({"loc": 0, "max_scale": 1.1}, "held at 0.0; the scale was at most 1.1.*scale 1.100,", "at least"),
        ({"min_scale": 1, "max_nonnull": 0.3}, "at least 1; the share of effects was at most 0.3", "held"),
        ({"controls": np.abs(Z - 0.2) < 3}, "from 3,... negative controls", "Kotekal"),
        ({"ld_score": 1 + np.arange(4000) % 50}, "on 4,000 variants.*Nature Genetics 47", "Kotekal"),
        ({"conservative": 0.3}, "at most 30% of effects", "minority"),
        ({"by": np.arange(4000) % 2}, "each of 2 groups.*within each group", "over all"),
        ({"by": np.arange(4000) % 2, "pool": True}, "over all groups", "within"),
        ({"z": None, "p": np.linspace(0.001, 1, 500)}, "no signs", "location was held at 0.0"),
        ({"z": UNEVEN, "covariate": DEPTH}, "smooth function of a covariate.*Genovese", "held"),
        ({"z": 2 * Z[Z < 3]}, "cannot tell whether", "given"),
        ({"z": None, "samples": Y, "design": GROUP}, "In 20 samples.*Hidden factors were", "Efron|Counts"),
        (
            {"z": None, "samples": (2**Y).round(), "design": GROUP, "null": "theoretical"},
            "be counts.*had to reach 10.*No hidden",
            "Efron",
        ),
    ],
)
def test_each_option(options, said, unsaid):
    result = quiet(empnull.adjust, **({"z": Z} | options))
    text = result.methods()
    assert re.search(said, text, re.DOTALL)
    assert not re.search(unsaid, text)
    assert f"gave {result.discoveries:,} discoveries" in text


def test_it_has_the_numbers_and_the_version():
    result = empnull.adjust(Z)
    low, high = result.null.conf_int().scale
    assert f"scale {result.null.scale:.3f} (95% interval {low:.3f} to {high:.3f})" in result.methods()
    assert f"4,000 tests with empnull {empnull.__version__}" in result.methods()
