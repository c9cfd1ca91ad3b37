"""The rows of the conditions along an n-body path. Those on the thrust hold at each arc's middle."""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from lgaframe.astro.units import Floats, Ints
from lgaframe.hardware.propulsion import max_segment_dv_km_s
from lgaframe.mission import Mission
from lgaframe.nbody.arcs import FlownArcs
from lgaframe.nbody.forces import BY_CONTROL, BY_LAUNCH
from lgaframe.nbody.integrator import BY_END, BY_START, DERIVATIVES
from lgaframe.problem.body_table import MOTION, all_motions
from lgaframe.problem.coasts import EPOCH, MASS, POINT_SIZE, SINCE_LAUNCH, STATE, Places
from lgaframe.problem.evaluation import evaluate_each
from lgaframe.trajectory.tolerances import NEGLIGIBLE_DV_KM_S
from lgaframe_plugins.scp.watches import Watches
from lgaframe_plugins.shooting.legs import Seeds, ShotLegs

MIDDLE = 0.5


@dataclass(frozen=True)
class ShotWatches(Watches[ShotLegs]):
    """Each control is that of its `arc_of_segment`."""

    mission: Mission

    def path(self, flight: ShotLegs, launch_s: float) -> FlownArcs:
        return flight.arcs

    def thrust_table(self, flight: ShotLegs, launch_s: float, segments: Ints) -> Floats:
        """The gradient is by the point, by the control, and by the length of the arc."""
        arcs, arc = flight.arcs, self.arc_of_segment[segments]
        points = arcs.points(Places(arc, np.full(len(arc), MIDDLE)))
        thrusts = np.column_stack([arcs.controls[arc], (arcs.end_s - arcs.start_s)[arc]])
        motions = all_motions(self.at_impulses.body_table, points[:, EPOCH].copy())
        table = evaluate_each(self._thrust_function, points, thrusts, motions)
        return table.reshape(len(segments), len(self.at_impulses), -1)

    def linearised(self, flight: ShotLegs) -> tuple[Floats, Seeds]:
        """Return the value of each row, in order of arc, and its seed."""
        kinds: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty((0, DERIVATIVES)))]
        kinds += [self._on_arcs(flight)] if len(self.steps.arc) else []
        kinds += [self._on_thrust(flight)] if len(self.impulses) else []
        order = np.argsort(self.arcs, kind="stable")
        values, slopes = (np.concatenate(each)[order] for each in zip(*kinds))
        return values, Seeds(self.arcs[order], slopes)

    def _on_arcs(self, flight: ShotLegs) -> tuple[Floats, Floats]:
        peaks, points, by_point = self.peaks(flight.arcs)
        return peaks.value_km_s, _slopes(flight, peaks.places, points, by_point)

    def _on_thrust(self, flight: ShotLegs) -> tuple[Floats, Floats]:
        segments, rows = self.impulses.T
        table = self.thrust_table(flight, flight.forces.launch_s, segments)[np.arange(len(rows)), rows]
        values, by_point, by_control, by_length = np.split(table, np.cumsum([1, POINT_SIZE, 4]), axis=1)
        places = Places(self.arc_of_segment[segments], np.full(len(rows), MIDDLE))
        slopes = _slopes(flight, places, flight.arcs.points(places), by_point)
        by_end = np.where(flight.is_forward[places.arc], 1, -1) * by_length[:, 0]
        slopes[:, BY_CONTROL:BY_LAUNCH] += by_control
        slopes[:, BY_START] -= by_end
        slopes[:, BY_END] += by_end
        return values[:, 0], slopes

    @cached_property
    def _thrust_function(self) -> ca.Function:
        rows = self.at_impulses
        point = ca.SX.sym("point", POINT_SIZE)
        thrust = ca.SX.sym("thrust", 5)
        near_s = ca.SX.sym("near_s")
        motions = ca.SX.sym("motions", MOTION * len(rows.bodies))
        thrust_n = 0.0
        if self.mission.engine:
            thrust_n, _ = self.mission.propulsion.performance(ca.norm_2(point[:3]), point[SINCE_LAUNCH])
        max_dv_km_s = ca.fmax(max_segment_dv_km_s(thrust_n, thrust[4], point[MASS]), NEGLIGIBLE_DV_KM_S)
        values = rows.expanded(
            point, ca.vertcat(thrust[1:4], thrust[0], max_dv_km_s, thrust[4]), near_s, motions
        )
        table = ca.horzcat(values, ca.jacobian(values, ca.vertcat(point, thrust))).T
        return ca.Function(
            "thrust", [point, thrust, motions], [ca.densify(ca.substitute(table, near_s, point[EPOCH]))]
        )


def _slopes(flight: ShotLegs, places: Places, points: Floats, by_point: Floats) -> Floats:
    """Return the seeds' slopes of some rows, given their gradients by a point of the path."""
    by_state = np.column_stack([by_point[:, STATE], by_point[:, MASS] * points[:, MASS]])
    slopes = flight.seeds_within(*places, by_state, by_point[:, EPOCH] + by_point[:, SINCE_LAUNCH]).slopes
    slopes[:, BY_LAUNCH] -= by_point[:, SINCE_LAUNCH]
    return slopes
