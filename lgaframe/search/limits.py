"""Applies the statement of the problem, and the pruners, to legs and to whole chains."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from lgaframe.astro.compiled import kernel
from lgaframe.astro.kepler import coast_and_kick
from lgaframe.astro.units import Bools, Floats, Ints
from lgaframe.mission.timeline import Route
from lgaframe.plugin.batches import Legs, Transfers
from lgaframe.plugin.stages import Stages
from lgaframe.problem.coasts import Coasts
from lgaframe.problem.parts import Constraint
from lgaframe.problem.statement import Statement
from lgaframe.search.body import Sequence
from lgaframe.trajectory import Candidates

LegTest: TypeAlias = Callable[[Transfers, Legs], Bools]
ChainTest: TypeAlias = Callable[[Candidates], Bools]
PATHS_AT_ONCE = 2048
"""Conditions along the path are tested on this many legs at a time, to bound the memory."""


def leg_tests(stages: Stages) -> Iterator[tuple[str, LegTest]]:
    """Yield the test that each constraint and pruner makes of a leg, after its name."""
    for name, key, constraint in _pruning_constraints(stages):
        if hasattr(constraint, "keep"):
            yield key, constraint.keep
        elif hasattr(constraint, "at_encounter") or hasattr(constraint, "along_path"):
            yield key, partial(_legs_hold, stages.statement, name)
    yield from ((name, pruner.keep) for name, pruner in stages.pruners.items() if hasattr(pruner, "keep"))


def chain_tests(stages: Stages, sequence: Sequence) -> Iterator[tuple[str, ChainTest]]:
    """Yield the test that each constraint and pruner makes of a sequence's chains, after its name."""
    route, bodies = sequence.timeline.encounters, sequence.visits
    for name, key, constraint in _pruning_constraints(stages):
        if hasattr(constraint, "keep_chains"):
            yield key, constraint.keep_chains
        elif excesses := stages.statement.screening.chain_test(name, route, bodies):
            yield key, partial(_chains_hold, excesses, sequence.timeline.route)
    yield from ((name, it.keep_chains) for name, it in stages.pruners.items() if hasattr(it, "keep_chains"))


def may_hide_near_misses(stages: Stages) -> bool:
    """Return whether a constraint prunes, by its bare conditions, what an optimiser might yet mend."""
    pruning = [constraint for _, _, constraint in _pruning_constraints(stages)]
    return stages.mission.is_optimized and any(not hasattr(each, "keep") for each in pruning)


def has_end_costs(statement: Statement, index: int) -> bool:
    """Return whether an encounter is a launch, a stay or an arrival that the search charges its legs for."""
    encounters = statement.mission.encounter
    is_flyby = 0 < index < len(encounters) - 1 and not encounters[index].stay_days
    return statement.has_own_search_cost(index) and not is_flyby


def with_end_costs(statement: Statement, transfers: Transfers, legs: Legs) -> Legs:
    """Return the legs with the cost of any launch, stay or arrival added, to choose chains by."""
    for end, arriving in ((transfers.depart, False), (transfers.arrive, True)):
        index, vinf_km_s = end.encounter or 0, legs.vinf_in_km_s if arriving else legs.vinf_out_km_s
        if has_end_costs(statement, index):
            costs_km_s = statement.end_cost_km_s(
                index, end.body.name, vinf_km_s, end.epochs_s[legs.pair], arriving
            )
            legs = replace(legs, dv_km_s=legs.dv_km_s + costs_km_s).where(np.isfinite(costs_km_s))
    return legs


def _pruning_constraints(stages: Stages) -> Iterator[tuple[str, str, Constraint]]:
    for name, constraint in stages.statement.parts.constraints.items():
        if stages.screens and getattr(constraint, "prunes_search", True):
            yield name, getattr(constraint, "key", f"constraints.{name}"), constraint


def _legs_hold(statement: Statement, name: str, transfers: Transfers, legs: Legs) -> Bools:
    screening, holds = statement.screening, np.ones(len(legs), bool)
    for end, vinf_km_s in ((transfers.depart, legs.vinf_out_km_s), (transfers.arrive, legs.vinf_in_km_s)):
        arriving, epochs_s = end is transfers.arrive, end.epochs_s[legs.pair]
        holds &= screening.holds_at_end(
            name, end.encounter or 0, end.body.name, vinf_km_s, epochs_s, arriving
        )
    hopeful = np.flatnonzero(holds) if screening.tests_paths(name) else np.empty(0, int)
    for start in range(0, len(hopeful), PATHS_AT_ONCE):
        chosen = np.zeros(len(legs), bool)
        chosen[hopeful[start : start + PATHS_AT_ONCE]] = True
        some = legs.where(chosen)
        holds[chosen] = screening.holds_on_paths(name, _coasts(transfers, some), len(some))
    return holds


def _chains_hold(
    excesses: Callable[[Floats, Floats, Floats], Floats], dated: Route, chains: Candidates
) -> Bools:
    vinf_in, vinf_out, epochs_s = (
        np.array(chains.lists(name)) for name in ("vinf_in_km_s", "vinf_out_km_s", "epochs_tdb_s")
    )
    if len(dated) > epochs_s.shape[1]:
        epochs_s = np.array([chain.dates_s(dated) for chain in chains])
    absent = np.zeros((len(chains), 1, 3))
    return np.asarray(
        (excesses(np.hstack([absent, vinf_in]), np.hstack([vinf_out, absent]), epochs_s) <= 0).all(axis=1)
    )


def _coasts(transfers: Transfers, legs: Legs) -> Coasts:
    """Return the arcs of some legs, each flown from its departure through its burns."""
    burns, flight_s = legs.burns, transfers.flight_s[legs.pair]
    # Each leg has one arc from its departure, and one from each of its burns.
    leg = np.concatenate([np.arange(len(legs)), burns.leg])
    order = np.argsort(leg, kind="stable")
    leg, starts = leg[order], np.r_[np.zeros(len(legs)), burns.fraction][order]
    ends = np.where(np.r_[leg[1:] == leg[:-1], False], np.roll(starts, -1), 1.0)
    durations_s = (ends - starts) * flight_s[leg]
    starts_s = transfers.depart.epochs_s[legs.pair][leg] + starts * flight_s[leg]
    departures = np.array(transfers.depart.states[legs.pair], float)
    departures[:, 3:] += legs.vinf_out_km_s
    first_burn = np.searchsorted(burns.leg, np.arange(len(legs) + 1))
    kicks_km_s = np.array(burns.dv_km_s, float, order="C")
    states = _arc_states(departures, first_burn, durations_s, kicks_km_s, float(transfers.mu_km3_s2))
    unknown = np.full(len(leg), np.nan)
    return Coasts(
        leg,
        starts_s,
        durations_s,
        starts_s,
        states,
        unknown,
        unknown,
        np.full(len(leg), float(transfers.arrive.encounter or 0)),
    )


@kernel
def _arc_states(
    departures: Floats, first_burn: Ints, durations_s: Floats, kicks_km_s: Floats, mu: float
) -> Floats:
    """Return the state at the start of each arc. A leg has one more arc than it has burns."""
    states = np.empty((len(durations_s), 6))
    for leg, departure in enumerate(departures):
        first, end = first_burn[leg], first_burn[leg + 1]
        coasts_s = durations_s[first + leg : end + leg]
        flown = coast_and_kick(departure, coasts_s, kicks_km_s[first:end], mu)[0]
        for arc in range(len(flown)):
            for i in range(6):
                states[first + leg + arc, i] = flown[arc, i]
    return states
