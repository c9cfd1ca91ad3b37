"""A step of the transcription: a Kepler coast, and then the impulse of one segment.

A node is the position, velocity and log mass after a step, in `Units`. A control is a throttle in the
unit ball. Rows are scaled so that a violation of 1 is about as bad as 1 km/s.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import casadi as ca
import numpy as np

from lgaframe.astro.chebyshev import DEGREE, chebyshev_basis
from lgaframe.astro.units import Floats, Quantity, lengths
from lgaframe.hardware import Propulsion
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.mission import Mission
from lgaframe.optimize.transcription.blocks import Formula
from lgaframe.optimize.transcription.kepler import coast, universal_anomaly
from lgaframe.problem.scales import MASS_WEIGHT_KM_S

POSITION, VELOCITY, MASS, NODE = slice(0, 3), slice(3, 6), 6, 7
MASS_ITERATIONS = 5
TINY_THROTTLE = 1e-10
"""Keeps the derivatives of the plain norm finite at zero thrust."""


@dataclass(frozen=True)
class Units:
    """A length, and the speed of a circular orbit of that radius, so that μ is 1."""

    length_km: Quantity
    speed_km_s: Quantity

    @property
    def time_s(self) -> Quantity:
        return self.length_km / self.speed_km_s

    @property
    def state(self) -> Floats:
        return np.repeat([self.length_km, self.speed_km_s], 3)

    def weigh(self, node: Quantity) -> Quantity:
        """Return a difference between nodes in km/s."""
        return ca.vertcat(self.speed_km_s * node[:MASS], MASS_WEIGHT_KM_S * node[MASS])


class ImpulseConstants(NamedTuple):
    """These place one impulse. A time in its leg is a share of the leg's duration, plus a fixed time."""

    length_km: Quantity
    speed_km_s: Quantity
    delay_share: Quantity
    delay: Quantity
    segment_share: Quantity
    segment: Quantity
    sign: Quantity
    """This is -1 if the control stands for the opposite throttle."""


IMPULSE_CONSTANTS = len(ImpulseConstants._fields)


class Thrust(NamedTuple):
    """Holds what the engines do at one impulse."""

    throttle: Quantity
    size: Quantity
    max_dv_km_s: Quantity
    segment_s: Quantity
    exhaust_km_s: Quantity
    since_launch_s: Quantity


