"""Arcs that have been flown, and the state at any instant of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.mission import Mission
from lgaframe.nbody.forces import LOG_MASS, Forces
from lgaframe.nbody.integrator import BURN, COAST, Arcs, Flown, fly_arcs
from lgaframe.problem.coasts import MASS, SINCE_LAUNCH, STATE, Places
from lgaframe.trajectory.tolerances import NEGLIGIBLE_DV_KM_S


def fly(forces: Forces, arcs: Arcs, differentiate: bool = False, sign: int = 1) -> Flown:
    """Call `fly_arcs` with arrays of the one layout that it is compiled for."""
    kinds = (float, float, np.int64, float, float)
    plain = Arcs._make(np.require(field, kind, ["C", "W"]) for field, kind in zip(arcs, kinds))
    return fly_arcs(forces, plain, differentiate, sign)


@dataclass(frozen=True)
class FlownArcs:
    """Arcs in order of time, with the integrator's steps along them. It serves as a `problem.coasts.Path`."""

    forces: Forces
    leg: Ints
    next_encounter: Ints
    """The index in the mission of the encounter that each arc's leg reaches."""
    start_s: Floats
    end_s: Floats
    kinds: Ints
    controls: Floats
    step_arc: Ints
    step_s: Floats
    step_states: Floats

    @cached_property
    def first_step(self) -> Ints:
        """The first step of each arc, and then their number."""
        return np.searchsorted(self.step_arc, np.arange(len(self.leg) + 1))

    def states(self, arc: Ints, epochs_s: Floats) -> Floats:
        """Return the state and the log mass at an epoch of each of some arcs, flown from the step before."""
        steps = np.searchsorted(self.step_s, epochs_s, "right") - 1
        steps = steps.clip(self.first_step[arc], self.first_step[arc + 1] - 1)
        kinds = np.where(self.controls[arc, 0] == 0, COAST, self.kinds[arc])
        parts = Arcs(self.step_s[steps], epochs_s, kinds, self.controls[arc], self.step_states[steps])
        return fly(self.forces, parts).ends

    def epochs_s(self, places: Places) -> Floats:
        epochs_s: Floats = self.start_s[places.arc] + places.share * (self.end_s - self.start_s)[places.arc]
        return epochs_s

    def points(self, places: Places, mu_km3_s2: float = 0.0) -> Floats:
        """Return a point of the path for each place."""
        epochs_s = self.epochs_s(places)
        states = self.states(places.arc, epochs_s)
        onward = self.next_encounter[places.arc]
        since_launch_s = epochs_s - self.forces.launch_s
        return np.column_stack(
            [states[:, STATE], np.exp(states[:, LOG_MASS]), epochs_s, since_launch_s, onward]
        )

    def places(self, longest_step_s: float, mu_km3_s2: float = 0.0) -> Places:
        """Return both ends of each arc, its steps, and more places wherever those are too far apart."""
        flies = ((self.kinds != BURN) & (self.end_s > self.start_s))[self.step_arc]
        arc, epochs_s = self.step_arc[flies], self.step_s[flies]
        steps_s = np.append(np.diff(epochs_s) * (np.diff(arc) == 0), 0.0)
        parts = np.maximum(np.ceil(steps_s / longest_step_s), 1).astype(int)
        part = np.arange(parts.sum()) - (np.cumsum(parts) - parts).repeat(parts)
        arc = arc.repeat(parts)
        epochs_s = epochs_s.repeat(parts) + part * (steps_s / parts).repeat(parts)
        return Places(arc, (epochs_s - self.start_s[arc]) / (self.end_s - self.start_s)[arc])

    def middles(self, mission: Mission, arc: Ints) -> tuple[Floats, Floats]:
        """Return the point at the middle of each of some arcs, and the thrust as a condition is shown it."""
        points = self.points(Places(arc, np.full(len(arc), 0.5)))
        durations_s = (self.end_s - self.start_s)[arc]
        thrust_n, _ = mission.propulsion.performance(lengths(points[:, :3]), points[:, SINCE_LAUNCH])
        max_dv_km_s = np.maximum(
            max_segment_dv_km_s(thrust_n, durations_s, points[:, MASS]), NEGLIGIBLE_DV_KM_S
        )
        return points, np.column_stack(
            [self.controls[arc, 1:], self.controls[arc, 0], max_dv_km_s, durations_s]
        )
