"""Puts into words the limit at which a leg, or a chain of legs, came to nothing."""

from math import inf

import numpy as np

from lgaframe.astro.units import Ints
from lgaframe.mission import Mission
from lgaframe.search.body import Sequence
from lgaframe.search.graph import UNITS_PER_KM_S, UNREACHABLE
from lgaframe.search.tally import Tally


def vinf_limit(mission: Mission, index: int) -> str:
    """Name the greatest v∞ that the search allows at an encounter, by the key that sets it."""
    launch = mission.launch
    arrival = mission.arrival
    most_km_s = mission.vinf_range_km_s(index)[1]
    speed = f"(a v∞ of {most_km_s:.3g} km/s)"
    if index == 0 and most_km_s == launch.curve_vinf_max_km_s:
        curve = f'launch.vehicle = "{launch.vehicle}"' if launch.vehicle else "launch.mass_kg"
        curve = "launch.mass_table" if launch.mass_table else curve
        end = f"launch.curve_c3_max_km2_s2 = {launch.curve_c3_max_km2_s2:g}"
        return f"the end of the launcher's curve for {curve}, {end} {speed}"
    if mission.encounter[index].vinf_km_s:
        return f"vinf_km_s = {most_km_s:g}"
    if (encounter := mission.encounter[index]).stay_days and not mission.chemical:
        return "the v∞ of 0 that a stay has with no [chemical]"
    if encounter.vinf_max_km_s == most_km_s and not has_default_vinf(mission, index):
        return f"vinf_max_km_s = {most_km_s:g}"
    if has_default_vinf(mission, index):
        return f"the default v∞ limit of {most_km_s:g} km/s"
    if index == 0:
        return f"launch.c3_max_km2_s2 = {launch.c3_max_km2_s2:g} {speed}"
    kind = f' (arrival.kind = "{arrival.kind}")' if arrival.kind else ""
    return f"arrival.vinf_max_km_s = {most_km_s:g}{kind}"


def has_default_vinf(mission: Mission, index: int) -> bool:
    """Return whether nothing in the mission sets the limit on v∞ at an encounter."""
    encounter = mission.encounter[index]
    if encounter.vinf_km_s:
        return False
    if encounter.stay_days:
        return mission.chemical is not None
    if encounter.vinf_max_km_s is not None and not encounter.model:
        return False
    if index == 0:
        below_curve = mission.vinf_range_km_s(0)[1] < mission.launch.curve_vinf_max_km_s
        return mission.launch.c3_max_km2_s2 is None and below_curve
    is_last = index == len(mission.encounter) - 1
    return not is_last or mission.arrival.vinf_max_km_s is None or mission.burns_to_rendezvous


def why_empty(mission: Mission, tally: Tally) -> str:
    """Name the limit that left a leg with nothing."""
    leg, limits = _leg(tally), mission.search
    if tally.encounters[0] == tally.encounters[1]:
        return _why_no_stay(mission, tally.encounters[0])
    if not tally.grid_pairs:
        return f"no pair of dates {leg} fits the flight times. Widen leg_days, or make step_days smaller"
    if not tally.pairs:
        return f"no pair of dates {leg} fits both the flight times and the dates that the other legs can use"
    if removed := [f"{name} removed {count:,}" for name, count in tally.pruned.items() if count]:
        return f"the pruners and constraints removed every leg {leg}: {', '.join(removed)}"
    if limits.total_limit_km_s < tally.cheapest_km_s < inf:
        limit = f"total_dv_max_km_s = {limits.total_limit_km_s:g}"
        return f"every leg {leg} exceeds {limit} (the lowest needs {tally.cheapest_km_s:.3g})"
    if not tally.arcs:
        return f"none of the {tally.pairs:,} pairs of dates {leg} has a Lambert arc"
    if not tally.arcs_within_limits:
        return _why_no_arc(mission, tally)
    if not _meets_a_flyby(mission, tally.encounters) or "lambert" not in tally.made:
        return f"the leg models ({', '.join(tally.made)}) found no leg {leg}"
    return (
        f"none of the {tally.arcs_within_limits:,} arcs {leg} within the v∞ limits can join its neighbours "
        f"within {limits.flyby_limit}{_if_burns(mission)}"
    )


