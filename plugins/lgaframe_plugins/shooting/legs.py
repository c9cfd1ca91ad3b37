"""Flies each leg forward from its departure and backward from its arrival, and differentiates its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import kernel, vec
from lgaframe.astro.elements import elements_of
from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.nbody.arcs import FlownArcs, fly
from lgaframe.nbody.forces import BY_CONTROL, BY_LAUNCH, LOG_MASS, MU_SUN, STATE_SIZE, Forces
from lgaframe.nbody.integrator import BY_END, BY_START, DERIVATIVES, Arcs, Flown
from lgaframe_plugins.scp.adjoint import DEFECTS, LONGITUDE, nearest_turn, seed_defects
from lgaframe_plugins.scp.legs import DEPARTURE


class Seeds(NamedTuple):
    """Rows that each depend directly on one arc: on its first state, its control and its epochs."""

    arc: Ints
    slopes: Floats
    """Each line has the columns of an arc's matrix. The first state and epoch are those it is flown from."""

    def followed_by(self, others: "Seeds", chosen: Ints) -> "Seeds":
        return Seeds(np.append(self.arc, others.arc[chosen]), np.vstack([self.slopes, others.slopes[chosen]]))


@dataclass(frozen=True)
class Half:
    """The part of a leg that is flown from one of its ends to the match point."""

    side: int
    arcs: Ints
    """Its arcs, in the order in which they are flown. They are numbered through the whole flight."""
    nodes: Ints
    """The nodes that it passes, which are numbered within its leg."""
    start: Floats
    flown: Flown

    @property
    def sign(self) -> int:
        return 1 if self.side == DEPARTURE else -1

    @property
    def states(self) -> Floats:
        """The state and the log mass at each of its nodes."""
        return np.vstack([self.start, self.flown.ends])

    def defect_seeds(self, weights: Floats) -> Seeds:
        """Return this half's part in the gaps at the match point."""
        by_end = np.zeros((DEFECTS, STATE_SIZE))
        seed_defects(self.flown.ends[-1].copy(), MU_SUN, self.sign, weights, by_end)
        return Seeds(np.full(DEFECTS, self.arcs[-1]), by_end @ self.flown.matrices[-1])

    def slopes(self, seeds: Seeds, turning: Floats) -> tuple[Floats, Floats]:
        """Return the (rows, arcs, DERIVATIVES) derivatives of some rows, and those by each node's epoch.

        `turning` is the derivative of each arc's throttle by the epoch of its middle.
        """
        by_arc = _sweep_back(self.flown.matrices, np.abs(seeds.arc - self.arcs[0]), seeds.slopes)
        by_node = np.zeros((len(by_arc), len(self.nodes)))
        by_middle = np.einsum("rai,ai->ra", by_arc[..., BY_CONTROL + 1 : BY_LAUNCH], turning)
        by_node[:, :-1] += by_arc[..., BY_START] + by_middle / 2
        by_node[:, 1:] += by_arc[..., BY_END] + by_middle / 2
        return by_arc, by_node


@dataclass(frozen=True)
class ShotLegs:
    """Every leg, in its two halves."""

    forces: Forces
    route: tuple[int, ...]
    leg_of_arc: Ints
    layout: Arcs
    """Every arc in order of time, with its inertial control."""
    halves: list[tuple[Half, Half]]

    def defects(self, leg: int) -> Floats:
        """Return the gaps at a match point, in six equinoctial elements and the log mass."""
        ahead, behind = (half.flown.ends[-1] for half in self.halves[leg])
        first, second = (elements_of(vec(end, 0), vec(end, 3), MU_SUN) for end in (ahead, behind))
        gaps = np.subtract(first, second)
        gaps[LONGITUDE] = nearest_turn(gaps[LONGITUDE], 0.0)
        return np.append(gaps, ahead[LOG_MASS] - behind[LOG_MASS])

    @cached_property
    def arcs(self) -> FlownArcs:
        """The arcs in order of time. Each leg jumps at its match point, by its defects."""
        halves = [half for pair in self.halves for half in pair]
        steps = [
            [column[:: half.sign] for column in (half.arcs[half.flown.step_arc], *half.flown[3:])]
            for half in halves
        ]
        onward = np.array(self.route)[self.leg_of_arc + 1]
        return FlownArcs(
            self.forces, self.leg_of_arc, onward, *self.layout[:4], *map(np.concatenate, zip(*steps))
        )

    @cached_property
    def is_forward(self) -> Bools:
        return np.concatenate(
            [np.full(len(half.arcs), half.sign > 0) for pair in self.halves for half in pair]
        )

    def seeds_within(self, arc: Ints, share: Floats, by_state: Floats, by_epoch: Floats) -> Seeds:
        """Return the seeds of rows that read the state, the log mass and the epoch at a share of an arc."""
        arcs, is_forward = self.arcs, self.is_forward[arc]
        first = np.where(is_forward, arcs.first_step[arc], arcs.first_step[arc + 1] - 1)
        epochs_s = arcs.start_s[arc] + share * (arcs.end_s - arcs.start_s)[arc]
        parts = Arcs(
            arcs.step_s[first], epochs_s, arcs.kinds[arc], arcs.controls[arc], arcs.step_states[first]
        )
        slopes = np.einsum("ni,nij->nj", by_state, fly(self.forces, parts, differentiate=True).matrices)
        by_place = slopes[:, BY_END] + by_epoch
        flown_share = np.where(is_forward, share, 1 - share)
        slopes[:, BY_START] += (1 - flown_share) * by_place
        slopes[:, BY_END] = flown_share * by_place
        return Seeds(arc, slopes)


def shoot(forces: Forces, layout: Arcs, side: int, arcs: Ints, nodes: Ints, start: Floats) -> Half:
    """Fly one half of a leg from its end."""
    sign = 1 if side == DEPARTURE else -1
    from_s, to_s = (layout.start_s, layout.end_s)[::sign]
    own = Arcs(from_s[arcs], to_s[arcs], layout.kinds[arcs], layout.controls[arcs], start[None])
    return Half(side, arcs, nodes, start, fly(forces, own, differentiate=True, sign=sign))


@kernel
def _sweep_back(matrices: Floats, seeded: Ints, seeds: Floats) -> Floats:
    """Carry each row's adjoint, its derivative by the state, back through every arc before its own."""
    slopes = np.zeros((len(seeded), len(matrices), DERIVATIVES))
    for row, last in enumerate(seeded):
        for column in range(DERIVATIVES):
            slopes[row, last, column] = seeds[row, column]
        for arc in range(last - 1, -1, -1):
            for i in range(STATE_SIZE):
                for column in range(DERIVATIVES):
                    slopes[row, arc, column] += slopes[row, arc + 1, i] * matrices[arc, i, column]
    return slopes
