"""The compiled loop of a re-flight: coast, kick, and coast again."""

import numpy as np

from lgaframe.astro.compiled import add, kernel, put, vec
from lgaframe.astro.kepler import coast, swept_angle
from lgaframe.astro.units import Floats


@kernel
def coast_and_kick(start: Floats, coasts_s: Floats, kicks_km_s: Floats, mu: float) -> tuple[Floats, float]:
    """The first state and the one after each coast and its kick, and the whole angle swept."""
    states = np.empty((len(coasts_s) + 1, 6))
    r, v, sweep_rad = vec(start, 0), vec(start, 3), 0.0
    put(states[0], 0, r)
    put(states[0], 3, v)
    for i in range(len(coasts_s)):
        r_next, v_next, chi = coast(r, v, coasts_s[i], mu)
        sweep_rad += swept_angle(r, v, r_next, chi, mu)
        r, v = r_next, add(v_next, vec(kicks_km_s[i], 0))
        put(states[i + 1], 0, r)
        put(states[i + 1], 3, v)
    return states, sweep_rad