def why_unjoined(mission: Mission, count: int, encounters: tuple[int, int]) -> str:
    """Name the limit that keeps every leg between two encounters, counted from 1, from its neighbours."""
    if encounters[0] == encounters[1]:
        return _why_no_stay(mission, encounters[0])
    legs = "none of the {:,} legs from encounter {} to {}".format(count, *encounters)
    if not _meets_a_flyby(mission, encounters):
        return f"{legs} is on dates that stay_days and the other legs allow"
    return f"{legs} joins its neighbours within {mission.search.flyby_limit}{_if_burns(mission)}"


def why_no_chain(mission: Mission, sequence: Sequence, cheapest: Ints) -> str:
    """Name the limit that no chain of legs meets. `cheapest` is the least cost to go from each leg."""
    limits = mission.search
    for leg in np.flatnonzero(cheapest >= UNREACHABLE)[::-1]:
        flyby = sequence.dates[leg + 1]
        if mission.encounter[flyby.index].stay_days:
            return _why_no_stay(mission, flyby.index + 1)
        massless = "" if flyby.body.mu_km3_s2 else f". With no gm_km3_s2, {flyby.body.name} turns nothing"
        return (
            f"every flyby at encounter {flyby.index + 1} that leads to the end exceeds "
            f"{limits.flyby_limit}, or the time allowed for its two legs{massless}{_if_burns(mission)}"
        )
    if (least_km_s := cheapest[0] / UNITS_PER_KM_S) > limits.total_limit_km_s:
        limit = f"total_dv_max_km_s = {limits.total_limit_km_s:g}"
        return f"every chain exceeds {limit} (the lowest needs {least_km_s:.3g}{_with_ends(mission)})"
    return "every chain within the Δv limits breaks flight.total_days or a flight.span"


def _leg(tally: Tally) -> str:
    return "from encounter {} to {}".format(*tally.encounters)


def _meets_a_flyby(mission: Mission, encounters: tuple[int, int]) -> bool:
    """Return whether a leg has a flyby in mid-flight at either end."""
    in_flight = [number for number in encounters if 1 < number < len(mission.encounter)]
    return any(not mission.encounter[number - 1].stay_days for number in in_flight)


def _why_no_stay(mission: Mission, number: int) -> str:
    least_days, most_days = mission.encounter[number - 1].stay_days or (0.0, 0.0)
    return (
        f"no stay at encounter {number} within stay_days = [{least_days:g}, {most_days:g}] joins a leg that "
        "arrives to one that leaves. Widen it or the flight times, or make step_days smaller"
    )


def _with_ends(mission: Mission) -> str:
    """Return a clause on what a chain's Δv includes besides its legs and flybys, if there is anything."""
    arrival = mission.arrival
    charged = {
        "the launch": mission.launch.free_vinf_km_s is not None
        or (mission.chemical and mission.spacecraft and mission.launch.limits_mass and not mission.engine),
        "the stays": mission.has_stays,
        "the arrival": arrival.capture or mission.burns_to_rendezvous,
        "the miss of arrival.final_orbit": arrival.final_orbit,
    }
    parts = [part for part, applies in charged.items() if applies]
    return f", counting {' and '.join(parts)}" if parts else ""


def _if_burns(mission: Mission) -> str:
    """Return a further sentence, for a ballistic mission, on the burns that could mend a flyby."""
    if not mission.is_optimized:
        return ". A [chemical] table would allow manoeuvres on the legs, and burns at the flybys"
    return ""


