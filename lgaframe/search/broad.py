"""Runs the broad search, from a mission to ranked candidates."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, pairwise

import numpy as np

from lgaframe.errors import InputError, NothingFeasible
from lgaframe.mission import Mission
from lgaframe.plugin.protocols import Progress
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence, sample_sequences
from lgaframe.search.candidates import as_candidates, rank
from lgaframe.search.causes import Retry, binding_max_revs, hidden_cause
from lgaframe.search.clusters import ChainPruning, keep_chains
from lgaframe.search.connect import connect
from lgaframe.search.flyby import costs_to_go
from lgaframe.search.flyby_rows import row_addresses
from lgaframe.search.forecast import coarsened, require_memory
from lgaframe.search.graph import UNITS_PER_KM_S, UNREACHABLE, build_graph, leg_edges
from lgaframe.search.limits import chain_tests
from lgaframe.search.network import Network
from lgaframe.search.reasons import why_no_chain
from lgaframe.search.size import count_pairs, route_sizes
from lgaframe.search.survey import BUDGETS, FIRST_LEGS_PER_PAIR, Found, is_surveyed, surveyed
from lgaframe.search.tally import Tally, retrograde_bodies
from lgaframe.search.tisserand import TisserandGraph
from lgaframe.store.counts import LegCounts
from lgaframe.trajectory import Candidates

MAX_REASONS = 10
"""An empty search gives the reasons of no more sequences than this."""
RETRIED_PAIRS = 1_000_000
"""An empty search that has more pairs of dates than this looks for its cause on coarser grids."""
RETRIED_PER_CLUSTER = 12
"""A survey, or a search for the cause of an empty one, keeps this many candidates in each cluster."""


@dataclass(frozen=True)
class SearchPlan:
    """Holds what is settled before any leg is built."""

    stages: Stages
    sequences: list[Sequence]
    """These sequences are worth searching."""
    ruled_out: list[str]
    """This says why each of the other sequences is not."""


@dataclass(frozen=True)
class PartialResult:
    """Holds what the search found from some of the launch dates."""

    candidates: list[Candidates]
    counts: list[LegCounts]
    reasons: list[str]
    """This says why each empty sequence is empty, in the order that they fell out."""


@dataclass(frozen=True)
class SearchResult:
    """Holds the ranked candidates of a search, and the counts of each leg."""

    candidates: Candidates
    counts: list[LegCounts]


def search(stages: Stages, progress: Progress) -> SearchResult:
    """Search a whole mission in this process. Raise `NothingFeasible` if there is no trajectory."""
    plan = sized(plan_search(stages), progress)
    require_memory(stages, plan.sequences)
    return conclude(plan, [search_part(plan, progress)], progress)


def plan_search(stages: Stages) -> SearchPlan:
    """Sample the dates of every sequence and, if there are several, rule out the unpromising ones."""
    sequences = sample_sequences(stages.mission, stages.sky)
    reasons = _hopeless(stages, sequences) if len(sequences) > 1 else {}
    return SearchPlan(
        stages, [sequence for sequence in sequences if sequence not in reasons], _named(reasons)
    )


def sized(plan: SearchPlan, progress: Progress) -> SearchPlan:
    """Return a plan with the steps and speeds that surveys choose, if its mission is one that has them."""
    if not (is_surveyed(plan.stages) and plan.sequences):
        return plan
    stages, surveys = _with_few_chains(plan.stages, plan.stages.mission), count()

    def survey(sequences: list[Sequence]) -> Found:
        progress("Surveys", next(surveys), len(BUDGETS) - 1)
        with warnings.catch_warnings(action="ignore"):  # The search itself gives any that still apply.
            part = search_part(SearchPlan(stages, sequences, []), lambda *_: None)
        return part.candidates, part.counts

    sequences = surveyed(stages, plan.sequences, survey)
    progress("Surveys", next(surveys), len(BUDGETS) - 1)
    return replace(plan, sequences=sequences)


def _with_few_chains(stages: Stages, mission: Mission) -> Stages:
    """Return the stages of a like mission, whose clusters keep only a few candidates."""
    few = mission.search.model_copy(update={"keep_per_cluster": RETRIED_PER_CLUSTER})
    return Stages(
        mission.model_copy(update={"search": few}), stages.plugins, stages.sky.ephemeris, stages.screens
    )


def search_part(
    plan: SearchPlan, progress: Progress, clusters: tuple[int, int] | None = None
) -> PartialResult:
    """Build the legs and list the chains, for all launch dates or from a first to a last cluster."""
    stages = plan.stages
    tallies: list[Tally] = []

    def on_leg(tally: Tally, waiting: int) -> None:
        tallies.append(tally)
        progress("Legs", len(tallies), len(tallies) + waiting)

    networks = [Network(stages, sequence, clusters) for sequence in plan.sequences]
    reasons = {network.sequence: reason for network, reason in connect(stages, networks, on_leg).items()}
    networks = [network for network in networks if network.sequence not in reasons]
    found = []
    for done, network in enumerate(networks):
        progress("Sequences", done, len(networks))
        try:
            found.append(_combine(stages, network))
        except NothingFeasible as reason:
            reasons[network.sequence] = str(reason)
        progress("Sequences", done + 1, len(networks))
    is_open = len(plan.sequences) + len(plan.ruled_out) > 1
    return PartialResult(
        found, [tally.counts() for tally in tallies], _named(reasons) if is_open else [*reasons.values()]
    )


def conclude(
    plan: SearchPlan, parts: list[PartialResult], progress: Progress = lambda *_: None
) -> SearchResult:
    """Rank what the parts found, and warn of what they left out. Raise `NothingFeasible` if it is nothing."""
    counts = sorted((each for part in parts for each in part.counts), key=lambda each: each.encounters)
    caveats = list(_caveats(plan, counts))
    if not (found := [candidates for part in parts for candidates in part.candidates]):
        reasons = [*plan.ruled_out, *(why for part in parts for why in part.reasons)]
        raise NothingFeasible("\n".join([_why_nothing(plan.stages, reasons, counts, progress), *caveats]))
    for caveat in caveats:
        warnings.warn(caveat, stacklevel=1)
    return SearchResult(rank(plan.stages, Candidates.join(found)), counts)


def _caveats(plan: SearchPlan, counts: list[LegCounts]) -> Iterator[str]:
    """Yield a sentence for each way in which the search may have missed legs that can be flown."""
    if failed := [each for each in counts if each.unsolved]:
        legs = dict.fromkeys("{} to {}".format(*each.encounters) for each in failed)
        yield (
            f"The solver failed or did not converge on {sum(each.unsolved for each in failed):,} of the legs "
            f"tried (from encounter {', '.join(legs)}). They are left out as unsolved, but may be feasible."
        )
    for name in retrograde_bodies(plan.stages.sky, plan.sequences):
        yield (
            f"The orbit of {name} is retrograde, and only prograde arcs were tried. "
            "A retrograde arc may meet it at a much lower v∞."
        )


def _hopeless(stages: Stages, sequences: list[Sequence]) -> dict[Sequence, str]:
    """Return the sequences that Tisserand's criterion rules out, each with the reason."""
    first_s = min(sequence.timeline.earliest_s[0] for sequence in sequences)
    graph = TisserandGraph(stages, first_s, max(sequence.timeline.latest_s[-1] for sequence in sequences))
    return {sequence: objection for sequence in sequences if (objection := graph.objection(sequence))}


