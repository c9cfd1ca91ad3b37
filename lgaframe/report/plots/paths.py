"""This module draws the trajectory, from above and in three dimensions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from lgaframe.astro.bodies import SUN
from lgaframe.astro.units import SLACK_S, Floats, lengths
from lgaframe.report.burns import Burn
from lgaframe.report.plots.theme import (
    GRID,
    INK,
    MUTED,
    THRUST,
    Spec,
    axis,
    body_colours,
    dots,
    line,
    plain,
    shared_labels,
    with_gaps,
)
from lgaframe.report.sampled import Conics, SampledPath

ORBIT_POINTS = 91
SAME_PLACE = 0.07
"""Encounters with one body share a label if they are closer than this fraction of the path's width."""
LABEL_OFFSET_PX, ENCOUNTER_BURN_PX = 24, 16
MAX_STRETCH = 10
COAST, SUNLIGHT, PLANET = "#7f8ea1", "#f2b705", "#a8927a"


@dataclass(frozen=True)
class Scene:
    """A scene holds what both views of a trajectory show, in the unit of length of its scales."""

    unit: str
    parts: list[tuple[Spec, Floats]]
    labels: list[tuple[Spec, list[float]]]
    corners: Floats
    """These are two opposite corners of the box that is in view, with shape (2, 3)."""

    @classmethod
    def of(cls, sampled: SampledPath) -> Self:
        corners = _box(sampled)
        labels = _labels(sampled, np.ptp(corners, axis=0).max())
        return cls(sampled.scales.length, list(_parts(sampled)), list(labels), corners)


def plane(scene: Scene) -> Spec:
    """Return the figure of the trajectory as seen from the north of the ecliptic."""
    x, y = (axis(f"{name} ({scene.unit})", range=ends) for name, ends in zip("xy", scene.corners.T.tolist()))
    traces = [trace | dict(zip("xy", points.T)) for trace, points in scene.parts]
    labels = [label | dict(zip("xy", place)) for label, place in scene.labels]
    layout = {"xaxis": x, "yaxis": y | {"scaleanchor": "x"}, "annotations": labels, "height": 540}
    return {"data": traces, "layout": layout}


def space(scene: Scene) -> Spec:
    """Return the figure of the trajectory in three dimensions.

    The z axis is stretched, by the factor that a note gives, since most paths are nearly flat.
    """
    sizes = np.ptp(scene.corners, axis=0) / np.ptp(scene.corners, axis=0).max()
    stretch = int(np.clip(0.45 / sizes[2], 1, MAX_STRETCH))
    look = {
        "gridcolor": GRID,
        "zeroline": False,
        "showspikes": False,
        "tickfont": {"size": 10, "color": MUTED},
    }
    view: Spec = {
        f"{name}axis": {"title": {"text": name, "font": {"size": 11}}, "range": ends, "nticks": 5} | look
        for name, ends in zip("xyz", scene.corners.T.tolist())
    }
    view["aspectratio"] = dict(zip("xyz", (sizes * [1, 1, stretch]).tolist()))
    view["camera"] = {"eye": {"x": 0.55, "y": -1.35, "z": 0.8}, "center": {"x": 0, "y": 0, "z": -0.1}}
    view["annotations"] = [
        label | dict(zip("xyz", place), ax=0, ay=-LABEL_OFFSET_PX) for label, place in scene.labels
    ]
    note = {
        "text": f"In {scene.unit}" + f", with z stretched ×{stretch}" * (stretch > 1),
        "font": {"color": MUTED},
    }
    corner = {"xref": "paper", "yref": "paper", "x": 0.02, "y": 0, "showarrow": False}
    traces = [_in_space(trace) | dict(zip("xyz", points.T)) for trace, points in scene.parts]
    layout = {
        "scene": view,
        "annotations": [note | corner],
        "height": 540,
        "margin": {"l": 0, "r": 0, "b": 6},
    }
    return {"data": traces, "layout": layout}


