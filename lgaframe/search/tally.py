"""Counts what each filter did to each leg, and gathers the evidence for why a leg came out empty.

The search tries only prograde arcs, which turn counter-clockwise seen from the north of the ecliptic. The
evidence includes what retrograde arcs would need, so that a message can say when that matters.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from math import inf

import numpy as np

from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import Floats, lengths
from lgaframe.plugin.batches import Ends, Transfers
from lgaframe.plugin.protocols import LambertSolver
from lgaframe.search.body import Sequence
from lgaframe.store.counts import LegCounts

MIRROR = np.array([1.0, -1.0, 1.0])
"""A prograde arc between two reflected points is the reflection of a retrograde arc."""


@dataclass(frozen=True)
class RetrogradeArcs:
    """Holds what the retrograde arcs of a leg need."""

    slowest_km_s: tuple[float, float]
    """This is the least v∞ at each end, among the arcs within the limits if there are any."""
    within_limits: bool


@dataclass
class Tally(LegCounts):
    """Accumulates the counts of one leg over its batches."""

    grid_pairs: int = 0
    """This many pairs of dates fit the flight times, before other legs ruled any out."""
    slowest_km_s: tuple[float, float] = (inf, inf)
    """This is the least v∞ of any arc, at departure and at arrival."""
    fastest_km_s: tuple[float, float] = (0.0, 0.0)
    cheapest_km_s: float = inf
    """This is the least Δv of any leg with a useful v∞ at both ends, even if it is over the limit."""
    retrograde: RetrogradeArcs | None = None
    """This says what retrograde arcs would need. They are solved only for a leg that is empty."""
    slowest_with_more_revs_km_s: tuple[float, float] = (inf, inf)
    """This is the least v∞ at each end of an empty leg, among the arcs that `leg_max_revs` rules out."""

    def counts(self) -> LegCounts:
        """Return the counts that are stored with a run."""
        return LegCounts(**{column.name: getattr(self, column.name) for column in fields(LegCounts)})

    def add(self, batch: "Tally") -> None:
        """Add the tally of one batch."""
        self.pairs += batch.pairs
        self.arcs += batch.arcs
        self.arcs_within_limits += batch.arcs_within_limits
        self.unsolved += batch.unsolved
        for totals, counts in ((self.made, batch.made), (self.pruned, batch.pruned)):
            totals.update({name: totals.get(name, 0) + count for name, count in counts.items()})
        self.slowest_km_s = tuple(np.minimum(self.slowest_km_s, batch.slowest_km_s))
        self.fastest_km_s = tuple(np.maximum(self.fastest_km_s, batch.fastest_km_s))
        self.cheapest_km_s = min(self.cheapest_km_s, batch.cheapest_km_s)

    def count(self, transfers: Transfers) -> None:
        """Add a batch's pairs of dates and Lambert arcs to the counts."""
        out, into = transfers.speed_out_km_s, transfers.speed_in_km_s
        (low_out, high_out), (low_in, high_in) = transfers.depart.vinf_km_s, transfers.arrive.vinf_km_s
        self.pairs += len(transfers.flight_s)
        self.arcs += len(out)
        self.arcs_within_limits += int(
            ((out <= high_out) & (into <= high_in) & (out >= low_out) & (into >= low_in)).sum()
        )
        self.slowest_km_s = out.min(initial=self.slowest_km_s[0]), into.min(initial=self.slowest_km_s[1])
        self.fastest_km_s = out.max(initial=self.fastest_km_s[0]), into.max(initial=self.fastest_km_s[1])


def retrograde_arcs(
    lambert: LambertSolver, depart: Ends, arrive: Ends, mu_km3_s2: float, max_revs: int
) -> RetrogradeArcs | None:
    """Solve the retrograde arcs of some pairs of dates, unless both bodies are plainly too fast for them.

    The v∞ of a retrograde arc is at least the body's own speed in the prograde direction.
    """
    if all((_prograde_km_s(end.states) > end.vinf_km_s[1]).all() for end in (depart, arrive)):
        return None
    r1_km, r2_km = (MIRROR * end.states[:, :3] for end in (depart, arrive))
    arcs = lambert.solve(r1_km, r2_km, arrive.epochs_s - depart.epochs_s, mu_km3_s2, max_revs)
    if not len(arcs):
        return None
    out = lengths(MIRROR * arcs.v_depart_km_s - depart.states[arcs.pair, 3:])
    into = lengths(MIRROR * arcs.v_arrive_km_s - arrive.states[arcs.pair, 3:])
    within = (out == out.clip(*depart.vinf_km_s)) & (into == into.clip(*arrive.vinf_km_s))
    if within.any():
        out, into = out[within], into[within]
    return RetrogradeArcs((float(out.min()), float(into.min())), bool(within.any()))


def retrograde_bodies(sky: BodyStates, sequences: Iterable[Sequence]) -> list[str]:
    """Return the names of the bodies that move retrograde on the first date of an encounter."""
    firsts = dict.fromkeys((dates.body.name, dates.epochs_s[0]) for each in sequences for dates in each.dates)
    return list(dict.fromkeys(name for name, at_s in firsts if _prograde_km_s(sky.states(name, at_s)) < 0))


def _prograde_km_s(states: Floats) -> Floats:
    x, y, _, vx, vy, _ = states.T
    speed_km_s: Floats = (x * vy - y * vx) / np.hypot(x, y)
    return speed_km_s
