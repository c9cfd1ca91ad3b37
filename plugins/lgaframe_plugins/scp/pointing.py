"""The limits on the angle between thrust and the Sun, as planes through each control's origin.

With the throttle s in place of |u|, each limit is linear. That is exact where the limit is convex.
Elsewhere it lets a control stray by wasting propellant, which seldom pays. One that does stray gets a
plane that touches the forbidden cone, on the side where the control was.
"""

import numpy as np

from lgaframe.astro.units import Bools, Floats, lengths
from lgaframe.problem.local import Problem

STRAY = 1e-7
THRUSTING = 1e-3
"""A smaller throttle is free to change sides."""


class Pointing:
    """Each limit reads: side × radial part ≤ share × size."""

    def __init__(self, problem: Problem, is_electric: Bools) -> None:
        """The limits hold for the controls that are electric."""
        self.is_electric = is_electric
        self.sides, self.shares = np.reshape(problem.mission.constraints.pointing_limits, (-1, 2)).T

    def planes(self, segments: int) -> Floats:
        """Return (segments, limits, 4) planes. A control's product with each must not be positive."""
        planes = np.zeros((segments, len(self.sides), 4))
        planes[..., 0] = -1.0  # Any other control gets s ≥ 0, which holds anyway.
        electric = np.flatnonzero(self.is_electric)
        planes[electric, :, 0], planes[electric, :, 1] = -self.shares, self.sides
        return planes

    def tightened(self, planes: Floats, controls: Floats, anchors: Floats) -> Floats | None:
        """Return the planes that stop the controls that have strayed, or None if there is nothing to add."""
        if not len(self.sides):
            return None
        strayed = self._beyond(controls[:, 1:]) & (planes[..., 0] < 0) & (planes[..., 1] != 0)
        if not strayed.any():
            return None
        was = np.where(lengths(anchors[:, 1:])[:, None] > THRUSTING, anchors, controls)
        segment, limit = np.nonzero(strayed)
        planes, share = planes.copy(), self.shares[limit]
        planes[segment, limit, 0] = 0.0
        planes[segment, limit, 1] = self.sides[limit] * np.sqrt(1 - share**2)
        planes[segment, limit, 2:] = -share[:, None] * _azimuths(was[segment, 1:])
        return planes

    def allowed(self, controls: Floats) -> Floats:
        """Return the controls, each turned to the nearest direction within the limits."""
        u = controls[:, 1:]
        sizes, radial = lengths(u), u[:, 0]
        for side, share in zip(self.sides, self.shares):
            radial = side * np.minimum(side * radial, share * sizes)
        across = np.sqrt(np.maximum(sizes**2 - radial**2, 0))
        turned = np.column_stack([controls[:, 0], radial, across[:, None] * _azimuths(u)])
        return np.where(self.is_electric[:, None], turned, controls)

    def _beyond(self, u: Floats) -> Bools:
        beyond: Bools = self.sides * u[:, :1] - self.shares * lengths(u)[:, None] > STRAY
        return beyond


def _azimuths(u: Floats) -> Floats:
    """Return unit vectors in the transverse and normal axes."""
    angles_rad = np.arctan2(u[:, 2], u[:, 1])
    return np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
