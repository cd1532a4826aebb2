"""The markers of the hooks, which the built-in estimators and noise laws use as any plugin does."""

import pluggy

PROJECT = "empnull"  # also the entry-point group

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
