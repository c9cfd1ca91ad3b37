"""Gathers every condition at the encounters of one flight: those of its parts, and a few more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Quantity
from lgaframe.mission import Mission
from lgaframe.problem import rows
from lgaframe.problem.expressions import Condition, Merit, dot
from lgaframe.problem.parts import Parts, TracedEvent
from lgaframe.problem.rows import CheckLabel
from lgaframe.problem.views import Event
from lgaframe.trajectory.tolerances import MASS_KG

LIGHTEST_KG = 1e-3
"""Keeps the logarithm of the mass finite when the mission states no dry mass."""
MIN_LIFTED_SHARE = 0.01
"""The floor on the launch mass is at least this share of the heaviest, whatever the launcher's curve."""


def gather_conditions(
    parts: Parts, traced: Sequence[TracedEvent], merit: Merit
) -> Iterator[tuple[CheckLabel, Condition]]:
    """Yield every condition at the encounters, with the words for its fault."""

    def labelled(where: str, source: str, condition: Condition) -> tuple[CheckLabel, Condition]:
        return CheckLabel(where, condition.what, condition.unit, source), condition

    events = [each.event for each in traced]
    for each, onward in zip(traced, [*events[1:], None]):
        event = each.event
        where = (
            "launch" if event.is_launch else "arrival" if event.is_arrival else f"encounter {event.index + 1}"
        )
        yield from (labelled(where, "", condition) for condition in each.rules.conditions)
        yield from (labelled(where, *stated) for stated in parts.conditions("at_encounter", event))
        if onward and onward.body == event.body and (parts.mission.chemical or not event.is_stay):
            yield from (labelled(where, "", condition) for condition in _escape(parts, event))
        for name, unknown in event.unknowns.items():
            yield labelled(
                where,
                "",
                Condition(name, unknown.symbol, least=unknown.least, most=unknown.most, imposed_as=()),
            )
    yield from (labelled("", *stated) for stated in parts.conditions("over_flight", events))
    if parts.mission.spacecraft is None:
        return
    heaviest_kg = parts.mission.masses.max_mass_kg
    yield labelled(
        "launch",
        "",
        Condition(
            "the mass",
            events[0].mass_kg,
            least=LIGHTEST_KG / 2,
            most=heaviest_kg,
            unit="kg",
            tolerance=MASS_KG,
            imposed_as=(),
        ),
    )
    if not rows.depends_on(merit_cost_km_s(merit), [event.mass_kg for event in events]):
        yield from (
            labelled("launch", "", condition) for condition in _launch_mass_floor(parts.mission, events[0])
        )


def _launch_mass_floor(mission: Mission, launch: Event) -> Iterator[Condition]:
    """Yield a least launch mass, if the mission states no least mass and its objective ignores the mass.

    Nothing else would stop the optimum from shedding all its mass. The floor is what the launcher lifts at
    the greatest C3.
    """
    if not (mission.launch.mass_min_kg or mission.masses.dry_mass_kg):
        heaviest_kg = mission.heaviest_launch_kg
        lifted_kg = mission.launch.lifted_kg(mission.launch_vinf_max_km_s**2)
        floor_kg = float(np.clip(lifted_kg, MIN_LIFTED_SHARE * heaviest_kg, heaviest_kg))
        yield Condition("the mass", launch.mass_kg, least=floor_kg, unit="kg", tolerance=math.inf)


def _escape(parts: Parts, event: Event) -> Iterator[Condition]:
    """Yield a least v∞ that carries a leg which returns to its body out of the sphere of influence first.

    In the time that such a leg is given, it swings out by about v∞ / n, where n is the body's mean motion.
    That is held to twice the sphere's radius. `verify` tests the path itself instead.
    """
    mission, sky = parts.mission, parts.ephemerides.sky
    name, opens_s = event.body.name, mission.launch_window_s[0]
    state = sky.states(name, np.clip(opens_s, *sky.span_s(name, opens_s)))
    axis_km = 1 / abs(2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / sky.mu_km3_s2)
    mean_motion_rad_s = np.sqrt(sky.mu_km3_s2 / axis_km**3)
    least_km_s = 2 * float(mean_motion_rad_s * event.body.sphere_of_influence_km(axis_km, mission.centre))
    if 0 < least_km_s < (mission.launch_vinf_max_km_s if event.is_launch else np.inf):
        shortfall_km_s = (least_km_s**2 - dot(event.vinf_out_km_s, event.vinf_out_km_s)) / (2 * least_km_s)
        yield replace(Condition.in_km_s(shortfall_km_s), tolerance=math.inf)


def merit_cost_km_s(merit: Merit) -> Quantity:
    """Return what the optimisers minimise for a merit."""
    if merit.cost_km_s is not None:
        return merit.cost_km_s
    return (-1 if merit.maximize else 1) * merit.value / merit.scale
