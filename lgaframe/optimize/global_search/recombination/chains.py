"""Finds the chains of legs that should score best, by dynamic programming.

This is a shortest path with a limit on time. Let V(a, T) be the least cost of leg a and of those after it,
when a time T is left. Then V(a, T) is the least, over the legs b that nearly meet a, of
cost(a) + price(a, b) + V(b, T - elapsed(a, b)). The least cost U(b, T) of the legs before b, if they may take
a time T, follows in the same way from the other end.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.recombination.junctions import Junctions, junctions_at, legs_at
from lgaframe.optimize.global_search.recombination.scout import Scout
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, first_return, shapes_of
from lgaframe.optimize.global_search.tried import hashed
from lgaframe.optimize.guess.geometry import nearest_angles_rad, tabulated_leg_ends
from lgaframe.problem.body_table import tabulate_bodies
from lgaframe.problem.local import Goal
from lgaframe.trajectory import Impulses, Trajectory

TIME_STEPS = 256
"""The longest flight is divided into this many steps."""
SOONER, SPARE_STEPS = 0.005, 2
"""To leave a cluster sooner costs this share of a speed, and the time lost plus this many steps of doubt."""
DOUBT = 0.05
"""A junction's price is only a guess. So whether one is worth trying turns on just this share of it."""


class Chain(NamedTuple):
    """A chain has an expected score, and the row of its junction at each encounter between its legs."""

    score_km_s: float
    links: tuple[int, ...]


class Layer(NamedTuple):
    """A layer holds the junctions at one encounter, with the cost and the steps of time that each adds."""

    pairs: Junctions
    costs_km_s: Floats
    steps: Ints


