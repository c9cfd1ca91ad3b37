"""Electric engines that share the power equally."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from lgaframe.astro.units import G0_KM_S2, Quantity
from lgaframe.hardware.catalogue import ENGINES, look_up
from lgaframe.hardware.formulas import clamp, polynomial
from lgaframe.options import Options, Polynomial, Range

ROUNDING = 1e-3
"""Of the power range: the width of the corners of the smooth model."""
RAMP = 0.02
"""Of the power range: the smooth model's thrust fades in over this, above the least power."""


class Engine(Options):
    """The electric engines. Polynomials are in one engine's power in kW, constant term first."""

    model: str | None = Field(
        None, description="A named engine, which fills in `power_kw`, `thrust_n` and `isp_s` or `flow_mg_s`."
    )
    count: int = Field(1, ge=1, le=1000, description="Engines running together.")
    duty_cycle: float = Field(1.0, gt=0, le=1, description="Share of the time that they can run.")
    power_kw: Range | None = Field(
        None, description="One engine is off below this range, and capped above it."
    )
    thrust_n: Polynomial = Field(description="Thrust of one engine. `model` may give it instead.")
    isp_s: Polynomial | None = Field(None, description="Specific impulse. Give this or `flow_mg_s`.")
    flow_mg_s: Polynomial | None = Field(None, description="Propellant flow of one engine.")

    @model_validator(mode="before")
    @classmethod
    def _from_model(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("model") is None:
            return given
        model = look_up(ENGINES, "model", given["model"])
        filled: dict[str, Any] = {"power_kw": model.power_kw, "thrust_n": model.thrust_n}
        if given.get("isp_s") is None and given.get("flow_mg_s") is None:
            given = given | {"isp_s": model.isp_s, "flow_mg_s": model.flow_mg_s}
        return filled | given | {"model": model.name}

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if (self.isp_s is None) == (self.flow_mg_s is None):
            raise ValueError("give either isp_s or flow_mg_s")
        curves = {"thrust_n": self.thrust_n, "isp_s or flow_mg_s": self.isp_s or self.flow_mg_s or ()}
        for key, curve in curves.items():
            if self.power_kw is None and len(curve) > 1:
                raise ValueError(f"{key} is a polynomial in power, so give the range power_kw")
            least_kw, most_kw = self.power_kw or (0, 0)
            if polynomial(curve, np.linspace(least_kw, most_kw, 33)[1:]).min() <= 0:
                raise ValueError(f"{key} must be positive throughout power_kw")
        return self

    def performance(
        self, power_kw: Quantity | None = None, smooth: bool = False
    ) -> tuple[Quantity, Quantity]:
        """Duty-cycled thrust of all engines in N, and exhaust speed in km/s, given their total power.

        No power means full power. The `smooth` model, for optimisers, rounds the cap and fades the
        thrust out before the cut-off, so that it promises no more than the exact one gives.
        """
        least_kw, most_kw = self.power_kw or (0.0, 0.0)
        running_kw, running = most_kw, 1.0
        if power_kw is not None:
            share_kw, width_kw = power_kw / self.count, (most_kw - least_kw) or most_kw
            running = share_kw >= least_kw
            if self.power_kw:
                running_kw = clamp(share_kw, least_kw, most_kw, smooth * ROUNDING * width_kw)
            if smooth and least_kw > 0:
                ramp = (share_kw - least_kw) / (RAMP * width_kw)
                ramp = ramp * (ramp > 0) - (ramp - 1) * (ramp > 1)
                running = ramp**2 * (3 - 2 * ramp)
        thrust_n = polynomial(self.thrust_n, running_kw)
        if self.isp_s is not None:
            exhaust_km_s = G0_KM_S2 * polynomial(self.isp_s, running_kw)
        else:
            exhaust_km_s = 1e3 * thrust_n / polynomial(self.flow_mg_s or (), running_kw)
        return running * self.count * self.duty_cycle * thrust_n, exhaust_km_s
