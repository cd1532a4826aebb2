"""What holds for the repository as a whole."""

import shutil
import subprocess
import sys
from pathlib import Path

from empnull.adapters._cli.command import main

ROOT = Path(__file__).parents[1]
RELEASED_FLAGS = """-o --output --plot --json --z --t --df --p --sign --odds-ratio --neg-log10-p --effect
--se --chi2 --r --n --null --noise --method --alpha --alternative --loc --scale --min-scale --max-nonnull
--conservative --controls --by --pool --skip-failed-groups --jobs --save-null --delimiter --decimal
--encoding --header --no-header --sheet --na --prefix --force --plugins --version
--covariate --mask --map"""


def test_a_checkout_without_symbolic_links_imports(tmp_path):
    shutil.copytree(ROOT / "empnull", tmp_path / "empnull", ignore=shutil.ignore_patterns("adapters"))
    shutil.copytree(ROOT / "adapters", tmp_path / "adapters")
    (tmp_path / "empnull" / "adapters").write_text("../adapters")  # what git leaves in place of the link
    code = "import empnull.adapters._cli.command as command; print(command.__file__)"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert Path(found.strip()).samefile(tmp_path / "adapters" / "_cli" / "command.py")


def test_every_released_flag_is_still_there():
    flags = {name for parameter in main.params for name in (*parameter.opts, *parameter.secondary_opts)}
    assert set(RELEASED_FLAGS.split()) <= flags


def test_few_private_modules_lie_loose():
    loose = [path for folder in ("empnull", "adapters") for path in (ROOT / folder).glob("_[a-z]*.py")]
    assert 0 < len(loose) <= 8
