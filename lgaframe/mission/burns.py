"""This module finds the errors between the keys that say where a spacecraft burns, stops and sheds mass."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from lgaframe.astro.bodies import Body
from lgaframe.mission.bodies import find_body
from lgaframe.mission.mistakes import InvalidKeys
from lgaframe.mission.tables import MissionTables

FLYBY_MODELS = "flyby", "flyby_burn"
THRUSTING_LEG_MODELS = "convex", "spiral"
BURNING_LEG_MODEL = "dsm"


def burn_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield the errors of chemical burns, stays, drops, final orbits and engines that are turned off."""
    yield from _chemical_mistakes(mission, invalid)
    yield from _stay_mistakes(mission, invalid)
    yield from _drop_mistakes(mission, invalid)
    yield from _dry_mass_mistakes(mission, invalid)
    yield from _final_orbit_mistakes(mission)
    if mission.is_optimized and not any(map(invalid.touches, ("engine", "chemical", "encounter"))):
        yield from _leg_model_mistakes(mission)
        yield from _unpowered_stops(mission)


def known_bodies(mission: MissionTables, invalid: InvalidKeys, index: int) -> Iterator[Body]:
    """Yield the bodies of an encounter, but for those whose names are mistakes."""
    for name in () if invalid.touches("encounter", index, "body") else mission.encounter[index].body:
        with suppress(LookupError):
            yield find_body(name, mission.centre, mission.body)


def _chemical_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    chemical, capture = mission.chemical, mission.arrival.capture
    if invalid.touches("chemical"):
        return
    if chemical is None:
        if capture and not (capture.isp_s or invalid.touches("arrival", "capture", "isp_s")):
            yield "arrival.capture, isp_s: the burn needs it, unless there is a [chemical] table"
        burns = {"launch, free_vinf_km_s": mission.launch.free_vinf_km_s is not None}
        for number, encounter in enumerate(mission.encounter, 1):
            burns |= {f"encounter {number}, {key}": getattr(encounter, key) for key in ("orbit", "leg_burns")}
        yield from (f"{key}: it asks for a burn, so add a [chemical] table" for key in burns if burns[key])
    elif mission.spacecraft and chemical.isp_s is None:
        yield "chemical, isp_s: a mission with a [spacecraft] needs it"
    elif not (mission.spacecraft or mission.engine or invalid.touches("spacecraft")):
        if mission.optimize.objective == "mass":
            yield 'optimize, objective: "mass" needs a [spacecraft] table. Add one, or choose "dv"'
        if (objective := mission.optimize.objective) in ("time", "c3") and chemical.dv_max_km_s is None:
            yield f'optimize, objective: "{objective}" needs a limit on the burns. Give chemical.dv_max_km_s'


def _stay_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    has_engine = mission.is_optimized or invalid.touches("engine") or invalid.touches("chemical")
    for index, encounter in enumerate(mission.encounter):
        where = f"encounter {index + 1}"
        if encounter.stay_days and index == 0:
            yield f"{where}, stay_days: there can be no stay at the launch. To leave later, move the window"
        elif encounter.stay_days and index == len(mission.encounter) - 1:
            yield (
                f"{where}, stay_days: the flight ends here, so nothing follows a stay. "
                'Use arrival.kind = "rendezvous", or [arrival.capture]'
            )
        elif encounter.stay_days and not has_engine:
            yield f"{where}, stay_days: stopping takes an engine. Add a [chemical] or an [engine] table"
        if encounter.stay_days and encounter.model in FLYBY_MODELS:
            yield f'{where}, model: "{encounter.model}" does not stop, and stay_days does. Leave one out'
        if encounter.orbit and not (encounter.stay_days or invalid.touches("encounter", index, "stay_days")):
            yield f"{where}, orbit: it needs stay_days. To end in orbit, use [arrival.capture]"
        for body in known_bodies(mission, invalid, index):
            if encounter.orbit and (mistake := encounter.orbit.mistake_at(body, "Leave the orbit out")):
                yield f"{where}, orbit: {mistake}"


