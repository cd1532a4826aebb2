"""Every way into the pipeline, as a function from a DESeq2 table and options to columns of results.

The options name columns of the table. A door that holds no table passes their values instead, in
another order wherever it has labels to match them by.
"""

from pathlib import Path
from unittest import mock

import dask.array as da
import dask.dataframe as dd
import nibabel
import numpy as np
import pandas as pd
import polars
import xarray

import empnull
from empnull.adapters._cli.summary import as_flag
from tests.adapters.cli.helpers import run

COLUMNS = ("covariate", "controls", "by", "ld_score")
RESULTS = ("z", "p", "q", "lfdr", "reject")


def _of_frame(frame):
    found = {name: np.asarray(frame[f"emp_{name}"]) for name in RESULTS}
    return found | ({"tier": _coded(frame["emp_tier"])} if "emp_tier" in frame.columns else {})


def _coded(tiers):
    codes = {"neither": 0, "theoretical": 1, "empirical": 2, "both": 3}
    return np.array([codes.get(one, one) for one in np.asarray(getattr(tiers, "dataobj", tiers)).ravel()])


def _of_result(result):
    found = {name: getattr(result, name) for name in RESULTS if getattr(result, name) is not None}
    found = {name: np.asarray(getattr(one, "dataobj", one)).ravel() for name, one in found.items()}
    return found | {"tier": _coded(result.tier)}


def _with_values(table, options, hold):
    return {
        name: hold(table[value]) if name in COLUMNS and value else value for name, value in options.items()
    }


def _flags(options):
    flags = []
    for name, value in options.items():
        if isinstance(value, empnull.FittedNull):
            value.save(value := "given.json")
        flags += as_flag(name, None if value is True else value).split(" ", 1)
    return [flag.strip("'") for flag in flags]


def _command(*arguments):
    done = run(*arguments)
    assert "Unexpected" not in done.output
    if done.exit_code:
        raise empnull.InputError(done.output)


def command(table, options, *named):
    table.to_csv("in.csv")
    _command("in.csv", "-o", "out.csv", *named, *_flags(options))
    return _of_frame(pd.read_csv("out.csv"))


def command_on_disk(table, options):
    with mock.patch("empnull.adapters._analysis.analysis.IN_MEMORY_UP_TO", 10):
        return command(table, options)


def _image(column):
    return nibabel.Nifti1Image(np.asarray(column, float).reshape(-1, 10, 10), np.diag([2.0, 2, 3, 1]))


def _flipped(column):
    values = pd.factorize(column)[0] + 1 if column.dtype.kind not in "biuf" else column
    return _image(values).as_reoriented(np.array([[0, -1], [2, 1], [1, 1]]))


def command_on_an_image(table, options):
    def saved(column):
        _flipped(column).to_filename(path := f"{column.name}.nii")
        return path

    name = "tier" if options.get("tiers") else "q"
    _image(table.stat).to_filename("in.nii")
    _command("in.nii", "-o", "out.nii", "--map", name, *_flags(_with_values(table, options, saved)))
    return {name: nibabel.load(Path("out.nii"), mmap=False).get_fdata().ravel()}


def _holding(hold, other=None):
    def door(table, options):
        return _of_result(empnull.adjust(hold(table.stat), **_with_values(table, options, other or hold)))

    return door


def _stand_in(table, options):
    options = {"method": "fdr_bh"} | _with_values(table, options, np.asarray)
    return dict(zip(("reject", "q"), empnull.multipletests(table.stat, **options), strict=False))


TABLE_DOORS = {
    "accessor": lambda table, options: _of_frame(table.empnull.adjust(**options)),
    "accessor, named": lambda table, options: _of_frame(table.empnull.adjust("stat", **options)),
    "accessor, p": lambda table, options: _of_frame(
        table.empnull.adjust(p="pvalue", sign="stat", **options)
    ),
    "adjust, frame": lambda table, options: _of_result(empnull.adjust(table, **options)),
    "polars": lambda table, options: _of_frame(
        polars.from_pandas(table.reset_index()).empnull.adjust(**options)
    ),
    "command": command,
    "command, named": lambda table, options: command(table, options, "--z", "stat"),
    "command, on disk": command_on_disk,
}
DOORS = {
    "array": _holding(np.asarray),
    "series": _holding(pd.Series, lambda column: column.sort_values()),
    "series accessor": lambda table, options: _of_frame(
        table.stat.empnull.adjust(**_with_values(table, options, lambda column: column.sort_values()))
    ),
    "xarray": _holding(xarray.DataArray, lambda column: xarray.DataArray(column.sort_values())),
    "dask": _holding(lambda column: da.from_array(column.to_numpy(), 700)),
    "dask series": _holding(lambda column: dd.from_pandas(column.reset_index(drop=True), 3)),
    "image": _holding(_image, _flipped),
    "command, image": command_on_an_image,
    "multipletests": _stand_in,
    **TABLE_DOORS,
}