def _combine(stages: Stages, network: Network) -> Candidates:
    """Run the Flyby and Combo modules on the legs of one sequence."""
    mission, sequence = stages.mission, network.sequence
    tallies = [network.built[leg].tally for leg in range(sequence.legs)]
    tables = [network.take_table(leg) for leg in range(sequence.legs)]
    burns = [table.burns for table in tables]
    with row_addresses(stages.statement, sequence) as addresses:
        graph = build_graph(stages, sequence, tables, addresses)
        to_go = costs_to_go(graph)
        edges = leg_edges(graph)
        cheapest = np.array(
            [to_go.cost[start:end].min(initial=UNREACHABLE) for start, end in pairwise(edges)]
        )
        for tally, (start, end) in zip(tallies, pairwise(edges)):
            tally.leading_on = max(tally.leading_on, int((to_go.cost[start:end] < UNREACHABLE).sum()))
        affordable = cheapest[0] <= mission.search.total_limit_km_s * UNITS_PER_KM_S
        pruning = ChainPruning(
            dict(chain_tests(stages, sequence)), partial(as_candidates, stages, sequence, graph, burns)
        )
        kept = list(keep_chains(stages, sequence, graph, to_go, pruning)) if affordable else []
    if not sum(map(len, kept)):
        raise NothingFeasible(pruning.why_none() or why_no_chain(mission, sequence, cheapest))
    if pruning.gave_up:
        warnings.warn(pruning.caveat(sequence), stacklevel=1)
    return as_candidates(stages, sequence, graph, burns, np.concatenate(kept))


def _named(reasons: dict[Sequence, str]) -> list[str]:
    return [f"{'-'.join(sequence.visits)}: {reason}" for sequence, reason in reasons.items()]


def _why_nothing(stages: Stages, reasons: list[str], counts: list[LegCounts], progress: Progress) -> str:
    """Return the message of an empty search: any hidden cause, then the sequences that got furthest."""
    sequences = sample_sequences(stages.mission, stages.sky)
    most_pairs = RETRIED_PAIRS / (FIRST_LEGS_PER_PAIR if stages.mission.chemical else 1)
    stride = max(math.ceil(math.sqrt(count_pairs(route_sizes(sequences)) / most_pairs)), 1)
    empty = {each.encounters for each in counts}
    empty -= {each.encounters for each in counts if each.arcs_within_limits or any(each.made.values())}
    cause = hidden_cause(stages, sequences, partial(_search_again, stages, empty, stride, progress))
    if len(reasons) == 1:
        lines = [
            f"No trajectory: {cause}. As it is, {reasons[0]}." if cause else f"No trajectory: {reasons[0]}."
        ]
    else:
        lines = [f"No trajectory{f': {cause}' if cause else ''}. Among the reasons:"]
        lines += [f"  {reason}." for reason in reversed(reasons)][:MAX_REASONS]
    # Coarse grids seldom join at flybys, so they cannot clear a limit. An empty leg has tried its own.
    if stride > 1 and not (cause or empty) and (limits := binding_max_revs(stages, sequences)):
        numbers = ", ".join(str(index + 1) for index in limits)
        lines.append(f"More revolutions than leg_max_revs allows at encounter {numbers} may also help.")
    return "\n".join(lines)


def _search_again(
    stages: Stages, empty: set[tuple[int, int]], stride: int, progress: Progress, mission: Mission
) -> Retry:
    """Search a looser mission for a few trajectories, on one in every `stride` of its dates.

    `empty` has the encounters of the legs that the real mission could not fly at all.
    """
    looser = _with_few_chains(stages, mission)
    try:
        sequences = [coarsened(each, stride) for each in plan_search(looser).sequences]
        part = search_part(
            SearchPlan(looser, sequences, []),
            lambda _, done, total: progress("Finding the cause", done, total),
        )
    except InputError:  # such as too little memory, which must not hide the answer to the real mission
        return Retry()
    filled = (each.encounters for each in part.counts if each.kept and each.encounters in empty)
    return Retry(Candidates.join(part.candidates) if part.candidates else None, next(filled, None))
