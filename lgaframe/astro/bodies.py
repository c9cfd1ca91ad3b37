"""The bodies that a mission can visit."""

from dataclasses import dataclass

from lgaframe.astro.units import Quantity


@dataclass(frozen=True)
class Orbit:
    """A Kepler orbit about the central body, through one state."""

    epoch_s: float
    state: tuple[float, ...]


@dataclass(frozen=True)
class Body:
    """A body's constants. Its states come from `orbit` if it has one, or else from an ephemeris."""

    name: str
    spice_id: int | None = None
    mu_km3_s2: float = 0.0
    radius_km: float = 0.0
    orbit: Orbit | None = None

    def sphere_of_influence_km(self, distance_km: Quantity, centre: "Body") -> Quantity:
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


def known_body(name: str) -> Body | None:
    """A built-in body by its lower-case name or its SPICE id: `mars`, `4` and `499` are one body."""
    for number, planet in enumerate(PLANETS, 1):
        if name in (planet.name, f"{planet.name} barycenter", str(number), f"{number}99"):
            return planet
    return None
