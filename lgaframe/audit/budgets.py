"""This module finds budgets of mass and of Δv that no trajectory can meet, or that may not be meant."""

import math
from collections.abc import Iterator

from lgaframe.audit.bodies import flyby_indices
from lgaframe.audit.orbits import orbits_at_bodies
from lgaframe.mission import Mission

MAX_LIKELY_DV_KM_S = 100.0
"""A limit on chemical Δv that is above this was more likely given in m/s."""


def refusals(mission: Mission) -> Iterator[str]:
    """Yield a line for each limit that the launcher, or the burns that cannot be avoided, would break."""
    if mission.is_optimized and mission.spacecraft:
        yield from (too_heavy := list(_launcher_mistakes(mission)))
        if mission.chemical and not too_heavy:
            yield from _mass_mistakes(mission)
    most_km_s = mission.chemical.dv_max_km_s if mission.chemical else None
    least_km_s = sum(burn_km_s * count for burn_km_s, count in _least_burns(mission).values())
    if most_km_s is not None and most_km_s < least_km_s:
        yield (
            f"chemical, dv_max_km_s: {most_km_s:g} is below {least_km_s:.4g}, which the burns into and out "
            "of orbit take even with no v∞. Raise it, or give a more eccentric orbit"
        )


def cautions(mission: Mission) -> Iterator[str]:
    """Yield a line for each limit or drop that is unlikely."""
    if mission.chemical and (most_km_s := mission.chemical.dv_max_km_s or 0) > MAX_LIKELY_DV_KM_S:
        yield f"chemical, dv_max_km_s: no burns add up to {most_km_s:g} km/s. Is it in m/s?"
    if (craft := mission.spacecraft) is None or not mission.is_optimized:
        return
    for number, encounter in enumerate(mission.encounter, 1):
        if -encounter.drop_kg > craft.max_mass_kg:
            yield f"encounter {number}, drop_kg: more is taken aboard than is launched. Is it in grams?"
        is_flyby = number - 1 in flyby_indices(mission) and not encounter.model
        if encounter.drop_kg < 0 and is_flyby:
            yield (
                f"encounter {number}, drop_kg: {-encounter.drop_kg:g} kg is taken aboard in a flyby, at full "
                "speed and for no Δv. Give stay_days to stop there, or a positive number to leave mass"
            )
    aboard_kg = sum(max(-encounter.drop_kg, 0) for encounter in mission.encounter)
    if 0 < craft.dry_mass_kg <= -sum(encounter.drop_kg for encounter in mission.encounter):
        yield (
            f"spacecraft, dry_mass_kg: it is the least final mass, and the {aboard_kg:g} kg taken aboard "
            "meet it alone, so the whole spacecraft may be burnt. Add that mass to it"
        )


def least_dropped_kg(mission: Mission) -> float:
    """Return the least mass that any route leaves behind. It is negative if more is taken aboard."""
    return sum(min(each.drop_kg, 0) if each.optional else each.drop_kg for each in mission.encounter)


def _launcher_mistakes(mission: Mission) -> Iterator[str]:
    heaviest_kg, launch = mission.heaviest_launch_kg, mission.launch
    if heaviest_kg <= 0 and launch.mass_table:
        yield "launch, mass_table: the launcher lifts nothing at any C3 allowed"
        return
    if heaviest_kg <= 0:
        yield "launch, mass_kg: the launcher lifts nothing at any C3 allowed. The constant term comes first"
        return
    dry_kg, aboard_kg = mission.masses.dry_mass_kg, max(-least_dropped_kg(mission), 0)
    lifted = f"more than the launcher can lift, {heaviest_kg:.6g} kg at best"
    if dry_kg > heaviest_kg + aboard_kg:
        aboard = f", and the {aboard_kg:g} kg taken aboard" if aboard_kg else ""
        yield f"spacecraft, dry_mass_kg: {dry_kg:g} is {lifted}{aboard}"
    if (launch.mass_min_kg or 0) > heaviest_kg:
        yield f"launch, mass_min_kg: {launch.mass_min_kg:g} is {lifted}"


def _mass_mistakes(mission: Mission) -> Iterator[str]:
    """Fly the heaviest spacecraft through the least burns and the drops, by the rocket equation."""
    left_kg = mission.heaviest_launch_kg
    burns = _least_burns(mission)
    capture = mission.arrival.capture
    why = "after the burns into and out of orbit, even with no v∞"
    for index, encounter in enumerate(mission.encounter):
        (burn_km_s, count) = burns.get(index, (0.0, 0))
        is_last = index == len(mission.encounter) - 1
        exhaust_km_s = capture.exhaust_km_s if capture and is_last else mission.chemical_exhaust_km_s
        kept = math.exp(-burn_km_s / exhaust_km_s)
        left_kg *= kept
        drop_kg = min(encounter.drop_kg, 0) if encounter.optional else encounter.drop_kg
        if drop_kg > 0 and drop_kg >= left_kg:
            yield f"encounter {index + 1}, drop_kg: at most {left_kg:.5g} kg is there to drop, {why}"
            return
        left_kg = (left_kg - drop_kg) * (kept if count == 2 else 1)
    if left_kg < mission.masses.dry_mass_kg:
        yield (
            f"spacecraft, dry_mass_kg: at most {left_kg:.5g} kg is left {why}. "
            "Lower it, or give a more eccentric orbit"
        )


def _least_burns(mission: Mission) -> dict[int, tuple[float, int]]:
    """Return the burn between each orbit and a parabola, and how often it is made, by encounter index."""
    least: dict[int, tuple[float, int]] = {}
    for each in orbits_at_bodies(mission):
        if not (encounter := mission.encounter[each.index]).optional:
            burns = float(each.orbit.dv_km_s(each.body, 0.0)), 2 if encounter.stay_days else 1
            least[each.index] = min(burns, least.get(each.index, burns))
    return least
