"""Half a leg, flown from its encounter to the match point, as in the paper's Eqs. 57 and 58.

A control is a throttle s and a vector u in RTN axes, with |u| ≤ s ≤ 1. Its impulse is u times the cap of
its segment, and it burns the log mass s × cap / c. A chemical manoeuvre is the same, with a fixed cap.
`adjoint` differentiates what is flown here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lgaframe.astro.compiled import Vec, add, dot, kernel, lincomb, norm, put, rtn_axes, scale, vec
from lgaframe.astro.kepler import propagate_with_stm, swept_angle
from lgaframe.astro.units import Floats
from lgaframe_plugins.scp.engine import EngineTable, performance

SERIES_LIMIT = 1 / math.e
"""Beyond this a, the equation g = exp(a g) that `_set_cap` solves by a series has no root."""

ARC = np.dtype(
    [
        ("epoch_s", "f8"),  # The epoch of the arc's far end, which is the end away from its encounter.
        ("elapsed_s", "f8"),  # The time taken to reach that end, which is negative in a backward half.
        ("log_mass", "f8"),
    ]
)
BURN = np.dtype(
    [
        ("segment_s", "f8"),
        ("cap_km_s", "f8"),  # The Δv at full throttle.
        ("cap_by_radius", "f8"),  # The derivatives of the cap.
        ("cap_by_log_mass", "f8"),
        ("cap_by_segment", "f8"),
        ("exhaust_km_s", "f8"),
        ("log_exhaust_by_radius", "f8"),
    ]
)


class Craft(NamedTuple):
    mu: float
    max_mass_kg: float
    engine: EngineTable
    most_impulse_kn_s: float = math.inf
    """One segment gives at most this."""
    chemical_exhaust_km_s: float = math.inf


class FlownLegs(NamedTuple):
    """Every leg, flown from both ends. A leg of n impulses has n + 2 arcs, which are in order of time."""

    controls: Floats
    """This and the next two have a line for each impulse."""
    dv_km_s: Floats
    burns: Any
    """These are `BURN` records."""
    arcs: Any
    """These are `ARC` records."""
    states: Floats
    """The state at each arc's far end, before the impulse there is applied."""
    matrices: Floats
    """Each arc's state transition matrix."""


class Half(NamedTuple):
    """Half a leg. Its k-th arc and segment are `sign` × k on from its first."""

    sign: int
    """This is 1 for the half flown forward from the departure, and -1 for the other."""
    first_arc: int
    first_segment: int
    segments: int
    epoch_s: float
    launch_s: float


def room_for_flight(controls: Floats, dv_km_s: Floats, legs: int) -> FlownLegs:
    arcs = len(controls) + 2 * legs
    return FlownLegs(
        controls,
        dv_km_s,
        np.zeros(len(controls), BURN),
        np.empty(arcs, ARC),
        np.empty((arcs, 6)),
        np.empty((arcs, 6, 6)),
    )


@kernel
def shoot_half(
    craft: Craft,
    half: Half,
    r: Vec,
    v: Vec,
    log_mass: float,
    burn_caps_km_s: Floats,
    adopt: bool,
    flight: FlownLegs,
) -> float:
    """Fly a half from its encounter, write it into `flight`, and return the angle that it sweeps.

    `flight` already has the length of each arc and segment. `burn_caps_km_s` is zero but at a manoeuvre.
    With `adopt`, each control is first set to give its segment's Δv, or as much of that as the engines can.
    """
    sign, swept_rad, epoch_s = half.sign, 0.0, half.epoch_s
    for k in range(half.segments + 1):
        index = half.first_arc + sign * k
        arc = flight.arcs[index]
        elapsed_s = arc["elapsed_s"]
        r0, v0 = r, v
        r, v, anomaly = propagate_with_stm(r0, v0, elapsed_s, craft.mu, flight.matrices[index])
        swept_rad += swept_angle(r0, v0, r, anomaly, craft.mu)
        epoch_s += elapsed_s
        put(flight.states[index], 0, r)
        put(flight.states[index], 3, v)
        arc["epoch_s"], arc["log_mass"] = epoch_s, log_mass
        if k < half.segments:
            segment = half.first_segment + sign * k
            burn, control, dv_km_s = flight.burns[segment], flight.controls[segment], flight.dv_km_s[segment]
            if burn_caps_km_s[segment]:
                burn["cap_km_s"], burn["exhaust_km_s"] = burn_caps_km_s[segment], craft.chemical_exhaust_km_s
            else:
                _set_cap(craft, half, norm(r), log_mass, epoch_s, burn)
            _set_impulse(r, v, burn["cap_km_s"], adopt, control, dv_km_s)
            v = lincomb(1.0, v, sign, vec(dv_km_s, 0))
            log_mass -= sign * control[0] * burn["cap_km_s"] / burn["exhaust_km_s"]
    return sign * swept_rad


@kernel
def _set_cap(craft: Craft, half: Half, radius_km: float, log_mass: float, epoch_s: float, burn: Any) -> None:
    """Write the cap T Δt / m of the paper's Eqs. 59 and 60, and its derivatives.

    Here m is the mass after the impulse, which a forward half does not know yet. At full throttle the mass
    falls by the factor g = exp(a g), where a = T Δt / (m⁻ c), and g ≈ 1 + a + 3a² / 2 errs on the safe side.
    """
    thrust_kn, exhaust_km_s, thrust_slope, exhaust_slope = performance(
        craft.engine, radius_km, epoch_s - half.launch_s
    )
    segment_s = burn["segment_s"]
    is_limited = thrust_kn * segment_s > craft.most_impulse_kn_s
    if is_limited:
        thrust_kn, thrust_slope = craft.most_impulse_kn_s / segment_s, 0.0
    mass_kg = craft.max_mass_kg * math.exp(log_mass)
    time_per_mass = segment_s / mass_kg
    exact_a = thrust_kn * time_per_mass / exhaust_km_s if half.sign > 0 else 0.0
    a = min(exact_a, SERIES_LIMIT)
    growth = 1 + a + 1.5 * a * a
    growth_exponent = (a + 3 * a * a) / growth if exact_a < SERIES_LIMIT else 0.0  # d ln g / d ln a

    cap_km_s = thrust_kn * time_per_mass * growth
    log_exhaust_slope = exhaust_slope / exhaust_km_s
    burn["cap_km_s"], burn["exhaust_km_s"] = cap_km_s, exhaust_km_s
    burn["log_exhaust_by_radius"] = log_exhaust_slope
    by_thrust = (1 + growth_exponent) * thrust_slope * time_per_mass * growth
    burn["cap_by_radius"] = by_thrust - growth_exponent * cap_km_s * log_exhaust_slope
    burn["cap_by_log_mass"] = -(1 + growth_exponent) * cap_km_s
    burn["cap_by_segment"] = 0.0 if is_limited else (1 + growth_exponent) * thrust_kn * growth / mass_kg


@kernel
def _set_impulse(r: Vec, v: Vec, cap_km_s: float, adopt: bool, control: Floats, dv_km_s: Floats) -> None:
    radial, transverse, normal = rtn_axes(r, v)
    if adopt:
        wanted = vec(dv_km_s, 0)
        wanted = scale(1 / max(cap_km_s, norm(wanted), 1e-30), wanted)
        control[0] = norm(wanted)
        put(control, 1, (dot(wanted, radial), dot(wanted, transverse), dot(wanted, normal)))
    direction = add(scale(control[1], radial), lincomb(control[2], transverse, control[3], normal))
    put(dv_km_s, 0, scale(cap_km_s, direction))
