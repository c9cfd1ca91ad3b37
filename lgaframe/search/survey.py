"""Sizes the search of a chemical mission, by surveys on coarser grids.

Manoeuvres multiply the legs of each pair of dates, so no fixed step suits every mission. Each survey shows
how many legs a pair gives, and which v∞ the cheap chains have. The next leaves out speeds far above those,
and spends a larger budget on halving the steps that are coarsest for what they cost. The budgets count
legs, so the result is the same on every machine.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from lgaframe.astro.units import lengths
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Dates, Sequence
from lgaframe.store.counts import LegCounts
from lgaframe.trajectory import Candidates

BUDGETS = 100_000, 400_000, 1_500_000, 6_000_000
"""Each survey has about this many legs, and then the search itself has the last."""
FINE_BUDGET = 1_000_000
"""Steps become finer than their defaults only while the search stays below this."""
COARSEST, FINEST = 2.0**10, 2.0**-3
"""A step lies between these multiples of its default."""
FIRST_LEGS_PER_PAIR = 50.0
"""This is taken for a leg that no survey has built yet."""
ARCS_PER_LEG, JOINS_PER_LEG, SORTED_JOINS_PER_LEG = 2.0, 200.0, 5000.0
"""This many Lambert arcs, or pairs of legs at a flyby, take as long as a leg. Sorted speeds skip most."""
MASSLESS_WEIGHT = 4.0
"""A body with no mass turns nothing, so a coarse date costs about this many times as much there."""
CHEAP_KM_S, CHEAP_SHARE = 2.0, 0.5
"""A chain is cheap if it costs no more than the best, plus the larger of this Δv and this share of it."""
SPEED_RATIO, SPEED_MARGIN = 1.2, 0.03
"""v∞ is held to this times the fastest of a cheap chain, plus this share of the body's own speed."""

Found = tuple[list[Candidates], list[LegCounts]]


def is_surveyed(stages: Stages) -> bool:
    """Return whether a mission is chemical, and leaves any step of its search open."""
    mission = stages.mission
    return mission.chemical is not None and any(each.step_days is None for each in mission.encounter)


def surveyed(
    stages: Stages, sequences: list[Sequence], search: Callable[[list[Sequence]], Found]
) -> list[Sequence]:
    """Return the sequences with the steps and the speeds that the surveys choose. `search` makes one."""
    survey = Survey(stages, sequences)
    for budget in BUDGETS[:-1]:
        sized = survey.within(budget)
        survey.learn(sized, *search(sized))
    return survey.within(BUDGETS[-1])


