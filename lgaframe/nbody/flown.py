"""A flight, with each of its arcs flown from its own node. Nothing steers one arc to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lgaframe.astro.bodies import SUN, Body
from lgaframe.astro.flyby import turn_rad
from lgaframe.astro.hyperbola import Conic
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.mission import Mission
from lgaframe.mission.tables import NOMINAL_KG
from lgaframe.nbody.arcs import FlownArcs, fly
from lgaframe.nbody.forces import LOG_MASS, forces_of
from lgaframe.nbody.integrator import COAST, THRUST, Arcs
from lgaframe.nbody.planets import PULLS, Planets
from lgaframe.nbody.scope import is_planet
from lgaframe.trajectory import Impulses, Trajectory
from lgaframe.trajectory.flight import Flight

MARGIN_S = 60.0
"""The planets are fitted this far beyond each end of a flight."""


@dataclass(frozen=True)
class FlownFlight:
    """A flight on a route of its mission. The sky gives the states of any body that is not a planet."""

    mission: Mission
    sky: BodyStates
    flight: Flight

    @cached_property
    def planets(self) -> Planets:
        return Planets.over(self.flight.epochs_s[0], self.flight.epochs_s[-1], MARGIN_S)

    @cached_property
    def bodies(self) -> list[Body]:
        """The body of each encounter."""
        return [self.sky.bodies[name] for name in self.flight.bodies]

    def body_states(self, place: int, epochs_s: ArrayLike) -> Floats:
        """Return the (..., 6) states of an encounter's body."""
        body = self.bodies[place]
        return (self.planets if is_planet(body) else self.sky).states(body.name, epochs_s)

    @cached_property
    def leaving_states(self) -> Floats:
        """The state at each node, after its burn."""
        nodes = self.flight.nodes
        return np.hstack([nodes.states[:, :3], nodes.states[:, 3:] + nodes.dv_km_s])

    @cached_property
    def leaving_kg(self) -> Floats:
        """The mass at each node, after its burn and then any drop."""
        mission, flight = self.mission, self.flight
        exhausts_km_s = np.full(len(flight.nodes), mission.chemical_exhaust_km_s)
        if mission.arrival.capture:
            exhausts_km_s[-1] = mission.arrival.capture.exhaust_km_s
        masses_kg: Floats = flight.nodes.masses_kg * np.exp(-lengths(flight.nodes.dv_km_s) / exhausts_km_s)
        masses_kg[flight.arriving_nodes] -= [mission.encounter[index].drop_kg for index in flight.route]
        return masses_kg

    @cached_property
    def first_nodes(self) -> Ints:
        """The node from which each arc starts. Nothing is flown during a stay."""
        ends = zip(self.flight.leaving_nodes, self.flight.arriving_nodes[1:])
        return np.concatenate([np.arange(first, last) for first, last in ends])

    @cached_property
    def arcs(self) -> FlownArcs:
        flight, first = self.flight, self.first_nodes
        nodes = flight.nodes
        leg = np.searchsorted(flight.leaving_nodes, first, "right") - 1
        controls = np.column_stack([lengths(nodes.throttles), nodes.throttles])[first]
        masses_kg = np.nan_to_num(self.leaving_kg[first], nan=NOMINAL_KG)
        states = np.column_stack([self.leaving_states[first], np.log(masses_kg)])
        kinds = np.where(controls[:, 0] > 0, THRUST, COAST)
        arcs = Arcs(nodes.epochs_s[first], nodes.epochs_s[first + 1], kinds, controls, states)
        forces = forces_of(self.mission, flight.forces, self.planets, flight.epochs_s[0])
        return FlownArcs(forces, leg, np.array(flight.route)[leg + 1], *arcs[:4], *fly(forces, arcs)[2:])

    @property
    def ends(self) -> Floats:
        """The state and the log mass with which each arc ends."""
        ends: Floats = self.arcs.step_states[self.arcs.first_step[1:] - 1]
        return ends

    @cached_property
    def misses(self) -> Floats:
        """The state and the log mass of the node after each arc, less those with which the arc ends."""
        nodes, following = self.flight.nodes, self.first_nodes + 1
        misses: Floats = np.column_stack([nodes.states, np.log(nodes.masses_kg)])[following] - self.ends
        misses[np.isnan(nodes.masses_kg[following]), LOG_MASS] = 0.0
        return misses

    @cached_property
    def gaps(self) -> tuple[Floats, Floats]:
        """The sum of each leg's misses, in km/s and in kg.

        A miss in position counts as itself times the local orbital rate, √(Σ μ / d³).
        """
        ends, misses, leg = self.ends, self.misses, self.arcs.leg
        rates_squared = SUN.mu_km3_s2 / lengths(ends[:, :3]) ** 3
        for pull in PULLS:
            offsets_km = ends[:, :3] - self.planets.states(pull.body.name, self.arcs.end_s)[:, :3]
            rates_squared += pull.mu_km3_s2 / lengths(offsets_km) ** 3
        gaps_km_s = lengths(misses[:, 3:6]) + np.sqrt(rates_squared) * lengths(misses[:, :3])
        gaps_kg = np.abs(np.exp(ends[:, LOG_MASS]) * np.expm1(misses[:, LOG_MASS]))
        return np.bincount(leg, gaps_km_s).astype(float), np.bincount(leg, gaps_kg).astype(float)

    def joined_states(self, arc: Ints, epochs_s: Floats) -> Floats:
        """Return the state and the log mass at an epoch of each of some arcs, on a path with no gaps.

        Each arc's miss is spread along it by a cubic, which leaves its start and reaches the next node.
        """
        lasts_s = (self.arcs.end_s - self.arcs.start_s)[arc, None]
        x = (epochs_s - self.arcs.start_s[arc])[:, None] / lasts_s
        misses = self.misses[arc]
        in_position, in_velocity = misses[:, :3], misses[:, 3:6]
        states = self.arcs.states(arc, epochs_s)
        states[:, :3] += x**2 * ((3 - 2 * x) * in_position + (x - 1) * lasts_s * in_velocity)
        states[:, 3:6] += x * (6 * (1 - x) * in_position / lasts_s + (3 * x - 2) * in_velocity)
        states[:, LOG_MASS] += x[:, 0] * misses[:, LOG_MASS]
        return states

    def states(self, epochs_s: Floats) -> Floats:
        """Return the (n, 6) states at any epochs of the legs. At a node, that is the state after its burn."""
        arc = (np.searchsorted(self.arcs.start_s, epochs_s, "right") - 1).clip(0)
        return self.joined_states(arc, epochs_s)[:, :LOG_MASS]

    def relative_state(self, place: int, node: int, after_burn: bool) -> Floats:
        """Return the state of a node about an encounter's body."""
        states = self.leaving_states if after_burn else self.flight.nodes.states
        relative: Floats = states[node] - self.body_states(place, self.flight.nodes.epochs_s[node])
        return relative

    def conic(self, place: int, outgoing: bool) -> Conic:
        """Return the osculating orbit on which a planet is reached, or left."""
        node = (self.flight.leaving_nodes if outgoing else self.flight.arriving_nodes)[place]
        return Conic(self.relative_state(place, node, after_burn=outgoing), self.bodies[place].mu_km3_s2)

    def vinf_km_s(self, place: int, outgoing: bool) -> Floats:
        """Return the osculating v∞ at a planet, or the relative velocity at any other body."""
        conic = self.conic(place, outgoing)
        return conic.vinf_km_s(outgoing) if is_planet(self.bodies[place]) else conic.state[3:]

    @cached_property
    def trajectory(self) -> Trajectory:
        """The flight as its mission's statement and the tables see it, with an impulse for each arc."""
        flight, legs = self.flight, range(len(self.flight.route) - 1)
        stays_s = flight.leaves_s - flight.epochs_s
        masses_kg = np.r_[flight.launch_mass_kg, self.leaving_kg[flight.leaving_nodes[1:]]]
        return Trajectory(
            route=flight.route,
            bodies=flight.bodies,
            epochs_s=flight.epochs_s,
            vinf_out_km_s=np.array([self.vinf_km_s(leg, outgoing=True) for leg in legs]),
            vinf_in_km_s=np.array([self.vinf_km_s(leg + 1, outgoing=False) for leg in legs]),
            impulses=tuple(map(self._impulses, legs)),
            sweeps_rad=np.array([self._sweep_rad(leg) for leg in legs]),
            masses_kg=masses_kg if self.mission.spacecraft else None,
            stays_s=stays_s if stays_s.any() else None,
        )

    def manoeuvres(self, leg: int) -> Impulses:
        """Return the chemical burns between a leg's two encounters."""
        nodes = self.flight.nodes
        inside = slice(self.flight.leaving_nodes[leg] + 1, self.flight.arriving_nodes[leg + 1])
        every = Impulses(nodes.epochs_s[inside], np.zeros(len(nodes))[inside], nodes.dv_km_s[inside])
        return every.where(lengths(every.dv_km_s) > 0)

    def steady_thrusts(self, leg: int, longest_s: float) -> tuple[Floats, Floats]:
        """Return what `FlownArcs.middles` does, for each span of a leg in which one throttle holds.

        A node that changes nothing does not end a span. One that is too long is cut into equal parts.
        """
        arcs = self.arcs
        has_burn = lengths(self.flight.nodes.dv_km_s[self.first_nodes]) > 0
        own = np.flatnonzero(arcs.leg == leg)
        firsts = own[np.r_[True, np.diff(arcs.controls[own], axis=0).any(axis=1)] | has_burn[own]]
        spans_s = np.diff(arcs.start_s[firsts], append=arcs.end_s[own[-1]])
        parts = np.ceil(spans_s / longest_s).astype(int) * (arcs.kinds[firsts] == THRUST)
        numbers = np.arange(parts.sum())
        durations_s = spans_s.repeat(parts) / parts.repeat(parts)
        passed = numbers - (np.cumsum(parts) - parts).repeat(parts)
        starts_s = arcs.start_s[firsts].repeat(parts) + passed * durations_s
        middles_s = starts_s + durations_s / 2
        arc = np.searchsorted(arcs.start_s, middles_s, "right") - 1
        spans = FlownArcs(
            arcs.forces,
            arcs.leg[arc],
            arcs.next_encounter[arc],
            starts_s,
            starts_s + durations_s,
            arcs.kinds[arc],
            arcs.controls[arc],
            step_arc=numbers,
            step_s=middles_s,
            step_states=arcs.states(arc, middles_s),
        )
        return spans.middles(self.mission, numbers)

    def _impulses(self, leg: int) -> Impulses:
        arcs, burns = self.arcs, self.manoeuvres(leg)
        if not (
            self.mission.engine and len(own := np.flatnonzero((arcs.leg == leg) & (arcs.kinds == THRUST)))
        ):
            return burns
        _, thrusts = arcs.middles(self.mission, own)
        durations_s = (arcs.end_s - arcs.start_s)[own]
        dv_km_s = thrusts[:, :3] * thrusts[:, [4]]
        return Impulses(arcs.start_s[own] + durations_s / 2, durations_s, dv_km_s).with_burns(burns)

    def _sweep_rad(self, leg: int) -> float:
        places_km = self.arcs.step_states[self.arcs.leg[self.arcs.step_arc] == leg, :3]
        return float(turn_rad(places_km[:-1], places_km[1:]).sum())
