"""The part of the program that belongs to the `[constraints]` table: rows for each step or segment."""

import numpy as np

from lgaframe.optimize.transcription.dynamics import Dynamics
from lgaframe.optimize.transcription.legs import Leg
from lgaframe.optimize.transcription.program import Builder


def add_path_limits(builder: Builder, legs: list[Leg], dynamics: Dynamics) -> None:
    if dynamics.sun_distance_km:
        arcs = np.vstack([np.column_stack([leg.nodes[:-1], leg.anomalies]) for leg in legs])
        rows = builder.inequalities(len(arcs), dynamics.distance.function.nnz_out(0))
        builder.add(dynamics.distance, rows, arcs, np.vstack([leg.step_constants[:, :2] for leg in legs]))
    if dynamics.pointing_limits:
        burns = np.vstack([np.hstack([leg.nodes[leg.grid.burns, :3], leg.controls]) for leg in legs])
        rows = builder.inequalities(len(burns), len(dynamics.pointing_limits))
        builder.add(dynamics.pointing, rows, burns, np.vstack([leg.burn_constants[:, -1:] for leg in legs]))
