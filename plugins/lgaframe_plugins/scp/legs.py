"""The rows of all legs, and their derivatives by the encounters' unknowns.

The unknowns are those of `lgaframe.problem.columns`, and then the time of each manoeuvre on the arriving leg,
as a share of its thrust span. Each v∞ is in its body's RTN axes. In those, a
change of date carries the flyby's geometry along with it. The defects at each match point (the paper's
Eq. 61) are in equinoctial elements. Both choices make the problem far more linear than Cartesian ones.
"""

from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import Vec, add, cross, dot, kernel, lincomb, norm, put, rtn_axes, scale, vec
from lgaframe.astro.elements import elements_of
from lgaframe.astro.units import Floats, Ints
from lgaframe.problem import columns
from lgaframe.problem.body_table import BodyTable, body_motions
from lgaframe.problem.columns import EPOCH, LEG_DV, LOG_MASS
from lgaframe_plugins.scp.adjoint import (
    BY_LOG_MASS,
    BY_POSITION,
    BY_TIMES,
    BY_VELOCITY,
    DEFECTS,
    LONGITUDE,
    Seeds,
    nearest_turn,
    sweep_back,
)
from lgaframe_plugins.scp.shooting import Craft, FlownLegs, Half, shoot_half
from lgaframe_plugins.scp.timing import Timing

VINF_IN, VINF_OUT = columns.VINF_IN.start, columns.VINF_OUT.start
POSITION, VELOCITY, ACCELERATION, AXES, SPIN, FRAME = 0, 3, 6, 9, 18, 21
"""A frame is a body's position, velocity and acceleration, its R, T and N axes, and their spin."""
DEPARTURE, ARRIVAL, LAUNCH = range(3)
"""The encounters that a leg's row may touch, in order. Only a row that reads the launch date has the last."""


class Layout(NamedTuple):
    """Holds what stays fixed about the legs of one trajectory."""

    coasts_s: Floats
    """The (legs, 2) forced coasts after each departure and before each arrival."""
    leaving_mass_columns: Ints
    leaving_epoch_columns: Ints
    first_share_column: int
    burn_caps_km_s: Floats
    """The greatest size of each manoeuvre, and zero for each segment."""
    weights: Floats
    """The (legs, defects) factors that turn each defect into km/s."""


@kernel
def body_frames(bodies: BodyTable, epochs_s: Floats) -> Floats:
    """Return the frame of each line's body."""
    frames, motions = np.empty((len(epochs_s), FRAME)), body_motions(bodies, epochs_s)
    for frame, motion in zip(frames, motions):
        r, v, acceleration = vec(motion, 0), vec(motion, 3), vec(motion, 9)
        radial, transverse, normal = rtn_axes(r, v)
        speed_km_s = dot(v, transverse)
        spin = lincomb(speed_km_s / norm(r), normal, dot(acceleration, normal) / speed_km_s, radial)
        for index, vector in enumerate((r, v, acceleration, radial, transverse, normal, spin)):
            put(frame, 3 * index, vector)
    return frames


@kernel
def half_of(layout: Layout, timing: Timing, unknowns: Floats, leg: int, side: int) -> Half:
    """Return the half of a leg that is flown from its departure or from its arrival."""
    first = timing.first_impulse[leg]
    end = timing.first_impulse[leg + 1]
    forward = timing.forward[leg]
    return Half(
        sign=1 if side == DEPARTURE else -1,
        first_arc=first + 2 * leg if side == DEPARTURE else end + 2 * leg + 1,
        first_segment=first if side == DEPARTURE else end - 1,
        segments=forward if side == DEPARTURE else end - first - forward,
        epoch_s=unknowns[leg + side, _columns(layout, leg, side)[2]],
        launch_s=unknowns[0, EPOCH],
    )


@kernel
def _columns(layout: Layout, leg: int, side: int) -> tuple[int, int, int]:
    """Return the columns of the v∞, the log mass and the date from which a half starts."""
    if side == DEPARTURE:
        return VINF_OUT, layout.leaving_mass_columns[leg], layout.leaving_epoch_columns[leg]
    return VINF_IN, LOG_MASS, EPOCH


@kernel
def _thrust_span_s(layout: Layout, unknowns: Floats, leg: int) -> float:
    flight_s: float = unknowns[leg + 1, EPOCH] - unknowns[leg, layout.leaving_epoch_columns[leg]]
    return flight_s - layout.coasts_s[leg, DEPARTURE] - layout.coasts_s[leg, ARRIVAL]  # type: ignore[no-any-return]


@kernel
def _time_leg(layout: Layout, timing: Timing, unknowns: Floats, leg: int, flight: FlownLegs) -> None:
    """Write the length of each of a leg's arcs and segments."""
    first = timing.first_impulse[leg]
    end = timing.first_impulse[leg + 1]
    span_s = _thrust_span_s(layout, unknowns, leg)
    first_arc, last_arc = first + 2 * leg, end + 2 * leg + 1
    for arc in range(first_arc, last_arc + 1):
        flight.arcs[arc]["elapsed_s"] = 0.0
    flight.arcs[first_arc]["elapsed_s"] = layout.coasts_s[leg, DEPARTURE]
    flight.arcs[last_arc]["elapsed_s"] = -layout.coasts_s[leg, ARRIVAL]
    for time in range(1 + timing.free_burns[leg]):
        time_s = span_s * unknowns[leg + 1, layout.first_share_column + time - 1] if time else span_s
        for arc in range(first_arc, last_arc + 1):
            flight.arcs[arc]["elapsed_s"] += timing.arc_rates[arc, time] * time_s
        for impulse in range(first, end):
            flight.burns[impulse]["segment_s"] += timing.segment_rates[impulse, time] * time_s


