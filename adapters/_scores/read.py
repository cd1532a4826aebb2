"""Hand the statistics that a user holds to their reader."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from empnull._data.summary import Summary
from empnull.adapters._features.dataset import Dataset
from empnull.adapters._features.given import Given
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.frame import as_pandas
from empnull.adapters._scores.arrays import read_arrays
from empnull.adapters._scores.images import has_images, read_images
from empnull.adapters._scores.tables import read_frame, require_no_intent
from empnull.adapters._tools import results
from empnull.adapters._tools.recognise import is_table_of_results


def read_scores(held: object, given: Given) -> Dataset:
    if has_images(held, given):
        return read_images(held, given)
    require_no_intent(given)
    if isinstance(held, Summary):
        given.require_in_memory(held)
        return Dataset(Tests(held))
    held = results.of_pydeseq2(held)
    held = as_pandas(held) if hasattr(held, "columns") else held
    if given.axis is not None:
        return read_arrays(held, given)
    if isinstance(held, pd.DataFrame) and is_table_of_results(held, given.statistic):
        return read_frame(held, given)
    if (
        isinstance(held, pd.Series)
        and held.index.nlevels > 1
        and given.mask is None
        and not given.statistic
    ):
        held = held.to_frame("z")  # whose levels can be stacks
        return read_frame(held, replace(given, statistic={"z": "z"}))
    return read_arrays(held, given)
