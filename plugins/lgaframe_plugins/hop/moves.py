"""Each move comes from geometry alone: a body is back in the same place after each of its periods."""

from bisect import bisect
from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate

import numpy as np

from lgaframe.astro.units import DAY_S, Bools, Floats, lengths
from lgaframe.plugin.protocols import HopContext
from lgaframe.problem.legs import fastest_km_s
from lgaframe.trajectory import Impulses, Trajectory
from lgaframe_plugins.hop.editable import EditableTrajectory
from lgaframe_plugins.hop.neighbourhood import Neighbourhood

Move = Callable[[EditableTrajectory, Neighbourhood], bool]
"""A move changes an editable trajectory, and says whether it could."""
SECOND_MOVE = 0.3
"""Another move follows with this chance, since some optima are two changes apart."""
ALL_LATER_VISITS = 0.4
"""With this chance, a move of one encounter takes along all the visits to its body that follow at once."""
BEFORE_RETURNS = 0.8
"""With this chance, a move for a held launch spares the returns to the last body, which suit any launch."""
RESONANCE_SHIFTS = -2, -1, -1, -1, 1, 1, 1, 2
"""A change of resonance draws its shift, in periods of the body, from this list."""
CROSSING_STEPS = 64
"""A body's period is searched in this many steps for where its orbit crosses the spacecraft's."""
DATE_SHIFTS = 0.06, 0.6
"""A date shifts by between these fractions of its body's period, or of twice the longest leg if less."""
LEVERAGE_SHIFT = 0.06
"""A flyby between two returns moves by up to this fraction of its body's period, as its v∞ changes."""
MIN_VISITS_TO_REORDER = 3
"""A return can be moved only among at least this many consecutive visits to one body."""
SPLICE_SPREAD = 0.05
"""A splice is e times less likely where two trajectories' dates differ by this much more of a period."""
MIN_SPLICE_CHANGE = 0.03
"""A splice counts as a move only if it shifts some date by this fraction of its body's period."""
CHOSEN_TIMES, SEED_BURN = 0.8, 2e-3
"""With this chance a move draws the times of a leg's manoeuvres, and starts each at this share of a speed."""
LAST_LEG_WEIGHT = 3
"""For its length, the last leg is this many times as likely as another to give up time."""
LEEWAY = 0.02
"""A hop may pass a limit on time by this fraction of the flight time, for the optimiser to pull back."""
MIN_DURATION = 0.8
"""A hop may shorten a duration to this fraction of its lower limit, for the optimiser to pull back."""


class GeometricHops:
    """This hopper makes one or more random moves, and then finds new guesses for the legs that they broke."""

    _latest: Neighbourhood | None = None
    """A run proposes many hops from each trajectory, so the latest is kept."""

    def propose(self, current: Trajectory, around: HopContext) -> Trajectory | None:
        """Return a guess that may lead to another optimum, or None if the moves that were drawn give none."""
        near = self._latest
        if near is None or near.current is not current or near.context is not around:
            near = self._latest = Neighbourhood(current, around)
        near.proposals += 1
        trajectory = near.editable(current)
        mission, offered = around.problem.mission, dict(MOVE_WEIGHTS)
        offered |= STAY_WEIGHTS if any(mission.encounter[index].stay_days for index in current.route) else {}
        offered |= BURN_WEIGHTS if any(map(mission.leg_burns, current.route[1:])) else {}
        moves, shares = list(offered), list(accumulate(offered.values()))
        for _ in range(around.rng.geometric(1 - SECOND_MOVE)):
            move = moves[bisect(shares, shares[-1] * around.rng.random())]
            if not move(trajectory, near):
                return None
        _keep_order(trajectory, near)
        _keep_deadline(trajectory, near)
        if not _fit_date_limits(trajectory, near):
            return None
        return trajectory.join(around, near.leg_end_states(trajectory.dated), near.boldness)


