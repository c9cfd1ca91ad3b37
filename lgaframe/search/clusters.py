"""Groups launch dates into clusters, and chooses the chains that each cluster keeps."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import call
from typing import TypeAlias

import numpy as np

from lgaframe.astro.units import Ints
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.mission.timeline import duration_limits
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence
from lgaframe.search.combo import (
    CHEAPEST_CHAIN,
    COST,
    EVERY_CHAIN,
    FAMILY,
    FIRST_LEG,
    HEAD,
    ONE_PER_FAMILY,
    ChainQuery,
    ChainRules,
    best_chains,
)
from lgaframe.search.flyby import CostToGo, costs_to_go, scratch_for
from lgaframe.search.graph import UNITS_PER_KM_S, UNREACHABLE, Graph, last_node_by
from lgaframe.search.limits import ChainTest
from lgaframe.search.strain import strained_graphs
from lgaframe.search.threads import in_threads, runs
from lgaframe.trajectory import Candidates

Lister: TypeAlias = Callable[[int, int, int, int], Ints]
"""This returns `best_chains` for a launch node, a greatest cost, a mode and a greatest count."""

MAX_CANDIDATES = 1_000_000
"""A sequence that would keep more chains than this is refused."""
MIN_HEADS = 4
"""A cluster gives no head more than one in this many of its chains, rounded up."""
MAX_OFFERED = 4096
"""The pruners are offered at most this many chains of each launch date, and as many of unlike families."""
OFFER_GROWTH = 8


@dataclass
class ChainPruning:
    """Asks the pruners of whole chains, and counts what each removes."""

    tests: dict[str, ChainTest]
    as_candidates: Callable[[Ints], Candidates]
    removed: Counter[str] = field(default_factory=Counter)
    gave_up: int = 0
    """This many launch dates had more chains than were offered, and no offered one passed."""

    def passing(self, chains: Ints) -> Ints:
        """Return the rows of `best_chains` that every pruner keeps."""
        if not (self.tests and len(chains)):
            return chains
        candidates = self.as_candidates(chains[:, FIRST_LEG:])
        for name, test in self.tests.items():
            rows = np.flatnonzero(test(candidates)) if len(chains) else np.empty(0, int)
            self.removed[name] += len(chains) - len(rows)
            chains, candidates = chains[rows], candidates.take(rows)
        return chains

    def cheapest_passing(self, listed: Callable[[int, int], Ints], wanted: int) -> Ints:
        """Offer ever more of one launch date's chains, until enough families pass or there are no more.

        `listed(mode, count)` lists the cheapest chains.
        """
        offered = wanted
        while True:
            every = listed(EVERY_CHAIN, offered)
            passed = self.passing(np.concatenate([every, listed(ONE_PER_FAMILY, offered)]))
            if len(every) < offered or len(set(passed[:, FAMILY])) >= wanted:
                return passed
            if offered >= MAX_OFFERED:
                self.gave_up += not len(passed)
                return passed
            offered = min(OFFER_GROWTH * offered, MAX_OFFERED)

    def why_none(self) -> str:
        """Return why no chain is left, if that is the pruners' doing."""
        names = " and ".join(name for name, count in self.removed.items() if count)
        among = f", of the {MAX_OFFERED:,} cheapest from each launch date" if self.gave_up else ""
        return f"{names} removed every chain{among}" if names else ""

    def caveat(self, sequence: Sequence) -> str:
        return (
            f"On {self.gave_up:,} launch dates of {'-'.join(sequence.visits)}, none of the {MAX_OFFERED:,} "
            f"cheapest chains passed {' and '.join(self.tests)}. Dearer ones were not tried."
        )


