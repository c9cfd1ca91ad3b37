"""Candidates, solutions, the run folder, and re-flying."""

from lgaframe.results.candidates import Candidates
from lgaframe.results.folder import RunFolder
from lgaframe.results.path import Coast, FlightPath
from lgaframe.results.refly import Verdict
from lgaframe.results.solution import Solution
from lgaframe.results.trajectory import Impulses, Trajectory

__all__ = ["Candidates", "Coast", "FlightPath", "Impulses", "RunFolder", "Solution", "Trajectory", "Verdict"]
