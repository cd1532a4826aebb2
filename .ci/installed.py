"""Run outside the checkout: the built wheel does the main job, and finds the example plugin."""

import sys
from pathlib import Path

import pandas as pd

import empnull

assert Path(sys.prefix) in Path(empnull.__file__).parents, empnull.__file__

study = empnull.simulate.two_groups(20_000, 0.3, loc=0.3, scale=1.4, seed=0)
result = pd.DataFrame({"z": study.z}).empnull.adjust("z", alpha=0.1)
assert 0.04 < (result.emp_reject & ~study.nonnull).sum() / result.emp_reject.sum() < 0.1

sources = {info.name: info.source for info in empnull.plugins()}
assert sources["quartiles"].startswith("empnull-example"), sources
empnull.check_estimator("quartiles")
empnull.check_noise("sech")
z = empnull.simulate.two_groups(20_000, 0.02, 12.0, scale=1.4, noise="sech", seed=0).z
null = empnull.fit(z, "quartiles", noise="sech")
reject = empnull.multipletests(z, method="fdr_bh", null="quartiles", noise="sech")[0]
column = pd.Series(z).empnull.adjust(null="quartiles", noise="sech").emp_reject
assert abs(null.scale - 1.4) < 0.1, null
assert reject.sum() > 350
assert (reject == column).all()
print("The installed wheel and the example plugin work.")
