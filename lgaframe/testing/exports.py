"""Checks the contract of an exporter."""

from dataclasses import replace

import numpy as np

from lgaframe.nbody.flown import FlownFlight
from lgaframe.nbody.path import flight_path
from lgaframe.nbody.scope import certain_refusals
from lgaframe.plugin.stages import Stages
from lgaframe.testing.refiners import sample_flight
from lgaframe.testing.samples import sample_candidates
from lgaframe.testing.trial import Setting, Subject, Values, on_trial
from lgaframe.trajectory import FlightPath, Impulses
from lgaframe.verify.refly import with_flown_masses

SEGMENTS, DV_KM_S = 5, 0.01
SECOND_LINE = "second line of the name"


def check_exporter(plugin: Subject, mission: Setting = None, *, options: Values = None) -> None:
    """Raise `AssertionError` unless an exporter keeps its contract, on the mission's best candidate.

    One that `takes_flights` is given a flight too, if the mission can be refined.
    """
    with on_trial("exporter", plugin, mission, options) as trial:
        stages, paths = trial.stages, _sample_paths(trial.stages)
        can_refine = stages.mission.is_optimized and not certain_refusals(stages.mission)
        if getattr(trial.stage, "takes_flights", False) and can_refine:
            flight = sample_flight(stages, stages.refiner.refine)
            paths.append(flight_path(FlownFlight(stages.mission, stages.sky.precise(), flight)))
        with trial.left_alone("export", paths):
            files = [trial.stage.export(path) for path in paths]
        trial.require(len(set(files)) == len(files), "export: two different flights give the same file")
        named = trial.twin.export(replace(paths[0], name=f"<b>Ünï</b>\n{SECOND_LINE}"))
        trial.require(
            f"\n{SECOND_LINE}".encode() not in named,
            "export: a line break in the name starts a line of the file. Use ascii_line of lgaframe.plugin",
        )


def _sample_paths(stages: Stages) -> list[FlightPath]:
    """Return the path of a candidate, which has no masses, and another with some Δv on each leg."""
    mission = stages.mission
    sky = stages.sky.precise()
    found = sample_candidates(stages)[0]
    dv_km_s = np.full((SEGMENTS, 3), DV_KM_S)
    impulses = [Impulses.on_grid(*found.leg_span_s(leg), dv_km_s) for leg in range(found.legs)]
    if mission.chemical and not mission.engine:
        impulses = [replace(each, durations_s=np.zeros(SEGMENTS)) for each in impulses]
    pushed = replace(found, impulses=tuple(impulses))
    if mission.is_optimized:
        pushed = with_flown_masses(stages.statement, pushed)
    return [FlightPath.of(mission, sky, trajectory) for trajectory in (found, pushed)]
