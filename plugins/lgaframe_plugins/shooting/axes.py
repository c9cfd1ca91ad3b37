"""The radial, transverse and normal axes in which each throttle is given."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lgaframe.astro.units import Bools, Floats, lengths


@dataclass(frozen=True)
class Axes:
    """The axes at the middle of each arc of some path, which serve for any path near it.

    A change of date moves an arc along the path far more than it moves the path. So axes that turn about
    their normal at the path's own rate, h / r², go on pointing away from the Sun.
    """

    middles_s: Floats
    rtn: Floats
    """The (arcs, 3, 3) unit vectors at those epochs, one to a line."""
    rates_rad_s: Floats

    @classmethod
    def of(cls, middles_s: Floats, states: Floats, follow: Bools) -> Self:
        """Return the axes of some states. Those that do not `follow` their arcs stay fixed."""
        radial, normal = states[:, :3], np.cross(states[:, :3], states[:, 3:6])
        rtn = np.stack([radial, np.cross(normal, radial), normal], axis=1)
        return cls(middles_s, rtn / lengths(rtn)[..., None], follow * lengths(normal) / lengths(radial) ** 2)

    def at(self, middles_s: Floats) -> Floats:
        """Return the axes of arcs whose middles have moved to these epochs."""
        angles_rad = (self.rates_rad_s * (middles_s - self.middles_s))[:, None]
        (radial, transverse, normal) = self.rtn.swapaxes(0, 1)
        cos = np.cos(angles_rad)
        sin = np.sin(angles_rad)
        return np.stack([cos * radial + sin * transverse, cos * transverse - sin * radial, normal], axis=1)

    def turning(self, vectors: Floats) -> Floats:
        """Return the rate of change of an inertial vector of each arc that is fixed in its axes."""
        return np.cross(self.rates_rad_s[:, None] * self.rtn[:, 2], vectors)
