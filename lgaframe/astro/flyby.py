"""The geometry of a flyby whose sphere of influence has no size."""

import numpy as np

from lgaframe.astro.units import Floats, Quantity, lengths


def eccentricity(vinf_squared: Quantity, mu_km3_s2: float, periapsis_km: float) -> Quantity:
    """Of the hyperbola. Its reciprocal is the sine of half the turn."""
    return 1 + periapsis_km * vinf_squared / mu_km3_s2


def max_turn_rad(vinf_km_s: Floats, mu_km3_s2: float, periapsis_km: float) -> Floats:
    """The largest angle through which an unpowered flyby turns v-infinity."""
    if mu_km3_s2 == 0:
        return np.zeros_like(vinf_km_s)
    turn_rad: Floats = 2 * np.arcsin(1 / eccentricity(vinf_km_s**2, mu_km3_s2, periapsis_km))
    return turn_rad


def turn_rad(vinf_in_km_s: Floats, vinf_out_km_s: Floats) -> Floats:
    """The angle between two v-infinity vectors, accurate at 0° and 180°; zero if either vanishes."""
    angle: Floats = np.arctan2(
        lengths(np.cross(vinf_in_km_s, vinf_out_km_s)), np.sum(vinf_in_km_s * vinf_out_km_s, axis=-1)
    )
    return angle


def periapsis_km(vinf_in_km_s: Floats, vinf_out_km_s: Floats, mu_km3_s2: float) -> Floats:
    """The periapsis that makes the turn at the lesser of the two speeds; infinite for no turn."""
    speed = np.minimum(lengths(vinf_in_km_s), lengths(vinf_out_km_s))
    sine = np.sin(turn_rad(vinf_in_km_s, vinf_out_km_s) / 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sine > 0, mu_km3_s2 / speed**2 * (1 / sine - 1), np.inf)
