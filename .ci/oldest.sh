#!/usr/bin/env bash
# The wheel, outside the checkout, on the oldest dependencies. The argument is an empty folder to work in.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cd "$1"
python3 -m venv env
env/bin/pip install -q build
env/bin/python -m build --outdir dist "$root" >build.log 2>&1 || { cat build.log; exit 1; }
cp -r "$root"/{docs/examples/plugin,tests,pyproject.toml} .
pins=()
if python3 -c 'import sys; sys.exit(sys.version_info >= (3, 13))'; then  # they have no later wheels
    pins=(-c "$root/.ci/oldest.txt")
fi
env/bin/pip install -q "${pins[@]}" dist/*.whl ./plugin pytest hypothesis
env/bin/python "$root/.ci/installed.py"
examples=$(env/bin/python -c 'from importlib.resources import files; print(files("empnull") / "examples")')
env/bin/empnull "$examples/counts.csv" --design "$examples/samples.csv" -o corrected.csv --report report.html
env/bin/pip install -q "${pins[@]}" scanpy
# The long simulations are left out, since quicker tests reach the same code.
env/bin/python -m pytest -q --ignore=tests/core/{estimators/test_{auto,back_ends},diagnostics/test_checks,samples/test_model}.py \
    tests/core tests/adapters/{statsmodels,samples,api/test_{pandas,scanpy}.py,tools/test_conversion.py,analysis/test_adjust.py}
