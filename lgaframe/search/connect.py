"""The paper's encounter, incoming and outgoing filters: each leg built narrows what the others must try."""

from collections.abc import Callable

import numpy as np

from lgaframe.astro.compiled import kernel, norm, vec
from lgaframe.astro.units import Floats, Ints
from lgaframe.mission import NothingFeasible
from lgaframe.registry import Stages
from lgaframe.search.encounters import Sequence
from lgaframe.search.legs import Side, build_legs, live_pairs
from lgaframe.search.table import LegTable
from lgaframe.search.tally import Tally

ROUNDING_KM_S = 1e-4
"""Ranges are widened by this, so that single precision never costs a leg."""


def connect(stages: Stages, sequence: Sequence, on_leg: Callable[[Tally], None]) -> list[LegTable]:
    """The legs of a sequence, less those that can join no neighbour. The cheapest to build goes first."""
    network = _Network(stages, sequence)
    while waiting := [leg for leg in range(sequence.legs) if leg not in network.tables]:
        leg = min(waiting, key=network.work)
        table, tally = build_legs(stages, *network.sides[leg], sequence.timeline.duration_s(leg, leg + 1))
        on_leg(tally)
        if not len(table):
            raise NothingFeasible(tally.why_empty(stages.mission))
        network.tables[leg] = table
        del table
        network.spread_from(leg)
    return [network.tables[leg] for leg in range(sequence.legs)]


class _Network:
    """The tables built so far, and the speeds that each end of each leg can still use."""

    def __init__(self, stages: Stages, sequence: Sequence) -> None:
        self.mission, self.sequence = stages.mission, sequence
        self.tables: dict[int, LegTable] = {}
        self.sides = [(self._side(leg), self._side(leg + 1)) for leg in range(sequence.legs)]
        slope = getattr(stages.flyby, "cost_per_speed", 0.0)
        self.gap_km_s = self.mission.search.flyby_limit_km_s / slope + ROUNDING_KM_S if slope else 1e9

    def _side(self, place: int) -> Side:
        dates = self.sequence.dates[place]
        return Side(
            dates, np.tile(np.array(self.mission.vinf_range_km_s(dates.index), float), (len(dates), 1))
        )

    def work(self, leg: int) -> float:
        """A rough cost of building a leg. Between two visits to one body, models have the most to do."""
        leaving, reaching = self.sides[leg]
        pairs = live_pairs(leaving, reaching, self.sequence.timeline.duration_s(leg, leg + 1))[2].sum()
        models = len(self.mission.leg_models(reaching.dates.index))
        returns = leaving.dates.body == reaching.dates.body
        fastest_km_s = min(side.useful_km_s[:, 1].max() for side in (leaving, reaching))
        return float(pairs * models**2 * (1 + returns * fastest_km_s))

    def spread_from(self, leg: int) -> None:
        for onward in (range(leg, -1, -1), range(leg, self.sequence.legs)):
            for other in onward:
                if other not in self.tables:
                    break
                self._narrow(other)

    def _narrow(self, leg: int) -> None:
        """Drop a leg's useless rows, and tell its neighbours which speeds the rest have."""
        table, (leaving, reaching) = self.tables[leg], self.sides[leg]
        kept, seen_out, seen_in = _usable(table.rows, leaving.useful_km_s, reaching.useful_km_s)
        if not len(kept):
            raise NothingFeasible(
                f"none of the {len(table):,} legs from encounter {leaving.dates.index + 1} to "
                f"{reaching.dates.index + 1} joins both its neighbours within "
                f"{self.mission.search.flyby_limit}"
            )
        if len(kept) < 0.9 * len(table):  # or else the copy costs more than it saves
            self.tables[leg] = table.take(kept)
        for neighbour, end, seen in ((leg - 1, 1, seen_out), (leg + 1, 0, seen_in)):
            if 0 <= neighbour < self.sequence.legs:
                low, high = self.sides[neighbour][end].useful_km_s.T
                np.maximum(low, seen[:, 0] - self.gap_km_s, out=low)
                np.minimum(high, seen[:, 1] + self.gap_km_s, out=high)


@kernel
def _usable(rows: np.ndarray, useful_out: Floats, useful_in: Floats) -> tuple[Ints, Floats, Floats]:
    """The rows within the useful ranges, and their own ranges of speed at each date of each end."""
    kept, count = np.empty(len(rows), np.int32), 0
    seen_out, seen_in = np.empty_like(useful_out), np.empty_like(useful_in)
    for seen in (seen_out, seen_in):
        seen[:, 0], seen[:, 1] = np.inf, -np.inf
    for i in range(len(rows)):
        row = rows[i]
        d, a, out, into = row.depart, row.arrive, norm(vec(row.vinf_out, 0)), norm(vec(row.vinf_in, 0))
        beyond = max(
            useful_out[d, 0] - out, out - useful_out[d, 1], useful_in[a, 0] - into, into - useful_in[a, 1]
        )
        if beyond <= ROUNDING_KM_S:
            kept[count], count = i, count + 1
            seen_out[d, 0], seen_out[d, 1] = min(seen_out[d, 0], out), max(seen_out[d, 1], out)
            seen_in[a, 0], seen_in[a, 1] = min(seen_in[a, 0], into), max(seen_in[a, 1], into)
    return kept[:count], seen_out, seen_in
