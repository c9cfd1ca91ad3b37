"""This module draws a flight's pass of a planet: in the plane of its orbit, and in the B-plane."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.units import DAY_S, Floats, lengths
from lgaframe.report.plots.paths import SUNLIGHT
from lgaframe.report.plots.theme import BLUE, INK, MUTED, THRUST, Spec, axis, dots, line, plain, with_gaps

if TYPE_CHECKING:
    from lgaframe.report.sampled_pass import SampledPass

HEIGHT_PX = 470
NEAREST_VIEW, FARTHEST_VIEW = 3.0, 10.0
"""In radii of the periapsis, the view reaches at least the first, and up to the second to hold the shadow."""
MARK_UNITS = (
    ("min", 60.0, (1, 2, 5, 10, 15, 20, 30)),
    ("h", 3600.0, (1, 2, 3, 6, 12)),
    ("d", DAY_S, (1, 2, 5, 10, 20, 50, 100)),
)
MOST_MARKS, LABELLED = 3, 0.85
"""On each side at most this many time marks have labels, which are those within this share of the view."""
DAY_SIDE, NIGHT_SIDE, SHADOW, SUN_TEXT = "#e3d3b8", "#77706a", "rgba(27,37,51,0.09)", "#8a6500"
AIM = "#7a52a8"
KILOMETRES: Spec = {"tickformat": "~s"}
HALF_TURN_RAD = np.linspace(-math.pi / 2, math.pi / 2, 61)


def close_view(sampled: "SampledPass") -> Spec:
    """Return the figure of a pass, with the planet to scale."""
    view_km, path_km = _view_km(sampled), sampled.positions_km(sampled.epochs_s)
    traces = [
        *_planet(sampled),
        *_conics(sampled, view_km),
        line("Path", BLUE, 2, hoverinfo="skip", **_at(path_km)),
    ]
    if sampled.shadows_s:
        dark_km = with_gaps(map(sampled.positions_km, sampled.shadows_s), 2)
        traces.append(line("In shadow", INK, 4.5, hoverinfo="skip", **_at(dark_km)))
    traces += [_time_marks(sampled, view_km), _periapsis(sampled)]
    lowest_km = min(-1.2 * sampled.radius_km, path_km[lengths(path_km) <= view_km, 1].min())
    across = [-1.15 * view_km, 1.15 * view_km]
    up = [1.08 * lowest_km, 1.9 * sampled.radius_km]
    layout = {
        "xaxis": axis("Along the velocity at periapsis (km)", range=across, **KILOMETRES),
        "yaxis": axis("Toward periapsis (km)", range=up, scaleanchor="x", **KILOMETRES),
        "annotations": list(_sun(sampled)),
        "height": HEIGHT_PX,
    }
    return {"data": traces, "layout": layout}


def b_plane(sampled: "SampledPass") -> Spec:
    """Return the figure of a hyperbola's aim point, as the approaching spacecraft sees it: R points down."""
    periapsis, impact_km = sampled.periapsis, sampled.impact_radius_km
    aim_km = np.array([[0, 0], [periapsis.b_dot_t_km, periapsis.b_dot_r_km]])
    note = f"B·T {periapsis.b_dot_t_km:z,.1f} km<br>B·R {periapsis.b_dot_r_km:z,.1f} km"
    traces = [
        _area(plain(sampled.body.name.title()), DAY_SIDE, _circle_km(sampled.body.radius_km)),
        line(
            "Impact radius",
            THRUST,
            1.3,
            line={"dash": "dash"},
            hoverinfo="skip",
            **_at(_circle_km(impact_km)),
        ),
        line("B", AIM, 1.3, hoverinfo="skip", showlegend=False, **_at(aim_km)),
        dots("Aim point", AIM, 11, hovertext=[note], **_at(aim_km[1:])),
    ]
    reach_km = 1.2 * max(impact_km, float(lengths(aim_km[1])))
    look = KILOMETRES | {"zeroline": True, "zerolinecolor": "#cfd6df"}
    layout = {
        "xaxis": axis("B·T (km)", range=[-reach_km, reach_km], **look),
        "yaxis": axis("B·R (km)", range=[reach_km, -reach_km], scaleanchor="x", **look),
        "height": HEIGHT_PX,
    }
    return {"data": traces, "layout": layout}


def _at(points_km: Floats) -> Spec:
    return {"x": points_km[:, 0], "y": points_km[:, 1]}


def _area(name: str, colour: str, outline_km: Floats, **more: object) -> Spec:
    return line(name, colour, 0, fill="toself", fillcolor=colour, hoverinfo="skip", **_at(outline_km), **more)


def _circle_km(radius_km: float) -> Floats:
    angles_rad = np.linspace(0, 2 * math.pi, 121)
    return np.column_stack([radius_km * np.cos(angles_rad), radius_km * np.sin(angles_rad)])


def _view_km(sampled: "SampledPass") -> float:
    """Return how far from the planet the path is in view."""
    darkest_km = max((lengths(sampled.positions_km(each)).max() for each in sampled.shadows_s), default=0.0)
    return float(
        np.clip(1.1 * darkest_km, NEAREST_VIEW * sampled.radius_km, FARTHEST_VIEW * sampled.radius_km)
    )


