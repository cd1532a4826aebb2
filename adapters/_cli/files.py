"""The files of one run: refuse before the work whatever would fail, or do harm, after it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from empnull._basics.atomic import replacing
from empnull._basics.errors import InputError, warn
from empnull.adapters._analysis.analysis import Analysis
from empnull.adapters._cli.summary import as_flag
from empnull.adapters._io.extras import require
from empnull.adapters._io.table import Reading
from empnull.adapters._report import page
from empnull.adapters._report.figures import MOST_HISTOGRAMS, panel

_NO_TABLES = {
    **dict.fromkeys([".html", ".htm", ".md"], "For a page to read, use --report."),
    ".json": "For the summary as JSON, use --json; for the null, --save-null.",
    **dict.fromkeys([".png", ".pdf", ".svg", ".jpg"], "For a picture, use --plot."),
    **dict.fromkeys(
        [".rds", ".rdata", ".feather", ".arrow", ".h5", ".h5ad", ".pkl", ".xml", ".ods", ".nii"],
        "The other formats are .parquet and .xlsx.",
    ),
}


@dataclass(frozen=True)
class Files:
    inputs: Sequence[str]
    reading: Reading
    output: str | None
    plot: str | None
    report: str | None
    save_null: str | None
    map: str | None
    prefix: str
    force: bool
    call: str

    def check(self, also_read: Sequence[str] = ()) -> None:
        for position, file in enumerate(self.inputs):
            if any(
                one == file or (file != "-" and _same_file(one, file)) for one in self.inputs[:position]
            ):
                raise InputError(f"{file} is given twice, so its tests would count twice.")
        named = {
            "--output": self.output,
            "--plot": self.plot,
            "--report": self.report,
            "--save-null": self.save_null,
        }
        targets = [
            (flag, path) for flag, path in named.items() if path and (flag, path) != ("--output", "-")
        ]
        for position, (flag, path) in enumerate(targets):
            if os.path.isdir(path) or not Path(path).resolve().parent.is_dir():
                raise InputError(f"{flag} {path} is a folder, or is in a folder that does not exist.")
            is_read = any(_same_file(file, path) for file in (*self.inputs, *also_read))
            if is_read and not (self.force and flag == "--output"):
                raise InputError(
                    f"{flag} {path} is the input. Choose another name, or pass --force to --output over it."
                )
            for other, other_path in targets[:position]:
                if _same_file(other_path, path):
                    raise InputError(f"{other} and {flag} name the same file.")
        if self.plot:
            _plot_format(self.plot)
        if (ending := Path(self.output or "").suffix.lower()) in _NO_TABLES:
            warn(f"{self.output} is written as a table of text, whatever its name. {_NO_TABLES[ending]}")

    def save(self, analyses: Sequence[Analysis]) -> None:
        """Write what is the same for tables and images: the null, the plot and the report."""
        record = replace(
            analyses[0].record, families=[pair for one in analyses for pair in one.record.families]
        )
        if self.save_null:
            if analyses[0].request.experiment:
                raise InputError("With --design the result is new scores, and no null for --save-null.")
            if record.null is None:
                raise InputError(
                    "--save-null saves one null, and these tests have several. --json lists them."
                )
            record.null.save(self.save_null)
            if len(record.families) > 1:
                warn(f"{self.save_null} has the null of all the studies together; --json lists their own.")
        if self.report:
            page.write([one.written_up(self.call) for one in analyses], self.report, as_flag)
        if self.plot:
            first, *others = record.sources
            figure = panel(record.families, first.label + f" and {len(others)} more" * bool(others), False)
            with replacing(self.plot) as temporary:
                figure.savefig(temporary, format=_plot_format(self.plot), dpi=100)
            if len(record.families) > MOST_HISTOGRAMS:
                record.notes.append(f"The plot has histograms of the first {MOST_HISTOGRAMS} groups.")


def _same_file(first: str, second: str) -> bool:
    if first == "-" and os.path.exists(second):  # standard input may be redirected from the target
        return os.path.samestat(os.fstat(0), os.stat(second))
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _plot_format(path: str) -> str:
    name = Path(path).suffix.lstrip(".").lower() or "png"
    known = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if name not in known:
        raise InputError(f"--plot cannot write .{name}; use .png, .pdf or .svg.")
    return name
