"""The state at each end of a leg, from the same unknowns that patched conics have.

At a planet, each v∞ is an asymptote of the osculating hyperbola at periapsis. So the mission's conditions on
v∞ hold as they are written, and a leg depends on its v∞ almost as linearly as a Kepler arc does. With S along
v∞, B̂ toward the aim point and the eccentricity e, the directions of the position and the velocity are

    r̂ = ±S / e + √(1 - 1/e²) B̂        v̂ = √(1 - 1/e²) S ∓ B̂ / e

with the upper signs for an incoming v∞. A flyby's plane and periapsis follow from its turn. Any other
periapsis is at a given altitude, on the prograde orbit that is least inclined to the planet's equator.
"""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from lgaframe.astro.bodies import SUN, Body, north_pole
from lgaframe.astro.flyby import eccentricity
from lgaframe.astro.units import Bools, Floats, Quantity, lengths
from lgaframe.nbody.scope import arrival_altitude_km, is_flyby, is_planet
from lgaframe.problem.columns import EPOCH, VINF_IN, VINF_OUT
from lgaframe.problem.evaluation import evaluate
from lgaframe.problem.expressions import angle_rad
from lgaframe.problem.local import Problem
from lgaframe.trajectory import Trajectory
from lgaframe_plugins.encounters.flyby_burn import well_km2_s2
from lgaframe_plugins.scp.encounters import EncounterRows, inertial, turned
from lgaframe_plugins.scp.legs import ACCELERATION, ARRIVAL, AXES, DEPARTURE, FRAME, VELOCITY

VINF_OF_SIDE = {DEPARTURE: VINF_OUT, ARRIVAL: VINF_IN}
FIRST_SPHERES, FARTHEST_SPHERES = 1.0, 3.0
"""However slight its turn, a flyby starts within this many spheres of influence, and stays within this."""
SLOW_SHARE = 0.1
"""A v∞ below this share of the escape speed at the sphere of influence has too little direction to steer by.

Such an end is flown on a parabola, whose direction has unknowns of its own: an azimuth and a latitude.
"""
BOUND_KM2_S2 = 1e-5
"""That parabola has this much less C3 than zero, so that rounding cannot give it a v∞."""