def _planet(sampled: "SampledPass") -> Iterator[Spec]:
    """Yield the planet's shadow where it cuts the plane, the planet, and its night side.

    With the Sun at an elevation φ, the shadow's cylinder cuts the plane in half an ellipse that reaches
    R / |sin φ| from the centre. The terminator is seen as half an ellipse that reaches R sin φ.
    """
    radius_km, (x, y, sine) = sampled.body.radius_km, sampled.sunward
    angle_rad = math.atan2(-y, -x)
    away, aside = np.array(
        [[math.cos(angle_rad), math.sin(angle_rad)], [-math.sin(angle_rad), math.cos(angle_rad)]]
    )

    def half_ellipse_km(reach_km: float) -> Floats:
        return np.outer(reach_km * np.cos(HALF_TURN_RAD), away) + np.outer(
            radius_km * np.sin(HALF_TURN_RAD), aside
        )

    shadow_km = radius_km / max(abs(sine), radius_km / (3 * FARTHEST_VIEW * sampled.radius_km))
    yield _area("Shadow", SHADOW, half_ellipse_km(shadow_km), showlegend=False)
    yield _area(plain(sampled.body.name.title()), DAY_SIDE, _circle_km(radius_km))
    night_km = np.vstack([half_ellipse_km(radius_km), half_ellipse_km(radius_km * sine)[::-1]])
    yield _area("Night side", NIGHT_SIDE, night_km, showlegend=False)


def _conics(sampled: "SampledPass", view_km: float) -> Iterator[Spec]:
    """Yield the incoming asymptote and B, if they are in view, and any orbit that a capture enters."""
    if sampled.is_hyperbolic and lengths(sampled.asymptote_km[-1]) < view_km:
        points = _at(np.vstack([sampled.asymptote_km, [0, 0]]))
        yield line("Asymptote", AIM, 1.1, opacity=0.7, line={"dash": "dot"}, hoverinfo="skip", **points)
    if (orbit_km := sampled.orbit_km) is not None:
        yield line("New orbit", MUTED, 1.3, line={"dash": "dash"}, hoverinfo="skip", **_at(orbit_km))


def _time_marks(sampled: "SampledPass", view_km: float) -> Spec:
    """Return marks at round times from the periapsis, each labelled on the outer side of the path."""
    times_s = sampled.epochs_s - sampled.periapsis.epoch_s
    in_view_s = np.abs(times_s[lengths(sampled.positions_km(sampled.epochs_s)) <= LABELLED * view_km]).max()
    steps = [(step, unit, unit_s) for unit, unit_s, counts in MARK_UNITS for step in counts]
    step, unit, unit_s = next((it for it in steps if in_view_s < (MOST_MARKS + 1) * it[0] * it[2]), steps[-1])
    counts = np.arange(-4 * MOST_MARKS, 4 * MOST_MARKS + 1) * step
    counts = counts[(counts != 0) & (times_s[0] <= counts * unit_s) & (counts * unit_s <= times_s[-1])]
    epochs_s = sampled.periapsis.epoch_s + counts * unit_s
    points_km = sampled.positions_km(epochs_s)
    notes = [
        f"{utc_date(epoch_s, time=True)}<br>Altitude {distance_km - sampled.body.radius_km:,.0f} km"
        for epoch_s, distance_km in zip(epochs_s, lengths(points_km))
    ]
    has_room = lengths(points_km) <= LABELLED * view_km
    labels: Spec = {
        "mode": "markers+text",
        "text": [f"{count:+} {unit}".replace("-", "−") * bool(fits) for count, fits in zip(counts, has_room)],
        "textposition": ["top left" if count < 0 else "top right" for count in counts],
        "textfont": {"size": 11, "color": MUTED},
        "cliponaxis": False,
    }
    return dots("Time marks", BLUE, 7, hovertext=notes, showlegend=False, **labels, **_at(points_km))


def _periapsis(sampled: "SampledPass") -> Spec:
    periapsis = sampled.periapsis
    note = f"{utc_date(periapsis.epoch_s, time=True)}<br>Altitude {periapsis.altitude_km:,.1f} km"
    note += f"<br>Burn {1e3 * sampled.burn_km_s:,.1f} m/s" * bool(sampled.burn_km_s)
    symbol = "diamond" if sampled.burn_km_s else "circle"
    points = _at(np.array([[0.0, sampled.radius_km]]))
    return dots("Periapsis", THRUST, 11, marker={"symbol": symbol}, hovertext=[note], **points)


def _sun(sampled: "SampledPass") -> Iterator[Spec]:
    """Yield an arrow toward the Sun, in a corner that the path never reaches, and the Sun's elevation."""
    x, y, sine = sampled.sunward
    elevation_deg, angle_rad = round(math.degrees(math.asin(sine))), math.atan2(y, x)
    side = (
        f"{abs(elevation_deg)}° {'in front of' if elevation_deg > 0 else 'behind'}" if elevation_deg else "in"
    )
    corner: Spec = {"xref": "paper", "yref": "paper", "x": 0, "y": 1}
    right_px, up_px = 15 * math.cos(angle_rad), 15 * math.sin(angle_rad)
    yield corner | {
        "name": "Sun",
        "text": "",
        "xshift": round(24 + right_px, 1),
        "yshift": round(up_px - 20, 1),
        "ax": round(-2 * right_px, 1),
        "ay": round(2 * up_px, 1),
        "arrowcolor": SUNLIGHT,
        "arrowwidth": 2.5,
        "arrowhead": 2,
    }
    yield corner | {
        "text": f"To the Sun, {side} this plane",
        "font": {"color": SUN_TEXT},
        "showarrow": False,
        "xanchor": "left",
        "yanchor": "middle",
        "xshift": 44,
        "yshift": -20,
    }
