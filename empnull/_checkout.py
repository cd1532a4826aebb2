"""Make ``empnull.adapters`` importable in a checkout without symbolic links, as on Windows.

The adapters lie beside the package and ship inside it. In a checkout a link stands in for that.
"""

import sys
from importlib import util
from pathlib import Path

_NAME = "empnull.adapters"
_PACKAGE = Path(__file__).parent
_BESIDE = _PACKAGE.with_name("adapters") / "__init__.py"

if not (_PACKAGE / "adapters").is_dir() and _BESIDE.is_file() and _NAME not in sys.modules:
    _spec = util.spec_from_file_location(_NAME, _BESIDE)
    if _spec is not None and _spec.loader is not None:
        sys.modules[_NAME] = util.module_from_spec(_spec)
        _spec.loader.exec_module(sys.modules[_NAME])
        sys.modules["empnull"].__dict__["adapters"] = sys.modules[_NAME]