def _drop_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield the first drop that the heaviest spacecraft could not make, even if it burnt nothing."""
    drops = [(number, each) for number, each in enumerate(mission.encounter, 1) if each.drop_kg]
    if not drops or invalid.touches("spacecraft"):
        return
    if (craft := mission.spacecraft) is None:
        yield f"encounter {drops[0][0]}, drop_kg: there are no masses. Add a [spacecraft] table"
        return
    if (at_launch_kg := mission.encounter[0].drop_kg) < 0:
        yield (
            f"encounter 1, drop_kg: {at_launch_kg:g} would be taken aboard without being launched. "
            "Add it to spacecraft.max_mass_kg"
        )
    left_kg = min(craft.max_mass_kg, mission.launch.most_lifted_kg(mission.launch_vinf_max_km_s**2))
    for number, encounter in drops:
        if encounter.drop_kg >= left_kg:
            yield (
                f"encounter {number}, drop_kg: {encounter.drop_kg:g} is all of the spacecraft or more, "
                f"which has at most {left_kg:g} kg there"
            )
            return
        left_kg -= min(encounter.drop_kg, 0) if encounter.optional else encounter.drop_kg
    if left_kg < craft.dry_mass_kg and any(encounter.drop_kg > 0 for _, encounter in drops):
        yield (
            f"encounter {drops[-1][0]}, drop_kg: at most {left_kg:g} kg is left, and dry_mass_kg = "
            f"{craft.dry_mass_kg:g}. That is the least final mass, so it does not include a drop"
        )


def _dry_mass_mistakes(mission: MissionTables, invalid: InvalidKeys) -> Iterator[str]:
    """Yield the error of a least final mass above the launch mass and all that is taken aboard."""
    drops = [("encounter", index, "drop_kg") for index in range(len(mission.encounter))]
    if (craft := mission.spacecraft) is None or any(invalid.touches(*key) for key in drops):
        return
    aboard_kg = sum(max(-encounter.drop_kg, 0) for encounter in mission.encounter)
    if craft.dry_mass_kg > craft.max_mass_kg + aboard_kg:
        aboard = f" and the {aboard_kg:g} kg taken aboard" if aboard_kg else ""
        most = f"max_mass_kg = {craft.max_mass_kg:g}{aboard}"
        yield f"spacecraft: dry_mass_kg = {craft.dry_mass_kg:g} exceeds {most}"


def _final_orbit_mistakes(mission: MissionTables) -> Iterator[str]:
    arrival = mission.arrival
    if arrival.final_orbit and (arrival.capture or arrival.vinf_max_km_s == 0):
        other = "[arrival.capture]" if arrival.capture else "a rendezvous"
        yield f"arrival.final_orbit: it follows a flyby, and {other} stops at the body. Leave one out"
    elif arrival.final_orbit and mission.encounter[-1].model == "arrival":
        yield (
            f'encounter {len(mission.encounter)}, model: "arrival" would replace the flyby that '
            "[arrival.final_orbit] follows, and let v∞ change freely. Leave the model out"
        )


def _leg_model_mistakes(mission: MissionTables) -> Iterator[str]:
    """Yield each leg model that is listed for a leg, and would search it with an engine that is off."""
    for index, encounter in enumerate(mission.encounter[1:], 1):
        listed = encounter.leg_models or mission.search.legs or ()
        where = f"encounter {index + 1}"
        if mission.leg_thrusts(index):
            continue
        switches = ["leg_thrust = false"] if mission.engine else []
        needs = [(name, "thrust", *switches) for name in THRUSTING_LEG_MODELS if switches]
        if not mission.leg_burns(index):
            if mission.chemical:
                switches.append(
                    f"{'chemical.burns_per_leg' if encounter.leg_burns is None else 'leg_burns'} = 0"
                )
            needs.append((BURNING_LEG_MODEL, "a manoeuvre", " and ".join(switches)))
        advice = "Leave it out" if encounter.leg_models else "It is in search.legs, so list this leg's own"
        for name, need, switch in needs:
            if name in listed:
                yield f'{where}, leg_models: "{name}" needs {need}, and the leg has {switch}. {advice}'


def _unpowered_stops(mission: MissionTables) -> Iterator[str]:
    """Yield each leg that must start or end at rest, with no engine. Such a coast never leaves its body."""
    encounters, last = mission.encounter, len(mission.encounter) - 1
    for index, (before, encounter) in enumerate(pairwise(encounters), 1):
        if mission.chemical or encounter.leg_thrust or set(before.body) & set(encounter.body):
            continue
        if encounter.stay_days or (index == last and mission.arrival.vinf_max_km_s == 0):
            task = "match this body's velocity"
        elif before.stay_days and not before.optional:
            task = f"leave the stay at encounter {index}"
        else:
            continue
        yield (
            f"encounter {index + 1}, leg_thrust: with the engines off, nothing can {task}. "
            "Turn them on, or add a [chemical] table"
        )
