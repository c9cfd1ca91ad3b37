"""A whole flight as its Kepler arcs and its stays, which is what exporters write."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.bodies import Body
from lgaframe.astro.sky import BodyStates, period_s
from lgaframe.astro.units import Floats, lengths
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.trajectory.flight import Flight
from lgaframe.trajectory.flown import FlownLeg, fly, route_faults
from lgaframe.trajectory.trajectory import Trajectory

MIN_SAMPLES = 8
STEP_SHARE = 0.025
"""A step is this share of the time in which the spacecraft moves, or would fall, its own distance."""
SHORTEST_S = 1e-3
"""Dates are written to a microsecond, so a briefer arc could not hold distinct samples."""
MAX_REVS = 2000
"""A leg with more revolutions than this is refused."""
STAY_ERROR_KM = 0.1
"""A stay's samples are brought closer until interpolation is estimated to err by less than this."""
LAGRANGE_ERROR_SHARE = 0.016
"""Interpolation of degree 7 between evenly spaced samples errs by up to this share of their eighth
difference. It is the greatest of |s (s - 1) … (s - 7)| / 8! for s from 0 to 7."""
MAX_STAY_SAMPLES = 100_000
MAX_FINAL_FLIGHTS = 5
"""A final orbit is followed for one revolution, or for this many times the flight time if that is less."""


@dataclass(frozen=True)
class Coast:
    """One Kepler arc, with no impulse or flyby inside it."""

    leg: int
    start_s: float
    end_s: float
    state: Floats
    """The state at the start, after any impulse there."""
    mass_kg: float
    """It is NaN if it is unknown."""
    mu_km3_s2: float

    def states(self, epochs_s: ArrayLike) -> Floats:
        """Return (..., 6) states. The one at the end is that before the next impulse or flyby."""
        from lgaframe.astro.kepler import propagate

        return propagate(self.state, np.asarray(epochs_s, float) - self.start_s, self.mu_km3_s2)

    def sample_epochs_s(self) -> Floats:
        """Return eight or more epochs from end to end, close enough for interpolation of degree 7."""
        epochs_s = np.linspace(self.start_s, self.end_s, MIN_SAMPLES)
        while (wide := self._too_wide(epochs_s)).size:
            epochs_s = np.insert(epochs_s, wide + 1, (epochs_s[wide] + epochs_s[wide + 1]) / 2)
        return epochs_s

    @staticmethod
    def radian_s(states: Floats, mu_km3_s2: float) -> Floats:
        """Return the time in which each state moves, or would fall, its own distance from a body."""
        radii_km = lengths(states[:, :3])
        radians_s: Floats = radii_km / np.maximum(lengths(states[:, 3:]), np.sqrt(mu_km3_s2 / radii_km))
        return radians_s

    def _radians_s(self, epochs_s: Floats) -> Floats:
        return self.radian_s(self.states(epochs_s), self.mu_km3_s2)

    def _too_wide(self, epochs_s: Floats) -> np.ndarray:
        steps_s = np.maximum(STEP_SHARE * self._radians_s(epochs_s), SHORTEST_S)
        return np.flatnonzero(np.diff(epochs_s) > np.minimum(steps_s[:-1], steps_s[1:]))


@dataclass(frozen=True)
class Stay:
    """The time at a body, in which the spacecraft has the body's own state. No orbit about it is modelled."""

    body: str
    start_s: float
    end_s: float
    mu_km3_s2: float
    """That of the central body."""
    states: Callable[[ArrayLike], Floats] = field(repr=False, compare=False)
    """Returns (..., 6) states at any epochs, from the body's ephemeris."""

    def sample_epochs_s(self) -> Floats:
        """Return eight or more epochs from end to end, close enough for interpolation of degree 7."""
        conic = Coast(0, self.start_s, self.end_s, self.states(self.start_s), np.nan, self.mu_km3_s2)
        count = len(conic.sample_epochs_s()) + 1
        while True:  # A planet also swings about its moons, which its conic does not show.
            epochs_s = np.linspace(self.start_s, self.end_s, count)
            differences_km = lengths(np.diff(self.states(epochs_s)[:, :3], MIN_SAMPLES, axis=0))
            if LAGRANGE_ERROR_SHARE * differences_km.max() < STAY_ERROR_KM or 2 * count > MAX_STAY_SAMPLES:
                return epochs_s
            count *= 2


