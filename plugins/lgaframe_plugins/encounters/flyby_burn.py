"""The powered flyby: one tangential burn at the periapsis that two half hyperbolas share.

With w = μ / rₚ, a half hyperbola turns v∞ by α = asin(w / (w + v∞²)) and has the speed √(v∞² + 2w) at
periapsis. The two halves make the whole turn, α⁻ + α⁺ = δ, and the burn is the change in that speed.
"""

import math
from typing import Any

from lgaframe.plugin import (
    Condition,
    EncounterRules,
    Event,
    InputError,
    Mission,
    Options,
    Quantity,
    angle_rad,
    atan2,
    dot,
    maximum,
    minimum,
    norm,
    sin,
    sqrt,
    where,
)
from lgaframe.trajectory.tolerances import ALTITUDE_KM, NEGLIGIBLE_TURN_RAD
from lgaframe_plugins.encounters.flyby import FAR_KM, unpowered_rules
from lgaframe_plugins.mismatch import SLOW_KM_S

NEWTON_STEPS = 7
"""These find w to seven digits or more, for any turn up to 179° and any two speeds within a ratio of 30."""
LEAST_WELL = 1e-12
"""w is kept above this many km²/s², where the flyby is too far off to matter."""


class FlybyBurn:
    """The body's gravity turns v∞, and a chemical burn at periapsis changes its length."""

    def __init__(self, mission: Mission, options: Options) -> None:
        last = None if mission.arrival.final_orbit else mission.encounter[-1].model
        if "flyby_burn" in (mission.encounter[0].model, last):
            raise InputError('model = "flyby_burn" cannot serve the first encounter or the last')
        if mission.chemical is None:
            raise InputError('model = "flyby_burn" needs a [chemical] table')

    @property
    def row_kernel(self) -> Any:
        from lgaframe_plugins.encounters.flyby_burn_cost import row

        return row

    def rules(self, event: Event) -> EncounterRules:
        if event.body.mu_km3_s2 == 0:
            return unpowered_rules(event)
        incoming, outgoing = event.vinf_in_km_s, event.vinf_out_km_s
        squares = (dot(incoming, incoming), dot(outgoing, outgoing))
        turn_rad = angle_rad(incoming, outgoing)
        well = well_km2_s2(squares, turn_rad)
        mu, radius_km = event.body.mu_km3_s2, event.body.radius_km
        deepest = mu / max(event.min_periapsis_km, ALTITUDE_KM)
        # As the difference of two chords, the limit on the turn is smooth where there is no turn.
        speed_km_s = sqrt(sum(squares) / 2 + SLOW_KM_S**2)
        half_sine = sin(sum(_half_turn_rad(deepest, square) for square in squares) / 2)
        apart = incoming / norm(incoming) - outgoing / norm(outgoing)
        excess_km_s = speed_km_s * (dot(apart, apart) / (4 * half_sine) - half_sine)
        altitude = Condition(
            f"the altitude that the turn needs at {event.body.name}",
            where(turn_rad <= NEGLIGIBLE_TURN_RAD, FAR_KM, mu / well - radius_km),
            least=event.min_periapsis_km - radius_km,
            unit="km",
            tolerance=ALTITUDE_KM,
            imposed_as=[Condition.in_km_s(excess_km_s)],
        )
        gain_km_s = _gain_km_s(squares, minimum(well, 2 * deepest))  # The cap is only for flybys far too low.
        return EncounterRules([altitude], dv_km_s=event.greatest(gain_km_s, -gain_km_s))

    def search_cost_km_s(self, event: Event) -> Quantity:
        """Return the burn, with the Δv of any turn that gravity cannot make added in quadrature."""
        from lgaframe_plugins.encounters.flyby_burn_cost import cost_km_s

        if event.is_arrival:  # The search does not know the v∞ that leaves for a final orbit.
            return 0.0
        incoming, outgoing = event.vinf_in_km_s, event.vinf_out_km_s
        well = event.body.mu_km3_s2 / max(event.min_periapsis_km, ALTITUDE_KM)
        return cost_km_s(norm(incoming), norm(outgoing), dot(incoming, outgoing), well)


def _half_turn_rad(well: Quantity, vinf_squared: Quantity) -> Quantity:
    return atan2(well, sqrt(vinf_squared * (vinf_squared + 2 * well) + LEAST_WELL**2))


def well_km2_s2(squares: tuple[Quantity, Quantity], turn_rad: Quantity) -> Quantity:
    """Return the w that makes a turn, by Newton's method. The turn is concave in w, so it converges.

    It starts from the w of an unpowered flyby whose v∞² is the harmonic mean of the two, which is exact for
    small turns and for equal speeds.
    """
    sine = minimum(sin(turn_rad / 2), math.sin(math.radians(179.9) / 2))
    first, second = (square + LEAST_WELL for square in squares)
    well = 2 * first * second / (first + second) * sine / (1 - sine) + LEAST_WELL
    for _ in range(NEWTON_STEPS):
        excess_rad = sum(_half_turn_rad(well, square) for square in (first, second)) - turn_rad
        slope = sum(sqrt(square / (square + 2 * well)) / (square + well) for square in (first, second))
        well = maximum(well - excess_rad / slope, LEAST_WELL)
    return well


def _gain_km_s(squares: tuple[Quantity, Quantity], well: Quantity) -> Quantity:
    before, after = squares
    return (after - before) / (sqrt(before + 2 * well) + sqrt(after + 2 * well))
