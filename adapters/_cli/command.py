"""The ``empnull`` command."""

from __future__ import annotations

import gc
import json
import os
import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from empnull._basics import arguments
from empnull._basics.atomic import descriptor_of
from empnull._basics.errors import EmpnullError, EmpnullWarning
from empnull._basics.version import __version__
from empnull._null.given import load
from empnull._plugins.registry import plugins
from empnull.adapters._cli import image, report, study
from empnull.adapters._cli.report import flag
from empnull.adapters._cli.request import Request
from empnull.adapters._decisions.family import PREFIX
from empnull.adapters._decisions.grouping import Job
from empnull.adapters._decisions.procedure import Procedure
from empnull.adapters._decisions.rule import rule_of
from empnull.adapters._inputs import conversion
from empnull.adapters._inputs.conversion import Statistic
from empnull.adapters._tools.read import checked_reading

_COLUMNS = {
    "z": "z-scores.",
    "t": "t statistics, with --df.",
    "df": "Degrees of freedom: a number or a column.",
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
_FIT_OPTIONS = ("noise", "loc", "scale", "max_nonnull", "min_scale")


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
    name="empnull", context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option(
    "-o", "--output", metavar="OUT", help="Write the table with emp_* columns added; - for stdout."
)
@click.option("--plot", metavar="IMAGE", help="Draw the diagnostic panel to a .png, .pdf or .svg.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary, and nothing else, as JSON.")
@_column_options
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
@click.option("--max-nonnull", type=float, help="The largest share of effects, if known.")
@click.option(
    "--conservative", type=float, metavar="SHARE", help="Use worst-case p-values, for up to SHARE effects."
)
@click.option(
    "--covariate",
    metavar="COLUMN",
    help="Let the null follow a column; none for one null.  [default: the tool's own, if needed]",
)
@click.option("--controls", metavar="COLUMN", help="Fit the null to the rows marked true or 1.")
@click.option(
    "--by", metavar="COLUMN", multiple=True, help="Fit and correct each group alone; none for one null."
)
@click.option("--pool", is_flag=True, help="With --by, correct all groups' p-values together.")
@click.option(
    "--skip-failed-groups", is_flag=True, help="With --by, leave out groups that cannot be fitted."
)
@click.option("--jobs", default=1, show_default=True, help="Processes for --by; -1 for all cores.")
@click.option(
    "--mask", metavar="IMAGE", help="The voxels of an image to test.  [default: those that are not 0]"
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
def main(files: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Estimate the null of a table of test results, and test every row against it.

    FILE is text (also compressed), Parquet, xlsx or a NIfTI image; - or nothing reads standard input.
    Several files are one study. The tables of many tools are recognised (see --plugins), and any statistic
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
            if any(map(image.is_nifti, files)):
                done = image.run(_request(files, flags | {"df": None}), flags["df"])
            else:
                done = study.run(_request(files or ("-",), flags))
    except BrokenPipeError:
        raise  # click ends quietly, as other filters do
    except EmpnullError as error:
        raise click.ClickException(report.in_flags(error)) from None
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
    done.notes.extend(dict.fromkeys(report.in_flags(warning.message) for warning in caught))
    if as_json:
        summary = report.record(done)
        click.echo(json.dumps(summary, indent=2))
        for message in [
            *done.notes,
            *dict.fromkeys(
                finding["message"] for finding in summary["diagnostics"][:10] if finding["warns"]
            ),
        ]:
            click.echo(f"Warning: {message}", err=True)
    else:
        stream = sys.stderr if flags["output"] == "-" else sys.stdout
        encoding = stream.encoding or "utf-8"  # a legacy console has no σ, and must not fail on it
        text = report.text(done)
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


def _request(files: tuple[str, ...], flags: dict[str, Any]) -> Request:
    columns = {role: flags.pop(role) for role in conversion.ROLES}
    statistic = Statistic.checked(columns, flag) if any(c is not None for c in columns.values()) else None
    reading = checked_reading(
        *(flags.pop(n) for n in ("delimiter", "decimal", "encoding", "header", "sheet", "missing"))
    )
    options = {name: value for name in _FIT_OPTIONS if (value := flags.pop(name)) is not None}
    conservative = flags.pop("conservative")
    procedure = Procedure.checked(
        flags.pop("alpha"),
        flags.pop("method"),
        flags["alternative"] or "two-sided",
        False if conservative is None else conservative,
    )
    null = flags.pop("null")
    names = [info.name for info in plugins() if info.kind == "estimator"]
    if null not in names and (null.endswith(".json") or Path(null).is_file()):
        null = load(null)
    return Request(files, reading, statistic, Job(rule_of(null, options), procedure), **flags)
