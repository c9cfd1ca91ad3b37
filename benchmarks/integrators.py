"""The n-body integrator against heyoka's Taylor method and SciPy's DOP853, on the arcs of a real flight.

Each flies the same arcs with their sensitivities, on one core. The others get the loosest tolerance at which
they err by no more than ours does or may. heyoka is in its compact mode, since the other is slow to compile.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.measure import Table, quickest, timed
from benchmarks.runs import Runs
from benchmarks.taylor import Flier, TaylorArcs, heyoka
from lgaframe import Flight, refine_solution
from lgaframe.astro.units import DAY_S, Bools, Floats, lengths
from lgaframe.nbody.arcs import fly
from lgaframe.nbody.flown import FlownFlight
from lgaframe.nbody.forces import BY_LAUNCH, PARAMETERS, STATE_SIZE, write_rates
from lgaframe.nbody.integrator import FIRST_STEP_RAD, THRUST, TOLERANCE_KM_S, Arcs
from lgaframe.report.models import flown_flight

MISSION = "bepicolombo"
TAYLOR_TOLERANCES, SCIPY_TOLERANCES_KM_S = 10.0 ** -np.arange(4, 17), 10.0 ** -np.arange(8, 15)
FINE_PARTS = 16
"""The reference flies each arc in this many parts, whose steps are so short that only rounding is left."""
NEAR_S = DAY_S
"""An arc is part of a flyby if its middle is within this time of periapsis."""
REPEATS = 10


@dataclass(frozen=True)
class Sample:
    """Some arcs of a flight, each of which starts from its own node."""

    flown: FlownFlight
    is_chosen: Bools

    @cached_property
    def arcs(self) -> Arcs:
        every = self.flown.arcs
        states = every.step_states[every.first_step[:-1]]
        fields = every.start_s, every.end_s, np.full(len(states), THRUST), every.controls, states
        return Arcs._make(field[self.is_chosen] for field in fields)

    @cached_property
    def true_ends(self) -> Floats:
        ends = self.arcs.states
        epochs_s = np.linspace(self.arcs.start_s, self.arcs.end_s, FINE_PARTS + 1)
        for start_s, end_s in pairwise(epochs_s):
            ends = fly(
                self.flown.arcs.forces, self.arcs._replace(start_s=start_s, end_s=end_s, states=ends)
            ).ends
        return ends

    @cached_property
    def rates_rad_s(self) -> Floats:
        """The local orbital rate at the start of each arc."""
        forces, rates = self.flown.arcs.forces, np.empty(STATE_SIZE)
        starts = zip(self.arcs.controls, self.arcs.start_s, self.arcs.states)
        return np.array([write_rates(forces, 0, u, at_s, 0.0, y, rates) for u, at_s, y in starts])

    def error_km_s(self, ends: Floats) -> float:
        """Return the greatest of |δv| + n |δr|, for the local orbital rate n."""
        errors = ends - self.true_ends
        return float(np.max(lengths(errors[:, 3:6]) + self.rates_rad_s * lengths(errors[:, :3])))

    def ours(self) -> tuple[Floats, Floats]:
        flown = fly(self.flown.arcs.forces, self.arcs, differentiate=True)
        return flown.ends, flown.matrices[..., :BY_LAUNCH]

    def scipys(self, tolerance_km_s: float) -> Flier:
        """Give SciPy our compiled rates, our first step, and like ours an error test of the state alone."""
        forces, identity = self.flown.arcs.forces, np.eye(STATE_SIZE, PARAMETERS).ravel()

        def rates(later_s: float, y: Floats, control: Floats, start_s: float) -> Floats:
            write_rates(
                forces, len(forces.engine.coefficients) - 1, control, start_s, later_s, y, found := 0 * y
            )
            return found

        def flown() -> tuple[Floats, Floats]:
            ends = []
            for start_s, end_s, _, control, state, rate_rad_s in zip(*self.arcs, self.rates_rad_s):
                scales = np.r_[[1 / rate_rad_s] * 3, [1.0] * 3, np.full(1 + len(identity), np.inf)]
                solved = solve_ivp(
                    rates,
                    (0.0, end_s - start_s),
                    np.r_[state, identity],
                    "DOP853",
                    args=(control, start_s),
                    first_step=min(FIRST_STEP_RAD / rate_rad_s, end_s - start_s),
                    atol=tolerance_km_s * scales,
                    rtol=100 * np.finfo(float).eps,
                )
                ends.append(solved.y[:, -1])
            states, slopes = np.split(np.array(ends), [STATE_SIZE], axis=1)
            return states, slopes.reshape(-1, STATE_SIZE, PARAMETERS)[..., :BY_LAUNCH]

        return flown


def tables(runs: Runs) -> Iterator[Table]:
    yield compared(refine_solution(runs.run(MISSION).solutions[0]))


def compared(flight: Flight) -> Table:
    """Compare the integrators on a flight's cruise at full power, and on its lowest flyby."""
    headings = "Arcs", "Integrator", "Core time for one, µs", "Relative time", "Worst error, µm/s"
    rows = [
        (f"{len(sample.arcs.kinds)} {where}" * (number == 0), *row)
        for where, sample in samples(flown_flight(flight, "the flight")).items()
        for number, row in enumerate(_rows(sample))
    ]
    return Table((*headings, "Sensitivities differ by", "Compiles in, s"), rows)


