"""Offers the `total_dv` and `strain` rankers, which order the candidates of a cluster."""

from itertools import pairwise

import numpy as np

from lgaframe.astro.units import Floats, lengths
from lgaframe.errors import InputError
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.plugin.hookspecs import Plugin, hookimpl
from lgaframe.plugin.protocols import Ranker
from lgaframe.search.depletion import MIN_LIFTED_FRACTION, unlifted_km_s
from lgaframe.trajectory import Candidates, Trajectory

COASTING_KM_S = 0.1
"""Where no engine may run beside a flyby, moving its date is taken to be worth this much Δv."""


class TotalDv:
    """The paper's order: all flyby mismatches plus all leg Δv."""

    def __init__(self, mission: Mission, options: Options) -> None:
        pass

    def scores(self, candidates: Candidates) -> Floats:
        """Return each candidate's total Δv."""
        total_km_s: Floats = candidates.column("total_dv_km_s")
        return total_km_s


class PropellantProxy:
    """Leg Δv, plus each mismatch squared over the Δv that the engines can give on the legs beside it.

    An optimiser absorbs a small mismatch almost for free, by moving dates and leveraging v∞, and a large
    one only if it has the time. So this predicts propellant better than the plain total does. Mass that
    the launcher cannot lift counts too.
    """

    def __init__(self, mission: Mission, options: Options) -> None:
        if mission.engine is None:
            raise InputError(
                'search.ranker: "strain" needs thrust. Add an [engine] table, or choose "total_dv"'
            )
        self.mission = mission
        self.thrust_n, self.exhaust_km_s = mission.engine.performance()
        self.mass_kg = mission.heaviest_launch_kg

    def scores(self, candidates: Candidates) -> Floats:
        """Return Σ leg Δv + Σ mismatch² / capacity for each candidate, with the launch and burns added."""
        costs = map(candidates.lists, ("leg_dv_km_s", "flyby_dv_km_s"))
        return np.array(list(map(self._score, candidates, *costs)))

    def _score(self, chain: Trajectory, legs_km_s: Floats, flybys_km_s: Floats) -> float:
        mission, speed_km_s = self.mission, float(lengths(chain.vinf_out_km_s[0]))
        launch_km_s = max(speed_km_s - mission.launch_vinf_max_km_s, 0.0)
        arrival_km_s = max(float(lengths(chain.vinf_in_km_s[-1])) - mission.arrival_vinf_max_km_s, 0.0)
        mismatches_km_s = np.r_[launch_km_s, flybys_km_s, arrival_km_s]
        spent_km_s = self._as_electric_km_s(chain, legs_km_s)

        thrust_n = self.thrust_n * np.array([mission.leg_thrusts(index) for index in chain.route[1:]])
        flights_s = chain.epochs_s[1:] - chain.leaves_s[:-1]
        leg_capacity_km_s = max_segment_dv_km_s(thrust_n, flights_s, self._masses_kg(chain, spent_km_s))
        capacity_km_s = np.convolve(leg_capacity_km_s, [1, 1])  # Each encounter has the legs beside it.
        strains_km_s = mismatches_km_s**2 / np.where(capacity_km_s > 0, capacity_km_s, COASTING_KM_S)
        if mission.chemical:  # A burn can mend any mismatch.
            ratio = self.exhaust_km_s / mission.chemical_exhaust_km_s
            strains_km_s = np.minimum(strains_km_s, ratio * mismatches_km_s)
        return float(spent_km_s.sum() + strains_km_s.sum() + unlifted_km_s(mission, speed_km_s - launch_km_s))

    def _as_electric_km_s(self, chain: Trajectory, legs_km_s: Floats) -> Floats:
        """Return the electric Δv that takes as much propellant as each leg, some of which must be chemical.

        That is all of a leg whose electric engines are off, and any burn into or out of an orbit.
        """
        mission, spent_km_s = self.mission, np.array(legs_km_s, float)
        surcharge = self.exhaust_km_s / mission.chemical_exhaust_km_s - 1 if mission.chemical else 0.0
        for leg, ends in enumerate(pairwise(chain.route)):
            burns_km_s = [
                orbit.dv_km_s(mission.bodies[name], vinf @ vinf)
                for index, name, vinf in zip(
                    ends, chain.bodies[leg:], (chain.vinf_out_km_s[leg], chain.vinf_in_km_s[leg])
                )
                if (orbit := mission.encounter[index].orbit)
            ]
            spent_km_s[leg] += surcharge * (
                sum(burns_km_s) if mission.leg_thrusts(ends[1]) else legs_km_s[leg]
            )
        if capture := mission.arrival.capture:
            vinf = chain.vinf_in_km_s[-1]
            paid = 0.0 if mission.leg_thrusts(chain.route[-1]) else surcharge
            burn_km_s = capture.dv_km_s(mission.bodies[chain.bodies[-1]], vinf @ vinf)
            spent_km_s[-1] += (self.exhaust_km_s / capture.exhaust_km_s - 1 - paid) * burn_km_s
        return spent_km_s

    def _masses_kg(self, chain: Trajectory, spent_km_s: Floats) -> Floats:
        """Return the mass at the start of each leg, by the rocket equation and after the drops so far."""
        masses_kg, mass_kg = np.empty(chain.legs), self.mass_kg
        for leg, index in enumerate(chain.route[:-1]):
            mass_kg -= self.mission.encounter[index].drop_kg
            masses_kg[leg] = max(mass_kg, MIN_LIFTED_FRACTION * self.mass_kg)
            mass_kg = masses_kg[leg] * np.exp(-spent_km_s[leg] / self.exhaust_km_s)
        return masses_kg


@hookimpl
def lgaframe_ranker() -> list[Plugin[Ranker]]:
    """Offer the `total_dv` and `strain` rankers."""
    return [Plugin("total_dv", TotalDv), Plugin("strain", PropellantProxy)]
