"""pykep's `lambert_problem` over a batch."""

from array import array
from itertools import chain

import numpy as np

from lgaframe.astro.kepler import propagate
from lgaframe.astro.lambert import MIN_SINE
from lgaframe.astro.units import Bools, Floats, lengths
from lgaframe.plugin.batches import Arcs
from lgaframe_plugins.pykep.loading import pykep_core

MAX_MISS = 1e-5
"""An arc of one or more revolutions may miss its target by this fraction of the target's radius."""


class PykepLambert:
    """A `LambertSolver` that calls pykep once for each problem."""

    def solve(self, r1_km: Floats, r2_km: Floats, flight_s: Floats, mu_km3_s2: float, max_revs: int) -> Arcs:
        """Return every prograde arc of each problem, with up to `max_revs` complete revolutions."""
        lambert_problem = pykep_core().lambert_problem
        posed = np.flatnonzero(_well_posed(r1_km, r2_km, flight_s))
        # Flat arrays, since the garbage collector would take longer over a list an arc than pykep does.
        counts = np.empty(len(posed), int)
        departures, arrivals = array("d"), array("d")
        problems = zip(zip(*r1_km[posed].T.tolist()), zip(*r2_km[posed].T.tolist()), flight_s[posed].tolist())
        for index, (r1, r2, flight) in enumerate(problems):
            solved = lambert_problem(r1, r2, flight, mu_km3_s2, False, max_revs)
            counts[index] = 2 * solved.Nmax + 1
            departures.extend(chain.from_iterable(solved.v0))
            arrivals.extend(chain.from_iterable(solved.v1))
        pair = np.repeat(posed, counts)
        number = np.arange(len(pair)) - np.repeat(np.cumsum(counts) - counts, counts)
        # pykep lists the direct arc, and then the two branches of each count of revolutions.
        revs = (number + 1) // 2
        branch = (number > 0) & (number % 2 == 0)
        v_depart = np.reshape(departures, (-1, 3))
        v_arrive = np.reshape(arrivals, (-1, 3))
        arrives = _arrives(r1_km[pair], v_depart, r2_km[pair], flight_s[pair], mu_km3_s2)
        keep = np.where(revs > 0, arrives, np.isfinite(lengths(v_depart) + lengths(v_arrive)))
        pair, revs, branch = np.array([pair, revs, branch], np.int32).compress(keep, axis=1)
        return Arcs(pair, revs, branch, v_depart[keep], v_arrive[keep])


def _well_posed(r1_km: Floats, r2_km: Floats, flight_s: Floats) -> Bools:
    """Say which problems pykep can take.

    It raises for a polar arc or no flight time, and gives NaN for ends in line with the centre.
    """
    northward = r1_km[:, 0] * r2_km[:, 1] - r1_km[:, 1] * r2_km[:, 0]
    has_plane = np.abs(northward) > MIN_SINE * lengths(r1_km) * lengths(r2_km)
    posed: Bools = has_plane & (flight_s > 0) & np.isfinite(flight_s)
    return posed


def _arrives(r1_km: Floats, v_km_s: Floats, r2_km: Floats, flight_s: Floats, mu_km3_s2: float) -> Bools:
    """Say which arcs reach their targets.

    pykep returns its last iterate whether or not it converged, as it may not where two branches meet.
    """
    reached_km = propagate(np.hstack([r1_km, v_km_s]), flight_s, mu_km3_s2)[:, :3]
    return lengths(reached_km - r2_km) <= MAX_MISS * lengths(r2_km)
