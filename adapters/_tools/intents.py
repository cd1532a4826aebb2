"""Which statistic each volume of an image holds, as NIfTI, SPM, FSL, AFNI and GIFTI say it."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Floats
from empnull.adapters._io import images
from empnull.adapters._io.images import Image

FREEDOMS = {
    "z": 0,
    "t": 1,
    "F": 2,
    "chi2": 1,
    "r": 1,
    "p": 0,
    "1-p": 0,
    "neg-log10-p": 0,
}  # that each needs
NO_STATISTIC = "none"
_BY_CODE = {2: "r", 3: "t", 4: "F", 5: "z", 6: "chi2", 22: "p", 24: "neg-log10-p"}  # AFNI's codes too
_BY_SYMBOL = {"Correl": "r", "Ttest": "t", "Ftest": "F", "Zscore": "z", "Chisq": "chi2", "Pval": "p"}
_SPM = re.compile(r"SPM\{([TFZ])(?:_\[([^\]]*)\])?\}")
_SPM_ESTIMATE = re.compile(r"spm_spm:|(SPM )?[cC]ontrast( -)? \d+:")
_NUMBER = re.compile(r"-?\d+\.?\d*(?:[eE][+-]?\d+)?")


class Intent(NamedTuple):
    """``statistic`` is None if nothing says what it is."""

    statistic: str | None = None
    freedom: tuple[Any, ...] = ()
    label: str = ""

    @property
    def is_signed(self) -> bool:
        return self.statistic in (None, "z", "t", "r")

    def __str__(self) -> str:
        numbers = " and ".join(f"{one:g}" for one in self.freedom if np.ndim(one) == 0)
        return (self.statistic or "z") + f" on {numbers} degrees of freedom" * bool(numbers)

    def columns(self, values: Floats) -> dict[str, Any]:
        """The values under the keywords of ``to_z``."""
        statistic, freedom = self.statistic or "z", self.freedom
        if len(freedom) != FREEDOMS[statistic]:
            wanted = ("no", "its", "both its")[FREEDOMS[statistic]]
            raise advised(
                InputError,
                f"This is an image of {statistic}, which takes {wanted} degrees of freedom; it has"
                f" {len(freedom)}.",
                remedy("Pass them as {df}." if FREEDOMS[statistic] else "Leave out {df}.", df=None),
            )
        if statistic in ("F", "chi2"):
            tail = special.fdtrc if statistic == "F" else special.chdtrc
            return {"p": tail(*freedom, np.where(values < 0, np.nan, values))}
        if statistic in ("t", "r"):
            return (
                {"t": values, "df": freedom[0]} if statistic == "t" else {"r": values, "n": freedom[0] + 2}
            )
        return {"p": 1 - values} if statistic == "1-p" else {statistic.replace("-", "_"): values}


def _numbers(text: str) -> list[float]:
    return list(map(float, _NUMBER.findall(text)))


def _of(statistic: str | None, parameters: Sequence[float], label: str = "") -> Intent:
    if statistic == "r" and len(parameters) == 3:  # AFNI's samples, fitted series and removed ones
        parameters = [parameters[0] - parameters[1] - parameters[2]]
    wanted = parameters[: FREEDOMS.get(statistic or "z", 0)]
    return Intent(statistic, tuple(float(one) for one in wanted if one > 0), label)


def _afni_attributes(image: Image) -> dict[str, str]:
    header = image.header
    if hasattr(header, "info"):  # of a .HEAD file
        return {name: str(value) for name, value in header.info.items()}
    texts = [
        one.get_content()
        for one in getattr(header, "extensions", ())
        if one.get_code() == images.AFNI_EXTENSION
    ]
    found = re.findall(r'atr_name="(\w+)"[^>]*>([^<]*)<', b"".join(texts).decode("latin-1"))
    # A long string is written as several quoted pieces.
    return {name: html.unescape("".join(re.findall(r'"([^"]*)"', text)) or text) for name, text in found}


def _of_afni(attributes: dict[str, str], volumes: int) -> list[Intent] | None:
    labels = [*attributes.get("BRICK_LABS", "").split("~"), *[""] * volumes]
    found: dict[int, tuple[str | None, list[float]]] = {}
    for number, symbol in enumerate(attributes.get("BRICK_STATSYM", "").split(";")):
        name, _, parameters = symbol.strip().partition("(")
        if name in _BY_SYMBOL:
            found[number] = _BY_SYMBOL[name], _numbers(parameters)
    numbers = _numbers(attributes.get("BRICK_STATAUX", ""))
    while len(numbers) >= 3:
        number, code, size = map(int, numbers[:3])
        if code in _BY_CODE:
            found.setdefault(number, (_BY_CODE[code], numbers[3 : 3 + size]))
        numbers = numbers[3 + max(size, 0) :]
    return [_of(*found.get(at, (NO_STATISTIC, [])), labels[at]) for at in range(volumes)] if found else None


def intents_of(image: Image, volumes: int) -> list[Intent]:
    if images.is_gifti(image):
        return [
            _of(
                _BY_CODE.get(one.intent),
                _numbers(" ".join(one.meta.get(f"intent_p{number}", "") for number in (1, 2))),
                one.meta.get("Name", ""),
            )
            for one in image.darrays
        ]
    if images.is_cifti(image):
        names = getattr(image.header.get_axis(0), "name", [""] * volumes)
        return [Intent(label=str(name)) for name in names]
    if of_afni := _of_afni(_afni_attributes(image), volumes):
        return of_afni
    header = image.header
    fields = set(getattr(header, "keys", list)())
    intent = Intent()
    description = header["descrip"].item().decode("latin-1") if "descrip" in fields else ""
    if "intent_code" in fields:
        intent = _of(_BY_CODE.get(int(header["intent_code"])), [header["intent_p1"], header["intent_p2"]])
    if (spm := _SPM.search(description)) and not intent.freedom:
        intent = _of({"T": "t", "F": "F", "Z": "z"}[spm[1]], _numbers(spm[2] or ""))
    elif intent.statistic is None and _SPM_ESTIMATE.match(description):
        intent = Intent(NO_STATISTIC, (), description)
    return [intent] * volumes