@kernel
def _inertial(frame: Floats, local: Vec) -> Vec:
    return add(
        scale(local[0], vec(frame, AXES)),
        lincomb(local[1], vec(frame, AXES + 3), local[2], vec(frame, AXES + 6)),
    )


@kernel
def fly_legs(
    craft: Craft,
    layout: Layout,
    timing: Timing,
    frames: Floats,
    unknowns: Floats,
    adopt: bool,
    flight: FlownLegs,
    sweeps_rad: Floats,
) -> Floats:
    """Fly every leg into `flight`, bring its transfer angle up to date, and return the defects of each.

    `frames` is (encounters, 2, FRAME): each body on leaving it, and on arriving.
    """
    defects = np.zeros(layout.weights.shape)
    for leg, defect in enumerate(defects):
        _time_leg(layout, timing, unknowns, leg, flight)
        swept_rad = 0.0
        for side in range(2):
            half = half_of(layout, timing, unknowns, leg, side)
            vinf_column, mass_column, _ = _columns(layout, leg, side)
            frame, at_encounter = frames[leg + side, side], unknowns[leg + side]
            r = vec(frame, POSITION)
            v = add(vec(frame, VELOCITY), _inertial(frame, vec(at_encounter, vinf_column)))
            swept_rad += shoot_half(
                craft, half, r, v, at_encounter[mass_column], layout.burn_caps_km_s, adopt, flight
            )
            last = half.first_arc + half.sign * half.segments
            for i, element in enumerate(
                elements_of(vec(flight.states[last], 0), vec(flight.states[last], 3), craft.mu)
            ):
                defect[i] += half.sign * element
            defect[DEFECTS - 1] += half.sign * flight.arcs[last]["log_mass"]
        # Of the gaps in longitude that differ by whole turns, the one that keeps the revolutions counts.
        gap_rad = nearest_turn(-defect[LONGITUDE], sweeps_rad[leg] - swept_rad)
        sweeps_rad[leg], defect[LONGITUDE] = swept_rad + gap_rad, -gap_rad
        for i in range(DEFECTS):
            defect[i] *= layout.weights[leg, i]
        if len(defect) > DEFECTS:
            defect[DEFECTS] = -unknowns[leg + 1, LEG_DV]
            for impulse in range(timing.first_impulse[leg], timing.first_impulse[leg + 1]):
                defect[DEFECTS] += flight.controls[impulse, 0] * layout.burn_caps_km_s[impulse]
    return defects


@kernel
def differentiate_legs(
    mu: float,
    layout: Layout,
    timing: Timing,
    frames: Floats,
    unknowns: Floats,
    flight: FlownLegs,
    seeds: Seeds,
    first_rows: Ints,
    jacobian: Floats,
    by_controls: Floats,
) -> None:
    """Add the derivatives of the legs' rows to the zeroed `jacobian`, and write those by the controls."""
    defects = layout.weights.shape[1]
    for leg, first_row in enumerate(first_rows):
        leaving_column = layout.leaving_epoch_columns[leg]
        span_s = _thrust_span_s(layout, unknowns, leg)
        for side in range(2):
            half = half_of(layout, timing, unknowns, leg, side)
            vinf_column, mass_column, epoch_column = _columns(layout, leg, side)
            frame = frames[leg + side, side]
            # A later date moves the start along with the body, and turns v∞ with the body's axes.
            turning = cross(vec(frame, SPIN), _inertial(frame, vec(unknowns[leg + side], vinf_column)))
            r_by_date = vec(frame, VELOCITY)
            v_by_date = add(vec(frame, ACCELERATION), turning)
            for i, adjoint in enumerate(
                sweep_back(mu, half, timing, flight, seeds, leg, layout.weights[leg], by_controls)
            ):
                row = jacobian[first_row + i]
                by_r, by_v = vec(adjoint, BY_POSITION), vec(adjoint, BY_VELOCITY)
                for axis in range(3):
                    row[side, vinf_column + axis] = dot(by_v, vec(frame, AXES + 3 * axis))
                row[side, mass_column] = adjoint[BY_LOG_MASS]
                row[side, epoch_column] += dot(by_r, r_by_date) + dot(by_v, v_by_date)
                by_span = adjoint[BY_TIMES]
                for burn in range(timing.free_burns[leg]):
                    column = layout.first_share_column + burn
                    by_time = adjoint[BY_TIMES + 1 + burn]
                    by_span += by_time * unknowns[leg + 1, column]
                    row[ARRIVAL, column] += by_time * span_s
                row[DEPARTURE, leaving_column] -= by_span
                row[ARRIVAL, EPOCH] += by_span
        if defects > DEFECTS:
            jacobian[first_row + DEFECTS, ARRIVAL, LEG_DV] = -1.0
            for impulse in range(timing.first_impulse[leg], timing.first_impulse[leg + 1]):
                by_controls[impulse, DEFECTS, 0] = layout.burn_caps_km_s[impulse]
        for seed in range(seeds.first[leg], seeds.first[leg + 1]):
            row = jacobian[first_row + defects + seed - seeds.first[leg]]
            if timing.is_backward[seeds.arc[seed]]:
                row[ARRIVAL, EPOCH] += seeds.by_epoch[seed]
            else:
                row[DEPARTURE, leaving_column] += seeds.by_epoch[seed]
            if seeds.by_launch[seed]:
                row[LAUNCH if leg else DEPARTURE, EPOCH] += seeds.by_launch[seed]
