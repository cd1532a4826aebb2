"""The built-in back ends, registered through the same hook as any plugin's."""

from __future__ import annotations

from empnull._basics.markers import hookimpl
from empnull.estimators import _auto, _efron, _fourier, _jin_cai, _mixture, _simple
from empnull.estimators._base import Estimator

__all__: list[str] = []


@hookimpl
def empnull_estimators() -> list[Estimator]:
    return [
        Estimator("auto", _auto.auto, falls_back=True, equivariant=False),
        Estimator("fourier", _fourier.fourier),
        Estimator("kernel-mode", _fourier.kernel_mode),
        Estimator("theoretical", _simple.theoretical, empirical=False),
        Estimator("efron-ml", _efron.efron_ml, gaussian_only=True),
        Estimator("efron-cm", _efron.efron_cm, gaussian_only=True),
        Estimator("jin-cai", _jin_cai.jin_cai, gaussian_only=True),
        Estimator("median", _simple.median),
        Estimator("mixture", _mixture.mixture),
    ]