@dataclass(frozen=True)
class FlightPath:
    """A trajectory as it flies."""

    name: str
    """The mission's name, which is free text and may be empty."""
    centre: Body
    trajectory: Trajectory
    coasts: tuple[Coast, ...]
    """Each starts when the one before it ends, unless a stay comes between."""
    thrusts_n: tuple[Floats, ...]
    """For each leg, the (impulses, 3) steady thrust that each stands for. It is zero for a true impulse."""
    stays: tuple[Stay, ...] = ()
    """These fill the gaps between the coasts."""
    final_orbit: Coast | None = None
    """The arc after a last flyby into a final orbit. Its `leg` is one more than the last."""
    flight: Flight | None = None
    """The n-body flight that this is the path of, if it is not a solution's. Its coasts are then no conics.

    Each has the methods `masses_kg` and `thrusts_n` of some epochs, and the path's own `thrusts_n` are zero.
    """

    @property
    def arcs(self) -> list[Coast | Stay]:
        """Every coast and stay, and any final orbit, in order and with no gaps."""
        arcs: list[Coast | Stay] = [*self.coasts, *self.stays]
        return sorted(arcs, key=lambda arc: arc.start_s) + ([self.final_orbit] if self.final_orbit else [])

    @classmethod
    def of(cls, mission: Mission, sky: BodyStates, trajectory: Trajectory) -> Self:
        """Fly each leg from its body. Raises `InputError` if that cannot be done."""
        if fault := next(route_faults(mission, trajectory), None):
            raise InputError(fault)
        coasts: list[Coast] = []
        thrusts_n = []
        for leg in range(trajectory.legs):
            flown = _flown(mission, sky, trajectory, leg)
            coasts += _coasts(leg, flown)
            thrusts_n.append(flown.thrusts_n)
        stays = tuple(stays_of(sky, trajectory))
        final_orbit = _final_orbit(sky, trajectory)
        return cls(
            mission.name, mission.centre, trajectory, tuple(coasts), tuple(thrusts_n), stays, final_orbit
        )


def final_state(sky: BodyStates, trajectory: Trajectory) -> Floats | None:
    """Return the state after a last flyby, or None if there is no final orbit."""
    if trajectory.final_vinf_km_s is None:
        return None
    state = np.array(sky.states(trajectory.bodies[-1], trajectory.epochs_s[-1]), float)
    state[3:] += trajectory.final_vinf_km_s
    return state


def stays_of(sky: BodyStates, trajectory: Trajectory) -> Iterator[Stay]:
    """Yield each stay that takes any time."""
    for place in range(1, trajectory.legs):
        name, where = trajectory.bodies[place], f"encounter {trajectory.route[place] + 1}"
        start_s = float(trajectory.epochs_s[place])
        end_s = float(trajectory.leaves_s[place])
        if end_s < start_s - SHORTEST_S:
            raise InputError(f"{where}: it is left before it is reached")
        if end_s > sky.span_s(name, start_s)[1]:
            raise InputError(f"{where}: the ephemeris of {name} has a gap during the stay")
        if end_s - start_s >= SHORTEST_S:
            yield Stay(name, start_s, end_s, sky.mu_km3_s2, partial(sky.states, name))


def _final_orbit(sky: BodyStates, trajectory: Trajectory) -> Coast | None:
    if (state := final_state(sky, trajectory)) is None:
        return None
    if not np.isfinite(state).all():
        raise InputError("arrival: its outgoing v∞ is missing or out of range")
    start_s = float(trajectory.epochs_s[-1])
    lasts_s = min(period_s(state, sky.mu_km3_s2), MAX_FINAL_FLIGHTS * trajectory.flight_s)
    mass_kg = np.nan if trajectory.masses_kg is None else float(trajectory.masses_kg[-1])
    return Coast(trajectory.legs, start_s, start_s + lasts_s, state, mass_kg, sky.mu_km3_s2)


def _flown(mission: Mission, sky: BodyStates, trajectory: Trajectory, leg: int) -> FlownLeg:
    ends_s = trajectory.leg_span_s(leg)
    for name, epoch_s in zip(trajectory.bodies[leg:], ends_s):
        try:
            first_s, last_s = sky.span_s(name, epoch_s)
        except LookupError as lack:
            raise InputError(str(lack)) from None
        if not first_s <= epoch_s <= last_s:
            raise InputError(f"leg {leg + 1}: its dates are outside the ephemeris of {name}")
    in_order = (np.diff(np.r_[ends_s[0], trajectory.impulses[leg].epochs_s, ends_s[1]]) >= 0).all()
    if not (in_order and ends_s[1] - ends_s[0] >= SHORTEST_S):
        raise InputError(f"leg {leg + 1}: its encounters and impulses are not in order of time")
    flown = fly(mission, sky, trajectory, leg)
    if not (np.isfinite(flown.nodes).all() and (flown.impulses.durations_s >= 0).all()):
        raise InputError(f"leg {leg + 1}: its v∞ or one of its impulses is missing or out of range")
    if not flown.sweep_rad <= 2 * np.pi * MAX_REVS:
        raise InputError(f"leg {leg + 1}: makes more than the limit of {MAX_REVS:,} revolutions")
    return flown


def _coasts(leg: int, flown: FlownLeg) -> Iterator[Coast]:
    from lgaframe.astro.kepler import propagate

    impulses, mu = flown.impulses, flown.mu_km3_s2
    breaks_s, arrival_s = [float(flown.epochs_s[0])], float(flown.epochs_s[-1])
    for epoch_s in impulses.epochs_s[impulses.dv_km_s.any(axis=1)].tolist():
        if breaks_s[-1] + SHORTEST_S <= epoch_s <= arrival_s - SHORTEST_S:
            breaks_s.append(epoch_s)
    for start_s, end_s in pairwise([*breaks_s, arrival_s]):
        node = np.searchsorted(impulses.epochs_s, start_s + SHORTEST_S)
        state = propagate(flown.nodes[node], start_s - flown.epochs_s[node], mu)
        yield Coast(leg, start_s, end_s, state, float(flown.masses_kg[node]), mu)
