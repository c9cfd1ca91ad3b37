"""Plans the recombinations: it gathers solved legs, sets the goals, and hands out what is proposed."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lgaframe.astro.units import Floats
from lgaframe.optimize.coarse import CoarseSolution
from lgaframe.optimize.global_search.archive import Archive
from lgaframe.optimize.global_search.niches import FLIGHT_BINS
from lgaframe.optimize.global_search.recombination.tasks import (
    Proposal,
    Recombination,
    Scouting,
    Trials,
    kind_of,
)
from lgaframe.optimize.global_search.solved_legs import LegLibrary, SolvedLegs, legs_of
from lgaframe.optimize.global_search.tasks import Hopped
from lgaframe.problem.local import Goal

INTERVAL = 100
"""At least this many attempts lie between one recombination and the next."""
SCOUTING_INTERVAL = 200
"""Each scouting is due at twice the attempts of the last, plus this many."""
TRIALS_PER_TASK = 4
QUICKER = 0.975, 0.95, 0.925
"""Chains are sought for deadlines of these shares of the quickest flight so far."""
CLUSTER_GAINS = 4
"""A chain for a cluster must promise this many times the usual gain, doubled for each that failed there."""
NEAR_BEST, NEAR_GOAL = 0.002, 0.01
"""A chain is tried if it should trail the best by less than the first share of a speed, and its solve gives
up if it will miss its goal by the second."""


class Recombiner:
    """Only the best solution's sequence of bodies is recombined, and by one task at a time."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self.archive, self._context, self._rng = archive, archive.context, rng
        self._libraries: dict[tuple[tuple[int, ...], tuple[str, ...]], LegLibrary] = {}
        self._known: dict[float, float] = {}
        """The best score that each kind of trajectory has had, or been expected to have."""
        self._waiting: deque[CoarseSolution] = deque()
        self._failures = Counter[int]()
        """For each cluster, the chains that have been proposed since one last gained there."""
        self._is_recombining = self._has_spread = False
        self._due_at = 0
        """The next recombination is due after this many attempts, and the next scouting after those below."""
        self._scouting_due_at = 0 if archive.mission.optimize.flight_time_ratio else np.inf
        self._shelve(legs_of(self._context, archive.niches.solutions))

    def next_task(self, spreads: bool, is_ending: bool) -> Recombination | Scouting | Trials | None:
        """Return a task, if one is due. Unless it `spreads` to the front and clusters, it seeks the best.

        While the search for the best `is_ending`, nothing is due but the first recombination that spreads.
        """
        if self._waiting:
            count = min(TRIALS_PER_TASK, len(self._waiting))
            return Trials(tuple(self._waiting.popleft() for _ in range(count)))
        archive, front = self.archive, self.archive.front()
        sequence = front and (front[-1].trajectory.route, front[-1].trajectory.bodies)
        if not (sequence and (library := self._libraries.get(sequence))):
            return None
        if archive.attempts >= self._scouting_due_at and not is_ending:
            self._scouting_due_at = 2 * archive.attempts + SCOUTING_INTERVAL
            rivals_km_s = np.minimum(
                archive.scores_km_s, np.median(archive.scores_km_s[list(archive.clusters)])
            )
            return Scouting(library.legs, rivals_km_s, self._known_rows(), int(self._rng.integers(2**63)))
        is_due = (archive.attempts >= self._due_at and not is_ending) or (spreads and not self._has_spread)
        if self._is_recombining or not is_due:
            return None
        self._is_recombining = True
        self._due_at = archive.attempts + INTERVAL
        self._has_spread = spreads
        best = replace(
            archive.anywhere(), worth_km_s=front[-1].score_km_s + NEAR_BEST * archive.scales.speed_km_s
        )
        return Recombination(
            library.legs, best, tuple(self._other_goals()) if spreads else (), self._known_rows()
        )

    def proposed(self, task: Recombination | Scouting, proposals: Sequence[Proposal]) -> None:
        """Take in the result of a recombination. Each chain counts as a descendant of the one it rivals."""
        archive = self.archive
        self._is_recombining &= isinstance(task, Scouting)
        for each in proposals:
            self._known |= dict.fromkeys(each.kinds, each.score_km_s)
            rival = archive.front()[-1]
            if np.isfinite(each.goal.launch_s[0]):
                cluster = int(archive.mission.cluster_of(np.array(each.goal.launch_s))[-1])
                self._failures[cluster] = self._failures[cluster] + 1
                rival = archive.clusters[cluster][0]
            worth_km_s = each.goal.worth_km_s + NEAR_GOAL * archive.scales.speed_km_s
            name = f"{rival.name.partition(',')[0]}, recombination"
            goal = replace(each.goal, worth_km_s=worth_km_s)
            self._waiting.append(
                CoarseSolution(each.guess, rival.origin, name, each.score_km_s, np.inf, goal)
            )

    def absorb(self, task: object, result: Hopped) -> None:
        """Take in the result of any other task, before the archive does."""
        archive = self.archive
        self._shelve(result.legs)
        for coarse in result.found if result.legs else ():
            if not np.isfinite(coarse.goal.launch_s[0]):
                kind = kind_of(self._context, coarse.trajectory, coarse.goal)
                self._known[kind] = min(self._known.get(kind, np.inf), coarse.score_km_s)
            elif isinstance(task, Trials):
                cluster = archive.cluster_of(coarse.trajectory)
                if coarse.score_km_s < archive.scores_km_s[cluster] - archive.scales.gain_km_s:
                    del self._failures[cluster]

    def _known_rows(self) -> Floats:
        return np.array(list(self._known.items())).reshape(-1, 2)

    def _shelve(self, taken_apart: Sequence[SolvedLegs]) -> None:
        for legs in taken_apart:
            sequence = legs.route, legs.bodies
            self._libraries.setdefault(sequence, LegLibrary(*sequence)).add(legs)

    def _other_goals(self) -> Iterator[Goal]:
        archive = self.archive
        scales = self.archive.scales
        free = self.archive.anywhere()
        front = self.archive.front()
        for share in QUICKER:
            yield replace(free, max_flight_s=share * front[0].trajectory.flight_s)
        for point in front[:-1]:
            deadline_s = point.trajectory.flight_s + archive.longest_s / FLIGHT_BINS / 2
            yield replace(free, max_flight_s=deadline_s, worth_km_s=point.score_km_s - scales.gain_km_s)
        for cluster in archive.clusters:
            gain_km_s = CLUSTER_GAINS * scales.gain_km_s * 2 ** self._failures[cluster]
            yield archive.inside(cluster, archive.scores_km_s[cluster] - gain_km_s)
