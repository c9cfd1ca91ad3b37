"""Widens the limits that a mission does not state, on legs whose engines have the time to do more."""

from dataclasses import dataclass
from functools import cached_property

from lgaframe.astro.units import Floats, lengths
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.mission import Mission, timelines
from lgaframe.plugin.batches import Transfers

EXCESS_PER_CAPACITY = 2.0
"""An arc is tried if its two v∞ together pass their limits by at most this many times the capacity.

It is above 1 since thrust at the right place changes a v∞ by more than its own Δv.
"""
DV_PER_CAPACITY = 0.5
"""A leg may spend this fraction of its capacity, which leaves the rest for its flybys."""


@dataclass(frozen=True)
class Reach:
    """Holds the multiples of a leg's capacity that apply. One is zero if the mission states that limit.

    The *capacity* is the Δv that the engines can give the heaviest launch between the forced coasts, with the
    mean of the thrusts that the power allows at the two ends.
    """

    mission: Mission
    excess_per_capacity: float
    dv_per_capacity: float

    def capacities_km_s(self, transfers: Transfers) -> Floats:
        """Return the capacity of each pair of dates."""
        ends, propulsion = (transfers.depart, transfers.arrive), self.mission.propulsion
        first_n, last_n = (propulsion.performance(lengths(end.states[:, :3]), 0.0)[0] for end in ends)
        burn_s = (transfers.flight_s - ends[0].coast_s - ends[1].coast_s).clip(0)
        capacities: Floats = max_segment_dv_km_s(
            (first_n + last_n) / 2, burn_s, self.mission.heaviest_launch_kg
        )
        return capacities

    @cached_property
    def most_excess_km_s(self) -> float:
        """Return a bound on how far any arc that is tried on account of its capacity passes a limit."""
        mission = self.mission
        longest_s = max(each.most_s.diagonal(1).max() for each in timelines(mission))
        thrust_n, _ = mission.propulsion.engine.performance()
        return self.excess_per_capacity * float(
            max_segment_dv_km_s(thrust_n, longest_s, mission.heaviest_launch_kg)
        )
