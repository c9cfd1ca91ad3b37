"""Offers the `convex` leg model, which is the paper's convex pruning."""

from typing import Literal

from pydantic import Field

from lgaframe.errors import InputError
from lgaframe.mission import Mission
from lgaframe.options import NonNegative, Options, Positive
from lgaframe.plugin.hookspecs import Plugin, hookimpl
from lgaframe.plugin.protocols import LegModel


class ConvexOptions(Options):
    """Which arcs to try, and what thrust may be spent on them."""

    trigger_ratio: float = Field(
        1.5,
        ge=1,
        description="Try arcs with v∞ up to this many times the limits. If it is not given, a leg also tries "
        "those that pass them by less than twice the Δv that its engines can give.",
    )
    nodes: int = Field(31, ge=3, le=2001, description="Nodes on a leg: one more than its thrust segments.")
    leg_dv_max_km_s: NonNegative = Field(
        1.0,
        description="Most Δv spent to recover one leg. If it is not given, a leg may spend half of what its "
        "engines can give, where that is more.",
    )
    reference_mass_kg: Positive | None = Field(
        None,
        description="The mass that full thrust accelerates. Default: the heaviest launch, less the most "
        "propellant that can have been burnt before the leg.",
    )
    solver: Literal["fast", "clarabel", "mosek"] = Field(
        "fast", description="The compiled solver, or one of two through cvxpy."
    )


def check(mission: Mission, options: ConvexOptions) -> None:
    """Raise `InputError` if the mission has no engine, or the chosen solver cannot run."""
    if mission.engine is None:
        raise InputError('search, legs: "convex" needs thrust. Add an [engine] table, or leave "convex" out')
    if options.solver != "fast":
        from lgaframe.convex import ConicSolver, SolverUnavailable

        try:
            ConicSolver(options.solver)
        except SolverUnavailable as error:
            others = '"fast" or "clarabel"' if options.solver == "mosek" else '"fast"'
            raise InputError(f"search.convex, solver: {error}, or choose {others}") from None


def build(mission: Mission, options: ConvexOptions) -> LegModel:
    """Bring Lambert arcs that are a little too fast within the v∞ limits by low thrust."""
    from lgaframe.convex import ConicSolver, solve
    from lgaframe.search.depletion import Depletion
    from lgaframe_plugins.convex.model import ConvexLegs
    from lgaframe_plugins.convex.reach import DV_PER_CAPACITY, EXCESS_PER_CAPACITY, Reach

    check(mission, options)
    stated = options.model_fields_set
    solver = solve if options.solver == "fast" else ConicSolver(options.solver).solve
    thrust_n, _ = mission.propulsion.engine.performance()
    return ConvexLegs(
        solve=solver,
        thrust_n=thrust_n,
        mass_kg=options.reference_mass_kg or mission.heaviest_launch_kg,
        trigger_ratio=options.trigger_ratio,
        segments=options.nodes - 1,
        dv_max_km_s=options.leg_dv_max_km_s,
        sun_angle_rad=mission.constraints.thrust_sun_angle_rad,
        reach=Reach(
            mission,
            excess_per_capacity=0.0 if "trigger_ratio" in stated else EXCESS_PER_CAPACITY,
            dv_per_capacity=0.0 if "leg_dv_max_km_s" in stated else DV_PER_CAPACITY,
        ),
        depletion=None if options.reference_mass_kg else Depletion(mission, mission.heaviest_launch_kg),
    )


@hookimpl
def lgaframe_leg_model() -> Plugin[LegModel]:
    """Offer the `convex` leg model."""
    return Plugin("convex", build, ConvexOptions, check)
