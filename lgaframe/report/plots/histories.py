"""This module draws quantities along a flight, and along its optimisation."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from lgaframe.astro.units import SLACK_S, Floats
from lgaframe.report.plots.paths import burn_colour
from lgaframe.report.plots.theme import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    STAY,
    THRUST,
    THRUST_FILL,
    Spec,
    axis,
    body_colours,
    dots,
    line,
    stacked,
    with_gaps,
)
from lgaframe.report.sampled import SampledPath, SampledTrajectory, ThrustHistory
from lgaframe.trajectory import Solution

Panel: TypeAlias = tuple[Spec, list[Spec]]
"""A panel is a y axis and its traces."""
CROWDED = 0.06
"""Two encounters' numbers crowd each other if they are closer than this fraction of the flight time."""
MIN_VIOLATION = 1e-16
"""This violation stands for zero on a logarithmic axis."""


def histories(sampled: SampledTrajectory) -> Spec:
    """Return panels of the orbital elements against time, and then of any thrust, burns and mass."""
    panels = [
        *_elements(sampled),
        *(_engines(sampled, sampled.thrust_history) if sampled.thrust_history else ()),
        *burn_panel(sampled),
        *_mass(sampled),
    ]
    return against_time(sampled, panels, row_px=118)


def against_time(sampled: SampledPath, panels: list[Panel], row_px: int) -> Spec:
    """Return some panels against the time since launch, with the encounters and the stays marked."""
    trajectory, colours = sampled.trajectory, body_colours(sampled.mission)
    times = sampled.elapsed(trajectory.epochs_s).tolist()
    across = axis(
        f"Time since launch ({sampled.scales.time})",
        range=[-0.01 * times[-1], 1.01 * times[-1]],
        showgrid=False,
        hoverformat=".2f",
    )
    figure = _figure(panels, across, row_px)
    rule = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    number = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    rules = [rule | {"x0": at, "x1": at, "line": {"color": FAINT, "width": 1, "dash": "dot"}} for at in times]
    band = rule | {"type": "rect", "fillcolor": STAY, "line": {"width": 0}}
    leaves = sampled.elapsed(trajectory.leaves_s).tolist()
    figure["layout"] |= {
        "shapes": rules + [band | {"x0": times[place], "x1": leaves[place]} for place in sampled.stays],
        "annotations": [
            number
            | {
                "x": at,
                "text": f"<b>{index + 1}</b>",
                "font": {"color": colours[name], "size": 11},
                "yshift": lift,
            }
            for at, index, name, lift in zip(times, trajectory.route, trajectory.bodies, _lifts_px(times))
        ],
        "legend": {"y": 1.05},
    }
    return figure


def convergence(solution: Solution) -> Spec:
    """Return the figure of the violation at each iteration, under the final mass if there is one."""
    masses_kg, violations = np.reshape(solution.history, (-1, 2)).T
    shown = [
        float(f"{each:.2g}") if np.isfinite(each) else None for each in np.maximum(violations, MIN_VIOLATION)
    ]
    look: Spec = {
        "mode": "lines+markers" if len(shown) < 60 else "lines",
        "marker": {"size": 5},
        "showlegend": False,
    }
    panels = [
        (axis("Final mass (kg)", hoverformat=",.2f"), [line("Final mass", BLUE, y=masses_kg, **look)]),
        (axis("Violation", type="log", minexponent=0), [line("Violation", THRUST, y=shown, **look)]),
    ]
    across = axis("Iteration", tickformat="d", **({"dtick": 1} if len(shown) < 10 else {}))
    if solution.trajectory.masses_kg is None:
        return _figure(panels[1:], across, 2 * 185)
    return _figure(panels, across, 185)


def _lifts_px(times: list[float]) -> Iterator[int]:
    """Yield how far to lift each encounter's number, so that crowded ones alternate between two lines."""
    lifted = False
    for gap in np.diff(times, prepend=-np.inf):
        lifted = bool(gap < CROWDED * times[-1]) and not lifted
        yield 12 if lifted else 0


def _figure(panels: list[Panel], across: Spec, row_px: int) -> Spec:
    traces = [
        trace | {"yaxis": f"y{row}" if row > 1 else "y"}
        for row, (_, held) in enumerate(panels, 1)
        for trace in held
    ]
    layout = stacked([{"hoverformat": ".4g", "nticks": 5} | up for up, _ in panels], across, row_px)
    return {"data": traces, "layout": layout | {"hovermode": "x"}}


