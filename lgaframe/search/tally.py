"""What each filter did to each leg, and so why a search found nothing."""

from dataclasses import dataclass, fields
from math import inf

from lgaframe.mission import Mission
from lgaframe.results.counts import LegCounts
from lgaframe.stages import Transfers


@dataclass
class Tally(LegCounts):
    """The counts of one leg as its batches are summed."""

    slowest_km_s: tuple[float, float] = (inf, inf)
    """The least v∞ of any arc, at departure and at arrival."""

    def counts(self) -> LegCounts:
        return LegCounts(**{column.name: getattr(self, column.name) for column in fields(LegCounts)})

    def count(self, transfers: Transfers) -> None:
        out, into = transfers.speed_out_km_s, transfers.speed_in_km_s
        (low_out, high_out), (low_in, high_in) = transfers.depart.vinf_km_s, transfers.arrive.vinf_km_s
        self.pairs += len(transfers.flight_s)
        self.arcs += len(out)
        self.arcs_within_limits += int(
            ((out <= high_out) & (into <= high_in) & (out >= low_out) & (into >= low_in)).sum()
        )
        self.slowest_km_s = out.min(initial=self.slowest_km_s[0]), into.min(initial=self.slowest_km_s[1])

    def why_empty(self, mission: Mission) -> str:
        """The limit that left this leg with nothing."""
        start, end = self.encounters
        leg = f"from encounter {start} to {end}"
        if not self.pairs:
            return f"no pair of dates {leg} fits the flight times. Widen leg_days, or make step_days smaller"
        if removed := [f"{name} removed {count:,}" for name, count in self.pruned.items() if count]:
            return f"the pruners removed every leg {leg}: {', '.join(removed)}"
        if not self.arcs:
            return f"none of the {self.pairs:,} pairs of dates {leg} has a Lambert arc"
        for number, slowest_km_s in zip(self.encounters, self.slowest_km_s):
            if slowest_km_s > (limit_km_s := mission.vinf_range_km_s(number - 1)[1]):
                return (
                    f"all {self.arcs:,} arcs {leg} exceed vinf_km_s = {limit_km_s:g} at encounter {number} "
                    f"(the lowest needs {slowest_km_s:.3g})"
                )
        if not self.arcs_within_limits:
            return f"none of the {self.arcs:,} arcs {leg} is within vinf_km_s at both ends"
        if len(mission.encounter) == 2 or "lambert" not in self.made:
            return f"the leg models ({', '.join(self.made)}) found no leg {leg}"
        return (
            f"none of the {self.arcs_within_limits:,} arcs {leg} within vinf_km_s can join its neighbours "
            f"within {mission.search.flyby_limit}"
        )