def _in_space(trace: Spec) -> Spec:
    """Restyle a trace for the view in three dimensions.

    WebGL draws lines thinner and markers larger than SVG does.
    """
    if "line" in trace:
        return trace | {"type": "scatter3d", "line": trace["line"] | {"width": 1.7 * trace["line"]["width"]}}
    return trace | {"type": "scatter3d", "marker": trace["marker"] | {"size": 0.5 * trace["marker"]["size"]}}


def _parts(sampled: SampledPath) -> Iterator[tuple[Spec, Floats]]:
    """Yield each trace with its (n, 3) points."""
    trajectory = sampled.trajectory
    unit_km = sampled.scales.length_km
    colours = body_colours(sampled.mission)
    visits = {name: np.flatnonzero(np.equal(trajectory.bodies, name)).tolist() for name in trajectory.bodies}
    coasts_km, thrusts_km = _coasts_and_thrusts_km(sampled)
    yield line("Coast", COAST, 1.3, hoverinfo="skip"), coasts_km / unit_km
    if len(thrusts_km):
        yield line("Thrust", THRUST, 2.2, hoverinfo="skip"), thrusts_km / unit_km
    for name, places in visits.items():
        orbit = line(plain(name.title()), colours[name], 1.2, line={"dash": "dot"}, hoverinfo="skip")
        yield orbit, _orbit_km(sampled, sampled.encounter_states[places[0]]) / unit_km
    for place, (_, states) in sampled.stays.items():
        name = f"Stay at {plain(trajectory.bodies[place].title())}"
        trace = line(name, colours[trajectory.bodies[place]], 5, opacity=0.45, hoverinfo="skip")
        yield trace, states[:, :3] / unit_km
    if sampled.final_state is not None:
        trace = line("Final orbit", INK, 1.3, line={"dash": "dash"}, hoverinfo="skip")
        yield trace, _orbit_km(sampled, sampled.final_state) / unit_km
    centre = sampled.mission.centre.name.title()
    yield (
        dots(
            centre,
            SUNLIGHT if sampled.mission.centre == SUN else PLANET,
            13,
            hovertext=centre,
            showlegend=False,
        ),
        np.zeros((1, 3)),
    )
    yield from _burns(sampled)
    for name, places in visits.items():
        notes = [
            f"{_event(sampled, place)}<br>{sampled.scales.date(trajectory.epochs_s[place])}"
            for place in places
        ]
        marks = dots(plain(name.title()), colours[name], 9, hovertext=notes, showlegend=False)
        yield marks, sampled.encounter_states[places, :3] / unit_km
    for place, (epochs_s, states) in sampled.stays.items():
        note = f"Leaving {_event(sampled, place)}<br>{sampled.scales.date(epochs_s[-1])}"
        mark = dots("Leaving", colours[trajectory.bodies[place]], 9, hovertext=[note], showlegend=False)
        yield mark, states[-1:, :3] / unit_km


def _event(sampled: SampledPath, place: int) -> str:
    return f"{sampled.trajectory.route[place] + 1} {plain(sampled.trajectory.bodies[place].title())}"


def _burns(sampled: SampledPath) -> Iterator[tuple[Spec, Floats]]:
    """Yield a diamond for each burn. One at an encounter is larger, to show around the encounter's dot."""
    on_legs = [burn for burn in sampled.burns if burn.is_on_leg]
    at_bodies = [burn for burn in sampled.burns if not (burn.is_on_leg or burn.is_drop)]
    for name, burns, size in (
        ("Burn", on_legs, 11 if len(on_legs) < 8 else 7),
        ("Burn at a body", at_bodies, ENCOUNTER_BURN_PX),
    ):
        if burns:
            notes = [f"{burn.label}<br>{sampled.scales.date(burn.epoch_s)}" for burn in burns]
            trace = dots(name, burn_colour(sampled), size, marker={"symbol": "diamond"}, hovertext=notes)
            yield trace, np.array([_position_km(sampled, burn) for burn in burns]) / sampled.scales.length_km


def burn_colour(sampled: SampledPath) -> str:
    """Return the colour of burns, which is that of thrust unless there is thrust too."""
    return INK if sampled.has_thrust else THRUST


