"""One run of the command on an image."""

from __future__ import annotations

import os
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError, advised, warn
from empnull._basics.remedies import remedy
from empnull.adapters._analysis.analysis import Analysis, analyse, columns_of, read
from empnull.adapters._analysis.record import Record
from empnull.adapters._analysis.request import Request
from empnull.adapters._analysis.shrinking import SHRUNK
from empnull.adapters._analysis.tiers import codes_of
from empnull.adapters._api.result import PREFIX
from empnull.adapters._cli.files import Files
from empnull.adapters._io import images, numerals
from empnull.adapters._io.extras import require
from empnull.adapters._io.images import Image
from empnull.adapters._io.parquet import as_input_error

MAPS = ("z", "p", "q", "lfdr", "reject", "discoveries", "tier", "effect", "se", "mean", *SHRUNK)
_VOLUMES = (".nii", ".nii.gz", ".img", ".hdr", ".img.gz", ".hdr.gz", ".mgh", ".mgz")
_ONLY_READ = (".head", ".brik", ".brik.gz")


def is_image_file(path: str) -> bool:
    return path.lower().endswith((*_VOLUMES, ".gii", *_ONLY_READ))


def _load(path: str) -> Image:
    """Whole, so that the output may replace it."""
    nibabel = require("nibabel", "nifti")
    Path(path).stat()  # a file that is missing is said to be so
    with as_input_error(path, "an image"):
        image = nibabel.load(path, **({} if path.lower().endswith(".gii") else {"mmap": False}))
        if not images.is_gifti(image):
            image.get_fdata()
    return image


def _require_same_kind(image: Image, output: str) -> None:
    endings = (".gii",) if images.is_gifti(image) else (".nii",) if images.is_cifti(image) else _VOLUMES
    if not output.lower().endswith(endings):
        raise InputError(
            f"The results are an image of the same kind, so {output} must end in {' or '.join(endings)}."
        )


def _save(image: Image, path: str) -> None:
    """Some formats are a pair of files, which are put in place together."""
    with tempfile.TemporaryDirectory(prefix="empnull-") as folder, ExitStack() as stack:
        require("nibabel", "nifti").save(image, os.path.join(folder, Path(path).name))
        for file in Path(folder).iterdir():
            shutil.copyfile(file, stack.enter_context(replacing(Path(path).with_name(file.name))))


def _files_of(path: str) -> list[str]:
    stem, ending = os.path.splitext(path)
    return [stem + ".img", stem + ".hdr"] if ending in (".img", ".hdr") else [path]


def _checked_df(request: Request) -> dict[str, object]:
    if named := sorted(request.given.statistic.keys() - {"df"}):
        intent = (
            named[0].replace("_", "-") if named[0] in ("z", "t", "p", "neg_log10_p", "chi2", "r") else None
        )
        advice = remedy("Say what it holds with {intent}.", intent=intent)
        raise advised(InputError, "An image has no columns to name.", advice)
    if "df" not in request.given.statistic:
        return {}
    numbers = [numerals.parse_cell(text) for text in str(request.given.statistic["df"]).split(",")]
    if None in numbers:
        raise InputError(
            "For an image, --df must be a number, or for F two as in 3,20; got"
            f" {request.given.statistic['df']!r}."
        )
    return {"df": numbers}


def run(files: Files, request: Request) -> list[Record]:
    if (
        len(files.inputs) > 1
        or request.given.by not in (None, ["none"])
        or request.given.ld_score is not None
    ):
        raise InputError(
            "An image is a study of its own. It takes no other file, no --by and no --ld-score."
        )
    if files.reading.given() or files.prefix != PREFIX or (files.map and not files.output):
        warn("The flags for tables have no effect on an image, and --map has none without --output.")
    if request.tiers and files.map not in (None, "tier"):
        raise InputError(f"--tiers writes the map of tiers, so it cannot go with --map {files.map}.")
    tests = (request.experiment and request.experiment.test) or [None]
    if tests[1:]:
        raise InputError("An image holds the results of one test, so --test cannot be repeated.")
    statistic = _checked_df(request)
    named = {name: getattr(request.given, name) for name in ("mask", "covariate", "controls")}
    paths = {name: path for name, path in named.items() if path not in (None, "none")}
    sheet = request.experiment.design if request.experiment else None
    files.check(
        [file for path in (*files.inputs, *paths.values(), sheet) if path for file in _files_of(path)]
    )
    source = _load(files.inputs[0])
    if files.output:
        _require_same_kind(source, files.output)
    beside = dict.fromkeys(named) | {name: _load(path) for name, path in paths.items()}
    given = replace(request.given, statistic=statistic, by=request.given.by and False, **beside)  # type: ignore[arg-type]
    request = replace(
        request,
        given=given,
        experiment=request.experiment and replace(request.experiment, samples=source, test=tests[0]),
    )
    dataset = read(None if request.experiment else source, request)
    dataset = replace(dataset, sources=[dataset.sources[0]._replace(label=files.inputs[0])])
    name = files.map or ("tier" if request.tiers else "shrunk" if request.shrink else "z")
    if name not in (*columns_of(dataset, request), "discoveries", "tier"):
        raise InputError(
            f"These tests have no {name} for --map. That takes --design, and for some --shrink."
        )
    (analysis,) = analyse([dataset], request)
    files.save([analysis])
    if files.output:
        _save(_map(analysis, name), files.output)
    return [analysis.record]


def _map(analysis: Analysis, name: str) -> Image:
    results, restore = analysis.results(), analysis.dataset.restore
    if name == "tier":
        return restore(codes_of(results["reject"], results["theoretical"]))
    if name != "discoveries":
        return restore(results[name])
    called = restore(np.where(results["reject"], results["z"], np.nan))
    values = images.values_of(called)
    return images.like(called, np.where(np.isnan(values), 0, values))  # viewers take 0 for the background
