"""Applies the paper's encounter, incoming and outgoing filters: each leg narrows what the others must try."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lgaframe.astro.compiled import kernel, norm, vec
from lgaframe.astro.units import SLACK_S, Floats, Ints
from lgaframe.errors import NothingFeasible
from lgaframe.plugin.stages import Stages
from lgaframe.search.body import Dates, Sequence
from lgaframe.search.leg import LegEnd
from lgaframe.search.reasons import why_unjoined
from lgaframe.search.table import RUN_ROWS, LegTable
from lgaframe.search.tally import Tally
from lgaframe.search.threads import in_threads, runs

ROUNDING_KM_S = 1e-4
"""Ranges are widened by this, so that single precision never costs a leg."""
ANY_GAP_KM_S = 1e9
"""This stands for no limit on the difference between the two speeds of a flyby."""
COMPACT_BELOW = 0.9
"""A table is copied only if less than this fraction is useful, or it costs more than it saves."""


@dataclass
class BuiltLegs:
    """Holds a table of legs, on grids that cover those of every sequence that shares it."""

    table: LegTable
    grids: tuple[Dates, Dates]
    shared: bool
    tally: Tally


class UsableRows(NamedTuple):
    """Holds the rows of a table that are still of use, and their least and greatest v∞ at each date."""

    rows: Ints
    speeds_out_km_s: Floats
    speeds_in_km_s: Floats


class Network:
    """Holds one sequence's legs so far, and the speeds that each end of each leg can still use."""

    def __init__(self, stages: Stages, sequence: Sequence, clusters: tuple[int, int] | None = None) -> None:
        """Start with no legs. Given a first and a last cluster, drop the dates that they cannot reach."""
        self.mission = stages.mission
        self.sequence = sequence
        self.built: dict[int, BuiltLegs] = {}
        self.leg_ends = [(self._leg_end(leg), self._leg_end(leg + 1)) for leg in range(sequence.legs)]
        if clusters:
            self._keep_to(clusters)
        slopes = [stages.statement.cost_per_speed(dates.index) for dates in sequence.dates]
        limit_km_s = self.mission.search.flyby_limit_km_s
        self.gaps_km_s = [limit_km_s / slope + ROUNDING_KM_S if slope else ANY_GAP_KM_S for slope in slopes]
        """The speeds before and after each date differ by at most this."""

    def _leg_end(self, position: int) -> LegEnd:
        dates = self.sequence.dates[position]
        least_km_s, most_km_s = self.mission.vinf_range_km_s(dates.index)
        return LegEnd(
            dates, np.tile([float(least_km_s), min(most_km_s, dates.fastest_km_s)], (len(dates), 1))
        )

    def _keep_to(self, clusters: tuple[int, int]) -> None:
        launches_s = self.sequence.dates[0].epochs_s
        launches_s = launches_s[
            np.isin(self.mission.cluster_of(launches_s), range(clusters[0], clusters[1] + 1))
        ]
        for leg, leg_ends in enumerate(self.leg_ends):
            for position, leg_end in enumerate(leg_ends, leg):
                least_s, most_s = self.sequence.timeline.duration_s(0, position)
                first_s = launches_s.min(initial=np.inf) + least_s
                last_s = launches_s.max(initial=-np.inf) + most_s
                beyond_s = np.maximum(first_s - leg_end.dates.epochs_s, leg_end.dates.epochs_s - last_s)
                leg_end.useful_km_s[beyond_s > SLACK_S] = np.inf, -np.inf

    def add(self, leg: int, built: BuiltLegs) -> None:
        """Take a leg's table and narrow the others by it. Raise `NothingFeasible` if one is left useless."""
        self.built[leg] = built
        for onward in (range(leg, -1, -1), range(leg + 1, self.sequence.legs)):
            for other in onward:
                if other not in self.built or not self._narrow(other):
                    break

    def take_table(self, leg: int) -> LegTable:
        """Remove a leg's table, and return its useful rows with their dates on this sequence's grids."""
        if not self.built[leg].shared:
            return self.built.pop(leg).table
        kept, offsets = self._usable(leg).rows, self._offsets(leg)
        table = self.built.pop(leg).table.take(kept)
        table.rows["depart"] -= offsets[0]
        table.rows["arrive"] -= offsets[1]
        return table

    def _offsets(self, leg: int) -> tuple[int, int]:
        leaving, reaching = (
            leg_end.dates.offset_on(grid) for leg_end, grid in zip(self.leg_ends[leg], self.built[leg].grids)
        )
        return leaving, reaching

    def _usable(self, leg: int) -> UsableRows:
        (leaving, reaching), (first, end) = self.leg_ends[leg], self.sequence.reach(leg)
        rows, offsets = self.built[leg].table.rows, self._offsets(leg)

        def usable(run: slice) -> UsableRows:
            found = _usable(rows[run], offsets, first, end, leaving.useful_km_s, reaching.useful_km_s)
            return found._replace(rows=found.rows + run.start)

        kept, seen_out, seen_in = zip(*in_threads(usable, runs(len(rows), RUN_ROWS)))
        return UsableRows(np.concatenate(kept), _widest(seen_out), _widest(seen_in))

    def _narrow(self, leg: int) -> bool:
        """Tell a leg's neighbours which speeds its useful rows have, and say whether that was news."""
        built, (leaving, reaching) = self.built[leg], self.leg_ends[leg]
        kept, seen_out, seen_in = self._usable(leg)
        if not len(kept):
            encounters = leaving.dates.index + 1, reaching.dates.index + 1
            raise NothingFeasible(why_unjoined(self.mission, len(built.table), encounters))
        if not built.shared and len(kept) < COMPACT_BELOW * len(built.table):
            built.table = built.table.take(kept)
        news = False
        for neighbour, end, seen in ((leg - 1, 1, seen_out), (leg + 1, 0, seen_in)):
            if 0 <= neighbour < self.sequence.legs:
                useful = self.leg_ends[neighbour][end].useful_km_s
                before, gap_km_s = useful.copy(), self.gaps_km_s[neighbour + end]
                np.maximum(useful[:, 0], seen[:, 0] - gap_km_s, out=useful[:, 0])
                np.minimum(useful[:, 1], seen[:, 1] + gap_km_s, out=useful[:, 1])
                news |= not np.array_equal(useful, before)
        return news