@dataclass(frozen=True)
class Ends:
    """The two ends of every leg of a guess."""

    problem: Problem
    guess: Trajectory

    @cached_property
    def bodies(self) -> list[Body]:
        return [self.problem.stated.ephemerides.bodies[name] for name in self.guess.bodies]

    @cached_property
    def flybys(self) -> list[int]:
        """The places of the flybys of planets."""
        places = enumerate(zip(self.guess.route, self.bodies))
        return [
            place
            for place, (index, body) in places
            if is_planet(body) and is_flyby(self.problem.mission, index)
        ]

    @cached_property
    def body_states(self) -> Floats:
        tracks, guess = self.problem.tracks, self.guess
        return np.vstack(
            [tracks[name].states(guess.epochs_s[[place]]) for place, name in enumerate(guess.bodies)]
        )

    @cached_property
    def spheres_km(self) -> Floats:
        """The radius of each planet's sphere of influence, and zero for any other body."""
        distances_km = lengths(self.body_states[:, :3])
        return np.array(
            [is_planet(it) * it.sphere_of_influence_km(r, SUN) for it, r in zip(self.bodies, distances_km)]
        )

    @cached_property
    def speeds_km_s(self) -> Floats:
        """The (places, 2) size of the guess's v∞ on leaving and on arriving, or NaN where there is none."""
        leaving = lengths(self.guess.vinf_out_km_s)
        arriving = lengths(self.guess.vinf_in_km_s)
        return np.column_stack([np.r_[leaving, np.nan], np.r_[np.nan, arriving]])

    @cached_property
    def escapes_km_s(self) -> Floats:
        """The escape speed at each sphere of influence."""
        return np.sqrt([2 * it.mu_km3_s2 / r if r else 0.0 for it, r in zip(self.bodies, self.spheres_km)])

    @cached_property
    def is_slow(self) -> Bools:
        """Whether each of the (places, 2) ends is flown on a parabola."""
        is_slow: Bools = self.speeds_km_s < SLOW_SHARE * self.escapes_km_s[:, None]
        is_slow[self.flybys] = False
        return is_slow

    def within_sphere_s(self, place: int, side: int) -> float:
        """Return about the time from an end to the edge of its sphere of influence."""
        speed_km_s = np.hypot(self.speeds_km_s[place, side], self.escapes_km_s[place])
        return float(self.spheres_km[place] and self.spheres_km[place] / speed_km_s)

    @cached_property
    def rows(self) -> EncounterRows:
        """The statement's rows, with one that keeps each flyby near its planet."""
        sequence = self.problem.stated.at_encounters(self.guess)
        return EncounterRows(
            sequence, self.problem.goal.objective, 4 * bool(self.is_slow.any()), self._far_rows
        )

    def direction_columns(self, side: int) -> slice:
        """Return where the azimuth and the latitude of a slow end lie among its encounter's unknowns."""
        return slice(first := self.rows.width - 4 + 2 * side, first + 2)

    def with_turns(self, unknowns: Floats) -> Floats:
        """Return some unknowns in which each flyby turns enough to pass within `FIRST_SPHERES`."""
        unknowns = unknowns.copy()
        for place in self.flybys:
            incoming, outgoing = unknowns[place, VINF_IN], unknowns[place, VINF_OUT]
            speeds_km_s = lengths(incoming), lengths(outgoing)
            first, last = incoming / speeds_km_s[0], outgoing / speeds_km_s[1]
            chord = self._chord(place, float(np.prod(speeds_km_s)), FIRST_SPHERES)
            if lengths(last - first) < chord:
                ahead = (first + last) / lengths(first + last)
                aside = last - first if (last != first).any() else np.cross(ahead, (0.1, 0.2, 1.0))
                aside = aside - (aside @ ahead) * ahead
                along = np.sqrt(1 - chord**2 / 4) * ahead
                across = chord / 2 * aside / lengths(aside)
                incoming[:] = speeds_km_s[0] * (along - across)
                outgoing[:] = speeds_km_s[1] * (along + across)
        return unknowns

    def stiffness(self, unknowns: Floats) -> Floats:
        """Return, for each encounter, the curvature that its hyperbola adds to that of patched conics.

        A flyby that changes v∞ by Δv is aimed 2μ / (v∞ Δv) from the planet, and on an orbit of mean motion n
        that offset is worth n times itself in km/s. It swings about as Δv does, so its curvature is that
        worth over Δv². A slow escape is likewise steered by v∞, but leaves at about the escape speed.
        """
        blocks = np.zeros((len(unknowns), self.rows.width, self.rows.width))
        rates_rad_s = lengths(self.body_states[:, 3:]) / lengths(self.body_states[:, :3])
        for place, row in enumerate(unknowns):
            if place in self.flybys:
                turn_km_s = lengths(row[VINF_OUT] - row[VINF_IN])
                aim_km = 2 * self.bodies[place].mu_km3_s2 / (lengths(row[VINF_IN]) * turn_km_s)
                curvature = aim_km * rates_rad_s[place] / turn_km_s**2
                blocks[place, :6, :6] = curvature * np.kron([[1, -1], [-1, 1]], np.eye(3))
                continue
            for side, vinf in VINF_OF_SIDE.items():
                if self.speeds_km_s[place, side] > 0 and not self.is_slow[place, side]:
                    blocks[place, vinf, vinf] = (
                        self.escapes_km_s[place] / self.speeds_km_s[place, side] ** 2 * np.eye(3)
                    )
        return blocks

    def states(self, unknowns: Floats, frames: Floats) -> tuple[Floats, Floats]:
        """Return the (places, 2, 6) states, and their derivatives by their encounters' unknowns."""
        states, slopes = evaluate(self._function, unknowns, frames)
        return states.reshape(-1, 2, 6), slopes.reshape(-1, 2, 6, unknowns.shape[1])

    def _chord(self, place: int, vinf_squared: Quantity, spheres: float) -> Quantity:
        """Return 2 / e, the chord between the directions of v∞ for a pass at so many spheres' radii."""
        return 2 / eccentricity(vinf_squared, self.bodies[place].mu_km3_s2, spheres * self.spheres_km[place])

    def _far_rows(self, unknowns: ca.SX) -> list[ca.SX]:
        rows = []
        for place in self.flybys:
            incoming, outgoing = unknowns[VINF_IN, place], unknowns[VINF_OUT, place]
            squared = ca.norm_2(incoming) * ca.norm_2(outgoing)
            least = self._chord(place, squared, FARTHEST_SPHERES)
            chord = _unit(outgoing) - _unit(incoming)
            rows.append(ca.sqrt(squared) * (least**2 - ca.sumsqr(chord)) / (2 * least))
        return rows

    @cached_property
    def _function(self) -> ca.Function:
        count, width, states, slopes = len(self.bodies), self.rows.width, [], []
        unknowns = ca.SX.sym("unknowns", width, count)
        frames = ca.SX.sym("frames", 2 * FRAME, count)
        step = ca.SX.sym("step", width)
        for place, leaving_column in enumerate(self.rows.sequence.columns.leaving_epoch.tolist()):
            moved = inertial(unknowns[:, place], frames[:, place], step, leaving_column)
            for side, date in ((DEPARTURE, leaving_column), (ARRIVAL, EPOCH)):
                frame = frames[side * FRAME : (side + 1) * FRAME, place]
                state = frame[:ACCELERATION] + step[date] * frame[VELOCITY:AXES]
                if not np.isnan(self.speeds_km_s[place, side]):
                    state += self._relative_state(place, side, moved, frame, step[date])
                states.append(state)
                slopes.append(ca.jacobian(state, step).T)
        outputs = [ca.densify(ca.horzcat(*each)) for each in (states, slopes)]
        return ca.Function(
            "ends", [unknowns, frames], ca.substitute(outputs, [step], [0 * step]), {"cse": True}
        )

    def _relative_state(self, place: int, side: int, moved: ca.SX, frame: ca.SX, later_s: ca.SX) -> ca.SX:
        mission, body, vinf = self.problem.mission, self.bodies[place], moved[VINF_OF_SIDE[side]]
        if not is_planet(body):
            return ca.vertcat(0, 0, 0, vinf)
        if place in self.flybys:
            incoming, outgoing = moved[VINF_IN], moved[VINF_OUT]
            well = well_km2_s2((ca.sumsqr(incoming), ca.sumsqr(outgoing)), angle_rad(incoming, outgoing))
            aim = _unit(ca.cross(incoming, ca.cross(incoming, outgoing)))
            outward, ahead = _at_periapsis(_unit(incoming), aim, ca.sumsqr(incoming) / well, ARRIVAL)
            return ca.vertcat(body.mu_km3_s2 / well * outward, ca.sqrt(ca.sumsqr(vinf) + 2 * well) * ahead)

        well = body.mu_km3_s2 / (body.radius_km + arrival_altitude_km(mission, self.guess.route[place]))
        if self.is_slow[place, side]:
            azimuth, latitude = ca.vertsplit(moved[self.direction_columns(side)])
            local = ca.vertcat(
                ca.cos(latitude) * ca.cos(azimuth), ca.cos(latitude) * ca.sin(azimuth), ca.sin(latitude)
            )
            direction = turned(frame, local, later_s)
            c3_km2_s2 = -BOUND_KM2_S2
            excess = 0.0
        else:
            direction = _unit(vinf)
            c3_km2_s2 = ca.sumsqr(vinf)
            excess = ca.sumsqr(vinf) / well
        outward, ahead = _at_periapsis(
            direction, _unit(ca.cross(direction, ca.DM(north_pole(body.name)))), excess, side
        )
        return ca.vertcat(body.mu_km3_s2 / well * outward, ca.sqrt(c3_km2_s2 + 2 * well) * ahead)


def _at_periapsis(asymptote: ca.SX, aim: ca.SX, excess: ca.SX, side: int) -> tuple[ca.SX, ca.SX]:
    """Return r̂ and v̂ on a hyperbola whose eccentricity is 1 + `excess`."""
    sine = (1 if side == ARRIVAL else -1) / (1 + excess)
    cosine = ca.sqrt(excess * (2 + excess)) / (1 + excess)
    return sine * asymptote + cosine * aim, cosine * asymptote - sine * aim


def _unit(vector: ca.SX) -> ca.SX:
    return vector / ca.norm_2(vector)
