"""Candidates, solutions, the run folder, and re-flying."""

from lgaframe.results.candidates import Candidates
from lgaframe.results.trajectory import Impulses, Trajectory

__all__ = ["Candidates", "Impulses", "Trajectory"]