class Chains:
    """This knows the best way to finish from each leg of a library, for any time that may be left."""

    def __init__(
        self, context: OptimizationContext, library: SolvedLegs, scouting: np.random.Generator | None = None
    ) -> None:
        """Given a source of randomness for `scouting`, it also guesses legs that the library lacks."""
        self._context, self._step_s = context, context.longest_s / TIME_STEPS
        self._bodies = tabulate_bodies([context.tracks[name] for name in library.bodies])
        self.legs = [legs_at(context, library, place) for place in range(len(library.bodies) - 1)]
        """These are the legs that may be flown at each place."""
        scout = Scout(context, list(self.legs), scouting) if scouting else None

        fits = self._in_steps(self.legs[-1].flights_s)[:, None] <= np.arange(TIME_STEPS + 1)
        self._after_km_s = [np.where(fits, self.legs[-1].costs_km_s[:, None], np.inf)]
        """This is V, for the legs of each place."""
        self._layers: list[Layer] = []
        for place in reversed(range(len(self.legs) - 1)):
            if scout:
                self.legs[place] = scout.widened(place, self.legs[place + 1], self._after_km_s[0])
            legs = self.legs[place]
            pairs = junctions_at(context, place + 1, *self.legs[place : place + 2])
            costs_km_s = legs.costs_km_s[pairs.arriving] + pairs.burns_km_s + pairs.prices_km_s
            layer = Layer(pairs, costs_km_s, self._in_steps(pairs.elapsed_s))
            self._layers.insert(0, layer)
            self._after_km_s.insert(
                0, _swept(layer, pairs.arriving, pairs.leaving, len(legs), self._after_km_s[0])
            )

    @cached_property
    def _before_km_s(self) -> list[Floats]:
        """This is U, for the legs of each place."""
        tables: list[Floats] = [np.zeros((len(self.legs[0]), TIME_STEPS + 1))]
        for layer, legs in zip(self._layers, self.legs[1:]):
            tables.append(_swept(layer, layer.pairs.leaving, layer.pairs.arriving, len(legs), tables[-1]))
        return tables

    @property
    def best_scores_km_s(self) -> Floats:
        """The score of the best chain from each first leg, which is infinite if it has none."""
        return self._after_km_s[0][:, -1]

    def starting_with(self, first: int) -> Chain:
        """Return the best chain from a first leg that has one."""
        return Chain(float(self.best_scores_km_s[first]), self._links_after(0, first, TIME_STEPS))

    def best_for(self, goal: Goal) -> Chain | None:
        """Return the best chain for a goal, if any should meet it and its cutoff.

        A first leg from the next launch cluster may leave sooner. A continuation tries that too, but it
        cannot win back the time, which a chain does with other legs.
        """
        launches_s, (opens_s, closes_s) = self.legs[0].leaves_s, goal.launch_s
        sooner_s = np.maximum(launches_s - closes_s, 0)
        firsts = np.flatnonzero((opens_s <= launches_s) & (sooner_s <= closes_s - opens_s))
        lost = np.where(sooner_s[firsts] > 0, np.ceil(sooner_s[firsts] / self._step_s) + SPARE_STEPS, 0)
        left = (round(min(goal.max_flight_s / self._step_s, TIME_STEPS)) - lost).clip(0).astype(int)
        scores_km_s = (
            self._after_km_s[0][firsts, left] + (lost > 0) * SOONER * self._context.scales.speed_km_s
        )
        if not scores_km_s.min(initial=np.inf) < goal.worth_km_s:
            return None
        best = scores_km_s.argmin()
        return Chain(float(scores_km_s[best]), self._links_after(0, int(firsts[best]), int(left[best])))

    def through_each_junction(
        self, cutoff_km_s: float, is_new: Callable[[float, float], bool]
    ) -> Iterator[tuple[float, Chain]]:
        """Yield each kind of junction that may beat a cutoff, and the best chain through it, best first.

        The best few chains would differ only in legs that hardly matter, but each of these differs in its own
        way. `is_new` is asked, for each kind and its score, whether it is wanted.
        """
        hopes = []
        for place, (pairs, costs_km_s, steps) in enumerate(self._layers):
            before_km_s = self._before_km_s[place]
            after_km_s = self._after_km_s[place + 1]
            costs_km_s = costs_km_s - (1 - DOUBT) * pairs.prices_km_s
            least_km_s = before_km_s[pairs.arriving, -1] + costs_km_s + after_km_s[pairs.leaving, -1]
            links = np.flatnonzero(least_km_s < cutoff_km_s)
            scores_km_s, spent = costs_km_s[links], np.zeros(len(links), np.int64)
            _add_both_ends(
                scores_km_s,
                spent,
                pairs.arriving[links],
                pairs.leaving[links],
                steps[links],
                before_km_s,
                after_km_s,
            )
            order = np.argsort(scores_km_s, kind="stable")[: (scores_km_s < cutoff_km_s).sum()]
            kinds = self._kinds_of_junctions(place, links[order])
            for row in np.unique(kinds, axis=0, return_index=True)[1].tolist():
                at = order[row]
                hopes.append(
                    (scores_km_s[at], hashed(kinds[row].tobytes()), place, int(links[at]), int(spent[at]))
                )
        for score_km_s, kind, place, link, taken in sorted(hopes):
            if not is_new(kind, score_km_s):
                continue
            pairs, _, steps = self._layers[place]
            earlier = self._links_before(place, pairs.arriving[link], taken)
            later = self._links_after(place + 1, pairs.leaving[link], TIME_STEPS - taken - steps[link])
            yield kind, Chain(float(score_km_s), (*earlier, link, *later))

    def guess(self, chain: Chain) -> Trajectory | None:
        """Return a chain's trajectory, or None if all its legs come from one that is known already.

        Each encounter lies halfway between the dates that its two legs had.
        """
        joints = [(layer.pairs, link) for layer, link in zip(self._layers, chain.links)]
        rows = [joints[0][0].arriving[chain.links[0]], *(pairs.leaving[link] for pairs, link in joints)]
        legs = replace(self.legs[0], rows=np.array([each.rows[row] for each, row in zip(self.legs, rows)]))
        if (legs.scores_km_s == legs.scores_km_s[0]).all():
            return None
        shifts_s = np.array([0, *(pairs.misfits_s[link] / 2 for pairs, link in joints), 0])
        leaves_s = np.cumsum([legs.leaves_s[0], *(pairs.elapsed_s[link] for pairs, link in joints)])
        epochs_s = np.append(leaves_s[0], leaves_s + legs.flights_s) + shifts_s
        stays_s = np.append(leaves_s, epochs_s[-1]) - shifts_s - epochs_s
        stays = [bool(self._context.stages.mission.encounter[index].stay_days) for index in legs.route]
        guess = Trajectory(
            legs.route,
            legs.bodies,
            epochs_s,
            legs.vinf_out_km_s.copy(),
            legs.vinf_in_km_s.copy(),
            (Impulses(),) * len(legs),
            stays_s=stays_s * stays if any(stays) else None,
        )
        ends = tabulated_leg_ends(self._bodies, guess)
        return replace(guess, sweeps_rad=nearest_angles_rad(ends[:, 0], ends[:, 1], legs.sweeps_rad))

    def _in_steps(self, times_s: Floats) -> Ints:
        steps: Ints = np.maximum(np.rint(times_s / self._step_s), 1).astype(np.int64)
        return steps

    def _links_after(self, place: int, leg: int, left: int) -> tuple[int, ...]:
        """Return the junctions by which a leg of some place attains its V."""
        links = []
        for layer, after_km_s in zip(self._layers[place:], self._after_km_s[place + 1 :]):
            own = np.arange(*layer.pairs.arriving.searchsorted([leg, leg + 1]))
            links.append(_best_link(layer, own, layer.pairs.leaving, after_km_s, left))
            leg, left = layer.pairs.leaving[links[-1]], left - layer.steps[links[-1]]
        return tuple(links)

    def _links_before(self, place: int, leg: int, left: int) -> tuple[int, ...]:
        """Return the junctions by which a leg of some place attains its U."""
        links = []
        for layer, before_km_s in reversed(list(zip(self._layers[:place], self._before_km_s))):
            own = np.flatnonzero(layer.pairs.leaving == leg)
            links.append(_best_link(layer, own, layer.pairs.arriving, before_km_s, left))
            leg, left = layer.pairs.arriving[links[-1]], left - layer.steps[links[-1]]
        return tuple(reversed(links))

    def _kinds_of_junctions(self, place: int, links: Ints) -> Ints:
        """Return a row for each of some junctions, which is the same if they join legs of the same shapes."""
        pairs, (before, after) = self._layers[place].pairs, self.legs[place : place + 2]
        returns = first_return(self._context, after.route, after.bodies)
        shapes = [
            shapes_of(self._context, before[pairs.arriving[links]], place),
            shapes_of(self._context, after[pairs.leaving[links]], place + 1),
        ]
        return np.column_stack([np.full(len(links), min(place, returns)), *shapes]).astype("<i8")


