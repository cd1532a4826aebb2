"""Error control and power on real studies with known truth. Rewrites docs/accuracy.md.

python -m tests.benchmarks.real

The studies are mostly GPL, so they are not in the project: see docs/contributing.md.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

import empnull
from tests.benchmarks.common import in_parallel, publish, table
from tests.helpers import OUTSIDE, quiet, warned

FOLDER = OUTSIDE.with_name("real")
ALPHA = 0.1
LEVELS = np.geomspace(0.002, 0.4, 60)  # at which each method's FDP and power are traced
NO_SINGLE_NULL = "pbmc_notiecorr"  # left out of the totals
OURS = {
    "auto": {},
    "auto, qvalue": {"method": "qvalue"},
    "auto, fdr_local": {"method": "fdr_local"},
    "auto, covariate": {},
    "auto, covariate, fdr_local": {"method": "fdr_local"},
    "auto, p without signs": {},
    "mixture": {"null": "mixture"},
    "theoretical": {"null": "theoretical"},
}


def studies(family):
    data = dict(np.load(FOLDER / f"{family}.npz"))
    for z, nonnull, covariate in zip(data["z"], data["nonnull"], data["covariate"], strict=True):
        kept = np.isfinite(z)
        yield z[kept].astype(float).round(3), nonnull[kept], covariate[kept].astype(float)


def judged(z, nonnull, **options):
    try:
        result = quiet(empnull.adjust, None if "p" in options else z, alpha=ALPHA, **options)
        reject, q, warns = result.reject, result.q, bool(warned(result.null))
    except (empnull.InputError, empnull.FitError):
        reject, q, warns = np.zeros(z.size, bool), np.ones(z.size), True
    right, wrong = (np.searchsorted(np.sort(q[part]), LEVELS, "right") for part in (nonnull, ~nonnull))
    false = int((reject & ~nonnull).sum())
    fdp = false / max(reject.sum(), 1)
    return {
        "fdp": fdp if nonnull.any() else np.nan,
        "power": reject[nonnull].mean() if nonnull.any() else np.nan,
        "empty": np.nan if nonnull.any() else false,
        "gross": fdp > 0.25 and false >= 100,
        "sound": fdp <= 0.15 or false <= 5,
        "warned": warns,
        "trace": [wrong / np.maximum(right + wrong, 1), right / nonnull.sum()] if nonnull.any() else None,
    }


def given(z, nonnull, loc, scale):
    """A peer that failed has no null, and makes no calls."""
    null = empnull.FittedNull(*((loc, scale) if np.isfinite(loc) and scale > 0 else (0, 1e9)))
    return judged(z, nonnull, null=null)


def measure(family):
    peers = pd.read_csv(FOLDER / "peers.csv").set_index(["family", "study"]).sort_index()
    rows = []
    for number, (z, nonnull, covariate) in enumerate(studies(family)):
        nulls = {method: null for method, *null in peers.loc[family, number].to_numpy()}
        nulls["true moments"] = z[~nonnull].mean(), z[~nonnull].std()
        found = {}
        for name, options in OURS.items():
            more = {"covariate": covariate} if "covariate" in name else {}
            more |= {"p": 2 * ndtr(-abs(z))} if "signs" in name else {}
            found[name] = judged(z, nonnull, **options, **more)
        found |= {name: given(z, nonnull, *null) for name, null in nulls.items()}
        rows += [{"family": family, "method": name, **row} for name, row in found.items()]
    return pd.DataFrame(rows)


def power_at(fdp, runs):
    """The mean power at the one level that gives this mean FDP; NaN if no level does."""
    errors, powers = np.mean(runs.trace.dropna().tolist(), axis=0)
    return np.interp(fdp, np.maximum.accumulate(errors), powers, left=np.nan, right=np.nan)


def totals(runs):
    counted = runs[runs.family != NO_SINGLE_NULL]
    bacon = counted[counted.method == "bacon"]
    rows = []
    for name, part in counted.groupby("method", sort=False):
        ours = name in OURS and name != "theoretical"
        silent, alarms = (part.gross & ~part.warned).mean(), part.warned[part.sound].mean()
        rows.append(
            [
                f"**{name}**" if ours else name,
                f"{part.fdp.mean():.3f}",
                f"{part.groupby('family').fdp.mean().max():.2f}",
                f"{part.power.mean():.2f}",
                f"{power_at(bacon.fdp.mean(), part) / bacon.power.mean():.2f}".replace(
                    "nan", "no such level"
                ),
                f"{part['empty'].mean():.0f}",
                f"{part.gross.mean():.1%}",
                *([f"{silent:.1%}", f"{alarms:.0%}"] if ours else ["", ""]),
            ]
        )
    header = ["Method", "FDP", "Worst family", "Power", "Matched power ÷ bacon", "Calls without effects"]
    return table([*header, "Gross failures", "Silent ones", "False alarms"], rows)


def by_family(runs, methods):
    means = runs.groupby(["family", "method"])[["fdp", "power", "gross"]].mean()
    rows = [
        [
            family,
            *("{:.2f} / {:.2f}".format(*means.loc[family, name][:2]) for name in methods),
            round(means.loc[family, "auto"].gross * 72),
        ]
        for family in runs.family.unique()
    ]
    return table(["Family", *methods, "Gross failures of auto, in 72"], rows)


if __name__ == "__main__":
    runs = pd.concat(in_parallel(measure, [(path.stem,) for path in sorted(FOLDER.glob("*.npz"))]))
    publish("accuracy.md", "real", totals(runs))
    print(by_family(runs, ["auto", "auto, covariate, fdr_local", "bacon", "theoretical", "true moments"]))