@dataclass
class Survey:
    """Holds what the surveys so far have shown."""

    stages: Stages
    sequences: list[Sequence]
    """These have the default steps."""
    legs_per_pair: dict[tuple[int, int], float] = field(default_factory=dict)
    """This is by the indices of a leg's two encounters, as is the work for each pair of dates."""
    work_per_pair: dict[tuple[int, int], float] = field(default_factory=dict)
    fastest_km_s: dict[tuple[int, str], float] = field(default_factory=dict)
    """This is by an encounter's index and body."""

    def within(self, budget: float) -> list[Sequence]:
        """Return the sequences on the finest grids whose work is within a budget."""
        encounters = self.stages.mission.encounter
        scales = {index: COARSEST for index, each in enumerate(encounters) if each.step_days is None}
        pairs, dates = _pairs(self.sequences), _dates(self.sequences)

        def work(trial: Mapping[int, float]) -> float:
            return self._work(pairs, dates, trial)

        while True:
            now, offers = work(scales), []
            for index, scale in scales.items():
                finer = work(scales | {index: scale / 2})
                if scale > FINEST and finer <= (budget if scale > 1 else min(budget, FINE_BUDGET)):
                    offers.append((self._coarseness(index) * scale / (finer - now + 1), index))
            if not offers:
                return [self._scaled(sequence, scales) for sequence in self.sequences]
            scales[max(offers)[1]] /= 2

    def learn(self, sized: list[Sequence], candidates: list[Candidates], counts: list[LegCounts]) -> None:
        """Take in the results of a survey on these sequences."""
        legs, arcs = Counter[tuple[int, int]](), Counter[tuple[int, int]]()
        for each in counts:
            ends = each.encounters[0] - 1, each.encounters[1] - 1
            legs[ends] += sum(each.made.values())
            arcs[ends] += each.arcs
        for ends, pairs in _pairs(sized).items():
            if legs[ends] and pairs:
                self.legs_per_pair[ends] = legs[ends] / pairs
                self.work_per_pair[ends] = (legs[ends] + arcs[ends] / ARCS_PER_LEG) / pairs
        if candidates:
            self._limit_speeds(Candidates.join(candidates))

    def _limit_speeds(self, candidates: Candidates) -> None:
        costs_km_s, sky = candidates.column("total_dv_km_s"), self.stages.sky
        best_km_s, self.fastest_km_s = costs_km_s.min(), {}
        for chain in candidates.take(costs_km_s <= best_km_s + max(CHEAP_KM_S, CHEAP_SHARE * best_km_s)):
            speeds_km_s = np.maximum(
                np.r_[lengths(chain.vinf_out_km_s), 0], np.r_[0, lengths(chain.vinf_in_km_s)]
            )
            for index, name, epoch_s, speed_km_s in zip(
                chain.route, chain.bodies, chain.epochs_s, speeds_km_s
            ):
                most_km_s = SPEED_RATIO * speed_km_s + SPEED_MARGIN * float(
                    lengths(sky.states(name, epoch_s)[3:])
                )
                self.fastest_km_s[index, name] = max(self.fastest_km_s.get((index, name), 0.0), most_km_s)

    def _work(
        self, pairs: Mapping[tuple[int, int], float], dates: Mapping[int, float], scales: Mapping[int, float]
    ) -> float:
        """Return about the work of a search, in legs, given its pairs and dates at the default steps."""
        scaled = {
            ends: count / scales.get(ends[0], 1) / scales.get(ends[1], 1) for ends, count in pairs.items()
        }
        legs = {
            ends: count * self.legs_per_pair.get(ends, FIRST_LEGS_PER_PAIR) for ends, count in scaled.items()
        }
        work = sum(
            count * self.work_per_pair.get(ends, FIRST_LEGS_PER_PAIR) for ends, count in scaled.items()
        )
        for index, count in dates.items():
            arriving, leaving = (sum(n for ends, n in legs.items() if ends[end] == index) for end in (1, 0))
            is_sorted = (
                self.stages.statement.cost_per_speed(index) or self.stages.mission.encounter[index].stay_days
            )
            joins = arriving * leaving / max(count / scales.get(index, 1), 1)
            work += joins / (SORTED_JOINS_PER_LEG if is_sorted else JOINS_PER_LEG)
        return work

    def _coarseness(self, index: int) -> float:
        """Return about how much a default step at an encounter costs a chain, relative to any other."""
        mission = self.stages.mission
        encounter = mission.encounter[index]
        is_flyby = 0 < index < len(mission.encounter) - 1
        turns = any(mission.bodies[name].mu_km3_s2 for name in encounter.body)
        return MASSLESS_WEIGHT if is_flyby and not (turns or encounter.stay_days) else 1.0

    def _scaled(self, sequence: Sequence, scales: Mapping[int, float]) -> Sequence:
        grids = []
        for dates, latest_s in zip(sequence.dates, sequence.timeline.latest_s):
            step_s = dates.step_s * scales.get(dates.index, 1)
            count = int((latest_s - dates.epochs_s[0]) // step_s) + 1
            epochs_s = (
                dates.epochs_s
                if step_s == dates.step_s
                else dates.epochs_s[0] + step_s * np.arange(max(count, 1))
            )
            is_stated = self.stages.mission.encounter[dates.index].vinf_km_s
            fastest_km_s = (
                np.inf if is_stated else self.fastest_km_s.get((dates.index, dates.body.name), np.inf)
            )
            grids.append(replace(dates, step_s=step_s, epochs_s=epochs_s, fastest_km_s=fastest_km_s))
        return Sequence(sequence.timeline, tuple(grids))


def _pairs(sequences: list[Sequence]) -> dict[tuple[int, int], float]:
    """Return the pairs of dates between each two encounters. A leg that sequences share is counted once."""
    distinct: dict[tuple[object, ...], tuple[tuple[int, int], int]] = {}
    for sequence in sequences:
        for leg, (start, end) in enumerate(pairwise(sequence.dates)):
            if (key := (*_identity(start), *_identity(end))) not in distinct:
                distinct[key] = (start.index, end.index), int(np.ptp(sequence.reach(leg), axis=0).sum())
    pairs = Counter[tuple[int, int]]()
    for ends, count in distinct.values():
        pairs[ends] += count
    return dict(pairs)


def _dates(sequences: list[Sequence]) -> dict[int, float]:
    """Return the dates of each encounter, over all of its bodies."""
    counts = Counter[int]()
    for dates in {_identity(dates): dates for sequence in sequences for dates in sequence.dates}.values():
        counts[dates.index] += len(dates)
    return dict(counts)


def _identity(dates: Dates) -> tuple[int, str]:
    return dates.index, dates.body.name