@dataclass(frozen=True)
class Dynamics:
    """The formulas that a mission's programs share. Each one's first constants are the two `Units`."""

    propulsion: Propulsion | None
    max_mass_kg: float
    regularize: bool
    sun_distance_km: tuple[float, float] | None = None
    pointing_limits: tuple[tuple[float, float], ...] = ()
    """These two only describe the mission. A program takes its limits from the problem's statement."""
    most_impulse_kn_s: float = np.inf
    """The most impulse of one segment, which `transcribe` sets from the problem."""
    chemical_exhaust_km_s: float = np.inf

    @classmethod
    def of(cls, mission: Mission) -> Self:
        return cls(
            mission.propulsion if mission.engine else None,
            mission.masses.max_mass_kg,
            mission.optimize.regularize,
            mission.constraints.sun_distance_km if mission.constraints.sun_distance_au else None,
            mission.constraints.pointing_limits,
            chemical_exhaust_km_s=mission.chemical_exhaust_km_s,
        )

    def limited_to(self, most_impulse_kn_s: float) -> "Dynamics":
        """Return these dynamics with a limit on each segment's impulse. Each limit is differentiated once."""
        return self._limited.setdefault(most_impulse_kn_s, replace(self, most_impulse_kn_s=most_impulse_kn_s))

    @cached_property
    def _limited(self) -> dict[float, "Dynamics"]:
        return {}

    @cached_property
    def coast(self) -> Formula:
        """The defect of a step without its impulse, and Kepler's equation.

        Unknowns: two nodes, the universal anomaly, and the leg's duration.
        Constants: the step takes this share of the leg's duration, plus this time.
        """

        def rows(x: Quantity, given: Quantity) -> Quantity:
            before, after, anomaly, duration = ca.vertsplit(
                x, [0, NODE, 2 * NODE, 2 * NODE + 1, 2 * NODE + 2]
            )
            units = Units(given[0], given[1])
            reached, elapsed = coast(before, anomaly)
            late = elapsed - given[2] * duration - given[3]
            return ca.vertcat(units.weigh(reached - after), units.speed_km_s * late)

        return Formula(rows, 2 * NODE + 2, 4)

    @cached_property
    def impulse(self) -> Formula:
        """What an impulse adds to the velocity and mass of a defect, and the limit on its throttle.

        Unknowns: the node, the control, the leg's start since launch, and its duration.
        Constants: the `ImpulseConstants`.
        """

        def rows(x: Quantity, given: Quantity) -> Quantity:
            node, control, times = ca.vertsplit(x, [0, NODE, NODE + 3, NODE + 5])
            jump = Units(given[0], given[1]).weigh(self._jump(node, control, times, given))
            return ca.vertcat(jump[3:], ca.sumsqr(control) - 1)

        return Formula(rows, NODE + 5, IMPULSE_CONSTANTS)

    @cached_property
    def jump(self) -> Formula:
        """The change of a node at an impulse, from the same arguments as `impulse`."""
        return Formula(
            lambda x, given: self._jump(x[:NODE], x[NODE:-2], x[-2:], given), NODE + 5, IMPULSE_CONSTANTS
        )

    @cached_property
    def boundary(self) -> Formula:
        """The defect between the end of a leg and its encounter.

        Unknowns: the node, v∞ in km/s, the log mass, and the date.
        Constants: the middle and half-width of a piece of the body's track, and its coefficients.
        """

        def rows(x: Quantity, given: Quantity) -> Quantity:
            node, vinf_km_s, mass, date = ca.vertsplit(x, [0, NODE, NODE + 3, NODE + 4, NODE + 5])
            units, place = Units(given[0], given[1]), (date - given[2]) / given[3]
            body = ca.reshape(given[4:], 6, DEGREE + 1) @ ca.vertcat(*chebyshev_basis(place))
            wanted = ca.vertcat(body[POSITION], body[VELOCITY] + vinf_km_s / units.speed_km_s, mass)
            return units.weigh(wanted - node)

        return Formula(rows, NODE + 5, 4 + 6 * (DEGREE + 1))

    @cached_property
    def manoeuvre(self) -> Formula:
        """What a chemical manoeuvre adds to a node. Its control is regularised, in √(km/s).

        Unknowns: the control. Constants: the two `Units`, and -1 if the control is mirrored.
        """

        def rows(control: Quantity, given: Quantity) -> Quantity:
            dv_km_s, size_km_s = _regularised(control)
            jump = given[2] * dv_km_s / given[1], -size_km_s / self.chemical_exhaust_km_s
            return ca.vertcat(ca.SX(3, 1), *jump)

        return Formula(rows, 3, 3)

    def step(self, direction: int) -> ca.Function:
        """Return a step solved forward (1) or backward (-1), which gives the next node and then its anomaly.

        The first argument is that result for the step before. The second is the step's time, and then the
        control, the times and the constants of `impulse`.
        """
        last, elapsed = ca.SX.sym("last", NODE + 1), ca.SX.sym("elapsed")
        control = ca.SX.sym("control", 3)
        times = ca.SX.sym("times", 2)
        given = ca.SX.sym("given", IMPULSE_CONSTANTS)
        node = last[:NODE]
        if direction < 0:
            node -= self._jump(node, control, times, given)
        anomaly = universal_anomaly(node, direction * elapsed)
        node, _ = coast(node, anomaly)
        if direction > 0:
            jump_at_old_mass = self._jump(node, control, times, given)
            node += _growth(-jump_at_old_mass[MASS]) * jump_at_old_mass
        inputs = ca.vertcat(elapsed, control, times, given)
        return ca.Function("step", [last, inputs], [ca.vertcat(node, direction * anomaly)])

    def reach(
        self, distance_km: Quantity, since_launch_s: Quantity, span_s: Quantity, mass_share: Quantity
    ) -> tuple[Quantity, Quantity]:
        """Return the Δv of a segment at full throttle, given the mass after it, and the exhaust speed."""
        if self.propulsion is None:
            return 0 * distance_km, 1 + 0 * distance_km
        thrust_n, exhaust_km_s = self.propulsion.performance(distance_km, since_launch_s, smooth=True)
        if self.most_impulse_kn_s < np.inf:
            most_n = (
                1e3 * self.most_impulse_kn_s / (span_s + (span_s == 0))
            )  # A coast has a segment of no length.
            thrust_n = thrust_n * (thrust_n <= most_n) + most_n * (thrust_n > most_n)
        return max_segment_dv_km_s(thrust_n, span_s, self.max_mass_kg * mass_share), exhaust_km_s

    def controls(self, throttles: Floats) -> Floats:
        """Return the controls that give (n, 3) throttles, none of which is zero or points along -x."""
        return regularised_controls(throttles) if self.regularize else throttles

    def thrust(self, node: Quantity, control: Quantity, times: Quantity, given: Quantity) -> "Thrust":
        """Return what a control does at an impulse, given the node after it and the rest of `impulse`."""
        constants = ImpulseConstants(*ca.vertsplit(given))
        (leg_start, leg_duration) = ca.vertsplit(times)
        units = Units(constants.length_km, constants.speed_km_s)
        since_launch_s = units.time_s * (leg_start + constants.delay_share * leg_duration + constants.delay)
        segment_s = units.time_s * (constants.segment_share * leg_duration + constants.segment)
        distance_km = units.length_km * ca.norm_2(node[POSITION])
        max_dv_km_s, exhaust_km_s = self.reach(distance_km, since_launch_s, segment_s, ca.exp(node[MASS]))
        throttle, size = self._throttle(control)
        return Thrust(constants.sign * throttle, size, max_dv_km_s, segment_s, exhaust_km_s, since_launch_s)

    def _throttle(self, control: Quantity) -> tuple[Quantity, Quantity]:
        """Return the throttle vector and its length."""
        if not self.regularize:
            return control, ca.sqrt(ca.sumsqr(control) + TINY_THROTTLE**2)
        return _regularised(control)

    def _jump(self, node: Quantity, control: Quantity, times: Quantity, given: Quantity) -> Quantity:
        """Return the change of a node at an impulse: Δv in its velocity, and -|Δv| / c in its log mass."""
        thrust = self.thrust(node, control, times, given)
        speed_km_s = ImpulseConstants(*ca.vertsplit(given)).speed_km_s
        dv = thrust.max_dv_km_s / speed_km_s * thrust.throttle
        return ca.vertcat(ca.SX(3, 1), dv, -thrust.size * thrust.max_dv_km_s / thrust.exhaust_km_s)


