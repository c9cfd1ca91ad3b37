"""The broad search, from a mission to ranked candidates."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lgaframe.mission import Mission, NothingFeasible
from lgaframe.registry import Stages
from lgaframe.results import Candidates
from lgaframe.results.counts import LegCounts
from lgaframe.search.clusters import keep_chains
from lgaframe.search.connect import connect
from lgaframe.search.costs import row_address
from lgaframe.search.encounters import Sequence, sample_sequences
from lgaframe.search.forecast import require_memory
from lgaframe.search.graph import UNITS_PER_KM_S, UNREACHABLE, build_graph
from lgaframe.search.network import Network
from lgaframe.search.rows import as_candidates, rank
from lgaframe.search.sweep import sweep
from lgaframe.search.tally import Tally
from lgaframe.search.tisserand import Tisserand
from lgaframe.stages import Progress

MOST_REASONS = 10


@dataclass(frozen=True)
class Plan:
    stages: Stages
    sequences: list[Sequence]
    """Those worth searching."""
    ruled_out: list[str]
    """Why each of the others is not."""


@dataclass(frozen=True)
class Part:
    """What some launch dates gave."""

    candidates: list[Candidates]
    counts: list[LegCounts]
    reasons: list[str]
    """Why each empty sequence is empty, in the order that they fell out."""


@dataclass(frozen=True)
class Found:
    candidates: Candidates
    counts: list[LegCounts]


def search(stages: Stages, progress: Progress) -> Found:
    plan = plan_search(stages)
    require_memory(stages, plan.sequences)
    return conclude(plan, [search_part(plan, progress)])


def plan_search(stages: Stages) -> Plan:
    sequences = sample_sequences(stages.mission, stages.sky)
    reasons = _hopeless(stages, sequences) if len(sequences) > 1 else {}
    return Plan(stages, [sequence for sequence in sequences if sequence not in reasons], _named(reasons))


def search_part(plan: Plan, progress: Progress, clusters: tuple[int, int] | None = None) -> Part:
    stages, tallies = plan.stages, list[Tally]()

    def on_leg(tally: Tally, waiting: int) -> None:
        tallies.append(tally)
        progress("Legs", len(tallies), len(tallies) + waiting)

    networks = [Network(stages, sequence, clusters) for sequence in plan.sequences]
    reasons = {network.sequence: reason for network, reason in connect(stages, networks, on_leg).items()}
    networks, found = [network for network in networks if network.sequence not in reasons], []
    for done, network in enumerate(networks):
        progress("Sequences", done, len(networks))
        try:
            found.append(_combine(stages, network))
        except NothingFeasible as reason:
            reasons[network.sequence] = str(reason)
        progress("Sequences", done + 1, len(networks))
    is_open = len(plan.sequences) + len(plan.ruled_out) > 1
    return Part(
        found, [tally.counts() for tally in tallies], _named(reasons) if is_open else [*reasons.values()]
    )


def conclude(plan: Plan, parts: list[Part]) -> Found:
    if not (found := [candidates for part in parts for candidates in part.candidates]):
        raise NothingFeasible(
            _why_nothing([*plan.ruled_out, *(why for part in parts for why in part.reasons)])
        )
    counts = sorted((each for part in parts for each in part.counts), key=lambda each: each.encounters)
    return Found(rank(plan.stages, Candidates.join(found)), counts)


def _hopeless(stages: Stages, sequences: list[Sequence]) -> dict[Sequence, str]:
    first_s = min(sequence.timeline.earliest_s[0] for sequence in sequences)
    graph = Tisserand(stages, first_s, max(sequence.timeline.latest_s[-1] for sequence in sequences))
    return {sequence: objection for sequence in sequences if (objection := graph.objection(sequence))}


def _combine(stages: Stages, network: Network) -> Candidates:
    mission, sequence = stages.mission, network.sequence
    tallies = [network.built[leg].tally for leg in range(sequence.legs)]
    tables = [network.take_table(leg) for leg in range(sequence.legs)]
    burns = [table.burns for table in tables]
    flybys = [(dates.body, mission.min_periapsis_km(dates.index, dates.body)) for dates in sequence.dates]
    with row_address(stages.flyby, flybys) as address:
        graph = build_graph(stages, sequence, tables, address)
        to_go = sweep(graph)
        edges = graph.first_leg[graph.first_node[:-1]]
        cheapest = np.array(
            [to_go.cost[start:end].min(initial=UNREACHABLE) for start, end in pairwise(edges)]
        )
        for tally, (start, end) in zip(tallies, pairwise(edges)):
            tally.leading_on = max(tally.leading_on, int((to_go.cost[start:end] < UNREACHABLE).sum()))
        affordable = cheapest[0] <= mission.search.total_limit_km_s * UNITS_PER_KM_S
        kept = list(keep_chains(stages, sequence, graph, to_go)) if affordable else []
    if not sum(map(len, kept)):
        raise NothingFeasible(_why_no_chain(mission, sequence, cheapest))
    return as_candidates(stages, sequence, graph, burns, np.concatenate(kept))


def _named(reasons: dict[Sequence, str]) -> list[str]:
    return [f"{'-'.join(sequence.bodies)}: {reason}" for sequence, reason in reasons.items()]


def _why_nothing(reasons: list[str]) -> str:
    """The sequences that got furthest come first."""
    if len(reasons) == 1:
        return f"No trajectory: {reasons[0]}."
    lines = [f"  {reason}." for reason in reversed(reasons)]
    return "\n".join(["No trajectory. Among the reasons:", *lines[:MOST_REASONS]])


def _why_no_chain(mission: Mission, sequence: Sequence, cheapest: np.ndarray) -> str:
    """`cheapest` is the least cost to go from each leg."""
    limits = mission.search
    for leg in np.flatnonzero(cheapest >= UNREACHABLE)[::-1]:
        return (
            f"every flyby at encounter {sequence.dates[leg + 1].index + 1} that leads to the end exceeds "
            f"{limits.flyby_limit}, or the time allowed for its two legs"
        )
    if (least_km_s := cheapest[0] / UNITS_PER_KM_S) > limits.total_limit_km_s:
        limit = f"total_dv_max_km_s = {limits.total_limit_km_s:g}"
        return f"every chain exceeds {limit} (the lowest needs {least_km_s:.3g})"
    return "every chain within the Δv limits breaks flight.total_days or a flight.span"