def samples(flown: FlownFlight) -> dict[str, Sample]:
    """Return the arcs at full power that thrust far from any encounter, and those about the lowest flyby."""
    arcs, flight = flown.arcs, flown.flight
    since_launch_s = arcs.step_s - flight.epochs_s[0]
    distances_km = lengths(arcs.step_states[:, :3])
    powers_kw = flown.mission.propulsion.power_kw(distances_km, since_launch_s)
    lacks_power = np.asarray(powers_kw) < arcs.forces.engine.edges_kw[-2]
    has_power = np.bincount(arcs.step_arc, lacks_power) == 0
    is_near = np.abs((arcs.start_s + arcs.end_s) / 2 - flight.epochs_s[:, None]) < NEAR_S
    lowest = min(
        range(1, len(flown.bodies) - 1),
        key=lambda place: flown.conic(place, outgoing=False).periapsis_km / flown.bodies[place].radius_km,
    )
    return {
        "in cruise": Sample(flown, has_power & (arcs.kinds == THRUST) & ~is_near.any(axis=0)),
        f"past {flown.bodies[lowest].name.title()}": Sample(flown, has_power & is_near[lowest]),
    }


def _rows(sample: Sample) -> Iterator[tuple[str, ...]]:
    taylor = TaylorArcs(sample.flown.arcs.forces, sample.flown.planets, sample.arcs)
    lanes, (our_ends, our_slopes) = heyoka().recommended_simd_size(), sample.ours()
    allowed_km_s = max(sample.error_km_s(our_ends), TOLERANCE_KM_S)
    equations_s, equations = timed(partial(taylor.equations, taylor.parameters.shape[1]))
    compiled = partial(taylor.compiled, equations)
    compile_s, tolerance, single = _loosest(sample, compiled, TAYLOR_TOLERANCES, allowed_km_s)
    batch_s, batch = timed(partial(compiled, tolerance, lanes))
    fliers = {
        "Ours": (sample.ours, ""),
        "heyoka": (single, f"{equations_s + compile_s:.1f}"),
        f"heyoka, {lanes} arcs at once": (batch, f"{equations_s + batch_s:.1f}"),
        "SciPy's DOP853": (_loosest(sample, sample.scipys, SCIPY_TOLERANCES_KM_S, allowed_km_s)[2], ""),
    }
    times_s = {name: _arc_s(sample, flier) for name, (flier, _) in fliers.items()}
    for name, (flier, compiles) in fliers.items():
        ends, slopes = flier()
        apart = "" if name == "Ours" else f"{_difference(slopes, our_slopes):.0e}"
        times = f"{1e6 * times_s[name]:,.0f}", f"{times_s[name] / times_s['Ours']:.1f}×"
        yield name, *times, f"{1e9 * sample.error_km_s(ends):.3f}", apart, compiles


def _loosest(
    sample: Sample, build: Callable[[float], Flier], tolerances: Floats, allowed_km_s: float
) -> tuple[float, float, Flier]:
    """Return the time to build the first integrator that is accurate enough, its tolerance, and itself."""
    for tolerance in tolerances.tolist():
        build_s, flier = timed(partial(build, tolerance))
        if sample.error_km_s(flier()[0]) <= allowed_km_s:
            break
    return build_s, tolerance, flier


def _arc_s(sample: Sample, flier: Flier) -> float:
    return quickest(lambda: [flier() for _ in range(REPEATS)])[0] / REPEATS / len(sample.arcs.kinds)


def _difference(slopes: Floats, ours: Floats) -> float:
    """Return the greatest relative difference in a derivative of the position or of the velocity."""
    apart, sizes = (
        np.linalg.norm(each[:, :6].reshape(len(each), 2, 3, -1), axis=2) for each in (slopes - ours, ours)
    )
    return float(np.max(apart[sizes > 0] / sizes[sizes > 0]))
