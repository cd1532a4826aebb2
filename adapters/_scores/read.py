"""Hand what a user holds to its reader."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from empnull._data.summary import Summary
from empnull.adapters._analysis.analysis import Analysis, analyse, warn_of
from empnull.adapters._analysis.request import Request, intent_without_an_image, z_beside_samples
from empnull.adapters._analysis.understand import require_whole_in_memory
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._samples.study import read_samples
from empnull.adapters._scores.arrays import read_arrays
from empnull.adapters._scores.images import has_images, read_images
from empnull.adapters._scores.tables import read_frame
from empnull.adapters._tools import results
from empnull.adapters._tools.recognise import is_table_of_results


def read(held: object, request: Request) -> Dataset:
    if request.intent is not None and not has_images(held, request):
        raise intent_without_an_image()
    if request.experiment is not None:
        if held is not None or request.experiment.samples is None:
            raise z_beside_samples()
        return read_samples(None, request)
    if has_images(held, request):
        return read_images(held, request)
    if isinstance(held, Summary):
        require_whole_in_memory(held, request)
        return Dataset(Tests(held))
    held = results.of_pydeseq2(held)
    held = as_pandas(held) if hasattr(held, "columns") else held
    if request.axis is not None:
        return read_arrays(held, request)
    if isinstance(held, pd.DataFrame) and is_table_of_results(held, request.statistic):
        return read_frame(held, request)
    if (
        isinstance(held, pd.Series)
        and held.index.nlevels > 1
        and request.mask is None
        and not request.statistic
    ):
        return read_frame(
            held.to_frame("z"), replace(request, statistic={"z": "z"})
        )  # levels can be stacks
    return read_arrays(held, request)


def analysed(held: object, request: Request, fully: bool = True) -> Analysis:
    """The whole pipeline, for a caller in Python."""
    (analysis,) = analyse([read(held, request)], request, fully)
    warn_of(analysis.nulls, request)
    return analysis
