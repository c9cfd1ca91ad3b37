"""The broad search, from a mission to ranked candidates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lgaframe.mission import Mission, NothingFeasible
from lgaframe.registry import Stages
from lgaframe.results import Candidates
from lgaframe.search.clusters import keep_chains
from lgaframe.search.connect import connect
from lgaframe.search.costs import row_address
from lgaframe.search.encounters import Sequence, sample_sequences
from lgaframe.search.graph import UNITS_PER_KM_S, UNREACHABLE, build_graph
from lgaframe.search.rows import as_candidates, rank
from lgaframe.search.sweep import sweep
from lgaframe.search.tally import Tally
from lgaframe.stages import Progress


@dataclass(frozen=True)
class Found:
    candidates: Candidates
    tallies: list[Tally]


def search(stages: Stages, progress: Progress) -> Found:
    sequences = sample_sequences(stages.mission, stages.sky)
    parts, reasons, tallies = [], [], list[Tally]()
    total = sum(sequence.legs for sequence in sequences)

    def on_leg(tally: Tally) -> None:
        tallies.append(tally)
        progress("Legs", len(tallies), total)

    progress("Legs", 0, total)
    for sequence in sequences:
        try:
            parts.append(_search_sequence(stages, sequence, on_leg, progress))
        except NothingFeasible as reason:
            reasons.append(f"{'-'.join(sequence.bodies)}: {reason}" if len(sequences) > 1 else str(reason))
    progress("Legs", total, total)
    if not parts:
        raise NothingFeasible("No trajectory: " + ".\n".join(reasons) + ".")
    return Found(rank(stages, Candidates.join(parts)), tallies)


def _search_sequence(
    stages: Stages, sequence: Sequence, on_leg: Callable[[Tally], None], progress: Progress
) -> Candidates:
    mission = stages.mission
    tables = connect(stages, sequence, on_leg)
    burns = [table.burns for table in tables]
    flybys = [(dates.body, mission.min_periapsis_km(dates.index, dates.body)) for dates in sequence.dates]
    clusters, kept = len(np.unique(mission.cluster_of(sequence.dates[0].epochs_s))), []
    progress("Clusters", 0, clusters)
    with row_address(stages.flyby, flybys) as address:
        graph = build_graph(stages, sequence, tables, address)
        to_go = sweep(graph)
        cheapest = np.minimum.reduceat(to_go.cost, graph.first_leg[graph.first_node[:-2]])
        for chains in keep_chains(stages, sequence, graph, to_go):
            kept.append(chains)
            progress("Clusters", len(kept), clusters)
    if not sum(map(len, kept)):
        raise NothingFeasible(_why_no_chain(mission, sequence, cheapest))
    return as_candidates(stages, sequence, graph, burns, np.concatenate(kept))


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
