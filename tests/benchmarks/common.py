"""What the benchmarks share."""

import os
import platform
import re
import warnings
from importlib import metadata
from pathlib import Path

import joblib

DOCS = Path(__file__).parents[2] / "docs"


def table(header, rows):
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page, name, text):
    """Print ``text``, and put it between the marks ``<!-- name -->`` and ``<!-- /name -->`` of a page."""
    print(text, end="\n\n", flush=True)
    path = DOCS / page
    pattern = re.compile(f"(<!-- {name} -->).*?(<!-- /{name} -->)", re.DOTALL)
    new, found = pattern.subn(lambda match: f"{match[1]}\n\n{text}\n\n{match[2]}", path.read_text("utf-8"))
    if found != 1:
        raise SystemExit(f"{path} has no place marked {name}")
    path.write_text(new, "utf-8")


def hardware():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "statsmodels", "dask")
    )
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()},"
        f" {platform.system()}, Python {platform.python_version()}, {versions}."
    )


def in_parallel(function, arguments):
    def quietly(*values):
        warnings.simplefilter("ignore")
        return function(*values)

    return joblib.Parallel(-1)(joblib.delayed(quietly)(*values) for values in arguments)
