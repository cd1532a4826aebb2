import inspect
import json

from click.testing import CliRunner

from empnull.adapters._cli.command import main

# Before 8.2, click must be told to keep standard error apart.
APART = {"mix_stderr": False} if "mix_stderr" in inspect.signature(CliRunner).parameters else {}


def run(*arguments, **options):
    return CliRunner(**APART).invoke(main, [str(argument) for argument in arguments], **options)


def summary(*arguments, **options):
    result = run(*arguments, "--json", **options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def refusal(*arguments):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith("Error: ")
    assert "Unexpected" not in result.stderr
    return result.stderr
