"""The default ephemeris and Lambert solver, which wrap pykep's `planet` and `lambert_problem`."""

from typing import Literal

from pydantic import Field

from lgaframe.hookspecs import Plugin, hookimpl
from lgaframe.mission import Mission
from lgaframe.mission.reading import read_options
from lgaframe.options import Options
from lgaframe.stages import Ephemeris, LambertSolver
from lgaframe_plugins.spice import SpiceOptions


class PykepOptions(Options):
    source: Literal["de440", "jpl_lp", "vsop2013"] = Field(
        "de440", description="`jpl_lp` and `vsop2013` serve only the search; DE440 takes over after it."
    )


def build_ephemeris(mission: Mission, options: PykepOptions) -> Ephemeris:
    """pykep's planets, on DE440 or an analytical theory."""
    from lgaframe_plugins.pykep.planets import De440Planets, TheoryPlanets

    spice = read_options(SpiceOptions, (mission.models.model_extra or {}).get("spice", {}), "models.spice")
    if options.source == "de440":
        return De440Planets(mission.centre, spice.kernels)
    return TheoryPlanets(mission.centre, options.source, spice.kernels)


def build_solver(mission: Mission, options: Options) -> LambertSolver:
    """pykep's Lambert solver, called once for each pair of dates."""
    from lgaframe_plugins.pykep.lambert import PykepLambert

    return PykepLambert()


@hookimpl
def lgaframe_ephemeris() -> Plugin[Ephemeris]:
    return Plugin("pykep", build_ephemeris, PykepOptions)


@hookimpl
def lgaframe_lambert_solver() -> Plugin[LambertSolver]:
    return Plugin("pykep", build_solver)