def keep_chains(
    stages: Stages, sequence: Sequence, graph: Graph, to_go: CostToGo, pruning: ChainPruning
) -> Iterator[Ints]:
    """Yield the chains that each cluster keeps, as rows of legs.

    Clusters and their launch dates are taken latest first, as `tighten_bound` requires.
    """
    mission = stages.mission
    keep = mission.search.keep_per_cluster
    rules = _rules(stages, sequence)
    limit = int(mission.search.total_limit_km_s * UNITS_PER_KM_S)
    room = MAX_CANDIDATES
    by_total = _lister(graph, to_go, rules)
    of_launches = mission.cluster_of(sequence.dates[0].epochs_s)
    clusters = [np.flatnonzero(of_launches == each)[::-1].tolist() for each in np.unique(of_launches)[::-1]]

    def chosen(some: list[list[int]], keep: int) -> Iterator[Ints]:
        """Yield each cluster's cheapest chain, followed in turn by those of the lists by total Δv and strain.

        So no one way of pricing chains fills the cluster.
        """

        def listed(lister: Lister, most: int, tests: ChainPruning) -> list[Ints]:
            return [_cheapest_chains(lister, nodes, most, keep, rules.per_head, tests) for nodes in some]

        def listings() -> Iterator[Callable[[], list[Ints]]]:
            yield partial(listed, by_total, limit, pruning)
            for part, legs in strained_graphs(stages, sequence, graph):
                by_strain = _lister(part, costs_to_go(part), rules, legs)
                yield partial(listed, by_strain, UNREACHABLE - 1, replace(pruning, removed=Counter()))

        # One graph is listed while the next is made, unless there is a pruner, which need not be thread-safe.
        for kept, *others in zip(*(map if pruning.tests else in_threads)(call, listings())):
            if others and len(kept):
                lists = [*(_affordable(mission, graph, each, pruning) for each in others), kept[1:]]
                kept = _diverse(np.vstack([kept[:1], _in_turn(lists)]), keep, rules.per_head)
            yield kept

    if keep == "all":
        each_kept: Iterator[Ints] = (
            _every_chain(by_total, nodes, limit, room, pruning) for nodes in clusters
        )
    else:
        batches = runs(len(clusters), max(MAX_CANDIDATES // keep, 1))
        each_kept = (kept for batch in batches for kept in chosen(clusters[batch], keep))
    for kept in each_kept:
        if (room := room - len(kept)) < 0:
            raise InputError(
                f"search, keep_per_cluster: more than {MAX_CANDIDATES:,} trajectories meet the limits. "
                "Give a smaller number, or lower total_dv_max_km_s"
            )
        yield kept[:, FIRST_LEG:]


def _lister(graph: Graph, to_go: CostToGo, rules: ChainRules, legs: Ints | None = None) -> Lister:
    """Return the lister of a graph. Given the index of each of its legs in another, it lists those."""
    scratch = scratch_for(graph)

    def chains(node: int, max_cost: int, mode: int, count: int) -> Ints:
        deadline = last_node_by(graph, graph.epochs_s[node] + rules.most_s[0, -1])
        found = best_chains(graph, to_go, scratch, rules, ChainQuery(node, deadline, max_cost, mode, count))
        if legs is not None:
            found[:, FIRST_LEG:] = legs[found[:, FIRST_LEG:]]
        return found

    return chains


def _every_chain(chains: Lister, nodes: list[int], limit: int, room: int, pruning: ChainPruning) -> Ints:
    """Return all of a cluster's chains, or more than there is room for."""
    kept: list[Ints] = []
    for node in nodes:
        every = chains(node, limit, EVERY_CHAIN, room + 1)
        kept.insert(0, every if len(every) > room else pruning.passing(every))
        room -= len(kept[0])
    return np.concatenate(kept)


def _cheapest_chains(
    chains: Lister, nodes: list[int], limit: int, keep: int, per_head: int, pruning: ChainPruning
) -> Ints:
    """Return a cluster's cheapest chain, and then cheap ones of other families, in order of cost."""
    kept: list[Ints] = []
    for node in nodes:
        to_enter = int(kept[-1][COST]) if len(kept) == keep else limit
        if pruning.tests:
            found = [pruning.cheapest_passing(partial(chains, node, to_enter), keep)]
        else:
            cheapest = chains(node, int(kept[0][COST]) if kept else limit, CHEAPEST_CHAIN, 1)
            found = [cheapest, chains(node, to_enter, ONE_PER_FAMILY, keep)]
        rows = np.vstack([*found, *kept])
        rows = _diverse(rows[np.argsort(rows[:, COST], kind="stable")], keep, per_head)
        kept = list(rows)
    return rows


def _affordable(mission: Mission, graph: Graph, chains: Ints, pruning: ChainPruning) -> Ints:
    """Return the chains, listed by some other cost, that keep the limit on the total Δv."""
    legs_km_s = graph.rows["dv"][chains[:, FIRST_LEG:]]
    if not ((legs_km_s + graph.flyby_limit_km_s).sum(axis=1) > mission.search.total_limit_km_s).any():
        return chains
    totals_km_s = pruning.as_candidates(chains[:, FIRST_LEG:]).column("total_dv_km_s")
    affordable: Ints = chains[totals_km_s <= mission.search.total_limit_km_s]
    return affordable


def _in_turn(lists: list[Ints]) -> Ints:
    """Return the first chain of each list, then the second of each, and so on."""
    places = np.concatenate([np.arange(len(each)) for each in lists])
    return np.concatenate(lists).take(np.argsort(places, kind="stable"), axis=0)


def _diverse(chains: Ints, count: int, per_head: int) -> Ints:
    """Return the first chains, with no two of one family, and only a few with the same head."""
    families, heads, rows = set(), Counter[int](), list[int]()
    for row in range(len(chains)):
        family, head = chains[row, FAMILY], chains[row, HEAD]
        if family not in families and heads[head] < per_head and len(rows) < count:
            families.add(family)
            heads[head] += 1
            rows.append(row)
    return chains[rows]


def _rules(stages: Stages, sequence: Sequence) -> ChainRules:
    sky, keep = stages.sky, stages.mission.search.keep_per_cluster
    periods_s = np.array([sky.period_s(dates.body.name, dates.epochs_s[0]) for dates in sequence.dates])
    return ChainRules(
        most_s=np.ascontiguousarray(sequence.timeline.most_s),
        anchors=_anchors(stages.mission, sequence),
        states=np.concatenate([sky.states(dates.body.name, dates.epochs_s) for dates in sequence.dates]),
        mu=sky.mu_km3_s2,
        periods_s=np.minimum(periods_s[:-1], periods_s[1:]),
        per_head=1 if keep == "all" else -(-keep // MIN_HEADS),
    )


def _anchors(mission: Mission, sequence: Sequence) -> np.ndarray:
    """Return, for each leg, the earlier encounters from which a limit on time reaches past that leg."""
    anchors = np.zeros((sequence.legs, sequence.legs), bool)
    for limit in duration_limits(mission, sequence.timeline.encounters):
        anchors[limit.start + 1 : limit.end - 1, limit.start] = True
    return anchors
