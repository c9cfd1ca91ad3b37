"""Design low-thrust gravity-assist trajectories.

    import lgaframe

    result = lgaframe.run_mission("mission.toml", "runs/first")
    print(result.solutions[0].final_mass_kg)

Each name loads when it is first used, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lgaframe.hookspecs import Plugin, hookimpl
    from lgaframe.mission import InputError, Mission, NothingFeasible, load_mission
    from lgaframe.options import Options
    from lgaframe.pipeline import (
        Run,
        check_mission,
        optimize_mission,
        run_mission,
        search_mission,
        verify_solution,
    )
    from lgaframe.results import Candidates, RunFolder, Solution, Trajectory

# fmt: off
__all__ = [
    "Candidates", "InputError", "Mission", "NothingFeasible", "Options", "Plugin", "Run", "RunFolder",
    "Solution", "Trajectory", "check_mission", "hookimpl", "load_mission", "optimize_mission",
    "run_mission", "search_mission", "verify_solution",
]
# fmt: on


def __getattr__(name: str) -> Any:
    for home in ("options", "mission", "results", "hookspecs", "pipeline") if name in __all__ else ():
        if hasattr(module := import_module(f"lgaframe.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'lgaframe' has no attribute '{name}'")
