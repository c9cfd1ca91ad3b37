"""Shuffles a leg's pairs of dates, each by its own dates alone, so that a share of them can be tried."""

from itertools import pairwise

import numpy as np

from lgaframe.astro.units import DAY_S, Floats, Ints, lengths
from lgaframe.mission import Mission, timelines
from lgaframe.stages import Ends, Transfers

STEPS_PER_PERIOD, SLOWEST_RATIO = 100, 5
"""The search's default grid: steps in a body's period, and how much coarser a slow body's may be."""


def turns(mission: Mission, transfers: Transfers, pair: Ints) -> Floats:
    """About where each pair stands in a shuffled queue of all of the leg's pairs."""
    depart, arrive = transfers.depart, transfers.arrive
    lots = _lots(depart.epochs_s[pair], arrive.epochs_s[pair])
    steps_s = np.array([_default_step_s(end, pair, transfers.mu_km3_s2) for end in (depart, arrive)])
    steps_s = np.minimum(steps_s, SLOWEST_RATIO * steps_s.min(axis=0))
    return lots * (_pairs_in_all(mission, depart.body.name, arrive.body.name, steps_s) - 1)


def _default_step_s(end: Ends, pair: Ints, mu: float) -> Floats:
    step_s: Floats = 2 * np.pi * np.sqrt(lengths(end.states[pair, :3]) ** 3 / mu) / STEPS_PER_PERIOD
    return step_s


def _pairs_in_all(mission: Mission, leaving: str, reaching: str, default_steps_s: Floats) -> Floats:
    """Roughly, on the mission's largest leg between two bodies."""
    pairs = np.ones(default_steps_s.shape[1])
    for timeline in timelines(mission):
        spans_s = timeline.latest_s - timeline.earliest_s
        for leg, (first, last) in enumerate(pairwise(mission.encounter[i] for i in timeline.route)):
            if leaving in first.body and reaching in last.body:
                out_s, in_s = (
                    end.step_days * DAY_S if end.step_days else default_s
                    for end, default_s in zip((first, last), default_steps_s)
                )
                play_s = min(np.ptp(timeline.duration_s(leg, leg + 1)), spans_s[leg + 1])
                pairs = np.maximum(pairs, (1 + spans_s[leg] / out_s) * (1 + play_s / in_s))
    return pairs


def _lots(depart_s: Floats, arrive_s: Floats) -> Floats:
    """A number in [0, 1) for each pair, from a multiplicative hash of its dates to the minute."""
    mixed = np.zeros(len(depart_s), np.uint64)
    for epochs_s in (depart_s, arrive_s, depart_s):
        mixed += np.rint(epochs_s / 60).astype(np.int64).view(np.uint64)
        mixed *= np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
        mixed ^= mixed >> np.uint64(32)
    return mixed / 2.0**64
