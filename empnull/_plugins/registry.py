"""The plugin host: discovery, registration and look-up by name."""

from __future__ import annotations

import re
import threading
from importlib import metadata
from typing import Any, NamedTuple

import pluggy

from empnull import estimators, noise
from empnull._basics import arguments
from empnull._basics.errors import InputError, PluginError, PluginWarning, warn
from empnull._basics.markers import PROJECT, hookimpl
from empnull._plugins import hookspecs
from empnull._plugins.tool import Tool
from empnull.estimators._base import Estimator
from empnull.noise._base import Noise, NoiseFamily
from empnull.noise._checks import on_first_use

_HOOKS: dict[str, tuple[str, tuple[type, ...]]] = {
    "estimator": ("empnull_estimators", (Estimator,)),
    "noise law": ("empnull_noises", (Noise, NoiseFamily)),
    "tool": ("empnull_tools", (Tool,)),
}
_REGISTERED = "empnull.register"
BUILT_IN: list[object] = [estimators, noise]  # the package adds the adapters' tools


class PluginInfo(NamedTuple):
    """An installed estimator, noise law or tool.

    Attributes:
        kind: ``"estimator"``, ``"noise law"`` or ``"tool"``.
        name: What to pass as ``method=`` or ``noise=``.
        source: ``"built-in"``, ``"empnull.register"``, or the distribution and its entry point.
    """

    kind: str
    name: str
    source: str


class _Offer:
    """A plugin that offers one estimator, noise law or tool."""

    def __init__(self, item: Estimator | Noise | NoiseFamily | Tool) -> None:
        self.item = item

    @hookimpl
    def empnull_estimators(self) -> list[Estimator]:
        return [self.item] if isinstance(self.item, Estimator) else []

    @hookimpl
    def empnull_noises(self) -> list[Noise | NoiseFamily]:
        return [self.item] if isinstance(self.item, Noise | NoiseFamily) else []

    @hookimpl
    def empnull_tools(self) -> list[Tool]:
        return [self.item] if isinstance(self.item, Tool) else []


class _Entry(NamedTuple):
    info: PluginInfo
    item: Any
    plugin: object


class _Host:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(PROJECT)
        self.manager.add_hookspecs(hookspecs)
        self.entries: list[_Entry] = []
        for plugin in BUILT_IN:
            self.add(plugin, "built-in")

    def discover(self) -> None:
        # One at a time: pluggy's own loader stops at the first entry point that raises.
        for point in metadata.entry_points(group=PROJECT):
            origin = f"{point.dist.name} {point.dist.version} " if point.dist else ""
            source = f"{origin}({point.name} = {point.value})"
            try:
                self.add(point.load(), source)
            except Exception as error:
                reason = f"{type(error).__name__}: {error}"
                warn(f"The plugin {source} failed to load and is skipped. {reason}", PluginWarning)

    def add(self, plugin: object, source: str) -> list[_Entry]:
        """Register a plugin whole, or not at all."""
        if self.manager.is_registered(plugin):
            raise PluginError(f"{plugin!r} is already registered.")
        try:
            self.manager.register(plugin, name=str(id(plugin)))
            self.manager.check_pending()  # a misspelt hook is otherwise never noticed
            entries = self._offers(plugin, source)
        except Exception as error:
            self.remove(plugin)
            if isinstance(plugin, type) and not isinstance(error, pluggy.PluginValidationError):
                raise PluginError(
                    f"{plugin.__name__} is a class. Register an instance: {plugin.__name__}()."
                ) from error
            raise
        self.entries += entries
        return entries

    def _offers(self, plugin: object, source: str) -> list[_Entry]:
        others = [other for other in self.manager.get_plugins() if other is not plugin]
        entries = []
        for kind, (hook, types) in _HOOKS.items():
            for items in self.manager.subset_hook_caller(hook, others)():
                if not isinstance(items, list | tuple) or not all(isinstance(i, types) for i in items):
                    raise PluginError(f"{hook} must return a list of {types[0].__name__}; got {items!r}.")
                entries += [_Entry(PluginInfo(kind, item.name, source), item, plugin) for item in items]
        if not entries:
            raise PluginError(f"{plugin!r} offers no estimator, noise law or tool. Is @hookimpl missing?")
        return entries

    def remove(self, plugin: object) -> None:
        if self.manager.is_registered(plugin):
            self.manager.unregister(plugin)
        self.entries = [entry for entry in self.entries if entry.plugin is not plugin]

    def table(self) -> dict[tuple[str, str], _Entry]:
        table: dict[tuple[str, str], _Entry] = {}
        for entry in self.entries:
            first = table.setdefault(entry.info[:2], entry)
            if first is not entry:
                kind, name, source = entry.info
                raise PluginError(
                    f"Duplicate {kind} name {name!r}: it comes from both {first.info.source} and"
                    f" {source}. Rename or remove one of them."
                )
        return table


