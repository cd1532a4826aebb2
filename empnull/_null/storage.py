"""Fitted nulls as JSON. Every later release must read every earlier format version."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from empnull._basics.errors import EmpnullError, InputError
from empnull._basics.findings import Diagnostic
from empnull._basics.remedies import Remedy
from empnull._basics.stored import stored_record
from empnull._covariate.curves import Curves, Effects
from empnull._fourier.guarantee import Guarantee
from empnull._fourier.region import Region
from empnull._fourier.spectrum import Spectrum
from empnull._plugins.registry import find_noise
from empnull.noise._base import Noise
from empnull.noise._from_cf import InvertedNoise
from empnull.noise._from_scipy import ScipyNoise, parameters_of

FORMAT = "empnull-null"
PLAIN_VERSION, CURVES_VERSION = 1, 2  # the second adds a covariate, and is written only for one
_CURVES = ("edges", "shares", "locs", "scales")
_PLAIN = ("loc", "scale", "null_proportion", "n", "n_missing", "method", "max_nonnull")
_FINDING = ("code", "message", "details")
_SPECTRUM_PLAIN = ("centre", "unit", "n", "far_share")


def to_json(null: Mapping[str, Any]) -> str:
    """The text for the fields of a ``FittedNull``."""
    record = {
        "format": FORMAT,
        "format_version": PLAIN_VERSION if null["_curves"] is None else CURVES_VERSION,
        **{name: null[name] for name in _PLAIN},
        "loc_se": null["_errors"][0],
        "scale_se": null["_errors"][1],
        "diagnostics": [{key: getattr(found, key) for key in _FINDING} for found in null["diagnostics"]],
        "advice": [
            {"warns": found.warns, "remedies": [asdict(one) for one in found.remedies]}
            for found in null["diagnostics"]
        ],
        "noise": _write_noise(null["noise"]),
        "region": null["_guarantee"] and _write_guarantee(null["_guarantee"]),
    }
    if curves := null["_curves"]:
        record["covariate"] = {
            name: getattr(curves, name) for name in (*_CURVES, "name", "optional")
        } | curves.effects._asdict()
    return json.dumps(record, allow_nan=False, default=lambda numbers: numbers.tolist())


def from_json(text: str | bytes) -> dict[str, Any]:
    """The fields of a ``FittedNull``."""
    record = stored_record(text, "null", (PLAIN_VERSION, CURVES_VERSION))
    try:
        noise = _read_noise(record["noise"])
        _check_numbers(record)
        return dict(
            **{name: record[name] for name in _PLAIN},
            diagnostics=_read_findings(record),
            noise=noise,
            _curves=_read_curves(record["covariate"])
            if record["format_version"] == CURVES_VERSION
            else None,
            _errors=(float(record["loc_se"]), float(record["scale_se"])),
            _guarantee=record["region"] and _read_guarantee(record["region"], noise),
        )
    except EmpnullError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The saved null is damaged: {type(error).__name__}: {error}.") from None


def _check_numbers(record: dict[str, Any]) -> None:
    """Raise ``ValueError`` for a value that no fit can have given."""
    ranges = {"null_proportion": 1, "n": np.inf, "n_missing": np.inf, "loc_se": np.inf, "scale_se": np.inf}
    for name, most in (ranges if record["max_nonnull"] is None else {**ranges, "max_nonnull": 0.5}).items():
        value, whole = record[name], name in ("n", "n_missing")
        if (
            type(value) not in ((int,) if whole else (int, float))
            or not 0 <= value <= most
            or value == np.inf
        ):
            raise ValueError(f"{name} cannot be {value!r}")
    if not isinstance(record["method"], str):
        raise ValueError(f"method cannot be {record['method']!r}")


def _read_curves(record: dict[str, Any]) -> Curves:
    edges, shares, locs, scales, odds, sizes = (
        np.array(record[name], float) for name in (*_CURVES, "odds", "sizes")
    )
    effects, size = Effects(odds, sizes, float(record["spread"]), float(record["unit"])), edges.size + 2
    if {shares.shape, locs.shape, scales.shape, sizes.shape} != {(size,)} or odds.shape != (size, 3):
        raise ValueError("the covariate's curves differ in length")
    magnitudes = np.array([*scales, *odds.ravel(), *sizes, effects.spread, effects.unit])
    finite = np.isfinite([*edges, *locs, *magnitudes]).all()
    positive = magnitudes.min() > 0 and shares.min() >= 0 and np.all(np.diff(edges) > 0)
    if not (finite and positive and abs(shares.sum() - 1) < 1e-6):
        raise ValueError("the covariate's curves have values that are out of range")
    # Where a file does not say so, a table's covariate may have been used unasked.
    optional = bool(record.get("optional", record["name"] is not None))
    return Curves(edges, shares, locs, scales, effects, record["name"] and str(record["name"]), optional)


def _read_findings(record: dict[str, Any]) -> tuple[Diagnostic, ...]:
    advice = record.get("advice") or [{"warns": True, "remedies": []}] * len(record["diagnostics"])
    return tuple(
        Diagnostic(**found, warns=more["warns"], remedies=tuple(Remedy(**one) for one in more["remedies"]))
        for found, more in zip(record["diagnostics"], advice, strict=True)
    )


def _write_guarantee(guarantee: Guarantee) -> dict[str, Any]:
    first, *others = map(_write_region, guarantee.regions)
    return first | {
        "others": others,
        "default": guarantee.default,
        "shape_in_doubt": guarantee.shape_in_doubt,
    }


def _read_guarantee(record: dict[str, Any], noise: Noise) -> Guarantee:
    regions = tuple(_read_region(one, noise) for one in [record, *record.get("others", ())])
    default = record.get("default")
    return Guarantee(
        regions, default and (float(default[0]), float(default[1])), bool(record.get("shape_in_doubt"))
    )


def _write_region(region: Region) -> dict[str, Any]:
    spectrum = region.spectrum
    return {
        "held_loc": region.loc,
        "held_scale": region.scale,
        "kept": region.kept,
        **{name: getattr(spectrum, name) for name in _SPECTRUM_PLAIN},
        "frequencies": spectrum.frequencies,
        "real": spectrum.values.real,
        "imaginary": spectrum.values.imag,
    }


def _read_region(record: dict[str, Any], noise: Noise) -> Region:
    frequencies, real, imaginary = np.array(
        [record[k] for k in ("frequencies", "real", "imaginary")], float
    )
    plain = {name: float(record[name]) for name in _SPECTRUM_PLAIN}
    kept = float(record.get("kept", 1))
    sound = np.isfinite([*plain.values(), *frequencies, *real, *imaginary]).all() and frequencies.size > 0
    if not (
        sound
        and min(plain["unit"], plain["n"], *frequencies) > 0
        and -1e-9 <= plain["far_share"] < 1
        and 0 < kept <= 1 + 1e-9
    ):
        raise ValueError("the region has values that are out of range")
    spectrum = Spectrum(frequencies=frequencies, values=real + 1j * imaginary, noise=noise, **plain)
    return Region(spectrum, record["held_loc"], record["held_scale"], kept)


def _write_noise(noise: Noise) -> dict[str, Any]:
    if isinstance(noise, InvertedNoise):
        return {"name": noise.name, "accurate": noise.accurate, "tables": noise.tables}
    if isinstance(noise, ScipyNoise) and _scipy_family(noise.distribution.dist.name) is not None:
        distribution = noise.distribution
        return {
            "name": noise.name,
            "scipy": distribution.dist.name,
            "parameters": parameters_of(distribution),
        }
    try:
        findable = type(find_noise(noise.name)) is type(noise)
    except EmpnullError:
        findable = False
    if not findable:
        raise InputError(
            f"The noise law {noise.name!r} would be saved by its name, which empnull does not know."
            " Call empnull.register(law) before saving, and before loading."
        )
    return {"name": noise.name}


def _read_noise(record: dict[str, Any]) -> Noise:
    if "tables" in record:
        tables = {name: np.array(column, float) for name, column in record["tables"].items()}
        return InvertedNoise(record["name"], record["accurate"], **tables)
    if "scipy" in record:
        return ScipyNoise(_scipy_family(record["scipy"])(**record["parameters"]), record["name"])
    return find_noise(str(record["name"]))  # a plugin's law is stored by its name alone


def _scipy_family(name: str) -> Any:
    import scipy.stats

    family = getattr(scipy.stats, name, None)
    return family if isinstance(family, scipy.stats.rv_continuous) else None
