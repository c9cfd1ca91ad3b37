"""Chooses the dates and revolution counts worth a spiral, guesses each, and keeps those that close."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lgaframe.astro.units import Floats, Ints, lengths
from lgaframe.convex import Reference, fly, midpoints
from lgaframe.mission import Mission
from lgaframe.plugin.batches import Burns, Ends, Legs, Transfers
from lgaframe.search.depletion import Depletion
from lgaframe_plugins.spiral import SpiralOptions
from lgaframe_plugins.spiral.closing import ClosedLegs, close
from lgaframe_plugins.spiral.orbits import (
    Orbits,
    beyond_coasting,
    cruise_km_s,
    needed_km_s,
    transfer_angles_rad,
)
from lgaframe_plugins.spiral.thinning import queue_positions
from lgaframe_plugins.spiral.thrust import HopefulSpacecraft

SEGMENTS_PER_REV = 16
"""A leg has this many thrust segments for each revolution that it starts."""
IMPULSES_AT_ONCE = 16_000
"""Legs are closed in batches of about this many impulses."""
COUNTS_PER_PAIR = 4
"""A pair of dates tries at most this many counts of revolutions."""
MAX_EXTRA_DV = 0.15
"""A count is not tried if it seems dearer than the cheapest by this fraction of the orbital speed."""
REVS_PER_PAIR = 3
"""A pair whose tries add up to more revolutions than this counts as more than one, when pairs are thinned."""
MIN_CAPACITY_RATIO = 0.7
"""A leg is tried if the engines and the v∞ can give this fraction of the Δv that it seems to need."""
FLYBY_VINF_FRACTIONS = 0.16, 0.08
"""At a flyby, v∞ is also held to these fractions of the body's speed, so as to suit the other leg."""
MAX_GUESS_FRACTION = 0.2
"""A first guess uses a v∞, or a bulge in its speed, of at most this fraction of the orbital speed."""
VINF_TOLERANCE_KM_S = 1e-6
"""A leg is closed again under a lower limit only if it passes that limit by more than this."""


@dataclass(frozen=True)
class Tries:
    """Holds a row for each leg to try."""

    pair: Ints
    revs: Ints
    transfer_angle_rad: Floats
    speeds_km_s: Floats
    """Each row has the circular speeds of the first orbit, the cruise and the last orbit."""

    def take(self, rows: Ints) -> "Tries":
        """Return some of the rows."""
        return Tries(self.pair[rows], self.revs[rows], self.transfer_angle_rad[rows], self.speeds_km_s[rows])


