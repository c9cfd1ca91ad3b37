"""This module flies one trajectory and samples it for drawing."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import SLACK_S, Bools, Floats, Ints, lengths
from lgaframe.mission import Mission
from lgaframe.plugin.stages import Stages
from lgaframe.report.burns import Burn, burns_of
from lgaframe.report.scales import Scales
from lgaframe.trajectory import Impulses, Solution, Trajectory
from lgaframe.trajectory.flight_path import final_state
from lgaframe.trajectory.flown import FlownLeg, fly

STEP_RAD, FIRST_STEP_RAD, REFINEMENTS = 0.1, 0.4, 2
"""A path is sampled evenly in time, and then again so that it turns by `STEP_RAD` between points."""
STAY_POINTS_PER_REV, MAX_STAY_POINTS = 90, 2000
MIN_THROTTLE = 0.01
"""A segment coasts below this throttle. An interior-point optimiser leaves a trace of thrust in each."""


@dataclass(frozen=True)
class Conics:
    """These are the elements of osculating orbits."""

    semi_latus_km: Floats
    eccentricity: Floats
    inclination_deg: Floats

    @classmethod
    def of(cls, states: Floats, mu_km3_s2: float) -> Self:
        r, v = states[..., :3], states[..., 3:]
        momentum = np.cross(r, v)
        apse = np.cross(v, momentum) / mu_km3_s2 - r / lengths(r)[..., None]
        tilt_rad = np.arctan2(lengths(momentum[..., :2]), momentum[..., 2])
        return cls(lengths(momentum) ** 2 / mu_km3_s2, lengths(apse), np.degrees(tilt_rad))

    @property
    def periapsis_km(self) -> Floats:
        return self.semi_latus_km / (1 + self.eccentricity)

    @property
    def apoapsis_km(self) -> Floats:
        """The apoapsis is NaN for an open orbit, as is the semi-major axis."""
        return self.semi_latus_km / np.where(self.eccentricity < 1, 1 - self.eccentricity, np.nan)

    @property
    def semi_major_km(self) -> Floats:
        return (self.periapsis_km + self.apoapsis_km) / 2


@dataclass(frozen=True)
class ThrustHistory:
    """This records what the engines do. Nodes are each leg's ends and impulses."""

    thrust_n: Floats
    """This is the thrust in each segment."""
    running: Bools
    available_n: Floats
    """The available thrust is given at each node, as is the power."""
    power_kw: Floats | None


class Orbits(NamedTuple):
    """These are the orbits that are flown, in order: at each node, in each stay, and after a last flyby."""

    epochs_s: Floats
    conics: Conics
    encounters: Ints
    """Which of them marks each encounter: the body's own in a stay, or else the one that leaves it."""