def _why_no_arc(mission: Mission, tally: Tally) -> str:
    """Name the limits on v∞ that no arc meets, with what else bears on them."""
    indices = [number - 1 for number in tally.encounters]
    too_fast = [end for end in (0, 1) if tally.slowest_km_s[end] > mission.vinf_range_km_s(indices[end])[1]]
    sentences = [_too_fast(mission, tally, too_fast[0]) if too_fast else _outside_limits(mission, tally)]
    if len(mission.encounter) > 2 and tally.pairs < tally.grid_pairs:
        sentences[0] += ", on the dates that the other legs can use"
    if too_fast:
        sentences += _if_more_revs(mission, tally, too_fast[0])
    sentences += _if_retrograde(tally, too_fast[0] if too_fast else None)
    if any(has_default_vinf(mission, indices[end]) for end in too_fast[:1] or (0, 1)):
        sentences.append("An encounter's vinf_km_s replaces the default")
    others = ", ".join(name for name in tally.made if name != "lambert")
    if others and mission.leg_thrusts(indices[1]):
        sentences.append(f"With the thrust that there is, no other model ({others}) found a leg")
    elif others and mission.leg_burns(indices[1]):
        sentences.append(f"No other model ({others}) found a leg")
    if not mission.chemical and any(_stops_at(mission, indices[end]) for end in too_fast):
        sentences.append("With a [chemical] table, the v∞ of a stay or a rendezvous is a burn")
    return ". ".join(sentences)


def _stops_at(mission: Mission, index: int) -> bool:
    is_rendezvous = index == len(mission.encounter) - 1 and mission.arrival.vinf_max_km_s == 0
    return is_rendezvous or mission.encounter[index].stay_days is not None


def _too_fast(mission: Mission, tally: Tally, end: int) -> str:
    number, slowest_km_s = tally.encounters[end], tally.slowest_km_s[end]
    by_launcher = number == 1 and "c3" in vinf_limit(mission, 0)
    c3 = f" km/s, a C3 of {slowest_km_s**2:.3g}" if by_launcher else ""
    return (
        f"all {tally.arcs:,} arcs {_leg(tally)} exceed {vinf_limit(mission, number - 1)} "
        f"at encounter {number} (the lowest needs {slowest_km_s:.3g}{c3})"
    )


def _outside_limits(mission: Mission, tally: Tally) -> str:
    arcs, limits = f"{tally.arcs:,} arcs {_leg(tally)}", []
    for number, fastest_km_s in zip(tally.encounters, tally.fastest_km_s):
        least_km_s = mission.vinf_range_km_s(number - 1)[0]
        if fastest_km_s < least_km_s:
            return (
                f"all {arcs} are below {least_km_s:g}, where vinf_km_s starts at encounter {number} "
                f"(the highest has {fastest_km_s:.3g})"
            )
        floor = f" (from {least_km_s:g})" if least_km_s else ""
        limits.append(f"{vinf_limit(mission, number - 1)}{floor} at encounter {number}")
    return f"none of the {arcs} is within the limits at both ends: {' and '.join(limits)}"


def _if_more_revs(mission: Mission, tally: Tally, end: int) -> list[str]:
    """Name `leg_max_revs` if, without it, an arc would be slow enough at the end where none is."""
    speed_km_s = tally.slowest_with_more_revs_km_s[end]
    if speed_km_s > mission.vinf_range_km_s(tally.encounters[end] - 1)[1]:
        return []
    limit = f"leg_max_revs = {mission.encounter[tally.encounters[1] - 1].leg_max_revs}"
    return [f"An arc of more revolutions than {limit} needs {speed_km_s:.3g} km/s there"]


def _if_retrograde(tally: Tally, end: int | None) -> list[str]:
    """Say what a retrograde arc needs, if it would do better. `end` is where every arc is too fast."""
    if (arcs := tally.retrograde) is None:
        return []
    if not (arcs.within_limits or (end is not None and arcs.slowest_km_s[end] < tally.slowest_km_s[end])):
        return []
    end = 1 if end is None else end
    verdict = "and is within the limits" if arcs.within_limits else "though none is within the limits"
    return [
        f"Only prograde arcs are tried: a retrograde one needs {arcs.slowest_km_s[end]:.3g} km/s "
        f"at encounter {tally.encounters[end]}, {verdict} at both ends"
    ]