def change_resonance(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Meet a body, and perhaps its next visits too, whole periods sooner or later."""
    visits = _draw_visits(trajectory, near)
    period_s = _period_s(trajectory, near, visits.start)
    trajectory.epochs_s[visits] += period_s * near.context.rng.choice(RESONANCE_SHIFTS)
    return True


def change_crossing(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Meet a body at the other crossing of its orbit with the spacecraft's: outbound instead of inbound."""
    visits = _draw_visits(trajectory, near)
    index = visits.start
    period_s = _period_s(trajectory, near, index)
    if not np.isfinite(period_s):
        return False
    shifts_s = period_s * np.linspace(-0.5, 0.5, CROSSING_STEPS + 1)
    unshifted = CROSSING_STEPS // 2
    track = near.context.problem.tracks[trajectory.original.bodies[index]]
    states = track.states(trajectory.epochs_s[index] + shifts_s)
    arriving = index == len(trajectory.legs) or (index > 0 and near.context.rng.random() < 0.5)
    vinf_km_s = trajectory.legs[index - 1].vinf_in_km_s if arriving else trajectory.legs[index].vinf_out_km_s
    r_km, v_km_s = states[unshifted, :3], states[unshifted, 3:] + vinf_km_s
    outside = _outside_orbit(states[:, :3], r_km, v_km_s, near.context.problem.mission.centre.mu_km3_s2)
    crossing_steps = np.flatnonzero(outside[1:] != outside[:-1])
    other_crossings = [step for step in crossing_steps if step not in (unshifted - 1, unshifted)]
    if not other_crossings:
        return False
    half_step_s = period_s / (2 * CROSSING_STEPS)
    trajectory.epochs_s[visits] += shifts_s[near.context.rng.choice(other_crossings)] + half_step_s
    trajectory.redo |= {index - 1, visits.stop - 1}
    return True


def shift_date(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Meet a body elsewhere on its orbit."""
    visits = _draw_visits(trajectory, near)
    scale_s = min(_period_s(trajectory, near, visits.start), 2 * np.diff(trajectory.epochs_s).max())
    rng = near.context.rng
    dated = near.context.problem.mission.route_limits(near.current.route).dated
    date = dated.index(near.current.route[visits.start])
    opens_s, closes_s = near.limits.earliest_s[date], near.limits.latest_s[date]
    if closes_s - opens_s < DATE_SHIFTS[1] * scale_s:  # Most shifts would leave so narrow a window.
        trajectory.epochs_s[visits] += rng.uniform(opens_s, closes_s) - trajectory.epochs_s[visits.start]
    else:
        trajectory.epochs_s[visits] += scale_s * rng.uniform(*DATE_SHIFTS) * rng.choice([-1, 1])
    return True


def change_branch(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Fly one leg between the same dates with other revolutions, or on another branch."""
    trajectory.redo.add(int(near.context.rng.integers(len(trajectory.legs))))
    return True


def move_return(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Drop one of the legs between consecutive visits to a body, and add a resonant one among them."""
    rng = near.context.rng
    visits = _consecutive_visits(trajectory, int(rng.integers(len(trajectory.epochs_s))))
    if visits.stop - visits.start < MIN_VISITS_TO_REORDER:
        return False
    last_return = visits.stop - 2
    dropped, added = rng.integers(visits.start, last_return + 1, size=2)
    period_s = _period_s(trajectory, near, visits.start)
    flights_s = list(np.diff(trajectory.epochs_s))
    dropped_s = flights_s.pop(dropped)
    dropped_periods = np.rint(dropped_s / period_s)
    # The new leg is short, or has the resonance of the one that was dropped, or of one beside it.
    beside = np.rint(np.divide(flights_s[max(added - 1, 0) : added + 1], period_s))
    flights_s.insert(added, period_s * max(rng.choice([1, 2, dropped_periods, *beside]), 1))
    # No date fits an infinite flight time, so `join` will find this leg a new guess.
    trajectory.legs.insert(added, replace(trajectory.legs.pop(dropped), flight_s=np.inf))
    if dropped < last_return:  # the next leg makes up the part of a period, so the rest keep their positions
        next_leg = dropped + 1 if added <= dropped else dropped
        flights_s[next_leg] += dropped_s - period_s * dropped_periods
    trajectory.epochs_s[1:] = trajectory.epochs_s[0] + np.cumsum(flights_s)
    return True


def share_leverage(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Move a flyby between two returns a little, and change its v∞, so that their thrust is shared anew.

    A resonant return that coasts is an optimum of its own, beside those that thrust to change v∞.
    """
    rng, bodies, legs = near.context.rng, trajectory.original.bodies, trajectory.legs
    places = [at for at in range(1, len(legs)) if bodies[at - 1] == bodies[at] == bodies[at + 1]]
    if not places:
        return False
    place = int(rng.choice(places))
    trajectory.epochs_s[place] += LEVERAGE_SHIFT * _period_s(trajectory, near, place) * rng.uniform(-1, 1)
    before, after = legs[place - 1 : place + 1]
    speed_km_s = np.interp(
        rng.random(), (0, 1), lengths(np.array([before.vinf_out_km_s, after.vinf_in_km_s]))
    )
    vinf_km_s = after.vinf_out_km_s * speed_km_s / lengths(after.vinf_out_km_s)
    legs[place - 1] = replace(before, flight_s=np.inf)
    legs[place] = replace(after, flight_s=np.inf, vinf_out_km_s=vinf_km_s)
    return bool(np.isfinite([trajectory.epochs_s[place], *vinf_km_s]).all())


def splice(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Take the first or the last legs from a parent, cutting at a flyby where their dates nearly agree."""
    original, rng = trajectory.original, near.context.rng
    parents = [
        each
        for each in near.context.donors
        if each.route == original.route and each.bodies == original.bodies
    ]
    if not parents or original.legs < 2:
        return False
    parent = near.editable(parents[rng.integers(len(parents))])
    head, tail = (trajectory, parent) if rng.random() < 0.5 else (parent, trajectory)
    periods_s = np.array([near.context.periods_s[name] for name in original.bodies])
    apart_s = head.epochs_s - tail.epochs_s
    # A tail that stays with one body can be moved by that body's period.
    movable = np.arange(original.legs + 1) >= _consecutive_visits(trajectory, original.legs).start
    shifts_s = np.where(movable, np.nan_to_num(periods_s * np.rint(apart_s / periods_s)), 0)
    flyby_misfits = (np.abs(apart_s - shifts_s) / periods_s)[1:-1]
    cut = 1 + int(np.argmin(flyby_misfits / SPLICE_SPREAD - rng.gumbel(size=len(flyby_misfits))))
    epochs_s = np.r_[head.epochs_s[:cut], tail.epochs_s[cut:] + shifts_s[cut]]
    changed = np.abs(epochs_s - trajectory.epochs_s) > MIN_SPLICE_CHANGE * periods_s
    trajectory.epochs_s = epochs_s
    trajectory.stays_s = np.r_[head.stays_s[:cut], tail.stays_s[cut:]]
    trajectory.legs = head.legs[:cut] + tail.legs[cut:]
    return bool(changed.any())


def change_stay(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Arrive at a stay or leave it on another date, and keep its other date."""
    mission, rng, original = near.context.problem.mission, near.context.rng, trajectory.original
    place = int(
        rng.choice([at for at, index in enumerate(original.route) if mission.encounter[index].stay_days])
    )
    least_days, most_days = mission.encounter[original.route[place]].stay_days or (0.0, 0.0)
    longer_s = DAY_S * rng.uniform(least_days, most_days) - trajectory.stays_s[place]
    trajectory.stays_s[place] += longer_s
    if rng.random() < 0.5:
        trajectory.epochs_s[place] -= longer_s
    elif rng.random() < 0.5:  # What follows keeps its flight times instead of its dates.
        trajectory.epochs_s[place + 1 :] += longer_s
    return True


def move_burn(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Make a leg's manoeuvres at other times, or else leave it to the optimiser to place them again."""
    rng, leg = near.context.rng, int(near.context.rng.integers(len(trajectory.legs)))
    old = trajectory.legs[leg]
    allowed = near.context.problem.mission.leg_burns(trajectory.original.route[leg + 1])
    if not (allowed and np.isfinite(old.flight_s)):
        return False
    count = allowed * (rng.random() < CHOSEN_TIMES)
    epochs_s = old.start_s + old.flight_s * np.sort(rng.random(count))
    seeds_km_s = SEED_BURN * fastest_km_s(near.context.problem) * rng.normal(size=(count, 3))
    trajectory.legs[leg] = replace(
        old, impulses=old.impulses.with_burns(Impulses(epochs_s, np.zeros(count), seeds_km_s))
    )
    return True


MOVE_WEIGHTS: dict[Move, float] = {
    change_resonance: 3,
    change_crossing: 3,
    shift_date: 1,
    change_branch: 0.5,
    move_return: 1,
    share_leverage: 1,
    splice: 3,
}
"""Each move is drawn with a chance in proportion to its weight."""
STAY_WEIGHTS: dict[Move, float] = {change_stay: 3}
BURN_WEIGHTS: dict[Move, float] = {move_burn: 2, change_branch: 1}
"""These join the others in a mission that has stays, or manoeuvres."""


def _period_s(trajectory: EditableTrajectory, near: Neighbourhood, index: int) -> float:
    """Return the period of the body at an encounter."""
    return near.context.periods_s[trajectory.original.bodies[index]]


def _consecutive_visits(trajectory: EditableTrajectory, index: int) -> slice:
    """Return the consecutive encounters with one body that include the given one."""
    bodies = trajectory.original.bodies
    others = [i for i, name in enumerate(bodies) if name != bodies[index]]
    return slice(
        max((i + 1 for i in others if i < index), default=0),
        min((i for i in others if i > index), default=len(bodies)),
    )


def _draw_visits(trajectory: EditableTrajectory, near: Neighbourhood) -> slice:
    """Draw an encounter, and with it none, some or all of the visits to its body that follow at once."""
    count = len(trajectory.epochs_s)
    if np.isfinite(near.context.problem.goal.launch_s[0]) and near.context.rng.random() < BEFORE_RETURNS:
        count = _consecutive_visits(trajectory, count - 1).start + 1
    first = int(near.context.rng.integers(count))
    stop = _consecutive_visits(trajectory, first).stop
    if near.context.rng.random() < ALL_LATER_VISITS:
        return slice(first, stop)
    return slice(first, int(near.context.rng.integers(first, stop)) + 1)


def _outside_orbit(positions_km: Floats, r_km: Floats, v_km_s: Floats, mu: float) -> Bools:
    """Say whether each position x lies outside the conic through a state, on which |x| + e · x = h² / μ."""
    r_squared, v_squared, r_dot_v = r_km @ r_km, v_km_s @ v_km_s, r_km @ v_km_s
    eccentricity = (v_squared / mu - r_squared**-0.5) * r_km - r_dot_v / mu * v_km_s
    h_squared = r_squared * v_squared - r_dot_v**2
    outside: Bools = lengths(positions_km) + positions_km @ eccentricity > h_squared / mu
    return outside


def _keep_order(trajectory: EditableTrajectory, near: Neighbourhood) -> None:
    """Where a leg would end before it starts, meet its body, and its next visits, whole periods later."""
    if (trajectory.flights_s > 0).all():
        return
    for leg in range(len(trajectory.legs)):
        flight_s = trajectory.flights_s[leg]
        period_s = _period_s(trajectory, near, leg + 1)
        if flight_s <= 0 and np.isfinite(period_s):
            visits = slice(leg + 1, _consecutive_visits(trajectory, leg + 1).stop)
            trajectory.epochs_s[visits] += period_s * (1 + -flight_s // period_s)


def _keep_deadline(trajectory: EditableTrajectory, near: Neighbourhood) -> None:
    """While the flight is too long, take one period of the last body from one of the legs that reach it.

    The best trajectories often use all their time, so a move that needs more must win it back elsewhere.
    """
    longest_s = near.context.problem.goal.max_flight_s + LEEWAY * trajectory.original.flight_s
    while trajectory.epochs_s[-1] - trajectory.epochs_s[0] > longest_s:
        last = len(trajectory.legs)
        first = max(_consecutive_visits(trajectory, last).start - 1, 0)
        period_s = _period_s(trajectory, near, last)
        # A leg of less than two periods seldom flies with one fewer, and the last has the most to spare.
        weights = np.maximum(trajectory.flights_s[first:] // period_s - 0.9, 0)
        weights[-1] *= LAST_LEG_WEIGHT
        if not weights.any():
            return
        leg = first + bisect(weights.cumsum().tolist(), weights.sum() * near.context.rng.random())
        trajectory.epochs_s[leg + 1 :] -= period_s


def _fit_date_limits(trajectory: EditableTrajectory, near: Neighbourhood) -> bool:
    """Move the dates inside their limits, and say whether all but the launch were near enough to them."""
    limits = near.limits
    indices = near.context.problem.mission.route_limits(trajectory.original.route).dated
    epochs_s = trajectory.dated.dates_s(indices)
    epochs_s[0] = np.clip(epochs_s[0], limits.earliest_s[0], limits.latest_s[0])
    leeway_s = LEEWAY * trajectory.original.flight_s
    within_s = np.clip(epochs_s, limits.earliest_s, limits.latest_s)
    if not np.abs(within_s - epochs_s).max() <= leeway_s:
        return False
    epochs_s, route = within_s, trajectory.original.route
    trajectory.epochs_s = epochs_s[np.searchsorted(indices, route)]
    trajectory.stays_s = epochs_s[np.searchsorted(indices, route, "right") - 1] - trajectory.epochs_s
    return bool((trajectory.flights_s > 0).all()) and all(
        MIN_DURATION * limit.least_s <= epochs_s[limit.end] - epochs_s[limit.start] <= limit.most_s + leeway_s
        for limit in limits.durations
    )
