"""One task proposes chains of solved legs, and others solve them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lgaframe.astro.units import Floats
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.niches import traits_of
from lgaframe.optimize.global_search.recombination.chains import Chain, Chains
from lgaframe.optimize.global_search.recombination.mirror import with_mirrored_returns
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, first_return, legs_of, radian_s
from lgaframe.optimize.global_search.tasks import Hopped
from lgaframe.optimize.global_search.tried import Tried, hashed
from lgaframe.problem.local import Goal
from lgaframe.trajectory import Trajectory

EXAMINED, PROPOSED = 120, 24
"""In seeking the best, a task looks at up to this many chains, and proposes up to this many."""
PROPOSED_PER_CLUSTER = 0.25
"""Over a long launch window, a scouting proposes up to this many for each cluster instead."""
ARRIVAL_CELL_RAD = 0.25
"""Two first legs arrive together if their body moves by less than this between them."""
SCOUTED_LEEWAY = 0.02
"""Guessed legs fit badly until they are solved, so their chains may seem this share of a speed behind."""


@dataclass(frozen=True)
class Proposal:
    """A proposal is a chain of legs that should meet a goal."""

    guess: Trajectory
    goal: Goal
    score_km_s: float
    kinds: tuple[float, ...]
    """These tell it from others, so that its like is not proposed again."""


@dataclass(frozen=True)
class Recombination:
    """This task proposes chains of legs for some goals, unless the like of them has been solved already."""

    library: SolvedLegs
    best: Goal
    """Many chains are sought for this goal, which leaves the launch free."""
    others: tuple[Goal, ...]
    """One is sought for each of these."""
    known: Floats
    """Each row is a kind of trajectory or junction, and the best score that it has had or been promised."""

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return "a recombination"

    def __call__(self, context: OptimizationContext) -> list[Proposal]:
        chains, known = Chains(context, self.library), dict(self.known.tolist())

        def is_new(kind: float, score_km_s: float) -> bool:
            return bool(score_km_s < known.get(kind, np.inf) - context.scales.gain_km_s)

        def proposals(chain: Chain | None, goal: Goal, *kinds: float) -> Iterator[Proposal]:
            if not (chain and (guess := chains.guess(chain))):
                return
            if is_new(kind := kind_of(context, guess, goal), chain.score_km_s):
                known.update(dict.fromkeys((kind, *kinds), chain.score_km_s))
                yield Proposal(guess, goal, chain.score_km_s, (kind, *kinds))

        junctions = chains.through_each_junction(self.best.worth_km_s, is_new)
        for_best = (
            it for kind, chain in islice(junctions, EXAMINED) for it in proposals(chain, self.best, kind)
        )
        for_others = (it for goal in self.others for it in proposals(chains.best_for(goal), goal))
        return [*islice(for_best, PROPOSED), *for_others]


@dataclass(frozen=True)
class Scouting:
    """This task proposes chains that begin with guessed legs, one for each new way to reach the last body."""

    library: SolvedLegs
    rivals_km_s: Floats
    """This is the best score so far in each launch cluster."""
    known: Floats
    seed: int

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return "a scouting"

    def __call__(self, context: OptimizationContext) -> list[Proposal]:
        library = with_mirrored_returns(context, self.library)
        chains = Chains(context, library, scouting=np.random.default_rng(self.seed))
        mission = context.stages.mission
        firsts = chains.legs[0]
        known = set(self.known[:, 0].tolist())
        clusters = mission.cluster_of(firsts.leaves_s).clip(0, len(self.rivals_km_s) - 1)
        behind_km_s = chains.best_scores_km_s - self.rivals_km_s[clusters]
        hopeful = np.flatnonzero(behind_km_s < SCOUTED_LEEWAY * context.scales.speed_km_s)
        hopeful = hopeful[np.argsort(behind_km_s[hopeful], kind="stable")]
        # First legs that arrive together mostly go on alike, so only the best of them is followed.
        cell_s = ARRIVAL_CELL_RAD * radian_s(context, firsts.bodies[1], len(firsts.bodies) - 1)
        cells = np.column_stack([(firsts.leaves_s + firsts.flights_s) // cell_s, firsts.sweeps_rad // np.pi])
        distinct = hopeful[np.sort(np.unique(cells[hopeful], axis=0, return_index=True)[1])]

        returns = first_return(context, firsts.route, firsts.bodies)
        proposals = list[Proposal]()
        goal = Goal(mission.optimize.objective, max_flight_s=context.longest_s)
        most = max(PROPOSED, int(PROPOSED_PER_CLUSTER * len(self.rivals_km_s)))
        for first in distinct[: most * EXAMINED // PROPOSED].tolist():
            if len(proposals) == most:
                break
            chain = chains.starting_with(first)
            if guess := chains.guess(chain):
                alignment, _, *shapes = traits_of(guess, context.periods_s)[: returns + 1]
                kind = hashed(repr((alignment, shapes, int(firsts.sweeps_rad[first] // np.pi))).encode())
                if kind not in known:
                    known.add(kind)
                    proposals.append(Proposal(guess, goal, chain.score_km_s, (kind,)))
        return proposals


@dataclass(frozen=True)
class Trials:
    """This task solves some proposals, each of which is given as a coarse solution with its goal."""

    starts: tuple[CoarseSolution, ...]

    @property
    def name(self) -> str:
        """Return what to call the task if it fails."""
        return self.starts[0].name

    def __call__(self, context: OptimizationContext) -> Hopped:
        solved = [context.draft(it.trajectory, it.origin, it.name, it.goal) for it in self.starts]
        found = [it for it, start in zip(solved, self.starts) if it.score_km_s < start.goal.worth_km_s]
        return Hopped(found, Tried(), legs_of(context, solved))


def kind_of(context: OptimizationContext, trajectory: Trajectory, goal: Goal) -> float:
    """Return a number that trajectories share if they have the same traits, and their goals one launch."""
    return hashed(repr((traits_of(trajectory, context.periods_s), float(goal.launch_s[0]))).encode())