_lock = threading.RLock()
_current: _Host | None = None


def _host() -> _Host:
    global _current
    with _lock:
        if _current is None:
            _current = _Host()  # set first: a plugin may use empnull while it is imported
            _current.discover()
        return _current


def register(plugin: object, *, replace: bool = False) -> None:
    """Register without packaging, for this process.

    Args:
        plugin: An ``Estimator``, a ``Noise``, a ``NoiseFamily``, a ``Tool``, or a module or object with
            hooks.
        replace: Replace what was registered under the same name, as when a notebook cell runs
            again. Built-in and installed names are never replaced.
    """
    host = _host()
    if isinstance(plugin, Estimator | Noise | NoiseFamily | Tool):
        plugin = _Offer(plugin)
    with _lock:
        if replace and any(e.plugin is plugin and e.info.source == _REGISTERED for e in host.entries):
            host.remove(plugin)
        try:
            added = {entry.info for entry in host.add(plugin, _REGISTERED)}
        except pluggy.PluginValidationError as error:
            raise PluginError(f"{plugin!r} is no valid plugin: {error}") from error
        for entry in host.entries if replace else ():
            if entry.info in added and entry.plugin is not plugin:
                host.remove(entry.plugin)
        try:
            host.table()
        except PluginError:
            host.remove(plugin)
            raise


def unregister(name: str) -> None:
    """Remove what ``register`` added under ``name``, with all that came in the same plugin."""
    host = _host()
    with _lock:
        found = [entry for entry in host.entries if entry.info[1:] == (name, _REGISTERED)]
        if not found:
            raise PluginError(f"Nothing named {name!r} was added with empnull.register.")
        for entry in found:
            host.remove(entry.plugin)


def plugins(kind: str | None = None) -> list[PluginInfo]:
    """List every estimator and noise law, or everything of one ``kind``, with where it came from."""
    kinds = ("estimator", "noise law") if kind is None else (arguments.one_of("kind", kind, _HOOKS),)
    return [entry.info for one in kinds for entry in _host().entries if entry.info.kind == one]


def tools() -> tuple[Tool, ...]:
    """Every tool, those of plugins first, so that they can take over a kind of table."""
    entries = [entry for entry in _host().table().values() if entry.info.kind == "tool"]
    return tuple(entry.item for entry in sorted(entries, key=lambda entry: entry.info.source == "built-in"))


def _named(kind: str, name: str) -> Any:
    table = _host().table()
    if (kind, name) not in table:
        known = ", ".join(known_name for known_kind, known_name in table if known_kind == kind)
        raise PluginError(f"Unknown {kind} {name!r}. The known ones are: {known}.")
    return table[kind, name].item


def find_estimator(method: object) -> Estimator:
    if not isinstance(method, str | Estimator):
        raise InputError(f"method must be the name of an estimator, or an Estimator; got {method!r}.")
    return method if isinstance(method, Estimator) else _named("estimator", method)


def find_noise(law: object, options: dict[str, Any] | None = None) -> Noise:
    """Resolve a ``noise=`` argument. A family's parameters are taken out of ``options``."""
    return on_first_use(named_noise(law, options))


def named_noise(law: object, options: dict[str, Any] | None = None) -> Noise:
    if isinstance(law, Noise):
        return law
    if hasattr(law, "pdf"):
        return noise.from_scipy(law)
    if callable(law):
        return noise.from_cf(law)
    if not isinstance(law, str):
        raise InputError(
            "noise must be a name, a Noise, a characteristic function or a frozen scipy"
            f" distribution; got {law!r}."
        )
    words: list[Any]
    call = re.fullmatch(r"([^(]+)\((.*)\)", law)
    if call is None or ("noise law", law) in _host().table():
        found, words = _named("noise law", law), []
    else:
        found, words = _named("noise law", call[1]), call[2].split(",")
    if isinstance(found, Noise):
        if words:
            raise InputError(f"The noise law {found.name!r} takes no parameters; got {law!r}.")
        return found
    if not words and options:
        words = [options.pop(name) for name in found.parameters if name in options]
    try:
        numbers = [float(word) for word in words]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != len(found.parameters):
        form = f"{found.name}({', '.join(found.parameters)})"
        raise InputError(f"The noise law {found.name!r} needs numbers, as in noise={form!r}; got {law!r}.")
    built: Noise = found.build(*numbers)
    return built
