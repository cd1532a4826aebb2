"""One run of the command line on a NIfTI image."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from empnull._basics.atomic import replacing
from empnull._basics.errors import EmpnullError, InputError
from empnull.adapters._calls.study import Extras, read
from empnull.adapters._cli.request import Request
from empnull.adapters._cli.study import Done, Source, draw
from empnull.adapters._cli.targets import check_targets
from empnull.adapters._decisions import grouping
from empnull.adapters._inputs import numerals
from empnull.adapters._inputs.extras import require

MAPS = ("z", "p", "q", "lfdr", "reject", "discoveries")


def is_nifti(path: str) -> bool:
    return path.lower().endswith((".nii", ".nii.gz"))


def _load(path: str | None) -> Any:
    if path is None:
        return None
    nibabel = require("nibabel", "nifti")
    Path(path).stat()  # a file that is missing is said to be so
    try:
        image = nibabel.load(path, mmap=False)
        return type(image)(image.get_fdata(), image.affine, image.header)
    except EmpnullError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as an image: {type(error).__name__}: {error}") from None


def _degrees_of_freedom(image: Any, given: str | None) -> float | None:
    """Those that the user gives, or those of a header that says that the image is of t."""
    if given is None:
        kind, parameters, _ = image.header.get_intent()
        return float(parameters[0]) if kind == "t test" and parameters[0] > 0 else None
    df = numerals.parse_cell(given)
    if df is None:
        raise InputError(f"For an image, --df must be a number; got {given!r}.")
    return df


def run(request: Request, df: str | None) -> Done:
    if len(request.files) > 1 or request.statistic or request.by or request.controls:
        raise InputError(
            "An image is a study of its own, of z or with --df of t. It has no columns to name."
        )
    if request.output and not is_nifti(request.output):
        raise InputError(
            f"The results for an image are an image, so {request.output} must end in .nii or .nii.gz."
        )
    covariate = None if request.covariate == "none" else request.covariate
    check_targets(replace(request, files=[*request.files, *filter(None, [request.mask, covariate])]))
    (path,) = request.files
    image = _load(path)
    degrees = _degrees_of_freedom(image, df)
    extras = Extras(
        {} if degrees is None else {"df": degrees}, _load(covariate), None, _load(request.mask), None
    )
    study = read(image, extras, request.job.rule)
    arrays, outcomes = grouping.assemble(
        study.tests.z, grouping.run(request.job, [study.tests], study.groups, 1), False
    )
    notes = [] if request.mask else ["Voxels that are 0 are taken to be outside the brain; see --mask."]
    if request.plot:
        notes += draw(request.plot, outcomes, path)
    if request.save_null:
        outcomes[0][1].null.save(request.save_null)
    if request.output:
        only_calls = request.map == "discoveries"
        values = (
            np.where(arrays["reject"], arrays["z"], np.nan) if only_calls else arrays[request.map or "z"]
        )
        result = study.restore(values)
        if only_calls:  # viewers and cluster tools take 0 for the background
            result.dataobj[np.isnan(result.dataobj)] = 0
        with replacing(request.output) as temporary:
            result.to_filename(temporary)
    said = "an image of z" if degrees is None else f"an image of t on {degrees:g} degrees of freedom"
    return Done([Source(path, None, {}, said)], outcomes, notes, study.tests.z.size, False, 0)
