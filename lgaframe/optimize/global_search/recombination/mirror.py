"""Each nearly resonant return has a mirror image, on the other side of its body's periapsis.

Two-body motion is unchanged if it is reflected in the line of apsides and its time is reversed. So a flyby at
a time t after the body's periapsis has a twin at t before it, whose v∞ has the opposite radial and normal
components. The twins of a return's two ends lie on orbits of the same sizes and shapes, so they are joined by
about the same thrust. If the return takes k periods and δ more, its image takes k periods and δ less.

A search may reach its last body on just one side of periapsis. The images let a scout try the other.
"""

import numpy as np

from lgaframe.astro.kepler import TAU
from lgaframe.astro.units import lengths
from lgaframe.optimize.context import OptimizationContext
from lgaframe.optimize.global_search.solved_legs import SolvedLegs, first_return
from lgaframe.optimize.guess.leg_guesses import LegGuesses

NEARLY_RESONANT = 0.2
"""A return has an image if it takes a whole number of its body's periods, to within this share of one."""
SURCHARGE = 0.0004
"""An image has not been solved, so it costs this share of the quickest body's speed more than its return."""
PERIAPSIS_STEPS = 1024
"""A body's period is searched in this many steps for its periapsis."""


def with_mirrored_returns(context: OptimizationContext, library: SolvedLegs) -> SolvedLegs:
    """Return a library's legs, and the images of those that are nearly resonant returns to the last body."""
    track, period_s = context.tracks[library.bodies[-1]], context.periods_s[library.bodies[-1]]
    periods = library.flights_s / period_s
    is_return = library.places >= first_return(context, library.route, library.bodies)
    is_resonant = (np.rint(periods) > 0) & (np.abs(periods - np.rint(periods)) < NEARLY_RESONANT)
    legs = library[is_return & is_resonant]
    if not len(legs):
        return library

    one_period_s = legs.leaves_s[0] + period_s * np.arange(PERIAPSIS_STEPS) / PERIAPSIS_STEPS
    one_period_s = one_period_s[one_period_s <= track.end_s]
    states = track.states(one_period_s)
    periapsis = lengths(states[:, :3]).argmin()
    along = states[periapsis, 3:] / lengths(states[periapsis, 3:])
    reversal = 2 * np.outer(along, along) - np.eye(
        3
    )  # It keeps only the velocity across the line of apsides.

    surcharge_km_s = SURCHARGE * context.scales.speed_km_s
    images = LegGuesses(
        legs.vinf_out_km_s @ reversal,
        legs.vinf_in_km_s @ reversal,
        2 * TAU * np.rint(legs.sweeps_rad / TAU) - legs.sweeps_rad,
        legs.costs_km_s + surcharge_km_s,
    )
    leaves_s = 2 * one_period_s[periapsis] - legs.leaves_s
    flights_s = 2 * period_s * np.rint(legs.flights_s / period_s) - legs.flights_s
    return library.with_guesses(leaves_s, flights_s, images, legs.places, legs.scores_km_s + surcharge_km_s)
