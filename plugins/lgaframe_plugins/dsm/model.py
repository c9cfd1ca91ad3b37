"""Chooses the Lambert arcs that a manoeuvre could make useful, and turns their families into legs."""

import math

import numpy as np

from lgaframe.astro.units import Ints
from lgaframe.plugin.batches import Burns, Legs, Transfers
from lgaframe.search.pairs import PairColumns
from lgaframe_plugins.dsm import DsmOptions, families
from lgaframe_plugins.dsm.at_ends import slowed_legs
from lgaframe_plugins.dsm.families import BLOCK, BlockResults, DsmSettings
from lgaframe_plugins.dsm.forecast import MAX_LEVERAGE
from lgaframe_plugins.dsm.placement import SENSES

ROWS_AT_ONCE = 2**19
"""Arcs are taken in batches whose results need at most this many rows."""


class DsmLegs:
    """Makes legs by bending Lambert arcs with one deep-space manoeuvre."""

    thread_safe = True

    def __init__(self, options: DsmOptions, burns_at_ends: bool = False) -> None:
        self.burns_at_ends = burns_at_ends
        self.dv_max_km_s = options.dv_max_km_s
        self.sizes = max(1, math.ceil(options.dv_max_km_s / options.dv_step_km_s - 1e-9))
        self.rows_per_block = BLOCK * len(SENSES) * self.sizes

    def legs(self, transfers: Transfers) -> Legs:
        """Return the useful legs of every family. `branch` is that of the arc, plus twice the sense."""
        seeds = self._seeds(transfers)
        most = BLOCK * max(1, ROWS_AT_ONCE // self.rows_per_block)
        grown = [self._grow(transfers, seeds[at : at + most]) for at in range(0, len(seeds), most)]
        return Legs.join([*grown, slowed_legs(transfers, self.dv_max_km_s)] if self.burns_at_ends else grown)

    def _seeds(self, transfers: Transfers) -> Ints:
        """Return the arcs that the greatest leverage could bring into the useful range at both ends."""
        pair = transfers.arcs.pair
        change = MAX_LEVERAGE * self.dv_max_km_s
        near = np.ones(len(pair), bool)
        for end, speed in (
            (transfers.depart, transfers.speed_out_km_s),
            (transfers.arrive, transfers.speed_in_km_s),
        ):
            low, high = end.useful_km_s.take(pair, axis=0).T
            near &= (low <= speed + change) & (speed - change <= high)
        return np.flatnonzero(near)

    def _grow(self, transfers: Transfers, seeds: Ints) -> Legs:
        arcs = transfers.arcs
        blocks = math.ceil(len(seeds) / BLOCK)
        found = BlockResults(
            np.empty((blocks, self.rows_per_block, families.WIDTH)), np.empty(blocks, np.int64)
        )
        pairs = arcs.pair[seeds].astype(np.int64)
        departs = arcs.v_depart_km_s.take(seeds, axis=0)
        families.grow(PairColumns.of(transfers), pairs, departs, self._settings(transfers), found)
        rows = np.concatenate([block[:count] for block, count in zip(*found)])
        arc = seeds[rows[:, families.ARC].astype(int)]
        vinf_out, vinf_in, burn = (
            rows[:, first : first + 3] for first in (families.VINF_OUT, families.VINF_IN, families.BURN)
        )
        return Legs(
            pair=arcs.pair[arc],
            revs=arcs.revs[arc],
            branch=arcs.branch[arc] + 2 * rows[:, families.SENSE].astype(np.int32),
            vinf_out_km_s=vinf_out,
            vinf_in_km_s=vinf_in,
            dv_km_s=rows[:, families.DV],
            burns=Burns(np.arange(len(rows)), rows[:, families.FRACTION], burn),
        )

    def _settings(self, transfers: Transfers) -> DsmSettings:
        coasts_s = float(transfers.depart.coast_s), float(transfers.arrive.coast_s)
        return DsmSettings(float(transfers.mu_km3_s2), *coasts_s, float(self.dv_max_km_s), self.sizes)