@dataclass(frozen=True)
class SampledPath(ABC):
    """This is what figures need of any path, whether it is of patched conics or is an n-body flight."""

    trajectory: Trajectory
    mission: Mission
    sky: BodyStates
    scales: Scales
    burns: Sequence[Burn]

    @property
    @abstractmethod
    def has_thrust(self) -> bool:
        """Whether it is known what electric engines do along it."""

    @cached_property
    @abstractmethod
    def thrust_arcs_s(self) -> Floats:
        """Return when each unbroken spell of thrust starts and ends, with shape (arcs, 2)."""

    @abstractmethod
    def leg_states(self, leg: int, epochs_s: Floats) -> Floats:
        """Return the (n, 6) states at some epochs of a leg."""

    @abstractmethod
    def leg_epochs_s(self, leg: int) -> Floats:
        """Return epochs of a leg at which its positions are close enough to join with straight lines."""

    @cached_property
    def path(self) -> tuple[Floats, Floats]:
        """Return epochs along the legs, and (epochs, 3) positions in km, with a row of NaN for each stay."""
        parts = []
        for place in range(self.trajectory.legs):
            if place in self.stays:
                parts.append((self.stays[place][0][[1]], np.full((1, 3), np.nan)))
            along_s = self.leg_epochs_s(place)
            parts.append((along_s, self.leg_states(place, along_s)[:, :3]))
        epochs_s, positions_km = zip(*parts)
        return np.concatenate(epochs_s), np.concatenate(positions_km)

    @cached_property
    def stays(self) -> dict[int, tuple[Floats, Floats]]:
        """Return epochs through each stay and the body's (epochs, 6) states, by the encounter's place."""
        trajectory, stays = self.trajectory, {}
        for place in np.flatnonzero(trajectory.leaves_s > trajectory.epochs_s).tolist():
            name, ends_s = trajectory.bodies[place], (trajectory.epochs_s[place], trajectory.leaves_s[place])
            turns = (ends_s[1] - ends_s[0]) / self.sky.period_s(name, ends_s[0])
            epochs_s = np.linspace(*ends_s, min(8 + int(STAY_POINTS_PER_REV * turns), MAX_STAY_POINTS))
            stays[place] = epochs_s, self.sky.states(name, epochs_s)
        return stays

    @cached_property
    def final_state(self) -> Floats | None:
        """Return the state after a last flyby, if there is a final orbit."""
        return final_state(self.sky, self.trajectory)

    @cached_property
    def encounter_states(self) -> Floats:
        """Return the state of each body when it is met."""
        return np.array(list(map(self.sky.states, self.trajectory.bodies, self.trajectory.epochs_s)))

    def elapsed(self, epochs_s: Floats) -> Floats:
        """Return the time since launch, in the unit of the scales."""
        return (epochs_s - float(self.trajectory.epochs_s[0])) / self.scales.time_s


