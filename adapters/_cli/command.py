"""The ``empnull`` command."""

from __future__ import annotations

import gc
import json
import os
import shlex
import signal
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TextIO

import click

from empnull._basics import arguments
from empnull._basics.atomic import descriptor_of
from empnull._basics.errors import EmpnullError, EmpnullWarning, warn
from empnull._basics.version import __version__
from empnull._null.given import load
from empnull._plugins.registry import plugins
from empnull._samples.scales import KINDS
from empnull.adapters._analysis.request import Request, z_beside_samples
from empnull.adapters._api.result import PREFIX
from empnull.adapters._cli import image, summary, tables
from empnull.adapters._cli.files import Files
from empnull.adapters._cli.summary import as_flag, flag
from empnull.adapters._io.table import Reading
from empnull.adapters._report.summary import findings, spelled, values_of
from empnull.adapters._tools.intents import FREEDOMS
from empnull.adapters._tools.names import is_known_name

_COLUMNS = {
    "z": "z-scores.",
    "t": "t statistics, with --df.",
    "df": "Degrees of freedom: a number or a column; for an image of F, two as in 3,20.",
    "p": "P-values, with --sign or --odds-ratio if they have a direction.",
    "neg_log10_p": "-log10 p, with --sign or --odds-ratio.",
    "chi2": "One-df chi-squares, with --sign or --odds-ratio.",
    "sign": "Any column with the sign of the effect.",
    "odds_ratio": "Odds or hazard ratios, in place of --sign.",
    "effect": "Effects, with --se.",
    "se": "Standard errors.",
    "r": "Correlations, with --n.",
    "n": "Sample size: a number or a column.",
}
WARNED = 3  # the exit status; 1 is an error, and 2 a wrong flag
_READING = ("delimiter", "decimal", "encoding", "header", "sheet", "missing")


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click keeps the last value of a flag that is repeated, and would not say so."""
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        repeated = [one for one, times in given.items() if times > 1 and isinstance(one, click.Option)]
        ctx.meta["repeated"] = [one.opts[-1] for one in repeated if not (one.multiple or one.is_flag)]
        ctx.meta["call"] = shlex.join(["empnull", *args])
        return super().parse_args(ctx, args)


def _column_options(command: Callable[..., None]) -> Callable[..., None]:
    for role, text in reversed(_COLUMNS.items()):
        command = click.option(flag(role), role, metavar="COLUMN", help=text)(command)
    return command


def _list_plugins(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        for kind, name, source in [*plugins(), *plugins("tool")]:
            click.echo(f"{kind:<10} {name:<14} {source}")
        context.exit()


@click.command(
    name="empnull",
    cls=_Command,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "-o", "--output", metavar="OUT", help="Write the table with emp_* columns added; - for stdout."
)
@click.option("--plot", metavar="IMAGE", help="Draw the diagnostic panel to a .png, .pdf or .svg.")
@click.option("--report", metavar="HTML", help="Write one page that explains the result.")
@click.option(
    "--strict",
    is_flag=True,
    help=f"Exit with status {WARNED} after a warning; the files are still written.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the summary, and nothing else, as JSON.")
@_column_options
@click.option(
    "--design", metavar="SHEET", help="A sample sheet; FILE is then a matrix of features by samples."
)
@click.option("--formula", help="With --design, the model, such as '~ batch + condition'.")
@click.option(
    "--test",
    multiple=True,
    help="A column, a level, or a contrast such as 'b - a'.  [default: the last term]",
)
@click.option("--baseline", metavar="LEVEL", help="The level to compare with.  [default: the first]")
@click.option(
    "--counts/--no-counts", default=None, help="Whether the matrix has counts.  [default: detected]"
)
@click.option("--block", metavar="COLUMN", help="The sheet's column of donors or libraries.")
@click.option("--values", type=click.Choice(KINDS), help="What the matrix holds.  [default: detected]")
@click.option("--exclude", metavar="SAMPLE", multiple=True, help="A sample to leave out.")
@click.option("--columns", metavar="'NAME *'", help="Which of each sample's several columns to test.")
@click.option(
    "--null", default="auto", show_default=True, help="An estimator, or a .json from --save-null."
)
@click.option("--noise", help="gaussian (default), laplace, logistic, cauchy, 't(DF)' or a plugin's.")
@click.option(
    "--method",
    default="fdr_bh",
    show_default=True,
    help="A correction of statsmodels, qvalue or fdr_local.",
)
@click.option("--alpha", default=0.05, show_default=True, help="The error rate to control.")
@click.option(
    "--alternative",
    type=click.Choice(arguments.ALTERNATIVES),
    help="[default: two-sided, or the table's own]",
)
@click.option("--loc", type=float, help="Hold the null's location.")
@click.option("--scale", type=float, help="Hold the null's scale.")
@click.option("--min-scale", type=float, help="Never use a narrower null; 1 is the theoretical one.")
@click.option("--max-scale", type=float, help="Never use a wider null; 1.3 suits a randomised design.")
@click.option("--max-nonnull", type=float, help="The largest share of effects, if known.")
@click.option(
    "--conservative", type=float, metavar="SHARE", help="Use worst-case p-values, for up to SHARE effects."
)
@click.option(
    "--covariate",
    metavar="COLUMN",
    help="Let the null follow a column; none for one null.  [default: the tool's own, if needed]",
)
@click.option(
    "--controls", metavar="COLUMN|FILE", help="Fit the null to the rows marked true, or named in a file."
)
@click.option(
    "--ld-score",
    metavar="COLUMN|FILE",
    multiple=True,
    help="Fit a GWAS by LD score regression: a column, or LDSC's .l2.ldscore files or their folder.",
)
@click.option(
    "--by", metavar="COLUMN", multiple=True, help="Fit and correct each group alone; none for one null."
)
@click.option("--tiers", is_flag=True, help="Add emp_tier: which null calls each row.")
@click.option("--shrink", is_flag=True, help="Add emp_shrunk, emp_low and emp_high: shrunken effects.")
@click.option("--pool", is_flag=True, help="With --by, correct all groups' p-values together.")
@click.option(
    "--skip-failed-groups", is_flag=True, help="With --by, leave out groups that cannot be fitted."
)
@click.option(
    "--jobs", "n_jobs", default=1, show_default=True, help="Processes for --by; -1 for all cores."
)
@click.option(
    "--mask", metavar="IMAGE|COLUMN", help="The voxels or rows to test.  [default: all but voxels of 0]"
)
@click.option(
    "--intent",
    type=click.Choice(list(FREEDOMS)),
    help="What an image holds.  [default: as its header says, or z]",
)
@click.option("--map", type=click.Choice(image.MAPS), help="What OUT holds for an image.  [default: z]")
@click.option("--save-null", metavar="JSON", help="Save the fitted null.")
@click.option("--delimiter", help="A character, tab, comma, semicolon or space.  [default: detected]")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]")
@click.option("--encoding", help="The text encoding.  [default: detected]")
@click.option(
    "--header/--no-header", default=None, help="Whether there is a header row.  [default: detected]"
)
@click.option("--sheet", help="The sheet of a workbook.")
@click.option("--na", "missing", metavar="TEXT", multiple=True, help="Another marker of a missing value.")
@click.option("--prefix", default=PREFIX, show_default=True, help="The start of the new columns' names.")
@click.option("--force", is_flag=True, help="Let OUT replace the input.")
@click.option(
    "--plugins",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_plugins,
    help="List estimators, noise laws and tools.",
)
@click.version_option(__version__, prog_name="empnull")
def main(files: tuple[str, ...], as_json: bool, strict: bool, **flags: Any) -> None:
    """Estimate the null of a table of test results, and test every row against it.

    FILE is text (also compressed), Parquet, xlsx or a brain image; - or nothing reads standard input.
    Several files are one study, unless they have the same tests.
    The tables of many tools are recognised (see --plugins), and any statistic
    is checked against the table's own p-values. A COLUMN is a name, or a number from 1.
    """
    if not files and sys.stdin.isatty():
        raise click.UsageError("Name a FILE, or pipe a table in.")
    if flags["output"] and descriptor_of(flags["output"]) == 1:
        flags["output"] = "-"
    if as_json and flags["output"] == "-":
        raise click.UsageError("--json and --output - cannot both have standard output.")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", EmpnullWarning)
            for name in click.get_current_context().meta["repeated"]:
                warn(f"{name} is given more than once, and only its last value is used.")
            paths = _files(files or ("-",), flags)
            request = replace(_request(flags), for_a_report=bool(paths.report))
            records = (image.run if any(map(image.is_image_file, files)) else tables.run)(paths, request)
    except BrokenPipeError:
        raise  # click ends quietly, as other filters do
    except EmpnullError as error:
        raise click.ClickException(spelled(error, as_flag)) from None
    except OSError as error:
        raise click.ClickException(
            f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
        ) from None
    except MemoryError:
        raise click.ClickException(
            "Out of memory. --by, --controls and methods other than BH need it."
        ) from None
    except Exception as error:
        raise click.ClickException(
            f"Unexpected {type(error).__name__} in empnull or a plugin: {error}"
        ) from None
    doubts = [*dict.fromkeys(spelled(one.message, as_flag) for one in caught)]
    warned = list(
        dict.fromkeys([*doubts, *(one for record in records for one in findings(record, as_flag, True))])
    )
    said = dict.fromkeys(spelled(note, as_flag) for record in records for note in record.notes)
    notes = [one for one in said if one not in doubts]
    if as_json:
        values = [values_of(record, as_flag, doubts + notes) for record in records]
        _echo(json.dumps(values[-1] | ({"tests": values} if values[1:] else {}), indent=2), sys.stdout)
    else:
        _echo(summary.text(records, doubts, notes), sys.stderr if paths.output == "-" else sys.stdout)
    # Warnings reach standard error, unless that shows the summary already.
    if as_json or not (paths.output == "-" or (sys.stdout.isatty() and sys.stderr.isatty())):
        for line in [*(f"Note: {one}" for one in notes if as_json), *(f"Warning: {one}" for one in warned)]:
            _echo(line, sys.stderr)
    if strict and warned:
        sys.exit(WARNED)


def _echo(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"  # a legacy console has no σ, and must not fail on it
    click.echo(text.encode(encoding, "replace").decode(encoding), file=stream)


def run() -> None:
    """The entry point of the process."""
    gc.freeze()  # or the collector walks all of pandas again and again while rows stream by
    for name in ("SIGTERM", "SIGHUP"):  # leave as on any error, so that partial and scratch files go
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        main()
    except OSError as error:
        click.echo(f"Error: cannot write to standard output: {error.strerror}", err=True)
        sys.exit(1)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Or Python would try again as it exits, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _files(inputs: tuple[str, ...], flags: dict[str, Any]) -> Files:
    """Take out the flags that are about files."""
    flags["call"] = click.get_current_context().meta["call"]
    reading = Reading(**{name: flags.pop(name) for name in _READING}, is_known_name=is_known_name)
    return Files(inputs, reading, *(flags.pop(field.name) for field in fields(Files)[2:]))


def _request(flags: dict[str, Any]) -> Request:
    """The other flags have the names of the library's options."""
    options = {name: value for name, value in flags.items() if value is not None and value != ()}
    null, z = options.pop("null"), options.pop("z", None)
    names = [info.name for info in plugins() if info.kind == "estimator"]
    if null not in names and (null.endswith(".json") or Path(null).is_file()):
        null = load(null)
    options |= {
        "by": list(flags["by"]) or None,
        "ld_score": flags["ld_score"][0] if len(flags["ld_score"]) == 1 else flags["ld_score"] or None,
        "on_error": "skip" if options.pop("skip_failed_groups") else "raise",
    }
    request = Request.of(options, null=null)
    if request.experiment and z is not None:
        raise z_beside_samples()
    statistic = {"z": z, **request.given.statistic}
    return request if z is None else replace(request, given=replace(request.given, statistic=statistic))
