"""The `dsm` leg model: one deep-space manoeuvre a leg."""

from pydantic import Field

from lgaframe.hookspecs import Plugin, hookimpl
from lgaframe.mission import Mission
from lgaframe.options import Options
from lgaframe.stages import LegModel


class DsmOptions(Options):
    dv_max_km_s: float = Field(1.0, gt=0, le=100, description="The largest manoeuvre.")
    dv_step_km_s: float = Field(0.1, ge=0.001, description="Its size is sampled at least this finely.")


def build(mission: Mission, options: DsmOptions) -> LegModel:
    """Lambert arcs bent by one manoeuvre, placed where it changes v∞ the most."""
    from lgaframe_plugins.dsm.model import DsmLegs

    return DsmLegs(options)


@hookimpl
def lgaframe_leg_model() -> Plugin[LegModel]:
    return Plugin("dsm", build, DsmOptions)
