"""Whether the functions of a noise law belong to one symmetric law."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from empnull._basics.errors import PluginError
from empnull.noise._base import Noise
from empnull.noise._from_cf import validate

_CHECKED = "_passed_first_check"


def characteristic_function(law: Noise, points: int = 20_000) -> Iterator[str]:
    validate(law.cf)
    x = law.ppf((np.arange(points) + 0.5) / points)
    t = np.array([0.3, 0.7, 1.2, 2.0]) / law.quartile_spread
    if not np.allclose(law.cf(t), np.cos(np.outer(t, x)).mean(axis=1), rtol=0, atol=0.57 / points**0.5):
        yield "cf is not the characteristic function of the law that sf describes"


def tails(law: Noise) -> Iterator[str]:
    levels = np.array([0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99])
    x, step = law.ppf(levels), 1e-4 * law.quartile_spread
    if not np.allclose(law.sf(x), 1 - levels, rtol=1e-4):
        yield "ppf is not the inverse of 1 - sf"
    if not np.allclose(law.sf(x) + law.sf(-x), 1) or not np.allclose(law.pdf(x), law.pdf(-x)):
        yield "it is not symmetric about 0"
    if not np.allclose(law.pdf(x), (law.sf(x - step) - law.sf(x + step)) / (2 * step), rtol=0.01):
        yield "pdf is not the derivative of 1 - sf"
    if not np.allclose(law.logsf(x), np.log(law.sf(x))):
        yield "logsf is not the logarithm of sf"


def ends(law: Noise) -> Iterator[str]:
    found = law.sf(np.array([-np.inf, np.inf, np.nan]))
    if not np.array_equal(found, [1, 0, np.nan], equal_nan=True):
        yield f"sf must give 1, 0 and nan at -inf, inf and nan; got {found}"


def on_first_use(law: Noise) -> Noise:
    """A law of a plugin's own making gets the quick checks, once."""
    if type(law).__module__.startswith("empnull.") or getattr(law, _CHECKED, False):
        return law
    try:
        with np.errstate(all="ignore"):
            faults = [*tails(law), *characteristic_function(law, 500)]
    except Exception as error:  # a plugin can fail in any way
        faults = [f"it raised {type(error).__name__}: {error}"]
    if faults:
        raise PluginError(
            f"The noise law {law.name!r} cannot be used: {'; '.join(faults)}. See check_noise."
        )
    object.__setattr__(law, _CHECKED, True)
    return law


def has_an_edge(law: Noise) -> bool:
    """Whether the far tail is hardly farther out than the near one, as for a bounded law."""
    near, far = law.rough_ppf(np.array([1e-3, 1e-6]))
    return bool(abs(far) < 1.1 * abs(near))