def _widest(ranges_km_s: tuple[Floats, ...]) -> Floats:
    """Return, for each date, the least range of speed that holds its range in each of several arrays."""
    least, most = np.transpose(ranges_km_s)
    return np.column_stack([least.min(axis=1), most.max(axis=1)])


@kernel
def _usable(
    rows: np.ndarray, offsets: tuple[int, int], first: Ints, end: Ints, useful_out: Floats, useful_in: Floats
) -> UsableRows:
    """Return the rows that lie within the dates and the useful ranges of speed."""
    kept, count = np.empty(len(rows), np.int32), 0
    seen_out, seen_in = np.empty_like(useful_out), np.empty_like(useful_in)
    for seen in (seen_out, seen_in):
        seen[:, 0], seen[:, 1] = np.inf, -np.inf
    for i in range(len(rows)):
        row = rows[i]
        d, a = row.depart - offsets[0], row.arrive - offsets[1]
        if not (0 <= d < len(first) and first[d] <= a < end[d]):
            continue
        out, into = norm(vec(row.vinf_out, 0)), norm(vec(row.vinf_in, 0))
        beyond = max(
            useful_out[d, 0] - out, out - useful_out[d, 1], useful_in[a, 0] - into, into - useful_in[a, 1]
        )
        if beyond <= ROUNDING_KM_S:
            kept[count], count = i, count + 1
            seen_out[d, 0], seen_out[d, 1] = min(seen_out[d, 0], out), max(seen_out[d, 1], out)
            seen_in[a, 0], seen_in[a, 1] = min(seen_in[a, 0], into), max(seen_in[a, 1], into)
    return UsableRows(kept[:count], seen_out, seen_in)
