"""Finds the installed plugins, and resolves a mission's names to stages."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import entry_points
from typing import Any

import pluggy

from lgaframe import hookspecs
from lgaframe.astro.sky import Sky
from lgaframe.hookspecs import Plugin
from lgaframe.mission import InputError, Mission
from lgaframe.mission.errors import suggestion
from lgaframe.mission.reading import read_options
from lgaframe.options import Options
from lgaframe.stages import Ephemeris, FlybyModel, Hopper, LambertSolver, LegModel, Optimizer, Pruner, Ranker

TABLES = {
    "ephemeris": "models",
    "lambert_solver": "models",
    "flyby_model": "models",
    "leg_model": "search",
    "pruner": "search",
    "ranker": "search",
    "optimizer": "optimize",
    "hopper": "optimize",
}
"""For each kind of plugin, the table of the mission file that selects it and holds its options."""


class PluginError(InputError):
    """A plugin is badly declared, or has misbehaved."""


@dataclass(frozen=True)
class Registered:
    kind: str
    plugin: Plugin[Any]
    source: str
    """The module or class that offers it."""

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.plugin.build) or "").partition("\n")[0]


class Registry:
    """The plugins of every installed package, and of any `extra` modules or objects that have hooks."""

    def __init__(self, extra: Sequence[object] = ()) -> None:
        self.broken: list[str] = []
        self.found: dict[tuple[str, str], Registered] = {}
        manager = pluggy.PluginManager("lgaframe")
        manager.add_hookspecs(hookspecs)
        try:
            for source in (*self._installed(), *extra):
                if not manager.is_registered(source):
                    manager.register(source)
            manager.check_pending()
        except pluggy.PluginValidationError as error:
            hooks = ", ".join(f"lgaframe_{kind}()" for kind in TABLES)
            raise PluginError(f"{error}. The hooks are {hooks}") from error
        for kind in TABLES:
            for hook in getattr(manager.hook, f"lgaframe_{kind}").get_hookimpls():
                self._collect(kind, hook)

    def _installed(self) -> Iterator[object]:
        for entry in sorted(entry_points(group="lgaframe"), key=lambda entry: entry.value):
            try:
                yield entry.load()
            except Exception as error:
                self._note_broken(entry.value, error)

    def _note_broken(self, source: str, error: Exception) -> None:
        self.broken.append(f"The plugin module {source} failed to load: {type(error).__name__}: {error}")
        warnings.warn(self.broken[-1], stacklevel=1)

    def _collect(self, kind: str, hook: pluggy.HookImpl) -> None:
        source = getattr(hook.plugin, "__name__", type(hook.plugin).__name__)
        try:
            offer = hook.function()
        except Exception as error:
            self._note_broken(source, error)
            return
        for plugin in offer if isinstance(offer, list) else [offer] if offer else []:
            if not isinstance(plugin, Plugin):
                raise PluginError(f"{source}: lgaframe_{kind} must return a Plugin, or a list of them")
            key = kind, plugin.name.lower()
            if twin := self.found.get(key):
                raise PluginError(
                    f'two {_words(kind)} plugins are named "{key[1]}": {twin.source} and {source}'
                )
            self.found[key] = Registered(kind, plugin, source)

    def get(self, kind: str, name: str, where: str) -> Plugin[Any]:
        """The plugin that the key `where` asks for."""
        if found := self.found.get((kind, name)):
            return found.plugin
        advice = suggestion(name, [other for other_kind, other in self.found if other_kind == kind])
        raise InputError(" ".join([f'{where}: no {_words(kind)} "{name}".', advice, *self.broken]))


def _words(kind: str) -> str:
    return kind.replace("_", " ")


class Stages:
    """A mission's stages. Names and options are checked at once; a stage is built when first needed."""

    def __init__(
        self, mission: Mission, plugins: Sequence[object] = (), ephemeris: Ephemeris | None = None
    ) -> None:
        """An `ephemeris` stands in for the mission's own."""
        self.mission, self.plugins, self._ephemeris = mission, tuple(plugins), ephemeris
        self.registry = Registry(plugins)
        checks: list[Callable[[], object]] = [
            partial(self.registry.get, *wanted) for wanted in self._wanted()
        ]
        checks += [partial(self._check_sub_table, *place) for place in self._sub_tables()]
        mistakes = []
        for check in checks:
            try:
                check()
            except InputError as mistake:
                mistakes.append(str(mistake))
        if mistakes:
            raise InputError("\n".join(mistakes))

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, (self.mission, self.plugins, self._ephemeris)

    @cached_property
    def sky(self) -> Sky:
        mission = self.mission
        return Sky(
            mission.centre,
            mission.bodies,
            self._ephemeris or self.build("ephemeris", mission.models.ephemeris),
        )

    @cached_property
    def lambert(self) -> LambertSolver:
        solver: LambertSolver = self.build("lambert_solver", self.mission.models.lambert)
        return solver

    @cached_property
    def flyby(self) -> FlybyModel:
        model: FlybyModel = self.build("flyby_model", self.mission.models.flyby)
        return model

    @cached_property
    def leg_models(self) -> dict[str, LegModel]:
        legs = range(1, len(self.mission.encounter))
        names = dict.fromkeys(name for index in legs for name in self.mission.leg_models(index))
        return {name: self.build("leg_model", name) for name in names}

    @cached_property
    def pruners(self) -> dict[str, Pruner]:
        return {name: self.build("pruner", name) for name in self.mission.pruners}

    @cached_property
    def ranker(self) -> Ranker:
        ranker: Ranker = self.build("ranker", self.mission.ranker)
        return ranker

    @cached_property
    def optimizers(self) -> dict[str, Optimizer]:
        return {name: self.build("optimizer", name) for name in self.mission.optimize.optimizers}

    @cached_property
    def hoppers(self) -> dict[str, Hopper]:
        return {name: self.build("hopper", name) for name in self.mission.optimize.hoppers}

    def build(self, kind: str, name: str) -> Any:
        """Any plugin's stage, with the options that the mission gives it."""
        plugin = self.registry.get(kind, name, TABLES[kind])
        return plugin.build(self.mission, self._options(TABLES[kind], plugin))

    def _wanted(self) -> Iterator[tuple[str, str, str]]:
        mission = self.mission
        yield "ephemeris", mission.models.ephemeris, "models, ephemeris"
        yield "lambert_solver", mission.models.lambert, "models, lambert"
        yield "flyby_model", mission.models.flyby, "models, flyby"
        yield "ranker", mission.ranker, "search, ranker"
        yield from (("leg_model", name, "search, legs") for name in mission.search.legs or ())
        for number, encounter in enumerate(mission.encounter, 1):
            yield from (
                ("leg_model", name, f"encounter {number}, leg_models") for name in encounter.leg_models or ()
            )
        yield from (("pruner", name, "search, pruners") for name in mission.pruners)
        if mission.engine:
            yield from (("optimizer", name, "optimize, optimizers") for name in mission.optimize.optimizers)
            yield from (("hopper", name, "optimize, hoppers") for name in mission.optimize.hoppers)

    def _sub_tables(self) -> Iterator[tuple[str, str]]:
        for table in dict.fromkeys(TABLES.values()):
            yield from ((table, key) for key in getattr(self.mission, table).model_extra)

    def _check_sub_table(self, table: str, key: str) -> None:
        here = [found.plugin for found in self.registry.found.values() if TABLES[found.kind] == table]
        owners = [plugin for plugin in here if plugin.name.lower() == key]
        if not owners:
            known = [*type(getattr(self.mission, table)).model_fields, *(plugin.name for plugin in here)]
            raise InputError(f'{table}: no key or plugin "{key}". {suggestion(key, set(known))}')
        for plugin in [plugin for plugin in owners if plugin.options.model_fields] or owners:
            read_options(plugin.options, getattr(self.mission, table).model_extra[key], f"{table}.{key}")

    def _options(self, table: str, plugin: Plugin[Any]) -> Options:
        # Plugins of two kinds may share a name, as pykep's do; the sub-table is for those with options.
        name = plugin.name.lower()
        given = getattr(self.mission, table).model_extra.get(name, {}) if plugin.options.model_fields else {}
        return read_options(plugin.options, given, f"{table}.{name}")
