"""Checks that a plugin's estimator or noise law keeps its contract."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from empnull import rates, simulate
from empnull._basics.errors import EmpnullError, PluginError
from empnull._data.summary import Summary
from empnull._fit import Settings, fit_summary
from empnull._null.fitted import FittedNull
from empnull._plugins.registry import find_estimator, named_noise
from empnull.estimators._base import Estimator
from empnull.noise import _checks
from empnull.noise._base import Noise

_EQUIVARIANCE = 0.002  # scales
_OTHER_UNITS = 0.03  # the same for an estimator that is not equivariant
_ACCURACY = 0.1  # total variation on an easy study; the median and MAD get 0.02
_Check = Callable[[Any], Iterator[str]]


def _run(subject: Any, kind: str, checks: tuple[_Check, ...]) -> None:
    faults: list[str] = []
    for check in checks:
        try:
            faults += check(subject)
        except Exception as error:
            faults.append(f"the check of {check.__name__[1:]} raised {type(error).__name__}: {error}")
    if faults:
        raise PluginError("\n- ".join([f"The {kind} {subject.name!r} does not conform:", *faults]))


def check_estimator(estimator: Estimator | str) -> None:
    """Run an estimator on simulated studies, and raise ``PluginError`` with every fault found.

    It must return a valid null, repeat itself, honour held parameters, and stand outliers and other
    noise laws (unless it is ``gaussian_only``). If it is ``empirical``, it must also come near an
    easy truth and follow a shift, scale or sign change of the data to 0.002 scales (0.03 for a shift or
    scale, if it is not ``equivariant``).

    Examples:
        >>> import empnull
        >>> empnull.check_estimator("median")
    """
    found = find_estimator(estimator)
    empirical = (_accuracy, _equivariance, _outliers) if found.empirical else ()
    _run(found, "estimator", (_repeatability, _held_parameters, _other_noise, *empirical))


def _fit(z: Any, method: Any = "auto", **options: Any) -> FittedNull:
    return fit_summary(z if isinstance(z, Summary) else Summary(z), Settings.checked(method, **options))


def _easy(noise: str = "gaussian") -> simulate.Study:
    return simulate.two_groups(20_000, 0.02, loc=0.4, scale=1.5, noise=noise, seed=0)


def _differ(null: FittedNull, loc: float, scale: float, by: float = _EQUIVARIANCE) -> bool:
    return max(abs(null.loc - loc), abs(null.scale - scale)) > by * scale


def _repeatability(estimator: Estimator) -> Iterator[str]:
    z = _easy().z
    first = _fit(z, estimator)
    if _differ(_fit(z, estimator), first.loc, first.scale, 1e-12):
        yield "it gives another null when it is run again; seed any randomness"
    if _differ(_fit(Summary(z[7000:]) + Summary(z[:7000]), estimator), first.loc, first.scale):
        yield "it gives another null for the same data in chunks"


def _held_parameters(estimator: Estimator) -> Iterator[str]:
    held: dict[str, Any]
    for held in ({"loc": 0.5}, {"scale": 1.4}, {"loc": 0.5, "scale": 1.4}, {"max_nonnull": 0.1}):
        try:
            _fit(_easy().z, estimator, **held)
        except PluginError as error:
            yield f"with {held}: {error}"


def _other_noise(estimator: Estimator) -> Iterator[str]:
    if not estimator.gaussian_only:
        study = _easy("logistic")
        null = _fit(study.z, estimator, noise="logistic")
        if estimator.empirical and rates.total_variation(null, study.null) > _ACCURACY:
            yield "it is wrong under logistic noise; use problem.noise, or set gaussian_only=True"


def _accuracy(estimator: Estimator) -> Iterator[str]:
    study = _easy()
    null = _fit(study.z, estimator)
    if rates.total_variation(null, study.null) > _ACCURACY:
        yield f"it is inaccurate: location {null.loc:.3g} and scale {null.scale:.3g} for 0.4 and 1.5"


def _equivariance(estimator: Estimator) -> Iterator[str]:
    z = _easy().z
    null = _fit(z, estimator)
    for change, shift, factor in (("shift", 2.5, 1), ("scale", 0, 30), ("sign", 0, -1)):
        moved = _fit(shift + factor * z, estimator)
        within = _EQUIVARIANCE if estimator.equivariant or change == "sign" else _OTHER_UNITS
        if _differ(moved, shift + factor * null.loc, abs(factor) * null.scale, within):
            yield f"it is not equivariant: its null does not follow a {change} change of the data"


def _outliers(estimator: Estimator) -> Iterator[str]:
    study = _easy()
    try:
        null = _fit(np.append(study.z, [1e4, -1e9, np.inf, np.nan]), estimator)
    except PluginError:
        raise
    except EmpnullError:
        return  # a refusal with a cause is no wrong null
    if rates.total_variation(null, study.null) > _ACCURACY:
        yield "a few outliers break it"


def check_noise(noise: Any) -> None:
    """Check a noise law, and raise ``PluginError`` with every fault found.

    ``cf`` must be a symmetric characteristic function; ``pdf``, ``sf``, ``logsf`` and ``ppf`` must
    belong to the same law; the law must pickle; and ``fit`` must recover a null made from it.

    Examples:
        >>> import empnull
        >>> empnull.check_noise("t(5)")
    """
    checks = _checks.characteristic_function, _checks.tails, _checks.ends, _pickling, _recovery
    _run(named_noise(noise), "noise law", checks)


def _pickling(law: Noise) -> Iterator[str]:
    x = np.array([0.5 * law.quartile_spread])
    if pickle.loads(pickle.dumps(law)).sf(x) != law.sf(x):
        yield "it changes when it is pickled"


def _recovery(law: Noise) -> Iterator[str]:
    study = simulate.two_groups(
        20_000, 0.05, 5 * law.quartile_spread, loc=0.4, scale=1.5, noise=law, seed=0
    )
    null = _fit(study.z, noise=law)
    if max(abs(null.loc - 0.4) / law.quartile_spread, abs(null.scale - 1.5)) > 0.15:
        yield (
            f"fit does not recover its null: location {null.loc:.3g} and scale"
            f" {null.scale:.3g} for 0.4 and 1.5"
        )
