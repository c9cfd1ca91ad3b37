"""The mission's constraints on single legs: the launch asymptote, the capture, and the propellant."""

import math
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Bools, Floats, lengths
from lgaframe.mission import Mission
from lgaframe.mission.constraints import declination_excesses_km_s
from lgaframe.stages import Legs, Transfers

OPTIMISM = 2.0
"""An optimiser may find a leg this many times cheaper than the search did, by moving its dates."""
POWERS = 32
"""At which the engine's best exhaust speed is sought."""


def within_limits(
    mission: Mission, transfers: Transfers, legs: Legs, encounters: tuple[int, int]
) -> dict[str, Bools]:
    """For the key of each limit that applies between two encounters, which legs meet it."""
    meets, (start, end) = {}, encounters
    if start == 0 and mission.launch.declination_deg:
        excesses = declination_excesses_km_s(mission, transfers.depart.body.name, legs.vinf_out_km_s.T)
        meets["launch.declination_deg"] = np.max([np.zeros(len(legs)), *excesses], axis=0) <= 1e-5
    craft = mission.spacecraft
    # A lighter spacecraft needs less propellant, so only a dry mass makes the limit one on Δv.
    if craft and craft.propellant_max_kg and craft.dry_mass_kg:
        burnt = _least_burnt(mission, transfers, legs, arrives=end == len(mission.encounter) - 1)
        meets["spacecraft.propellant_max_kg"] = burnt <= math.log1p(craft.propellant_max_kg / craft.dry_mass_kg)
    return meets


def with_capture(mission: Mission, transfers: Transfers, legs: Legs, end: int) -> Legs:
    """The cost of the last leg includes the capture, so that chains are chosen with it."""
    capture = mission.arrival.capture
    if capture is None or end != len(mission.encounter) - 1:
        return legs
    burn_km_s = capture.dv_km_s(transfers.arrive.body, lengths(legs.vinf_in_km_s) ** 2)
    return replace(legs, dv_km_s=legs.dv_km_s + burn_km_s)


def _least_burnt(mission: Mission, transfers: Transfers, legs: Legs, arrives: bool) -> Floats:
    """A hopeful fall in log mass. All but the capture from rest is charged to the best engine."""
    capture, body = mission.arrival.capture, transfers.arrive.body
    certain, flexible_km_s = 0.0, legs.dv_km_s
    if capture and arrives:
        from_rest_km_s = capture.dv_km_s(body, 0.0)
        certain = from_rest_km_s / capture.exhaust_km_s
        flexible_km_s = flexible_km_s + capture.dv_km_s(body, lengths(legs.vinf_in_km_s) ** 2) - from_rest_km_s
    burnt: Floats = certain + flexible_km_s / _hopeful_exhaust_km_s(mission)
    return burnt


def _hopeful_exhaust_km_s(mission: Mission) -> float:
    engine, capture = mission.engine, mission.arrival.capture
    if engine is None:
        return capture.exhaust_km_s if capture else math.inf
    offered_kw = engine.count * np.linspace(*engine.power_kw, POWERS) if engine.power_kw else None
    _, exhaust_km_s = engine.performance() if offered_kw is None else engine.performance(offered_kw)
    return OPTIMISM * max(float(np.max(exhaust_km_s)), capture.exhaust_km_s if capture else 0.0)
