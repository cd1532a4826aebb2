"""Read a statistical map: each volume as the statistic that it is, and as a study of its own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import Note, remedy
from empnull._basics.types import Bools, Floats
from empnull._data.labels import is_image, matched
from empnull.adapters._features.dataset import Dataset, Source
from empnull.adapters._features.given import Given
from empnull.adapters._features.groups import Group, Stack
from empnull.adapters._io import containers, images
from empnull.adapters._io.images import Image, Voxels
from empnull.adapters._io.table import listing
from empnull.adapters._scores.arrays import read_arrays
from empnull.adapters._tools import conversion
from empnull.adapters._tools.conversion import Statistic
from empnull.adapters._tools.intents import FREEDOMS, NO_STATISTIC, Intent, intents_of

_NAMED_AS_T = re.compile(r"(?i)(^|[^a-z])(tstat|spmT|tmap)|stat-t[_.]")
_P_ROLES = {"p": "p", "neg_log10_p": "neg-log10-p"}


def has_images(held: object, given: Given) -> bool:
    return any(map(is_image, [held, *given.statistic.values()]))


def read_images(held: Any, given: Given) -> Dataset:
    beside = {name: images.on_a_grid(getattr(given, name)) for name in ("mask", "covariate", "controls")}
    given = replace(given, **beside)
    sources = {role: one for role, one in {"z": held, **given.statistic}.items() if one is not None}
    role, *others = (role for role in sources if role != "df")
    if others or role not in ("z", "t", *_P_ROLES):  # the parts of the statistic are several images
        if given.intent is not None:
            raise InputError("intent= says what one image holds, and these keywords say it already.")
        parts = {role: images.on_a_grid(one) for role, one in sources.items()}
        return read_arrays(parts.pop("z", None), replace(given, statistic=parts))
    named = given.intent or {"t": "t", **_P_ROLES}.get(role)
    return _of_one_image(sources[role], named, sources.get("df"), replace(given, statistic={}))


def _of_one_image(image: Image, named: str | None, df: Any, given: Given) -> Dataset:
    values, axes = images.values_of(image), images.space_axes(image)
    volumes, grid = values.reshape(*values.shape[:axes], -1), Voxels(values, image)
    intents = [_as_told(one, named, df, grid) for one in intents_of(image, volumes.shape[-1])]
    inside = (
        images.foreground(grid)
        if given.mask is None
        else containers.mask_of(given.mask, grid, values.shape)
    )
    inside = inside.reshape(volumes.shape)
    tested, notes = _tested(intents, volumes, inside)
    z, side = np.full(volumes.shape, np.nan), given.alternative or "two-sided"
    for at in tested:
        columns = intents[at].columns(np.where(inside[..., at], volumes[..., at], np.nan))
        if np.ndim(columns.get("df", 0)):
            columns["df"] = np.where(inside[..., at], columns["df"].reshape(volumes.shape)[..., at], np.nan)
        statistic = Statistic(columns)
        z[..., at] = conversion.convert(columns, side=statistic.side(side)).z
    is_test = ~np.isnan(z).reshape(values.shape)
    if given.mask is None:
        notes.insert(0, images.BACKGROUND)
        if np.mean(z[~np.isnan(z)] == 0) > 0.1:  # a map of p-values that has 1 around the brain
            is_test &= z.reshape(values.shape) != 0
    dataset = read_arrays(Voxels(z.reshape(values.shape), image), replace(given, mask=is_test))
    kinds = " and ".join(dict.fromkeys(str(intents[at]) for at in tested))
    return replace(
        dataset,
        tests=replace(dataset.tests, unsigned=statistic.is_unsigned(side), are_variants=False),
        side=statistic.side(side),
        stack=_stack(intents, tested, is_test) if given.axis is None and given.by is None else None,
        notes=[*notes, *dataset.notes],
        doubts=[*dataset.doubts, *_doubts(image, intents[tested[0]])],
        sources=[Source("the image", None, {}, f"an image of {kinds}")],
    )


def _as_told(intent: Intent, named: str | None, df: Any, grid: Voxels) -> Intent:
    """What the user says outranks the header. Degrees of freedom alone say that z is really t."""
    if named is not None and arguments.one_of("intent", named, FREEDOMS) != intent.statistic:
        intent = Intent(named, (), intent.label)
    if df is None or intent.statistic == NO_STATISTIC:
        return intent
    if is_image(df) or np.ndim(df) > 1:
        freedom: tuple[Any, ...] = (np.asarray(matched(grid, images.on_a_grid(df), "df")),)
    else:
        freedom = tuple(arguments.positive("df", one) for one in np.ravel(df).tolist())
    is_open = named is None and intent.statistic in (None, "z")
    return Intent(
        ("t" if len(freedom) == 1 else "F") if is_open else intent.statistic, freedom, intent.label
    )


def _name(intents: Sequence[Intent], at: int) -> str:
    return intents[at].label or str(at)


def _tested(intents: Sequence[Intent], volumes: Floats, inside: Bools) -> tuple[list[int], list[str]]:
    """The volumes with a statistic: those with signs, if there are any."""
    found = [at for at, one in enumerate(intents) if one.statistic != NO_STATISTIC]
    if not found:
        cause = (
            f"The image holds estimates, and no test statistic ({listing(one.label for one in intents)})."
        )
        raise InputError(f"{cause} Use the map of t or z that goes with it.")
    found = [at for at in found if intents[at].is_signed] or found
    for at in (at for at in found if intents[at].statistic is None):
        _require_signs(volumes[..., at][inside[..., at]])
    left = [_name(intents, at) for at in range(len(intents)) if at not in found]
    return found, [f"The volumes {listing(left, 8)} hold no signed statistic, and have no results."] * bool(
        left
    )


def _require_signs(values: Floats) -> None:
    if values.size and np.nanmin(values) >= 0 and np.nanmax(values) <= 1:
        is_reversed = np.mean(values > 0.95) > 1.5 * np.mean(values < 0.05) and np.mean(values == 1) < 0.1
        raise advised(
            InputError,
            "Every value of the image is between 0 and 1, so it is no map of z.",
            remedy(
                "If it holds 1 - p, as FSL's randomise writes, pass {intent}."
                if is_reversed
                else "If it holds p-values that are not yet corrected, pass {intent}.",
                intent="1-p" if is_reversed else "p",
            ),
        )
    if values.size and 0 <= np.nanmin(values) < 0.02 * np.nanmedian(values):
        raise advised(
            InputError,
            "No value of the image is negative, so it is no whole map of z.",
            remedy(
                "If it holds F, chi2 or neg-log10-p, say which with {intent}, and pass any {df}.",
                intent=None,
                df=None,
            ),
            remedy("If it is the positive half of a map, use the whole one."),
        )


def _stack(intents: Sequence[Intent], tested: Sequence[int], is_test: Bools) -> Stack | None:
    if len(tested) < 2:
        return None
    volume = np.flatnonzero(is_test) % len(intents)
    names = [_name(intents, at) for at in tested]
    keys = names if len(set(names)) == len(names) and intents[tested[0]].label else tested
    groups = [
        Group(key, f"volume {key!r}", np.flatnonzero(volume == at))
        for key, at in zip(keys, tested, strict=True)
    ]
    return Stack(groups, f"The image has {len(tested):,} volumes")


def _doubts(image: Image, intent: Intent) -> list[Note]:
    if intent.statistic is not None or not _NAMED_AS_T.search(Path(image.get_filename() or "").name):
        return []
    advice = remedy("If it holds t, pass its degrees of freedom as {df}.", df=None)
    return [
        Note.of(
            "The image is named like a map of t, but its header does not say so, and it is read as z.",
            advice,
        )
    ]