@dataclass(frozen=True)
class SpiralLegs:
    """Makes low-thrust legs from guesses of its own, with no Lambert arc."""

    mission: Mission
    depletion: Depletion
    options: SpiralOptions
    thread_safe = True

    def legs(self, transfers: Transfers) -> Legs:
        """Return the legs of a batch that close, and have the thrust that they need."""
        if not len(pair := self._pairs(transfers)):
            return Legs.none()
        tries = self._tries(transfers, pair)
        batches: list[Legs] = []
        for revs in np.unique(tries.revs).tolist():
            rows = np.flatnonzero(tries.revs == revs)
            segments = SEGMENTS_PER_REV * (revs + 1)
            for part in np.array_split(rows, 1 + len(rows) * segments // IMPULSES_AT_ONCE):
                batches += self._fly(transfers, tries.take(part), segments)
        return Legs.join(batches)

    def _pairs(self, transfers: Transfers) -> Ints:
        depart, arrive = transfers.depart, transfers.arrive
        pair = np.flatnonzero(transfers.flight_s > depart.coast_s + arrive.coast_s)
        pair = pair[queue_positions(self.mission, transfers, pair) < self.options.max_pairs]
        return pair if self.options.always else pair[beyond_coasting(*_orbits(transfers, pair))]

    def _tries(self, transfers: Transfers, pair: Ints) -> Tries:
        """Return each pair's counts of revolutions that seem cheapest and within the engines' reach."""
        first, last = _orbits(transfers, pair)
        flight_s = transfers.flight_s[pair]
        nearest_km = np.minimum(*(lengths(end.states[pair, :3]) for end in _ends(transfers)))
        angles_rad = transfer_angles_rad(first, last, self._max_revs(transfers, nearest_km.min()))
        cruise = cruise_km_s(first, last, angles_rad, flight_s, transfers.mu_km3_s2)
        needed = needed_km_s(first, last, cruise)
        nearest_km = np.minimum(nearest_km[:, None], transfers.mu_km3_s2 / cruise**2)
        burn_s = flight_s - transfers.depart.coast_s - transfers.arrive.coast_s
        spacecraft = self._spacecraft(transfers.depart).take(pair)
        given = spacecraft.capacity_km_s(nearest_km, burn_s[:, None]) + first.vinf_km_s + last.vinf_km_s
        ranks = needed.argsort(axis=1, kind="stable").argsort(axis=1)
        possible = (MIN_CAPACITY_RATIO * needed <= given) & (ranks < COUNTS_PER_PAIR)
        cheapest = np.where(possible, needed, np.inf).min(axis=1, keepdims=True)
        possible &= needed <= cheapest + MAX_EXTRA_DV * np.maximum(first.speed_km_s, last.speed_km_s)[:, None]
        work = possible @ np.arange(1, possible.shape[1] + 1) / REVS_PER_PAIR
        possible[work * queue_positions(self.mission, transfers, pair) >= self.options.max_pairs] = False
        row, revs = np.nonzero(possible)
        speeds_km_s = np.column_stack([first.speed_km_s[row], cruise[row, revs], last.speed_km_s[row]])
        return Tries(pair[row], revs, angles_rad[row, revs], speeds_km_s)

    def _max_revs(self, transfers: Transfers, nearest_km: float) -> int:
        """Return the most revolutions to try. A batch that names no encounter gets the most of any leg."""
        index = transfers.arrive.encounter
        longest_s = transfers.flight_s.max()
        encounters = self.mission.encounter[1:] if index is None else [self.mission.encounter[index]]
        return max(
            max(each.spiral_max_revs, each.max_revs_in(longest_s, nearest_km, transfers.mu_km3_s2))
            for each in encounters
        )

    def _spacecraft(self, depart: Ends) -> HopefulSpacecraft:
        """Return the spacecraft at the departure of each pair of dates."""
        depletion = self.depletion
        reference_kg = self.options.reference_mass_kg
        lightest_kg = depletion.lightest_kg(depart)
        if reference_kg:
            lightest_kg = np.full_like(lightest_kg, reference_kg)
        youngest_s, _ = depletion.since_launch_s(depart)
        return HopefulSpacecraft(
            propulsion=self.mission.propulsion,
            thrust_ratio=self.options.thrust_ratio,
            empty_kg=depletion.empty_kg(depart),
            heaviest_kg=reference_kg or depletion.heaviest_kg(depart),
            lightest_kg=lightest_kg[:, None],
            age_s=youngest_s[:, None],
        )

    def _fly(self, transfers: Transfers, tries: Tries, segments: int) -> Iterator[Legs]:
        """Yield the closed legs: branch 0 with the mission's limits on v∞, the rest with less at a flyby."""
        limits_km_s = np.tile([end.vinf_km_s[1] for end in _ends(transfers)], (len(tries.pair), 1))
        speeds_km_s = tries.speeds_km_s[:, ::2]  # These are of the first orbit and the last.
        spacecraft = self._spacecraft(transfers.depart).take(tries.pair)
        closed = close(_guess(transfers, tries, segments), spacecraft, limits_km_s)
        yield _as_legs(tries, closed, 0)
        rows, paths = closed.rows, closed.paths
        flybys = range(1, len(self.mission.encounter) - 1)
        at_flyby = np.array([end.encounter in flybys for end in _ends(transfers)])
        for branch, fraction in enumerate(FLYBY_VINF_FRACTIONS, 1):
            limits_km_s = np.minimum(limits_km_s, np.where(at_flyby, fraction * speeds_km_s, np.inf))
            used_km_s = np.column_stack([lengths(paths.vinf_out_km_s), lengths(paths.vinf_in_km_s)])
            over = (used_km_s > limits_km_s[rows] + VINF_TOLERANCE_KM_S).any(axis=1)
            slower = close(paths.take(over), spacecraft.take(rows[over]), limits_km_s[rows[over]])
            yield _as_legs(tries.take(rows[over]), slower, branch)
            rows = np.r_[rows[~over], rows[over][slower.rows]]
            paths = _joined(paths.take(~over), slower.paths)


def _ends(transfers: Transfers) -> tuple[Ends, Ends]:
    return transfers.depart, transfers.arrive


def _orbits(transfers: Transfers, pair: Ints) -> tuple[Orbits, Orbits]:
    first, last = (Orbits.of(end, pair, transfers.mu_km3_s2) for end in _ends(transfers))
    return first, last


def _guess(transfers: Transfers, tries: Tries, segments: int) -> Reference:
    """Return guesses whose v∞ and thrust lie along the track, with a mean circular speed of the cruise's."""
    depart, arrive = _ends(transfers)
    flight_s = transfers.flight_s[tries.pair]
    first, cruise, last = tries.speeds_km_s.T
    out_km_s, vinf_out_km_s = _kick(depart, tries.pair, first - cruise)
    in_km_s, vinf_in_km_s = _kick(arrive, tries.pair, last - cruise)
    first, last = first - out_km_s, last - in_km_s
    bulge_km_s = (cruise - (first + last) / 2).clip(-MAX_GUESS_FRACTION * cruise, MAX_GUESS_FRACTION * cruise)
    slope = 6 - 12 * midpoints(0, 1, segments)  # of a parabola that is 0 at each end and 1 on average
    impulses_km_s = np.zeros((len(flight_s), segments, 3))
    impulses_km_s[..., 1] = ((first - last)[:, None] - bulge_km_s[:, None] * slope) / segments
    return Reference(
        depart=depart.states[tries.pair],
        arrive=arrive.states[tries.pair],
        flight_s=flight_s,
        vinf_out_km_s=vinf_out_km_s,
        vinf_in_km_s=vinf_in_km_s,
        times_s=midpoints(depart.coast_s, flight_s - arrive.coast_s, segments),
        impulses_km_s=impulses_km_s,
        mu_km3_s2=transfers.mu_km3_s2,
        sweep_rad=tries.transfer_angle_rad,
    )


def _kick(end: Ends, pair: Ints, wanted_km_s: Floats) -> tuple[Floats, Floats]:
    """Return as much of a v∞ along the body's velocity as is allowed, as a signed size and as a vector."""
    velocity_km_s = end.states[pair, 3:]
    speed_km_s = lengths(velocity_km_s)
    most_km_s = np.minimum(end.vinf_km_s[1], MAX_GUESS_FRACTION * speed_km_s)
    size_km_s = wanted_km_s.clip(-most_km_s, most_km_s)
    return size_km_s, velocity_km_s * (size_km_s / speed_km_s)[:, None]


def _joined(first: Reference, second: Reference) -> Reference:
    columns = {
        name: np.concatenate([value, getattr(second, name)]) if isinstance(value, np.ndarray) else value
        for name, value in vars(first).items()
    }
    return Reference(**columns)  # type: ignore[arg-type]


def _as_legs(tries: Tries, closed: ClosedLegs, branch: int) -> Legs:
    tries = tries.take(closed.rows)
    paths = closed.paths
    count, segments = paths.times_s.shape
    burns = Burns(
        np.repeat(np.arange(count, dtype=np.int32), segments),
        (paths.times_s / paths.flight_s[:, None]).ravel(),
        fly(paths).inertial_km_s.reshape(-1, 3),
    )
    dv_km_s = lengths(paths.impulses_km_s).sum(axis=1)
    return Legs(
        pair=tries.pair,
        revs=tries.revs,
        branch=np.full(count, branch),
        vinf_out_km_s=paths.vinf_out_km_s,
        vinf_in_km_s=paths.vinf_in_km_s,
        dv_km_s=dv_km_s,
        burns=burns,
        unsolved=closed.unsolved,
    )
