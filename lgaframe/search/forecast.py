"""Forecasts whether a large search will fit in memory, from a rehearsal on coarser grids.

Coarse grids join less often than fine ones, so the forecast errs low. `build_legs` catches the rest.
"""

import math
from dataclasses import replace

from lgaframe.mission import Mission
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Sequence
from lgaframe.search.size import count_pairs, memory_bytes, out_of_memory, peak_bytes, route_sizes
from lgaframe.search.tally import Tally

LARGE_PAIRS = 10_000_000
"""A search with no more pairs of dates than this is not rehearsed, as it finds out about as soon."""
REHEARSED_PAIRS = 200_000
"""A rehearsal has about this many pairs of dates."""
SELF_THINNING = "spiral"
"""This model makes as many legs on a coarse grid as on a fine one, so they cannot be scaled up."""


def require_memory(stages: Stages, sequences: list[Sequence]) -> None:
    """Raise `InputError` if the legs will not fit."""
    if (pairs := count_pairs(route_sizes(sequences))) > LARGE_PAIRS:
        stride = math.ceil(math.sqrt(pairs / REHEARSED_PAIRS))
        _rehearse(Stages(_scalable(stages.mission), stages.plugins), sequences, stride)


def _scalable(mission: Mission) -> Mission:
    """Return the mission without the leg model whose legs cannot be scaled up."""
    encounters = []
    for index, encounter in enumerate(mission.encounter):
        models = tuple(name for name in mission.leg_models(index) if name != SELF_THINNING)
        encounters.append(encounter.model_copy(update={"leg_models": models or ("lambert",)}))
    return mission.model_copy(update={"encounter": tuple(encounters)})


def _rehearse(stages: Stages, sequences: list[Sequence], stride: int) -> None:
    # These load Numba, which the check of a small search should not wait for.
    from lgaframe.search.connect import connect
    from lgaframe.search.network import Network

    networks = [Network(stages, coarsened(each, stride)) for each in sequences]
    has_bytes = memory_bytes()

    def on_leg(tally: Tally, waiting: int) -> None:
        held_bytes = {
            id(built): peak_bytes(built.table) * _scale(full, network.sequence, leg)
            for full, network in zip(sequences, networks)
            for leg, built in network.built.items()
        }
        if (needed_bytes := sum(held_bytes.values())) > has_bytes:
            raise out_of_memory(needed_bytes, tally.encounters)

    connect(stages, networks, on_leg)


def coarsened(sequence: Sequence, stride: int) -> Sequence:
    """Return the sequence with only one in every `stride` of its dates."""
    grids = (
        replace(dates, step_s=dates.step_s * stride, epochs_s=dates.epochs_s[::stride].copy())
        for dates in sequence.dates
    )
    return Sequence(sequence.timeline, tuple(grids))


def _scale(full: Sequence, coarse: Sequence, leg: int) -> float:
    """Return how many pairs of dates each pair of the rehearsal stands for."""
    return math.prod(len(full.dates[position]) / len(coarse.dates[position]) for position in (leg, leg + 1))
