"""Refuse before the work whatever would fail, or do harm, after it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from empnull._basics.errors import InputError
from empnull.adapters._cli.request import Request
from empnull.adapters._inputs.extras import require
from empnull.adapters._tables import write
from empnull.adapters._tools.schema import Schema


def _same_file(first: str, second: str) -> bool:
    if first == "-" and os.path.exists(second):  # standard input may be redirected from the target
        return os.path.samestat(os.fstat(0), os.stat(second))
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def plot_format(path: str) -> str:
    name = Path(path).suffix.lstrip(".").lower() or "png"
    known = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if name not in known:
        raise InputError(f"--plot cannot write .{name}; use .png, .pdf or .svg.")
    return name


def check_targets(request: Request) -> None:
    for position, file in enumerate(request.files):
        if any(
            other == file or (file != "-" and _same_file(other, file)) for other in request.files[:position]
        ):
            raise InputError(f"{file} is given twice, so its tests would count twice.")
    named = {"--output": request.output, "--plot": request.plot, "--save-null": request.save_null}
    targets = [(flag, path) for flag, path in named.items() if path and (flag, path) != ("--output", "-")]
    for position, (flag, path) in enumerate(targets):
        if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
            raise InputError(f"{flag} {path} is a folder, or is in a folder that does not exist.")
        if any(_same_file(file, path) for file in request.files) and not (
            request.force and flag == "--output"
        ):
            raise InputError(
                f"{flag} {path} is the input. Choose another name, or pass --force to --output over it."
            )
        for other, other_path in targets[:position]:
            if _same_file(other_path, path):
                raise InputError(f"{other} and {flag} name the same file.")
    if request.output:
        write.require_writer(request.output)
    if request.plot:
        plot_format(request.plot)
    if request.save_null and set(request.by) - {"none"}:
        raise InputError("--save-null saves one null, and --by fits several. --json lists them.")


def check_columns(inputs: Sequence[Schema], added: list[str]) -> None:
    first = inputs[0].table
    for table in (source.table for source in inputs[1:]):
        if (table.names, table.decimal) != (first.names, first.decimal):
            raise InputError(
                f"{table.label} and {first.label} differ in their columns or decimal"
                " mark, so they cannot go"
                " into one table. Fit them together with --save-null, then pass that to each with --null."
            )
    taken = [name for name in added if name in first.names]
    if taken:
        raise InputError(f"{first.label} already has {', '.join(taken)}. Pass another --prefix.")
