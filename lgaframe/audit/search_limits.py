"""This module finds limits that bind only the search, and the solutions that have left them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import tau

import numpy as np

from lgaframe.astro.units import DAY_S, SLACK_S, lengths
from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.mission.timeline import dated, duration_limits
from lgaframe.plugin.batches import Burns, Ends, Legs, Transfers
from lgaframe.plugin.stages import Stages
from lgaframe.trajectory import Trajectory
from lgaframe.trajectory.flown import fly, route_faults
from lgaframe.trajectory.tolerances import SPEED_KM_S

RESTING_KM_S = 0.1
"""Two visits to one body that must both be slower than this are meant as a stay."""
RESONANT_RAD = 0.2
"""A leg this little beyond a whole number of revolutions may be counted either way."""


@dataclass(frozen=True)
class Excess:
    """An excess is one way in which a solution lies outside a limit of the search."""

    key: str
    words: str


def search_only_limits(mission: Mission) -> Iterator[str]:
    """Yield a line for each limit that a solution need not keep, with the key that would hold."""
    if not mission.is_optimized:
        return
    only = "binds only the search"
    encounters, last = mission.encounter, len(mission.encounter) - 1
    # With no chemical engine a stay has no v∞ to limit, and with one a rendezvous may have any.
    free = [i for i in range(1, last) if mission.chemical or not encounters[i].stay_days]
    free += [last] * mission.burns_to_rendezvous
    if unbound := [i for i in free if encounters[i].vinf_km_s and encounters[i].vinf_max_km_s is None]:
        yield f"{_numbered(unbound)}, vinf_km_s: {only}. To limit a solution's v∞, give vinf_max_km_s"
    ends = (
        (0, mission.launch_vinf_max_km_s, "launch.c3_max_km2_s2"),
        (last, mission.arrival_vinf_max_km_s, "arrival.vinf_max_km_s"),
    )
    for index, binding_km_s, key in ends:
        if index not in free and (encounters[index].vinf_km_s or (0.0, np.inf))[1] < binding_km_s:
            yield f"encounter {index + 1}, vinf_km_s: {only}. Solutions keep to {key}, which allows more"
    at_rest = [i for i in range(1, last) if i not in free]
    if floors := [i for i in (0, *at_rest, last) if (encounters[i].vinf_km_s or (0.0,))[0] > 0]:
        yield f"{_numbered(floors)}, vinf_km_s: its lower end {only}. No key gives solutions a least v∞"
    if stated := [i for i in range(1, last + 1) if encounters[i].stated_max_revs is not None]:
        yield f"{_numbered(stated)}, leg_max_revs: {only}. To keep a leg short, give leg_days"
    if mission.optimize.flight_time_ratio and (keys := _duration_keys(mission)):
        yield (
            f"{', '.join(keys)}: with optimize.flight_time_ratio, each {only}. "
            "Leave that out to make them hold, or give the encounters windows"
        )
    if mission.search.total_dv_max_km_s is not None:
        keys = ["spacecraft.propellant_max_kg"] * bool(mission.spacecraft)
        keys += ["chemical.dv_max_km_s"] * bool(mission.chemical)
        yield f"search, total_dv_max_km_s: {only}. Solutions keep to {' and '.join(keys)}"
    for name in mission.search.pruners:
        yield (
            f'search, pruners: "{name}" {only}. '
            "Solutions keep to window, leg_days, flight.total_days and the keys of [constraints]"
        )


def false_stays(mission: Mission) -> Iterator[str]:
    """Yield a caution for each encounter that is held at rest in mid-flight, as if to stay there."""
    for index, encounter in enumerate(mission.encounter[1:-1], 1):
        if encounter.vinf_km_s and encounter.vinf_km_s[1] <= RESTING_KM_S and not encounter.stay_days:
            yield (
                f"encounter {index + 1}, vinf_km_s: this is a flyby, not a stay. The limit binds only the "
                "search, so a solution may pass at any speed. To stop at a body, give one encounter "
                "stay_days = [least, most]"
            )


def search_only_excesses(mission: Mission, models: Stages, path: Trajectory) -> list[Excess]:
    """Return each limit of the search that a solution has left. Its pruners must be among `models`."""
    if any(route_faults(mission, path)):
        return []
    found = [*_speed_excesses(mission, path), *_time_excesses(mission, path)]
    most_km_s = mission.search.total_dv_max_km_s
    if most_km_s is not None and (spent_km_s := _spent_km_s(models, path)) > most_km_s + SPEED_KM_S:
        found.append(
            Excess(
                "total_dv_max_km_s",
                f"the Δv is {spent_km_s:.3f} km/s, above total_dv_max_km_s = {most_km_s:g}",
            )
        )
    for name in models.mission.search.pruners:
        try:
            legs = range(path.legs if hasattr(pruner := models.pruners[name], "keep") else 0)
            kept = [pruner.keep(*_as_batch(mission, models, path, leg)) for leg in legs]
        except InputError as error:  # A stored result must open, whatever has become of its plugins.
            found.append(Excess(f"{name}?", f'the pruner "{name}" could not be asked: {error}'))
            continue
        dropped = [leg + 1 for leg, keep in enumerate(kept) if not keep.all()]
        found += [Excess(name, f'the pruner "{name}" would drop leg {number}') for number in dropped]
    return found


def _numbered(indices: Sequence[int]) -> str:
    numbers = [str(index + 1) for index in indices]
    if len(indices) > 2 and all(later == earlier + 1 for earlier, later in pairwise(indices)):
        return f"encounters {numbers[0]} to {numbers[-1]}"
    return f"encounter{'s' * (len(indices) > 1)} {', '.join(numbers)}"


def _spent_km_s(models: Stages, path: Trajectory) -> float:
    """Return the Δv of the legs, and of a chemical engine's burns at the encounters."""
    spent_km_s = sum(leg.total_km_s for leg in path.impulses)
    if not models.mission.chemical:
        return spent_km_s
    costs = models.statement.at_encounters(path).encounter_costs(path)
    return spent_km_s + float(costs.arriving_km_s.sum() + costs.leaving_km_s.sum())


