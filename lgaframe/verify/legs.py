"""Faults of one flown leg against the physics. Each test is written so that NaN fails it."""

from collections.abc import Iterator

import numpy as np

from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import DAY_S, SLACK_S, Bools, lengths
from lgaframe.mission import Mission
from lgaframe.mission.timeline import coasts_s
from lgaframe.trajectory import tolerances
from lgaframe.trajectory.flown import FlownLeg
from lgaframe.trajectory.trajectory import Impulses, Trajectory

ESCAPE_SAMPLES = 400


def is_in_order(mission: Mission, flown: FlownLeg) -> bool:
    """Return whether a leg's impulses follow one another inside it, and only chemical ones take no time."""
    durations_s = flown.impulses.durations_s
    has_durations = (durations_s >= 0).all() if mission.chemical else (durations_s > 0).all()
    return bool((np.diff(flown.epochs_s) >= 0).all() and has_durations)


def leg_faults(
    mission: Mission, sky: BodyStates, trajectory: Trajectory, leg: int, flown: FlownLeg
) -> Iterator[str]:
    """Yield each way in which a leg misses its body, or asks too much of the engines."""
    origin, target = trajectory.bodies[leg : leg + 2]
    miss = flown.nodes[-1] - sky.states(target, flown.epochs_s[-1])
    miss_km = lengths(miss[:3])
    miss_km_s = lengths(miss[3:] - trajectory.vinf_in_km_s[leg])
    if not (miss_km <= tolerances.POSITION_KM and miss_km_s <= tolerances.SPEED_KM_S):
        yield f"misses {target} by {miss_km:,.0f} km and {1e3 * miss_km_s:.2f} m/s"

    after_s, before_s = coasts_s(mission, trajectory.route, leg)
    running = _running(flown.impulses, flown.epochs_s[0] + after_s, flown.epochs_s[-1] - before_s)
    yield from _engine_faults(mission, trajectory.route[leg + 1], flown, running)
    yield from _coarseness_faults(flown, running)
    if origin == target and not _escapes(sky, flown, origin):
        yield f"never leaves the sphere of influence of {origin}, so one flyby counts twice"


def _running(impulses: Impulses, first_s: float, last_s: float) -> Bools:
    """Return which impulses the engines can serve: those clear of the forced coasts and of any segment."""
    starts_s, ends_s = (impulses.epochs_s + half * impulses.durations_s for half in (-0.5, 0.5))
    wanted = lengths(impulses.dv_km_s) > tolerances.NEGLIGIBLE_DV_KM_S
    thrusts_until_s = np.where(wanted & (impulses.durations_s > 0), ends_s, first_s)
    busy_until_s = np.maximum.accumulate(np.concatenate([[first_s], thrusts_until_s]))
    running: Bools = wanted & (starts_s >= busy_until_s[:-1] - SLACK_S) & (ends_s <= last_s + SLACK_S)
    return running


def _engine_faults(mission: Mission, index: int, flown: FlownLeg, running: Bools) -> Iterator[str]:
    asked_km_s, is_burn = lengths(flown.impulses.dv_km_s), flown.impulses.durations_s == 0
    spare_km_s = asked_km_s[is_burn & running][mission.leg_burns(index) :].sum()
    if spare_km_s > tolerances.SPEED_KM_S:
        yield f"has {(is_burn & running).sum()} chemical manoeuvres, and may have {mission.leg_burns(index)}"
    if not mission.leg_thrusts(index) and (off_km_s := asked_km_s[~is_burn].sum()) > tolerances.SPEED_KM_S:
        yield f"has {1e3 * off_km_s:.2f} m/s of low thrust, but no electric engine that may run"
        return
    electric_km_s = tolerances.THRUST_RATIO * flown.max_dv_km_s if mission.leg_thrusts(index) else 0.0
    given_km_s = np.where(is_burn, np.inf, electric_km_s)
    beyond_km_s = np.maximum(asked_km_s - given_km_s, 0)[running].sum()
    barred_km_s = asked_km_s[~running].sum()
    if not beyond_km_s + barred_km_s <= tolerances.SPEED_KM_S:
        if barred_km_s > beyond_km_s:
            yield f"{1e3 * barred_km_s:.2f} m/s falls in a forced coast or in overlapping segments"
        else:
            yield f"{1e3 * beyond_km_s:.2f} m/s is more than the engines can give"


def coarseness_mistakes(mission: Mission) -> Iterator[str]:
    """Yield the mistake of a mission whose segments are so few that no solution of it could pass."""
    if mission.engine and (segments := mission.optimize.segments_per_rev) < tolerances.MIN_SEGMENTS_PER_REV:
        yield (
            f"optimize, segments_per_rev: {segments} is too coarse to be verified. "
            f"Give {tolerances.MIN_SEGMENTS_PER_REV} or more"
        )


def _coarseness_faults(flown: FlownLeg, running: Bools) -> Iterator[str]:
    longest_s = flown.impulses.durations_s[running].max(initial=0.0)
    revolution_s = (flown.epochs_s[-1] - flown.epochs_s[0]) / max(1.0, flown.sweep_rad / (2 * np.pi))
    if not longest_s <= revolution_s / tolerances.MIN_SEGMENTS_PER_REV:
        yield (
            f"a segment of {longest_s / DAY_S:.1f} days is too coarse: "
            f"a revolution needs {tolerances.MIN_SEGMENTS_PER_REV} or more"
        )


def _escapes(sky: BodyStates, flown: FlownLeg, name: str) -> bool:
    """Return whether a leg leaves the sphere of influence of the body that it starts from."""
    sphere_km = sky.bodies[name].sphere_of_influence_km(lengths(flown.nodes[0, :3]), sky.centre)
    epochs_s = np.linspace(flown.epochs_s[0], flown.epochs_s[-1], ESCAPE_SAMPLES)
    epochs_s = epochs_s[sky.covers(name, epochs_s)]
    return any(
        lengths((flown.states(tried_s) - sky.states(name, tried_s))[:, :3]).max() >= sphere_km
        for tried_s in (epochs_s[[len(epochs_s) // 3]], epochs_s)  # One date nearly always settles it.
    )
