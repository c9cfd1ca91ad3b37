"""Offers the `fast` Lambert solver."""

from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.plugin.hookspecs import Plugin, hookimpl
from lgaframe.plugin.protocols import LambertSolver


def build(mission: Mission, options: Options) -> LambertSolver:
    """Izzo's method, compiled for whole batches."""
    from lgaframe_plugins.fast_lambert.solver import FastLambert

    return FastLambert()


@hookimpl
def lgaframe_lambert_solver() -> Plugin[LambertSolver]:
    """Offer the `fast` Lambert solver."""
    return Plugin("fast", build).slow_to_build()
