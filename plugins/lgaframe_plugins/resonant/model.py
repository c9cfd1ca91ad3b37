"""Finds the pairs of dates that are nearly in line with the centre, and turns their families into legs."""

import math

import numpy as np

from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.plugin.batches import Burns, Legs, Transfers
from lgaframe.search.pairs import RESONANT_RAD, PairColumns
from lgaframe_plugins.resonant import MAX_CRANKS, ResonantOptions
from lgaframe_plugins.resonant.sampling import (
    BURN,
    DV,
    FRACTION,
    MAX_LEVERAGE,
    VINF_IN,
    VINF_OUT,
    WIDTH,
    Families,
    ResonantSettings,
    Samples,
    bound_steps,
    sample,
)

RADIUS_TOLERANCE = 0.2
"""A full revolution returns to where it began, so the two radii must agree to within this fraction."""
SAMPLES_AT_ONCE = 2**19
"""Families are solved in batches of about this many samples."""


class ResonantLegs:
    """Makes full-revolution and π transfers, where Lambert's problem does not fix the plane."""

    thread_safe = True

    def __init__(self, options: ResonantOptions) -> None:
        self.options = options
        self.vinf_step_km_s = options.vinf_step_km_s
        """The search may thin the legs, since each departure v∞ is a multiple of this."""
        whole_circle = np.linspace(0, 360, math.ceil(360 / options.crank_step_deg), endpoint=False)
        cranks_rad = np.radians(options.crank_deg or whole_circle)
        self.cranks = np.column_stack([np.cos(cranks_rad), np.sin(cranks_rad)])

    def ballistic_vinf_km_s(self, speed_km_s: float, limit_km_s: float) -> float:
        """Return the greatest v∞ of a ballistic arc that a leg with this v∞ may stand for."""
        return speed_km_s + MAX_LEVERAGE * self.options.dv_max_km_s

    def legs(self, transfers: Transfers) -> Legs:
        """Return the useful resonant legs of a batch. Its Lambert arcs are not used."""
        pair_columns = PairColumns.of(transfers)
        settings = self._settings(transfers)
        families = _families(pair_columns, settings, len(self.cranks))
        if len(families.pair) == 0:
            return Legs.none()
        bound_steps(pair_columns, families, settings)
        parts = [self._sample(pair_columns, part, settings) for part in _parts(families)]
        return parts[0] if len(parts) == 1 else Legs.join(parts)

    def _settings(self, transfers: Transfers) -> ResonantSettings:
        low, high = transfers.depart.vinf_km_s
        return ResonantSettings(
            mu=float(transfers.mu_km3_s2),
            max_revs=int(transfers.max_revs),
            coast_after_s=float(transfers.depart.coast_s),
            coast_before_s=float(transfers.arrive.coast_s),
            vinf_min=float(low),
            vinf_max=float(high),
            vinf_step=self.options.vinf_step_km_s,
            dv_max=self.options.dv_max_km_s,
        )

    def _sample(self, pair_columns: PairColumns, families: Families, settings: ResonantSettings) -> Legs:
        ends = np.cumsum(families.steps)
        rows = np.empty((ends[-1], WIDTH), np.float32)
        revs = np.full(ends[-1], -1, np.int32)
        sample(pair_columns, families, self.cranks, settings, Samples(ends - families.steps, rows, revs))
        kept = np.flatnonzero(revs >= 0)
        counts = np.diff(np.searchsorted(kept, ends), prepend=0)
        rows = rows.take(kept, axis=0)
        vinf_out, vinf_in, burn = (rows[:, first : first + 3].copy() for first in (VINF_OUT, VINF_IN, BURN))
        return Legs(
            pair=families.pair.repeat(counts),
            revs=revs[kept],
            branch=families.branch.repeat(counts),
            vinf_out_km_s=vinf_out,
            vinf_in_km_s=vinf_in,
            dv_km_s=rows[:, DV].copy(),
            burns=Burns(np.arange(len(kept), dtype=np.int32), rows[:, FRACTION].copy(), burn),
        )


def _families(pair_columns: PairColumns, settings: ResonantSettings, cranks: int) -> Families:
    """Return every family that the angles allow, in order of pair, as yet with no steps of v∞."""
    r1, r2 = pair_columns.depart_states[:, :3], pair_columns.arrive_states[:, :3]
    radius1, radius2 = lengths(r1), lengths(r2)
    cosine = np.einsum("ij,ij->i", r1, r2) / (radius1 * radius2)
    in_line = (np.abs(cosine) >= math.cos(RESONANT_RAD)) & (pair_columns.flight_s > 0)
    full = np.flatnonzero(in_line & (cosine > 0) & (np.abs(radius2 - radius1) <= RADIUS_TOLERANCE * radius1))
    half = np.flatnonzero(in_line & (cosine < 0))
    most = min(settings.max_revs, _max_revs(pair_columns.flight_s[in_line], radius1[in_line], settings.mu))
    table = np.hstack(
        [
            _combinations(full, 2 * np.arange(1, most + 2), np.arange(cranks)),
            _combinations(half, np.array([1]), MAX_CRANKS + np.arange(2)),
            _combinations(half, 2 * np.arange(1, most + 1) + 1, MAX_CRANKS + np.arange(4)),
        ]
    )
    pair, half_revs, branch = table.take(np.argsort(table[0], kind="stable"), axis=1).astype(np.int32)
    return Families(pair, half_revs, branch, np.zeros_like(pair), np.zeros_like(pair))


def _max_revs(flight_s: Floats, radius_km: Floats, mu_km3_s2: float) -> int:
    """Return the most revolutions that fit. No orbit through a point is quicker than a straight fall."""
    return int(np.max(flight_s / (math.tau * np.sqrt((radius_km / 2) ** 3 / mu_km3_s2)), initial=0))


def _combinations(*columns: Ints) -> Ints:
    return np.reshape(np.meshgrid(*columns, indexing="ij"), (len(columns), -1))


def _parts(families: Families) -> list[Families]:
    """Return the families that have samples, in runs short enough to bound the memory that rejects take."""
    live = np.flatnonzero(families.steps)
    cuts = np.flatnonzero(np.diff(np.cumsum(families.steps[live]) // SAMPLES_AT_ONCE)) + 1
    return [Families(*(column[part] for column in families)) for part in np.split(live, cuts) if len(part)]
