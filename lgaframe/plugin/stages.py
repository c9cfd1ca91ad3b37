"""Resolves a mission's names to stages."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from lgaframe.astro.serializable_ephemeris import FittedEphemeris, RecordedEphemeris
from lgaframe.astro.sky import BodyStates, Ephemeris
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.mission.reading import read_options
from lgaframe.mission.typos import key_advice
from lgaframe.options import Options, as_list
from lgaframe.plugin.guards import GUARDS, PluginError, PluginId
from lgaframe.plugin.guards.blame import PluginBug
from lgaframe.plugin.guards.wrappers import GuardedFlybyModel
from lgaframe.plugin.protocols import Hopper, LambertSolver, LegModel, Optimizer, Pruner, Ranker, Refiner
from lgaframe.plugin.registry import TABLES, Registered, Registry
from lgaframe.problem.ephemerides import Ephemerides
from lgaframe.problem.flyby import FlybyModel
from lgaframe.problem.local import Problem
from lgaframe.problem.parts import ModelWithLimits, Parts
from lgaframe.problem.statement import Statement
from lgaframe.trajectory.ranking import FRONT_OBJECTIVES

PART_KINDS = frozenset({"encounter_model", "constraint", "objective"})
"""The kinds of plugin that state the problem."""


class Stages:
    """A mission's stages. Names and options are checked at once; a stage is built when first needed."""

    def __init__(
        self,
        mission: Mission,
        plugins: Sequence[object] = (),
        ephemeris: Ephemeris | None = None,
        screens: bool = True,
    ) -> None:
        """An `ephemeris` stands in for the mission's own. Without `screens`, no constraint prunes."""
        self.screens = screens
        self.mission = mission
        self.plugins = tuple(as_list(plugins))
        self._ephemeris = ephemeris
        self.registry = Registry(self.plugins)
        self._built: dict[tuple[str, str], Any] = {}
        checks: list[Callable[[], object]] = [partial(self._check_choice, *it) for it in self._wanted()]
        checks += [partial(self._check_sub_table, *place) for place in self._sub_tables()]
        mistakes = []
        for check in checks:
            try:
                check()
            except PluginBug:
                raise
            except InputError as mistake:
                mistakes.append(mistake)
        if mistakes:
            kind = PluginError if any(isinstance(each, PluginError) for each in mistakes) else InputError
            raise kind("\n".join(dict.fromkeys(map(str, mistakes))))

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, (self.mission, self.plugins, self._ephemeris, self.screens)

    @cached_property
    def sky(self) -> BodyStates:
        mission = self.mission
        return BodyStates(
            mission.centre,
            mission.bodies,
            self._ephemeris or self._stage("ephemeris", mission.models.ephemeris),
        )

    @cached_property
    def lambert(self) -> LambertSolver:
        solver: LambertSolver = self._stage("lambert_solver", self.mission.models.lambert)
        return solver

    @cached_property
    def flyby(self) -> FlybyModel:
        model: FlybyModel = self._stage("flyby_model", self.mission.models.flyby)
        return model

    @cached_property
    def ephemerides(self) -> Ephemerides:
        """Any body at any date. States that were recorded for a search's grids cannot serve for that."""
        if isinstance(self._ephemeris, RecordedEphemeris):
            return Ephemerides(self.mission, partial(self._stage, "ephemeris", self.mission.models.ephemeris))
        return Ephemerides(self.mission, lambda: self.sky.ephemeris)

    @cached_property
    def statement(self) -> Statement:
        """The mission's encounter models, constraints and objectives."""
        return self.statement_with(None)

    def statement_with(self, flyby: FlybyModel | None) -> Statement:
        """Return the statement, with any other flyby model in place of the mission's own."""
        mission = self.mission
        if flyby is not None and not isinstance(flyby, GuardedFlybyModel):
            flyby = GuardedFlybyModel(flyby, PluginId("flyby_model", type(flyby).__name__, "Python"))
        models = [
            [self._stage("encounter_model", name) for name in mission.encounter_models(index)]
            for index in range(len(mission.encounter))
        ]
        parts = Parts(
            mission,
            self.ephemerides,
            flyby or self.flyby,
            [ModelWithLimits(*each) if len(each) > 1 else each[0] for each in models],
            {name: self._stage("constraint", name) for name in mission.constraint_names},
            {
                name: self._stage("objective", name)
                for name in (mission.optimize.objective, *FRONT_OBJECTIVES, mission.thrift_objective)
            },
        )
        return Statement(parts, partial(Stages.statement_with, self, flyby))

    @property
    def has_own_parts(self) -> bool:
        """Whether the mission names a constraint, or has any part of its problem from another package."""
        parts = [found for found in self.chosen() if found.kind in PART_KINDS]
        return bool(self.mission.constraints.model_extra) or not all(
            part.plugin_id.is_built_in for part in parts
        )

    @cached_property
    def leg_models(self) -> dict[str, LegModel]:
        legs = range(1, len(self.mission.encounter))
        names = dict.fromkeys(name for index in legs for name in self.mission.leg_models(index))
        return {name: self._stage("leg_model", name) for name in names}

    @cached_property
    def pruners(self) -> dict[str, Pruner]:
        return {name: self._stage("pruner", name) for name in self.mission.pruners}

    @cached_property
    def ranker(self) -> Ranker:
        ranker: Ranker = self._stage("ranker", self.mission.ranker)
        return ranker

    @cached_property
    def optimizers(self) -> dict[str, Optimizer]:
        return {name: self._stage("optimizer", name) for name in self.mission.optimize.optimizers}

    @cached_property
    def hoppers(self) -> dict[str, Hopper]:
        return {name: self._stage("hopper", name) for name in self.mission.optimize.hoppers}

    @cached_property
    def refiner(self) -> Refiner:
        refiner: Refiner = self._stage("refiner", self.mission.refine.refiner)
        return refiner

    def build(self, kind: str, name: str) -> Any:
        """Return any plugin's stage, with the options that the mission gives it, behind its guard."""
        found = self.registry.get(kind, name, TABLES[kind])
        options = self.options_of(found)
        with found.plugin_id.attribute_errors("build"):
            return GUARDS[kind](found.plugin.build(self.mission, options), found.plugin_id)

    def chosen(self) -> list[Registered]:
        """Return every plugin that the mission chooses, by name or by default."""
        return [self.registry.found[kind, name] for kind, name, _ in self._wanted()]

    def mistakes(self, kinds: Collection[str]) -> Iterator[str]:
        """Yield each reason why a stage of these kinds refuses the mission."""
        for kind, name in dict.fromkeys((kind, name) for kind, name, _ in self._wanted() if kind in kinds):
            found = self.registry.get(kind, name, TABLES[kind])
            try:
                if found.plugin.check is None:
                    self._stage(kind, name)
                    continue
                with found.plugin_id.attribute_errors("check"):
                    found.plugin.check(self.mission, self.options_of(found))
            except PluginError:
                raise
            except InputError as mistake:
                yield from str(mistake).splitlines()

    def _stage(self, kind: str, name: str) -> Any:
        if (kind, name) not in self._built:
            self._built[kind, name] = self.build(kind, name)
        return self._built[kind, name]

    def _wanted(self) -> Iterator[tuple[str, str, str]]:
        mission = self.mission
        yield "ephemeris", mission.models.ephemeris, "models, ephemeris"
        yield "lambert_solver", mission.models.lambert, "models, lambert"
        yield "flyby_model", mission.models.flyby, "models, flyby"
        for index in range(len(mission.encounter)):
            where = f"encounter {index + 1}, model"
            yield from (("encounter_model", name, where) for name in mission.encounter_models(index))
        # A key of [constraints] that names no plugin is reported as a key.
        named = [name for name in mission.constraint_names if ("constraint", name) in self.registry.found]
        yield from (("constraint", name, "constraints") for name in named)
        yield "objective", mission.optimize.objective, "optimize, objective"
        yield "ranker", mission.ranker, "search, ranker"
        yield from (("leg_model", name, "search, legs") for name in mission.search.legs or ())
        for number, encounter in enumerate(mission.encounter, 1):
            yield from (
                ("leg_model", name, f"encounter {number}, leg_models") for name in encounter.leg_models or ()
            )
        for index, encounter in enumerate(mission.encounter):
            if index and not (encounter.leg_models or mission.search.legs):
                yield from (("leg_model", name, "search, legs") for name in mission.leg_models(index))
        yield from (("pruner", name, "search, pruners") for name in mission.pruners)
        if mission.is_optimized:
            yield from (("optimizer", name, "optimize, optimizers") for name in mission.optimize.optimizers)
            yield from (("hopper", name, "optimize, hoppers") for name in mission.optimize.hoppers)
            yield "refiner", mission.refine.refiner, "refine, refiner"

    def _check_choice(self, kind: str, name: str, where: str) -> None:
        """An option may be required of a plugin that has no sub-table."""
        found = self.registry.get(kind, name, where)
        if any(field.is_required() for field in found.plugin.options.model_fields.values()):
            self.options_of(found)

    def _sub_tables(self) -> Iterator[tuple[str, str]]:
        for table in dict.fromkeys(TABLES.values()):
            yield from ((table, key) for key in getattr(self.mission, table).model_extra)

    def _check_sub_table(self, table: str, key: str) -> None:
        here = {place: found for place, found in self.registry.found.items() if TABLES[found.kind] == table}
        owners = [found for (_, name), found in here.items() if name == key]
        if not owners:
            known = {*type(getattr(self.mission, table)).model_fields, *(name for _, name in here)}
            advice = [key_advice(key, known), *self.registry.broken]
            raise InputError(" ".join([f'{table}: no key or plugin "{key}".', *advice]))
        if any((found.kind, key) in self.registry.rivals for found in owners):
            return  # there is no telling whose table it is, and a mission that uses either is refused
        owners = [found for found in owners if found.plugin.options.model_fields] or owners
        if table == "constraints" and (home := getattr(owners[0].plugin.build, "key", None)):
            raise InputError(f"constraints, {key}: this is written as {home}")
        wanted = {(kind, name) for kind, name, _ in self._wanted()}
        for found in [found for found in owners if (found.kind, key) in wanted] or owners[:1]:
            self._read_options(found, getattr(self.mission, table).model_extra[key])

    def options_of(self, found: Registered) -> Options:
        """Return the options that the mission gives a plugin."""
        # Plugins of two kinds may share a name, as pykep's do; the sub-table is for those with options.
        given = getattr(self.mission, TABLES[found.kind]).model_extra.get(found.plugin.name.lower(), {})
        return self._read_options(found, given if found.plugin.options.model_fields else {})

    def _read_options(self, found: Registered, given: Any) -> Options:
        table, name = TABLES[found.kind], found.plugin.name.lower()
        with found.plugin_id.attribute_errors("options"):  # Its validators are the plugin's code.
            if found.is_plain_key:
                return read_options(found.plugin.options, {} if given == {} else {name: given}, table)
            is_switch = found.kind == "constraint" and isinstance(given, bool)
            return read_options(found.plugin.options, {} if is_switch else given, f"{table}.{name}")


def with_statement(problem: Problem) -> Problem:
    """Return a problem whose statement is that of its mission, goal and flyby model.

    The problems of a run already have theirs. One that was made or changed by hand gets a new one.
    """
    mission, held = problem.mission, problem.statement
    if held and held.parts.flyby is problem.flyby and problem.goal.objective in held.parts.objectives:
        if held.mission is mission:
            return problem
        settings = mission.optimize.model_copy(
            update={"max_iterations": held.mission.optimize.max_iterations}
        )
        if held.mission == mission.model_copy(update={"optimize": settings}):
            return problem
    if problem.goal.objective not in FRONT_OBJECTIVES:
        settings = mission.optimize.model_copy(update={"objective": problem.goal.objective})
        mission = mission.model_copy(update={"optimize": settings})
    known = held.ephemerides.sky.ephemeris if held else None
    tracks = {**(known.tracks if isinstance(known, FittedEphemeris) else {}), **problem.tracks}
    statement = Stages(mission, problem.plugins, FittedEphemeris(tracks)).statement_with(problem.flyby)
    return replace(problem, flyby=statement.parts.flyby, statement=statement)
