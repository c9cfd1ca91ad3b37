"""Real pairs of dates from the paper's mission, for the benchmarks of kernels."""

import numpy as np

from lgaframe.plugin.batches import Ends, Transfers
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import sample_sequences


def sample_transfers(stages: Stages, pairs_per_leg: int) -> list[Transfers]:
    """For each leg, pairs drawn at random from its grids."""
    mission = stages.mission
    (sequence,) = sample_sequences(stages.mission, stages.sky)
    rng = np.random.default_rng(0)
    batches = []
    for leg in range(sequence.legs):
        first, end = sequence.reach(leg)
        depart = rng.choice(np.flatnonzero(end > first), pairs_per_leg)
        ends = []
        for dates, at in zip(
            sequence.dates[leg : leg + 2], (depart, rng.integers(first[depart], end[depart]))
        ):
            limits = mission.vinf_range_km_s(dates.index)
            states = stages.sky.states(dates.body.name, dates.epochs_s)[at]
            ends.append(Ends(dates.body, dates.epochs_s[at], states, limits, np.tile(limits, (len(at), 1))))
        revs = mission.encounter[leg + 1].leg_max_revs
        mu = stages.sky.mu_km3_s2
        (start, finish) = ends
        arcs = stages.lambert.solve(
            start.states[:, :3], finish.states[:, :3], finish.epochs_s - start.epochs_s, mu, revs
        )
        batches.append(Transfers(start, finish, arcs, mu, revs))
    return batches
