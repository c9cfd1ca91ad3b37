"""The mission file: its schema, its errors, and the dates that it allows."""

from lgaframe.mission.errors import InputError, NothingFeasible
from lgaframe.mission.reading import load_mission
from lgaframe.mission.schema import Encounter, Mission
from lgaframe.mission.timeline import Timeline, timelines

__all__ = ["Encounter", "InputError", "Mission", "NothingFeasible", "Timeline", "load_mission", "timelines"]
