"""This module draws the porkchop plot of the first leg, under the dates that the run chose."""

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.units import DAY_S, Floats, lengths
from lgaframe.mission.timeline import timelines
from lgaframe.plugin.stages import Stages
from lgaframe.report.plots.theme import Spec, axis, plain
from lgaframe.report.plots.trade import entry_dots
from lgaframe.report.summary import Entry, RunSummary

LAUNCHES, FLIGHTS, LEVELS = 110, 70, 10
MIN_SPAN = 0.3
"""An axis covers at least this fraction of the leg's flight time, to show fixed dates in their setting."""
OWN_ORBIT = 0.005
"""An arc from a body to itself is only the body's orbit if its v∞ is below this fraction of its speed."""
SHADES = [[0, "#4f9a8c"], [0.35, "#93c4b2"], [0.7, "#d0e5d6"], [1, "#f0f5ee"]]


def porkchop(summary: RunSummary, models: Stages) -> Spec:
    """Return the porkchop plot between the first two bodies of the best entry."""
    best = summary.entries[0].trajectory
    start, end = best.bodies[:2]

    def place(entry: Entry) -> tuple[str, float] | None:
        launch_s, arrival_s = entry.trajectory.epochs_s[:2]
        same = entry.trajectory.bodies[:2] == (start, end)
        return (utc_date(launch_s, time=True), (arrival_s - launch_s) / DAY_S) if same else None

    launches_s, flights_s = _grid_s(summary)
    sky, encounter = models.sky, summary.mission.encounter[best.route[1]]
    nearest_km = lengths(
        sky.states(start, np.clip(launches_s, *sky.span_s(start, best.epochs_s[0])))[:, :3]
    ).min()
    max_revs = encounter.max_revs_in(flights_s[-1], nearest_km, sky.mu_km3_s2)
    vinf_km_s = least_vinf_km_s(models, start, end, launches_s, flights_s, max_revs)
    dates = [utc_date(each, time=True) for each in launches_s]
    days = (flights_s / DAY_S).tolist()
    layout = {
        "xaxis": axis(f"Launch from {plain(start.title())} (UTC)", type="date", range=[dates[0], dates[-1]]),
        "yaxis": axis(f"Flight to {plain(end.title())} (days)", range=[days[0], days[-1]]),
        "height": 460,
    }
    return {
        "data": [_contours(vinf_km_s) | {"x": dates, "y": days}, *entry_dots(summary, place)],
        "layout": layout,
    }


def least_vinf_km_s(
    models: Stages, start: str, end: str, launches_s: Floats, flights_s: Floats, max_revs: int
) -> Floats:
    """Return the least departure v∞ of any Lambert arc, or NaN if none, with shape (flights, launches)."""
    sky = models.sky
    launch_s, flight_s = (each.ravel() for each in np.meshgrid(launches_s, flights_s))
    arrival_s = launch_s + flight_s
    covered = sky.covers(start, launch_s) & sky.covers(end, arrival_s)
    leaving = sky.states(start, launch_s[covered])
    r1_km = leaving[:, :3].copy()
    r2_km = sky.states(end, arrival_s[covered])[:, :3].copy()
    arcs = models.lambert.solve(r1_km, r2_km, flight_s[covered], sky.mu_km3_s2, max_revs)
    speeds_km_s = lengths(arcs.v_depart_km_s - leaving[arcs.pair, 3:])
    real = (start != end) | (speeds_km_s > OWN_ORBIT * lengths(leaving[arcs.pair, 3:]))
    least_km_s = np.full(len(launch_s), np.nan)
    np.fmin.at(least_km_s, np.flatnonzero(covered)[arcs.pair[real]], speeds_km_s[real])
    return least_km_s.reshape(len(flights_s), len(launches_s))


def _grid_s(summary: RunSummary) -> tuple[Floats, Floats]:
    best = summary.entries[0].trajectory
    alike = [each.trajectory for each in summary.entries if each.trajectory.bodies[:2] == best.bodies[:2]]
    flown_s = [each.epochs_s[1] - each.epochs_s[0] for each in alike]
    allowed_s = [
        each.duration_s(0, 1) for each in timelines(summary.mission) if each.route[:2] == best.route[:2]
    ]
    first_s, last_s = _widened(*summary.mission.launch_window_s, MIN_SPAN * flown_s[0])
    bounds_s = np.r_[flown_s, np.clip(np.ravel(allowed_s), min(flown_s) / 3, 4 * max(flown_s))]
    briefest_s, longest_s = _widened(bounds_s.min(), bounds_s.max(), MIN_SPAN * flown_s[0])
    return np.linspace(first_s, last_s, LAUNCHES), np.linspace(
        max(briefest_s, min(flown_s) / 4), longest_s, FLIGHTS
    )


def _widened(low: float, high: float, least: float) -> tuple[float, float]:
    half = max(1.05 * (high - low), least) / 2
    return (low + high) / 2 - half, (low + high) / 2 + half


def _contours(vinf_km_s: Floats) -> Spec:
    """Return the contours of v∞. The shades are spent on the cheaper half, since v∞ soars near 180°."""
    known_km_s = vinf_km_s[np.isfinite(vinf_km_s)]
    low, high = np.percentile(known_km_s, [0, 60]) if len(known_km_s) else (0, 1)
    step = float(f"{max(high - low, 1e-3) / LEVELS:.0e}")
    return {
        "type": "contour",
        "z": np.ma.masked_invalid(vinf_km_s.round(3)).tolist(),
        "contours": {"start": step * np.ceil(low / step), "end": step * np.ceil(high / step), "size": step},
        "colorscale": SHADES,
        "line": {"width": 0.4, "color": "white"},
        "colorbar": {
            "title": {"text": "Launch v∞ (km/s)", "side": "right"},
            "thickness": 12,
            "outlinewidth": 0,
        },
        "hovertemplate": "%{z:.2f} km/s<br>%{x|%Y-%m-%d}, %{y:.1f} days<extra></extra>",
    }