@dataclass(frozen=True)
class SampledTrajectory(SampledPath):
    """This is a trajectory of patched conics, with the states and histories that its figures need."""

    @classmethod
    def of(cls, solution: Solution, models: Stages) -> Self:
        """Sample a solution on the true ephemeris, or a candidate on the ephemeris of its search."""
        trajectory = solution.trajectory
        sky = models.sky if trajectory.masses_kg is None and not solution.budget else models.sky.precise()
        scales = Scales.of(models.mission, trajectory.flight_s)
        return cls(trajectory, models.mission, sky, scales, burns_of(solution, models))

    @cached_property
    def legs(self) -> list[FlownLeg]:
        return [fly(self.mission, self.sky, self.trajectory, leg) for leg in range(self.trajectory.legs)]

    @cached_property
    def epochs_s(self) -> Floats:
        """Return the epochs of the nodes."""
        return np.concatenate([leg.epochs_s for leg in self.legs])

    @cached_property
    def nodes(self) -> Floats:
        return np.concatenate([leg.nodes for leg in self.legs])

    @cached_property
    def is_impulse(self) -> Bools:
        """Return whether each node is an impulse."""
        return np.concatenate([[False, *[True] * len(leg.impulses), False] for leg in self.legs])

    @cached_property
    def impulses(self) -> Impulses:
        columns = ((each.epochs_s, each.durations_s, each.dv_km_s) for each in self.trajectory.impulses)
        return Impulses(*map(np.concatenate, zip(*columns)))

    @cached_property
    def orbits(self) -> Orbits:
        parts, marks = list[tuple[Floats, Floats]](), []
        for place, leg in enumerate(self.legs):
            marks.append(sum(len(epochs_s) for epochs_s, _ in parts))
            if place in self.stays:
                epochs_s, states = self.stays[place]
                parts.append((epochs_s[[0, -1]], states[[0, -1]]))
            parts.append((leg.epochs_s, leg.nodes))
        if self.final_state is not None:
            parts.append((self.trajectory.epochs_s[-1:], self.final_state[None]))
        epochs_s, states = map(np.concatenate, zip(*parts))
        return Orbits(epochs_s, Conics.of(states, self.sky.mu_km3_s2), np.array([*marks, len(epochs_s) - 1]))

    @cached_property
    def masses(self) -> tuple[Floats, Floats] | None:
        """Return each epoch at which the mass changes and the mass from then on, or None if it is unknown."""
        trajectory = self.trajectory
        if trajectory.masses_kg is None or not self.mission.is_optimized:
            return None
        points = [(trajectory.epochs_s[0], trajectory.masses_kg[0])]
        for place, leg in enumerate(self.legs):
            for burn in self.burns:
                if burn.place == place and not burn.is_on_leg:
                    points += [(burn.epoch_s, burn.before_kg), (burn.epoch_s, burn.after_kg)]
            points += zip(leg.epochs_s, leg.masses_kg)
        epochs_s, masses_kg = np.transpose([*points, (trajectory.epochs_s[-1], trajectory.masses_kg[-1])])
        return epochs_s, masses_kg

    @property
    def is_smooth(self) -> bool:
        """Whether only thrust changes the orbit between encounters, so that curves need no steps."""
        legs = self.trajectory.impulses
        is_plain = all(len(leg) and not len(leg.burns) for leg in legs)
        return self.has_thrust and is_plain

    @property
    def has_thrust(self) -> bool:
        return self.thrust_history is not None

    @cached_property
    def thrust_history(self) -> ThrustHistory | None:
        """Return what the engines do, or None if no impulse stands for thrust or the engine is unknown."""
        masses_kg, launch_s = self.trajectory.masses_kg, self.trajectory.epochs_s[0]
        if masses_kg is None or self.mission.engine is None or not (self.impulses.durations_s > 0).any():
            return None
        propulsion = self.mission.propulsion
        where = (lengths(self.nodes[:, :3]), self.epochs_s - launch_s)
        thrust_n = np.concatenate([lengths(leg.thrusts_n) for leg in self.legs])
        available_n = np.concatenate([leg.available_n for leg in self.legs])
        running = thrust_n > MIN_THROTTLE * np.maximum(available_n[self.is_impulse], 0.1 * available_n.max())
        return ThrustHistory(thrust_n, running, available_n, propulsion.power_kw(*where))

    @cached_property
    def thrust_arcs_s(self) -> Floats:
        impulses = self.impulses
        running = self.thrust_history.running if self.thrust_history else impulses.durations_s > 0
        edges_s = (impulses.epochs_s[:, None] + np.outer(impulses.durations_s, [-0.5, 0.5]))[running]
        apart = edges_s[1:, 0] - edges_s[:-1, 1] > SLACK_S
        starts_s = np.append(edges_s[:1, 0], edges_s[1:, 0][apart])
        ends_s = np.append(edges_s[:-1, 1][apart], edges_s[-1:, 1])
        return np.column_stack([starts_s, ends_s])

    def leg_states(self, leg: int, epochs_s: Floats) -> Floats:
        return self.legs[leg].states(epochs_s)

    def leg_epochs_s(self, leg: int) -> Floats:
        corners_s = np.r_[self.thrust_arcs_s.ravel(), self.impulses.epochs_s[self.impulses.durations_s == 0]]
        flown = self.legs[leg]
        return drawing_epochs_s(flown.states, self.trajectory.leg_span_s(leg), flown.sweep_rad, corners_s)


def drawing_epochs_s(
    states: Callable[[Floats], Floats], span_s: tuple[float, float], sweep_rad: float, corners_s: Floats
) -> Floats:
    """Return epochs between which a leg turns by about `STEP_RAD`, and those corners that lie on it."""
    start_s, end_s = span_s
    epochs_s = np.linspace(start_s, end_s, 32 + int(np.nan_to_num(sweep_rad) / FIRST_STEP_RAD))
    for _ in range(REFINEMENTS):
        # Position turns fastest at periapsis, and velocity at the far end of a thin ellipse.
        vectors = states(epochs_s).reshape(-1, 2, 3)
        turns_rad = lengths(np.diff(vectors / lengths(vectors)[..., None], axis=0)).max(axis=1)
        turned_rad = np.cumsum(np.append(0, np.nan_to_num(turns_rad)))
        even_rad = np.linspace(0, turned_rad[-1], 8 + int(turned_rad[-1] / STEP_RAD))
        epochs_s = np.interp(even_rad, turned_rad, epochs_s)
    return np.sort(np.append(epochs_s, corners_s[(start_s < corners_s) & (corners_s < end_s)]))