def _duration_keys(mission: Mission) -> list[str]:
    keys = ["leg_days"] * any(encounter.leg_days for encounter in mission.encounter[1:])
    return keys + [f"flight.{key}" for key, value in mission.flight if value]


def _speed_excesses(mission: Mission, path: Trajectory) -> Iterator[Excess]:
    speeds_km_s = lengths(np.vstack([path.vinf_out_km_s[:1], path.vinf_in_km_s]))
    leaving = zip(path.route, lengths(path.vinf_out_km_s))
    after_stays = [(index, speed_km_s) for index, speed_km_s in leaving if mission.encounter[index].stay_days]
    for index, speed_km_s in (*zip(path.route, speeds_km_s), *after_stays):
        least_km_s, most_km_s = mission.encounter[index].vinf_km_s or (0.0, np.inf)
        if not least_km_s - SPEED_KM_S <= speed_km_s <= most_km_s + SPEED_KM_S:
            outside = f"outside vinf_km_s = [{least_km_s:g}, {most_km_s:g}]"
            yield Excess("vinf_km_s", f"encounter {index + 1}: v∞ is {speed_km_s:.3f} km/s, {outside}")


def _time_excesses(mission: Mission, path: Trajectory) -> Iterator[Excess]:
    dates_s = path.dates_s(dated(mission, path.route))
    for limit in duration_limits(mission, path.route) if mission.optimize.flight_time_ratio else ():
        took_s = dates_s[limit.end] - dates_s[limit.start]
        if not limit.least_s - SLACK_S <= took_s <= limit.most_s + SLACK_S:
            outside = f"outside [{limit.least_s / DAY_S:g}, {limit.most_s / DAY_S:g}]"
            key = limit.key.replace(", ", ".").rpartition(".")[2]
            yield Excess(key, f"{limit.key}: takes {took_s / DAY_S:.1f} days, {outside}")
    for index, angle_rad in zip(path.route[1:], () if path.sweeps_rad is None else path.sweeps_rad):
        encounter, revs = mission.encounter[index], int((angle_rad - RESONANT_RAD) // tau)
        if encounter.stated_max_revs is not None and revs > encounter.leg_max_revs:
            words = f"encounter {index + 1}: its leg makes {angle_rad / tau:.2f} revolutions"
            yield Excess("leg_max_revs", f"{words}, and leg_max_revs = {encounter.leg_max_revs}")


def _as_batch(mission: Mission, models: Stages, path: Trajectory, leg: int) -> tuple[Transfers, Legs]:
    """Return one leg of a solution as a pruner would have met it in the search."""
    sky, impulses = models.sky.precise(), path.impulses[leg]

    def end(place: int, epoch_s: float, coast_days: float) -> Ends:
        name, epochs_s, index = path.bodies[place], np.array([epoch_s]), path.route[place]
        limits_km_s = mission.vinf_range_km_s(index)
        states = sky.states(name, epochs_s)
        return Ends(
            sky.bodies[name],
            epochs_s,
            states,
            limits_km_s,
            np.array([limits_km_s]),
            coast_days * DAY_S,
            index,
        )

    start_s, end_s = path.leg_span_s(leg)
    depart = end(leg, start_s, mission.encounter[path.route[leg]].coast_after_days)
    arrive = end(leg + 1, end_s, mission.encounter[path.route[leg + 1]].coast_before_days)
    flight_s = arrive.epochs_s - depart.epochs_s
    revs = int(max(fly(mission, sky, path, leg).sweep_rad, 0) // tau)
    arcs = models.lambert.solve(
        depart.states[:, :3].copy(), arrive.states[:, :3].copy(), flight_s, sky.mu_km3_s2, revs
    )
    burns = Burns(
        np.zeros(len(impulses), np.int32), (impulses.epochs_s - depart.epochs_s) / flight_s, impulses.dv_km_s
    )
    zero = np.zeros(1, np.int32)
    vinfs_km_s = (path.vinf_out_km_s[[leg]], path.vinf_in_km_s[[leg]])
    legs = Legs(zero, zero + revs, zero, *vinfs_km_s, np.array([impulses.total_km_s]), burns)
    return Transfers(depart, arrive, arcs, sky.mu_km3_s2, revs, models.ephemerides), legs
