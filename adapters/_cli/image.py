"""One run of the command on a NIfTI image."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from empnull._basics.atomic import replacing
from empnull._basics.errors import EmpnullError, InputError, warn
from empnull.adapters._cli.files import Files
from empnull.adapters._decisions.tiers import codes_of
from empnull.adapters._inputs import numerals
from empnull.adapters._inputs.extras import require
from empnull.adapters._inputs.images import Image
from empnull.adapters._pipeline.analysis import Analysis, analyse
from empnull.adapters._pipeline.from_samples import read_samples
from empnull.adapters._pipeline.read import read
from empnull.adapters._pipeline.request import Request
from empnull.adapters._pipeline.result import PREFIX

MAPS = ("z", "p", "q", "lfdr", "reject", "discoveries", "tier", "effect", "se")


def is_nifti(path: str) -> bool:
    return path.lower().endswith((".nii", ".nii.gz"))


def _load(path: str) -> Image:
    nibabel = require("nibabel", "nifti")
    Path(path).stat()  # a file that is missing is said to be so
    try:
        image = nibabel.load(path, mmap=False)
        return type(image)(image.get_fdata(), image.affine, image.header)
    except EmpnullError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as an image: {type(error).__name__}: {error}") from None


def run(files: Files, request: Request) -> Analysis:
    if len(files.inputs) > 1 or request.statistic.keys() - {"df"} or request.by not in (None, ["none"]):
        raise InputError(
            "An image is a study of its own, of z or with --df of t. It has no columns to name."
        )
    if request.ld_score is not None:
        raise InputError("--ld-score is for the table of a GWAS, and this is an image.")
    if files.output and not is_nifti(files.output):
        raise InputError(
            f"The results for an image are an image, so {files.output} must end in .nii or .nii.gz."
        )
    if files.reading.given() or files.prefix != PREFIX or (files.map and not files.output):
        warn("The flags for tables have no effect on an image, and --map has none without --output.")
    if request.tiers and files.map not in (None, "tier"):
        raise InputError(f"--tiers writes the map of tiers, so it cannot go with --map {files.map}.")
    statistic = {role: numerals.parse_cell(text) for role, text in request.statistic.items()}
    if None in statistic.values():
        raise InputError(f"For an image, --df must be a number; got {request.statistic['df']!r}.")
    named = {name: getattr(request, name) for name in ("mask", "covariate", "controls")}
    paths = {name: path for name, path in named.items() if path not in (None, "none")}
    sheet = request.experiment.design if request.experiment else None
    files.check([*paths.values(), *([sheet] if sheet else [])])
    beside = dict.fromkeys(named) | {name: _load(path) for name, path in paths.items()}
    request = replace(request, statistic=statistic, by=None, **beside)  # type: ignore[arg-type]
    dataset = (read_samples if request.experiment else read)(_load(files.inputs[0]), request)
    dataset = replace(dataset, sources=[dataset.sources[0]._replace(label=files.inputs[0])])
    (analysis,) = analyse([dataset], request)
    files.save(analysis)
    if files.output:
        results = analysis.results()
        results = results | {"discoveries": np.where(results["reject"], results["z"], np.nan)}
        results["tier"] = codes_of(results["reject"], results["theoretical"])
        if files.map not in (None, *results):
            raise InputError(f"--map {files.map} needs the samples, with --design.")
        image = dataset.restore(results[files.map or ("tier" if request.tiers else "z")])
        if files.map == "discoveries":  # viewers and cluster tools take 0 for the background
            image.dataobj[np.isnan(image.dataobj)] = 0
        with replacing(files.output) as temporary:
            image.to_filename(temporary)
    return analysis
