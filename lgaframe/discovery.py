"""Finds the plugins: those installed, and those given from Python."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, Self

import pluggy

from lgaframe import hookspecs
from lgaframe.guards import GUARDS, Culprit, PluginError
from lgaframe.hookspecs import Plugin
from lgaframe.mission import InputError
from lgaframe.mission.errors import suggestion
from lgaframe.options import Options

TABLES = {
    "ephemeris": "models",
    "lambert_solver": "models",
    "flyby_model": "models",
    "leg_model": "search",
    "pruner": "search",
    "ranker": "search",
    "optimizer": "optimize",
    "hopper": "optimize",
    "exporter": "export",
}
"""For each kind of plugin, the table of the mission file that selects it and holds its options."""


@dataclass(frozen=True)
class Registered:
    kind: str
    plugin: Plugin[Any]
    source: str
    """The module or class that offers it."""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.plugin.build) or "").partition("\n")[0]

    @property
    def culprit(self) -> Culprit:
        return Culprit(self.kind, self.plugin.name, self.source)

    @classmethod
    def bare(cls, kind: str, plugin: Plugin[Any]) -> Self:
        """A plugin that no hook offers."""
        return cls(kind, plugin, getattr(plugin.build, "__module__", "Python"))


class Registry:
    """The plugins of every installed package, and any `extra`: plugins, or modules or objects with hooks."""

    def __init__(self, extra: Sequence[object] = ()) -> None:
        self.broken: list[str] = []
        self.found: dict[tuple[str, str], Registered] = {}
        for source in self._installed():
            self._collect(source, _hooks(source))
        for source in extra:
            self._add_extra(source)

    def _installed(self) -> Iterator[object]:
        for entry in sorted(entry_points(group="lgaframe"), key=lambda entry: entry.value):
            try:
                yield entry.load()
            except Exception as error:
                self._note_broken(entry.value, error)

    def _note_broken(self, source: str, error: Exception) -> None:
        self.broken.append(f"The plugin module {source} failed to load: {type(error).__name__}: {error}")
        warnings.warn(self.broken[-1], stacklevel=1)

    def _add_extra(self, source: object) -> None:
        if isinstance(source, Registered):
            self._add(source)
        elif isinstance(source, Plugin):
            for kind in _kinds(source):
                self._add(Registered.bare(kind, source))
        elif hooks := _hooks(source):
            self._collect(source, hooks)
        else:
            raise PluginError(
                f"plugins: {source!r} has no hooks. Give a Plugin, or a module or object whose hooks are "
                "marked with @hookimpl"
            )

    def _collect(self, owner: object, hooks: list[tuple[str, pluggy.HookImpl]]) -> None:
        source = getattr(owner, "__name__", type(owner).__name__)
        for kind, hook in hooks:
            try:
                offer = hook.function()
            except Exception as error:
                self._note_broken(source, error)
                continue
            for plugin in offer if isinstance(offer, list) else [offer] if offer else []:
                if not isinstance(plugin, Plugin):
                    raise PluginError(f"{source}: lgaframe_{kind} must return a Plugin, or a list of them")
                self._add(Registered(kind, plugin, source))

    def _add(self, new: Registered) -> None:
        name, build, options = new.plugin.name, new.plugin.build, new.plugin.options
        has_options = isinstance(options, type) and issubclass(options, Options)
        if not (isinstance(name, str) and callable(build) and has_options):
            raise PluginError(f"{new.source}: a Plugin takes a name, a builder and a subclass of Options")
        first = self.found.setdefault((new.kind, name.lower()), new)
        if not (_same(first.plugin.build, build) and _same(first.plugin.options, options)):
            raise PluginError(
                f'two {_words(new.kind)} plugins are named "{name.lower()}": {first.source} and {new.source}'
            )

    def get(self, kind: str, name: str, where: str) -> Registered:
        """The plugin that the key `where` asks for."""
        if found := self.found.get((kind, name)):
            return found
        advice = suggestion(name, [other for other_kind, other in self.found if other_kind == kind])
        raise InputError(" ".join([f'{where}: no {_words(kind)} "{name}".', advice, *self.broken]))


def _hooks(source: object) -> list[tuple[str, pluggy.HookImpl]]:
    """Each hook of a module or an object, with its kind."""
    manager = pluggy.PluginManager("lgaframe")
    manager.add_hookspecs(hookspecs)
    try:
        manager.register(source)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        hooks = ", ".join(f"lgaframe_{kind}()" for kind in TABLES)
        raise PluginError(f"{error}. The hooks are {hooks}") from error
    callers = {kind: getattr(manager.hook, f"lgaframe_{kind}") for kind in TABLES}
    return [(kind, hook) for kind, caller in callers.items() for hook in caller.get_hookimpls()]


def _kinds(plugin: Plugin[Any]) -> list[str]:
    """Of a plugin that came without a hook, from the methods of its class."""
    stage = plugin.build if isinstance(plugin.build, type) else object
    if kinds := [kind for kind, guard in GUARDS.items() if issubclass(stage, guard.protocol)]:
        return kinds
    raise PluginError(
        f'plugins: the kind of "{plugin.name}" is unknown, since its builder is not a class with all the '
        "methods of a stage. Give a module or object with a hook, such as lgaframe_pruner, that returns it"
    )


def _same(first: Any, second: Any) -> bool:
    """A class or function that reached a worker by value is a copy of the installed one, under its name."""
    names = [(getattr(it, "__module__", ""), getattr(it, "__qualname__", "<")) for it in (first, second)]
    return bool(first == second) or (names[0] == names[1] and "<" not in names[0][1])


def _words(kind: str) -> str:
    return kind.replace("_", " ")