def _best_link(layer: Layer, own: Ints, others: Ints, values_km_s: Floats, left: int) -> int:
    links = own[layer.steps[own] <= left]
    return int(
        links[np.argmin(layer.costs_km_s[links] + values_km_s[others[links], left - layer.steps[links]])]
    )


def _swept(layer: Layer, own: Ints, others: Ints, count: int, known_km_s: Floats) -> Floats:
    """Return V or U for the legs on one side of an encounter, from that of the legs on its other side."""
    values_km_s = np.full((count, TIME_STEPS + 1), np.inf)
    _lower(values_km_s, own, others, layer.costs_km_s, layer.steps, known_km_s)
    return values_km_s


@kernel
def _lower(
    values_km_s: Floats, own: Ints, others: Ints, costs_km_s: Floats, steps: Ints, known_km_s: Floats
) -> None:
    for pair in range(len(own)):
        values, known = values_km_s[own[pair], steps[pair] :], known_km_s[others[pair]]
        for time in range(len(values)):
            values[time] = min(values[time], costs_km_s[pair] + known[time])


@kernel
def _add_both_ends(
    scores_km_s: Floats,
    spent: Ints,
    arriving: Ints,
    leaving: Ints,
    steps: Ints,
    before_km_s: Floats,
    after_km_s: Floats,
) -> None:
    """Add the least U + V to each junction's cost, and note the steps of time that the earlier legs take."""
    for pair in range(len(spent)):
        least_km_s, left = np.inf, TIME_STEPS - steps[pair]
        for time in range(left + 1):
            both_km_s = before_km_s[arriving[pair], time] + after_km_s[leaving[pair], left - time]
            if both_km_s < least_km_s:
                least_km_s, spent[pair] = both_km_s, time
        scores_km_s[pair] += least_km_s
