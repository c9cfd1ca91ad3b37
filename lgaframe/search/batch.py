"""Turns a batch of pairs of dates into tables of legs, by way of the solver, the models and the pruners.

Several threads each take a batch through the built-in stages that are safe there. Any other stage, and
whatever may reach SPICE or CasADi, is called from the caller's thread, a batch at a time and in order.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np

from lgaframe.astro.units import Ints, lengths
from lgaframe.plugin.batches import Ends, Legs, Transfers
from lgaframe.plugin.stages import Stages
from lgaframe.search.limits import LegTest, has_end_costs, leg_tests, with_end_costs
from lgaframe.search.table import LegTable
from lgaframe.search.tally import Tally
from lgaframe.search.threads import in_threads, is_thread_safe

TOLERANCE_KM_S = 1e-6
"""A v∞ may pass its limit by this much, since a model that lands on it may round to either side."""


@dataclass
class Batch:
    """Holds some pairs of dates of a leg, and what has been made of them so far."""

    depart: Ints
    arrive: Ints
    ends: tuple[Ends, Ends]
    tally: Tally
    transfers: Transfers = field(init=False)
    legs: dict[str, Legs] = field(default_factory=dict)
    tables: list[LegTable] = field(default_factory=list)


class Step(NamedTuple):
    """Holds one thing to do to each batch, and whether several threads may do it at once."""

    act: Callable[[Batch], None]
    thread_safe: bool


def steps_of(stages: Stages, leaving: int, reaching: int, max_revs: int) -> list[Step]:
    """Return the steps that turn a batch into tables, on the leg between the encounters at two indices."""
    mission, tests = stages.mission, list(leg_tests(stages))
    names = mission.leg_models(reaching)

    def solve(batch: Batch) -> None:
        batch.transfers = solve_arcs(stages, *batch.ends, max_revs)

    def count(batch: Batch) -> None:
        batch.tally.count(batch.transfers)

    def make(name: str, batch: Batch) -> None:
        batch.legs[name] = _useful_legs(stages, name, batch.transfers, batch.tally)

    def prune(batch: Batch) -> None:
        for name, legs in batch.legs.items():
            batch.legs[name] = _pruned(stages, tests, batch.transfers, legs, batch.tally)

    def pack(batch: Batch) -> None:
        batch.tables = [
            LegTable.pack(batch.legs[name], batch.depart, batch.arrive, number)
            for number, name in enumerate(names)
        ]
        del batch.transfers, batch.legs  # The batch may wait a while for its turn.

    prunes = tests or any(has_end_costs(stages.statement, index) for index in (leaving, reaching))
    return [
        Step(solve, is_thread_safe(stages, "lambert_solver", mission.models.lambert)),
        Step(count, True),
        *(
            Step(partial(make, name), is_thread_safe(stages, "leg_model", name))
            for name in dict.fromkeys(names)
        ),
        *([Step(prune, False)] if prunes else []),
        Step(pack, True),
    ]


def through(steps: list[Step], batches: Iterable[Batch]) -> Iterator[Batch]:
    """Yield each batch, in order, once it has been through every step."""
    for thread_safe, together in groupby(steps, lambda step: step.thread_safe):
        take = partial(_take_steps, list(together))
        batches = in_threads(take, batches) if thread_safe else map(take, batches)
    return iter(batches)


def _take_steps(steps: list[Step], batch: Batch) -> Batch:
    for step in steps:
        step.act(batch)
    return batch


def solve_arcs(stages: Stages, depart: Ends, arrive: Ends, max_revs: int) -> Transfers:
    """Return some pairs of dates with all of their Lambert arcs."""
    r1_km, r2_km = (np.ascontiguousarray(end.states[:, :3]) for end in (depart, arrive))
    arcs = stages.lambert.solve(
        r1_km, r2_km, arrive.epochs_s - depart.epochs_s, stages.sky.mu_km3_s2, max_revs
    )
    return Transfers(depart, arrive, arcs, stages.sky.mu_km3_s2, max_revs, stages.ephemerides)


def _useful_legs(stages: Stages, name: str, transfers: Transfers, tally: Tally) -> Legs:
    """Return the legs of one model that are useful, and count them."""
    legs = stages.leg_models[name].legs(transfers)
    useful = np.ones(len(legs), bool)
    for end, vinf_km_s in ((transfers.depart, legs.vinf_out_km_s), (transfers.arrive, legs.vinf_in_km_s)):
        speed_km_s = lengths(vinf_km_s)
        (low, high) = end.useful_km_s.take(legs.pair, axis=0).T
        useful &= (low - TOLERANCE_KM_S <= speed_km_s) & (speed_km_s <= high + TOLERANCE_KM_S)
    tally.unsolved += int(legs.unsolved)
    tally.cheapest_km_s = min(tally.cheapest_km_s, float(legs.dv_km_s[useful].min()) if useful.any() else inf)
    legs = legs.where(useful & (legs.dv_km_s <= stages.mission.search.total_limit_km_s))
    tally.made[name] = tally.made.get(name, 0) + len(legs)
    return legs


def _pruned(
    stages: Stages, tests: list[tuple[str, LegTest]], transfers: Transfers, legs: Legs, tally: Tally
) -> Legs:
    """Return the legs that pass every test, with the costs of their ends, and count the others."""
    for pruner_name, keeps in tests:
        kept = legs.where(keeps(transfers, legs)) if len(legs) else legs
        tally.pruned[pruner_name] = tally.pruned.get(pruner_name, 0) + len(legs) - len(kept)
        legs = kept
    return with_end_costs(stages.statement, transfers, legs)