def _regularised(control: Quantity) -> tuple[Quantity, Quantity]:
    """Return the vector that a control stands for, and its length.

    The regularisation of the paper's Eq. 54 maps a control (x, y, z) to (x² - y² - z², 2xy, 2xz). The length
    of that is the polynomial x² + y² + z², which is smooth at zero.
    """
    x, y, z = ca.vertsplit(control)
    return ca.vertcat(x * x - y * y - z * z, 2 * x * y, 2 * x * z), ca.sumsqr(control)


def regularised_controls(vectors: Floats) -> Floats:
    """Return the controls that stand for (n, 3) vectors, none of which is zero or points along -x."""
    sizes = lengths(vectors)[:, None]
    halfway = vectors / sizes + [1, 0, 0]
    controls: Floats = np.sqrt(sizes) * halfway / lengths(halfway)[:, None]
    return controls


def _growth(burnt_log_mass: Quantity) -> Quantity:
    """Return g, the mass before an impulse over that after, given the log mass a burnt at the mass before.

    The thrust cap uses the mass after the impulse, so g = exp(a g), which Newton's method solves.
    """
    growth = 1.0
    for _ in range(MASS_ITERATIONS):
        implied = ca.exp(burnt_log_mass * growth)
        growth -= (growth - implied) / (1 - burnt_log_mass * implied)
    return growth
