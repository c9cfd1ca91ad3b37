"""What the moves of many hops from one trajectory have in common, worked out once."""

from dataclasses import dataclass, field
from functools import cached_property

from lgaframe.astro.units import Floats
from lgaframe.optimize.guess.geometry import tabulated_leg_ends
from lgaframe.plugin.protocols import HopContext
from lgaframe.problem.body_table import BodyTable, tabulate_bodies
from lgaframe.problem.legs import EpochBounds, schedule
from lgaframe.trajectory import Trajectory
from lgaframe_plugins.hop.editable import EditableTrajectory

CAUTIOUS_PER_LEG, MOST_CAUTIOUS = 6, 20
"""Hops are twice as bold after this many proposals from one trajectory: so many a leg, up to the most."""


@dataclass
class Neighbourhood:
    """A trajectory that is hopped from, and the context of those hops."""

    current: Trajectory
    context: HopContext
    proposals: int = 0
    _taken_apart: dict[int, EditableTrajectory] = field(default_factory=dict)

    @property
    def boldness(self) -> float:
        """The factor on what a hop may seem to cost. It grows as the cheap hops are used up."""
        return 1 + (self.proposals / min(CAUTIOUS_PER_LEG * self.current.legs, MOST_CAUTIOUS)) ** 2

    @cached_property
    def limits(self) -> EpochBounds:
        return schedule(self.context.problem, self.current)

    def leg_end_states(self, trajectory: Trajectory) -> Floats:
        """Return the (legs, 2, 6) states of each leg's bodies, for any trajectory with the same bodies."""
        return tabulated_leg_ends(self._bodies, trajectory)

    @cached_property
    def _bodies(self) -> BodyTable:
        return tabulate_bodies([self.context.problem.tracks[name] for name in self.current.bodies])

    def editable(self, trajectory: Trajectory) -> EditableTrajectory:
        """Return the current trajectory or one of the context's donors, taken apart for moves to change."""
        if id(trajectory) not in self._taken_apart:
            self._taken_apart[id(trajectory)] = EditableTrajectory.of(
                trajectory, self.context, self.leg_end_states(trajectory)
            )
        return self._taken_apart[id(trajectory)].copy()
