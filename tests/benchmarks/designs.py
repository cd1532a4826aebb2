"""The test from samples on the designs that labs run, beside limma and sva. Rewrites docs/accuracy.md.

python -m tests.benchmarks.designs

The studies and the peers' results are not in the project: see docs/contributing.md.
"""

import importlib
import sys

from tests.benchmarks.common import in_parallel, publish, table
from tests.helpers import OUTSIDE

FOLDER = OUTSIDE.with_name("designs")
DESIGNS = {
    "Two groups": ["planted", "well_labelled"],
    "Dense effects": ["dense"],
    "A confounding factor": ["confounded"],
    "Unequal depth": ["depth"],
    "A shallow or outlying sample": ["shallow", "outlier"],
    "Pairs": ["paired"],
    "Contrasts, numbers, interactions": ["three", "continuous", "interaction"],
    "TPM, proportions, gaps": ["tpm", "beta", "censored"],
    "Several groups at once": ["several"],
    "Unequal responses, or a wrong label": ["responders", "mislabelled"],
    "Blocks": ["lanes", "repeated"],
}
EMPTY = ["no_effects", "depth_null", "filled"]


def measure(families):
    sys.path.insert(0, str(FOLDER))
    has_blocks = "lanes" in families
    rows = importlib.import_module("score_designs").measure(
        FOLDER, families, **({"block": "unit"} if has_blocks else {})
    )
    if has_blocks:
        rows = rows[rows.method.isin(["ours", "pseudobulk"])].replace({"method": {"pseudobulk": "limma"}})
    return rows.groupby("method")[["fdp", "power", "matched", "any"]].mean()


if __name__ == "__main__":
    *found, empty = in_parallel(measure, [(one,) for one in (*DESIGNS.values(), EMPTY)])
    methods = ["ours", "limma", "sva"]
    rows = [
        [
            name,
            *(
                "/".join(map("{:.2f}".format, means.loc[one][:3])) if one in means.index else ""
                for one in methods
            ),
        ]
        for name, means in zip(DESIGNS, found, strict=True)
    ]
    rows.append(
        ["No effects: studies with a call", *(f"{empty['any'][one]:.0%}" for one in methods[:2]), ""]
    )
    publish("accuracy.md", "designs", table(["Design", "empnull", "limma", "sva"], rows))
