"""The built-in bodies: their constants, their poles, and the names and ids that they go by."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lgaframe.astro.units import Floats, Quantity


@dataclass(frozen=True)
class Orbit:
    """A Kepler orbit about the central body, through one state."""

    epoch_s: float
    state: tuple[float, ...]
    """This is the position in km and the velocity in km/s at `epoch_s`."""


@dataclass(frozen=True)
class Body:
    """A body's constants. Its states come from `orbit` if it has one, or else from an ephemeris."""

    name: str
    spice_id: int | None = None
    mu_km3_s2: float = 0.0
    radius_km: float = 0.0
    orbit: Orbit | None = None

    def sphere_of_influence_km(self, distance_km: Quantity, centre: "Body") -> Quantity:
        """Return Laplace's radius of the sphere of influence, r (μ / μ_centre)^(2/5), at a distance r."""
        return distance_km * (self.mu_km3_s2 / centre.mu_km3_s2) ** 0.4


# GM from DE440 and JPL's satellite solutions; equatorial radii from the IAU's 2015 report.
# DE440 has only the barycentres of Mars and the planets beyond it.
SUN = Body("sun", 10, 132712440041.279419, 695700.0)
PLANETS = (
    Body("mercury", 199, 22031.868551, 2440.53),
    Body("venus", 299, 324858.592, 6051.8),
    Body("earth", 399, 398600.435507, 6378.1366),
    Body("mars", 4, 42828.3736, 3396.19),
    Body("jupiter", 5, 126686531.9, 71492.0),
    Body("saturn", 6, 37931206.2, 60268.0),
    Body("uranus", 7, 5793951.3, 25559.0),
    Body("neptune", 8, 6835100.0, 24764.0),
)
# GM from JPL's gm_Horizons.pck of 2021, without Charon's; the radius from the IAU's 2015 report.
PLUTO = Body("pluto", 9, 869.963376, 1188.3)
# GM from JPL's gm_Horizons.pck of 2021. Radii are the longest axes in NAIF's pck00010.tpc, but for the
# Moon's, which is from NASA EMTG's Earth.emtg_universe.
MOONS = {
    "earth": (Body("moon", 301, 4902.800118, 1737.53),),
    "jupiter": (
        Body("io", 501, 5959.915466, 1829.4),
        Body("europa", 502, 3202.712100, 1562.6),
        Body("ganymede", 503, 9887.832753, 2631.2),
        Body("callisto", 504, 7179.283403, 2410.3),
    ),
    "saturn": (
        Body("mimas", 601, 2.503617, 207.8),
        Body("enceladus", 602, 7.210498, 256.6),
        Body("tethys", 603, 41.214053, 538.4),
        Body("dione", 604, 73.116178, 563.4),
        Body("rhea", 605, 153.940908, 765.0),
        Body("titan", 606, 8978.137370, 2575.15),
        Body("iapetus", 608, 120.508185, 745.7),
    ),
}
OBLIQUITY_RAD = np.radians(84381.448 / 3600)
"""ECLIPJ2000 is the equatorial frame J2000, turned about x through this angle."""
POLES_DEG = {
    "mercury": (281.01, 61.416),
    "venus": (272.76, 67.16),
    "earth": (0.0, 90.0),
    "mars": (317.681, 52.886),
    "jupiter": (268.057, 64.496),
    "saturn": (40.589, 83.537),
    "uranus": (257.311, -15.175),
    "neptune": (299.33, 42.95),
    "pluto": (132.993, -6.163),
}
"""Each pole is a right ascension and a declination at J2000, by the IAU's 2015 models (NAIF's pck00011.tpc).
"""
BARYCENTRE = r"(?<=[a-z])[ _]barycent(er|re)$"
"""SPICE names a system's barycentre by adding this to the name of its planet."""


def satellites(centre: Body) -> tuple[Body, ...]:
    """Return the built-in bodies that orbit a centre."""
    return (*PLANETS, PLUTO) if centre.name == SUN.name else MOONS.get(centre.name, ())


def massive_neighbours(centre: Body, visited: Iterable[Body]) -> list[Body]:
    """Return what could pull an arc astray: the planets or moons, and any visited with mass."""
    bodies = {body.name: body for body in (*(PLANETS if centre == SUN else satellites(centre)), *visited)}
    return [body for body in bodies.values() if body.mu_km3_s2]


def canonical_name(name: str) -> str:
    """Return the one name of a built-in planet or moon, given any lower-case name or id of it.

    Any other name is returned as it is.
    """
    if planet := known_body(name):
        return planet.name
    return next((moon.name for moons in MOONS.values() for moon in moons if name == str(moon.spice_id)), name)


def spice_id_asked(name: str) -> int | None:
    """Return the SPICE id of a name that picks one point of a system: an id, or a planet's barycentre."""
    if re.fullmatch(r"-?\d{1,9}", name):
        return int(name)
    planet, is_barycentre = re.subn(BARYCENTRE, "", name)
    numbers = {body.name: number for number, body in enumerate(satellites(SUN), 1)}
    return numbers.get(planet) if is_barycentre else None


def known_body(name: str) -> Body | None:
    """Return a planet by its lower-case name or its SPICE id: `mars`, `4` and `499` are one body.

    Pluto is known by its name alone. Its centre is 2,100 km from its barycentre, so 9 and 999 stay distinct.
    """
    if name == PLUTO.name:
        return PLUTO
    name = re.sub(BARYCENTRE, "", name)
    for number, planet in enumerate(PLANETS, 1):
        if name in (planet.name, str(number), f"{number}99"):
            return planet
    return None


def north_pole(name: str) -> Floats:
    """Return a planet's north pole, from which declinations are measured, as a unit vector in ECLIPJ2000."""
    ascension, declination = np.radians(POLES_DEG[name])
    x = np.cos(declination) * np.cos(ascension)
    y = np.cos(declination) * np.sin(ascension)
    z = np.sin(declination)
    cos, sin = np.cos(OBLIQUITY_RAD), np.sin(OBLIQUITY_RAD)
    return np.array([x, cos * y + sin * z, cos * z - sin * y])