def _position_km(sampled: SampledPath, burn: Burn) -> Floats:
    if burn.is_on_leg:
        return sampled.leg_states(burn.place, np.array([burn.epoch_s]))[0, :3]
    return sampled.sky.states(sampled.trajectory.bodies[burn.place], burn.epoch_s)[:3]


def _coasts_and_thrusts_km(sampled: SampledPath) -> tuple[Floats, Floats]:
    epochs_s, positions_km = sampled.path
    turns = [0, *np.searchsorted(epochs_s, sampled.thrust_arcs_s.ravel() - SLACK_S), len(epochs_s)]
    pieces = [positions_km[first : last + 1] for first, last in pairwise(turns)]
    return with_gaps(pieces[::2], 3), with_gaps(pieces[1::2], 3)


def _orbit_km(sampled: SampledPath, state: Floats) -> Floats:
    """Return points on a body's osculating conic, as far out as it could be in view."""
    r, v, conic = state[:3], state[3:], Conics.of(state, sampled.sky.mu_km3_s2)
    p_km, e = conic.semi_latus_km, max(float(conic.eccentricity), 1e-12)
    reach_rad = np.arccos(np.clip((p_km / (3 * np.nanmax(lengths(sampled.path[1]))) - 1) / e, -1, 1))
    anomalies_rad = np.linspace(-reach_rad, reach_rad, ORBIT_POINTS)
    now_rad = np.arctan2(r @ v * np.sqrt(p_km / sampled.sky.mu_km3_s2), p_km - lengths(r))
    out, ahead = r / lengths(r), v - (r @ v) * r / (r @ r)
    turns_rad = (anomalies_rad - now_rad)[:, None]
    directions = np.cos(turns_rad) * out + np.sin(turns_rad) * ahead / lengths(ahead)
    points_km: Floats = directions * (p_km / (1 + e * np.cos(anomalies_rad)))[:, None]
    return points_km


def _box(sampled: SampledPath) -> Floats:
    """Return two opposite corners of the box that is in view, with room for the labels."""
    parts_km = [sampled.path[1], sampled.encounter_states[:, :3], np.zeros(3)]
    parts_km += [states[:, :3] for _, states in sampled.stays.values()]
    if sampled.final_state is not None:
        parts_km.append(_orbit_km(sampled, sampled.final_state))
    points = np.vstack(parts_km) / sampled.scales.length_km
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    room = (high - low).max() * np.array([0.09, 0.09, 0.015])
    return np.array([low - room, high + room])


def _labels(sampled: SampledPath, width: float) -> Iterator[tuple[Spec, list[float]]]:
    """Yield the encounters' numbers, and a label where each stay ends, each set outward from its position."""
    trajectory, colours = sampled.trajectory, body_colours(sampled.mission)
    places = sampled.encounter_states[:, :3] / sampled.scales.length_km
    near = lengths(places[:, None] - places) < np.minimum(SAME_PLACE * width, lengths(places) / 2)
    same_body = np.equal.outer(trajectory.bodies, trajectory.bodies)
    texts = [(at, text, places[at]) for at, text in shared_labels(trajectory.route, near & same_body).items()]
    for at, (_, states) in sampled.stays.items():
        texts.append((at, f"Leave {trajectory.route[at] + 1}", states[-1, :3] / sampled.scales.length_km))
    for at, text, position in texts:
        angle_rad, colour = np.arctan2(*position[1::-1]), colours[trajectory.bodies[at]]
        label = {
            "text": f"<b>{text}</b>",
            "font": {"color": "white", "size": 11},
            "bgcolor": colour,
            "borderpad": 2,
            "arrowcolor": colour,
            "arrowwidth": 1,
            "arrowhead": 0,
            "ax": round((LABEL_OFFSET_PX + 2 * len(text)) * np.cos(angle_rad)),
            "ay": round(-LABEL_OFFSET_PX * np.sin(angle_rad)),
        }
        yield label, position.tolist()