def _elements(sampled: SampledTrajectory) -> Iterator[Panel]:
    conics = sampled.orbits.conics
    scales = sampled.scales
    times = sampled.elapsed(sampled.orbits.epochs_s)
    look: Spec = {
        "x": times,
        "showlegend": False,
        "line": {"shape": "linear" if sampled.is_smooth else "hv"},
    }
    # Rounding keeps an axis from zooming in on the last digits of a constant.
    yield (
        axis(f"a ({scales.length})"),
        [line("a", BLUE, y=(conics.semi_major_km / scales.length_km).round(6), **look)],
    )
    yield axis("e"), [line("e", BLUE, y=conics.eccentricity.round(6), **look)]
    yield axis("i (°)"), [line("i", BLUE, y=conics.inclination_deg.round(5), **look)]


def _engines(sampled: SampledTrajectory, history: ThrustHistory) -> Iterator[Panel]:
    times, engine = sampled.elapsed(sampled.epochs_s), sampled.mission.propulsion.engine
    available = line("Available thrust", MUTED, 1.2, **_while_on(sampled, history.available_n.round(9)))
    yield axis("Thrust (N)", rangemode="tozero"), [_thrust(sampled, history), available]
    if history.power_kw is not None:
        traces = [line("Power offered", "#b07d12", **_while_on(sampled, history.power_kw))]
        if engine.power_kw:
            most_kw = [engine.count * engine.power_kw[1]] * 2
            ends = times[[0, -1]].tolist()
            traces.append(line("Most the engines take", MUTED, 1, line={"dash": "dash"}, x=ends, y=most_kw))
        yield axis("Power (kW)", rangemode="tozero"), traces


def _while_on(sampled: SampledTrajectory, values: Floats) -> Spec:
    """Return the points of a value at the nodes, with gaps for stays and for legs with the engines off."""
    points = np.c_[sampled.elapsed(sampled.epochs_s), values]
    route = sampled.trajectory.route
    legs = np.split(points, np.cumsum([len(leg.epochs_s) for leg in sampled.legs])[:-1])
    running = [leg for leg, index in zip(legs, route[1:]) if sampled.mission.leg_thrusts(index)]
    if sampled.stays or len(running) < len(legs):
        points = with_gaps(running, 2)
    return {"x": points[:, 0], "y": points[:, 1]}


def _mass(sampled: SampledTrajectory) -> Iterator[Panel]:
    if sampled.masses:
        (epochs_s, masses_kg), shape = sampled.masses, "linear" if sampled.is_smooth else "hv"
        points: Spec = {"x": sampled.elapsed(epochs_s), "y": masses_kg, "line": {"shape": shape}}
        yield axis("Mass (kg)", hoverformat=",.1f"), [line("Mass", INK, showlegend=False, **points)]


def _thrust(sampled: SampledTrajectory, history: ThrustHistory) -> Spec:
    is_segment = sampled.impulses.durations_s > 0
    impulses = sampled.impulses.where(is_segment)
    edges_s = impulses.epochs_s[:, None] + np.outer(impulses.durations_s, [-0.5, 0.5])
    points = steps(sampled, edges_s, history.thrust_n[is_segment])
    return line("Thrust", THRUST, 1, fill="tozeroy", fillcolor=THRUST_FILL, **points)


def steps(sampled: SampledPath, edges_s: Floats, levels: Floats) -> Spec:
    """Return levels that hold between (n, 2) edges, and fall to zero unless one leads into another."""
    epochs_s, values = edges_s.ravel(), np.outer(levels, [1, 0]).ravel()
    lasting = np.diff(epochs_s, append=np.inf) > SLACK_S
    return {"x": sampled.elapsed(epochs_s[lasting]), "y": values[lasting], "line": {"shape": "hv"}}


def burn_panel(sampled: SampledPath) -> Iterator[Panel]:
    """Yield the panel of the chemical burns, if there are any."""
    if burns := [burn for burn in sampled.burns if not burn.is_drop]:
        epochs_s, dv_m_s = np.transpose([(burn.epoch_s, 1e3 * burn.dv_km_s) for burn in burns])
        stems = {
            "symmetric": False,
            "type": "percent",
            "value": 0,
            "valueminus": 100,
            "width": 0,
            "thickness": 1,
        }
        notes = [burn.label for burn in burns]
        points: Spec = {"x": sampled.elapsed(epochs_s), "y": dv_m_s, "error_y": stems, "hovertext": notes}
        marks = dots("Burn", burn_colour(sampled), 7, showlegend=False, **points)
        yield axis("Burn (m/s)", rangemode="tozero"), [marks | {"cliponaxis": False}]
