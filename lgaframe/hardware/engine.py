"""Electric engines. Those that run share the power equally."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from lgaframe.astro.units import G0_KM_S2, Floats, Quantity
from lgaframe.formats import FIRST_FORMAT, SinceFormat
from lgaframe.hardware.catalogue import ENGINES, look_up
from lgaframe.hardware.formulas import clamp, polynomial, smoothstep
from lgaframe.hardware.throttle import ThrottleSetting, interpolated, strongest_settings
from lgaframe.options import KeyConflict, Options, Polynomial, Range

CORNER_FRACTION = 1e-3
"""The smooth model rounds its corners over this fraction of the power range."""
RAMP_FRACTION = 0.02
"""The smooth model's thrust fades in over this fraction of the power range, above the least power."""
CURVE_CHECKS = 32
"""Thrust and Isp, or flow, must be positive at this many powers, spread evenly above the least."""
MAX_SETTINGS = 1000
"""A throttle table may have this many rows."""
CURVE_KEYS = "model", "thrust_n", "isp_s", "flow_mg_s"
"""A throttle table takes the place of all these keys."""


class Engine(Options):
    """The electric engines. Polynomials are in one engine's power in kW, constant term first."""

    model: str | None = Field(
        None, description="A named engine, which fills in `power_kw`, `thrust_n` and `isp_s` or `flow_mg_s`."
    )
    count: int = Field(1, ge=1, le=1000, description="Most engines that run at once.")
    switching: Annotated[Literal["together", "fewest", "most"], SinceFormat(2)] = Field(
        "together",
        description="How many run as the power falls: all or none, as few as can take the power, "
        "or as many as it can run.",
    )
    duty_cycle: float = Field(1.0, gt=0, le=1, description="Share of the time that they can run.")
    throttle_table: Annotated[tuple[ThrottleSetting, ...], SinceFormat(2)] = Field(
        (),
        max_length=MAX_SETTINGS,
        description="One engine's settings, in place of polynomials: rows, or the path of a CSV file.",
    )
    power_kw: Range | None = Field(
        None, validate_default=True, description="One engine is off below this range, and capped above it."
    )
    thrust_n: Polynomial | None = Field(
        description="Thrust of one engine. `model` or `throttle_table` may give it instead."
    )
    isp_s: Polynomial | None = Field(None, description="Specific impulse. Give this or `flow_mg_s`.")
    flow_mg_s: Polynomial | None = Field(None, description="Propellant flow of one engine.")

    @model_validator(mode="before")
    @classmethod
    def _from_model(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("throttle_table") not in (None, [], ()):
            rows = given["throttle_table"]
            if not isinstance(rows, list | tuple) or not all(isinstance(row, dict | Options) for row in rows):
                raise KeyConflict(
                    "throttle_table must be the path of a CSV file, or a list of rows such as "
                    "{power_kw = 2.5, thrust_n = 0.15, isp_s = 1600}",
                    ("throttle_table",),
                )
            if others := [key for key in CURVE_KEYS if given.get(key) is not None]:
                raise KeyConflict(f"give either throttle_table or {others[0]}", ("throttle_table", *others))
            return given | {"thrust_n": None}
        if not isinstance(given, dict) or given.get("model") is None:
            return given
        model = look_up(ENGINES, "model", given["model"])
        filled: dict[str, Any] = {"power_kw": model.power_kw, "thrust_n": model.thrust_n}
        if given.get("isp_s") is None and given.get("flow_mg_s") is None:
            given = given | {"isp_s": model.isp_s, "flow_mg_s": model.flow_mg_s}
        return filled | given | {"model": model.name}

    @field_validator("power_kw")
    @classmethod
    def _within_the_table(
        cls, given_kw: tuple[float, float] | None, info: ValidationInfo
    ) -> tuple[float, float] | None:
        if not (settings := strongest_settings(info.data.get("throttle_table", ()))):
            return given_kw
        min_kw, max_kw = settings[0].power_kw, settings[-1].power_kw
        if given_kw and not min_kw <= given_kw[0] <= given_kw[1] <= max_kw:
            raise ValueError(
                f"must lie within the strongest settings of throttle_table, [{min_kw}, {max_kw}], "
                "or be left out"
            )
        return given_kw or (min_kw, max_kw)

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if self.throttle_table:
            return self
        if self.thrust_n is None:
            raise KeyConflict("give thrust_n, model or throttle_table", ("thrust_n", "throttle_table"))
        if (self.isp_s is None) == (self.flow_mg_s is None):
            raise KeyConflict("give either isp_s or flow_mg_s", ("isp_s", "flow_mg_s"))
        curves = {("thrust_n",): self.thrust_n, ("isp_s", "flow_mg_s"): self.isp_s or self.flow_mg_s or ()}
        for curve_keys, curve in curves.items():
            name = " or ".join(curve_keys)
            keys = (*curve_keys, "power_kw")
            if self.power_kw is None and len(curve) > 1:
                raise KeyConflict(f"{name} is a polynomial in power, so give the range power_kw", keys)
            min_kw, max_kw = self.power_kw or (0, 0)
            if polynomial(curve, np.linspace(min_kw, max_kw, CURVE_CHECKS + 1)[1:]).min() <= 0:
                raise KeyConflict(f"{name} must be positive throughout power_kw", keys)
        return self

    def needed_format(self) -> int:
        """Return the first stored format whose readers know this engine's `model`."""
        return look_up(ENGINES, "model", self.model).since_format if self.model else FIRST_FORMAT

    def performance(
        self, power_kw: Quantity | None = None, smooth: bool = False
    ) -> tuple[Quantity, Quantity]:
        """Return the duty-cycled thrust of all engines in N, and the exhaust speed in km/s.

        These are D N T(P) and g₀ Isp(P) of the paper's Eq. 2, where D is the duty cycle, N engines run, and
        each has the power P.

        `power_kw` is offered to them all, and None means full power. The `smooth` model, for optimisers, has
        no jumps or corners, and promises no more thrust than the exact one gives.
        """
        if power_kw is None:
            thrust_n, exhaust_km_s = self._one_engine((self.power_kw or (0.0, 0.0))[1])
            return self.count * self.duty_cycle * thrust_n, exhaust_km_s
        running = self.count - sum(1 - self._is_past(power_kw, switch_kw) for switch_kw in self._switches_kw)
        thrust_n, exhaust_km_s = self._shared(power_kw, running, smooth)
        if smooth:
            for before, switch_kw in enumerate(self._switches_kw, 1):
                less_thrust_n, more_exhaust_km_s = self._jump_correction(power_kw, switch_kw, before)
                thrust_n = thrust_n - less_thrust_n
                exhaust_km_s = exhaust_km_s + more_exhaust_km_s
        return thrust_n, exhaust_km_s

    @property
    def corners_kw(self) -> Floats:
        """Return, in order, the offered powers between which the exact model is smooth."""
        min_kw, max_kw = self.power_kw or (0.0, 0.0)
        rows_kw = np.clip([min_kw, max_kw, *(row.power_kw for row in self.throttle_table)], min_kw, max_kw)
        starts_kw = np.array([0.0, *self._switches_kw])
        corners_kw = np.outer(np.arange(self.count - len(starts_kw), self.count) + 1, rows_kw)
        is_running = (starts_kw[:, None] <= corners_kw) & (
            corners_kw <= np.append(starts_kw[1:], np.inf)[:, None]
        )
        return np.union1d(corners_kw[is_running], starts_kw[1:])

    @property
    def _switches_kw(self) -> list[float]:
        """Return the total powers at which the second engine starts, then the third, and so on."""
        min_kw, max_kw = self.power_kw or (0.0, 0.0)
        if self.switching == "fewest" and max_kw:
            return [running * max_kw for running in range(1, self.count)]
        if self.switching == "most" and min_kw:
            return [running * min_kw for running in range(2, self.count + 1)]
        return []

    @property
    def _width_kw(self) -> float:
        min_kw, max_kw = self.power_kw or (0.0, 0.0)
        return (max_kw - min_kw) or max_kw

    def _is_past(self, power_kw: Quantity, switch_kw: float) -> Quantity:
        """Say whether a switch has started another engine. At the switch itself, only `most` has."""
        return power_kw > switch_kw if self.switching == "fewest" else power_kw >= switch_kw

    def _one_engine(self, power_kw: Quantity, corner_kw: float = 0.0) -> tuple[Quantity, Quantity]:
        """Return one engine's thrust in N and exhaust speed in km/s (the paper's Eqs. 10 and 11).

        The exhaust speed is g₀ Isp, or else the thrust over the propellant flow. A table's corners are
        rounded over `corner_kw`.
        """
        if self.throttle_table and self.power_kw:
            return interpolated(self.throttle_table, self.power_kw, power_kw, corner_kw)
        thrust_n = polynomial(self.thrust_n or (), power_kw)
        if self.isp_s is not None:
            return thrust_n, G0_KM_S2 * polynomial(self.isp_s, power_kw)
        return thrust_n, 1e3 * thrust_n / polynomial(self.flow_mg_s or (), power_kw)

    def _shared(self, power_kw: Quantity, running: Quantity, smooth: bool) -> tuple[Quantity, Quantity]:
        """Return the performance of this many engines. Smoothed, they fade in and their cap is rounded."""
        min_kw, max_kw = self.power_kw or (0.0, 0.0)
        offered_kw = power_kw / running
        cut_off_kw = min_kw
        if smooth and self.switching == "most":  # Only the last engine is ever cut off.
            cut_off_kw = min_kw - self._width_kw * (running > 1)
        is_on = offered_kw >= min_kw
        if smooth and min_kw > 0:
            is_on = smoothstep((offered_kw - cut_off_kw) / (RAMP_FRACTION * self._width_kw))
        corner_kw = smooth * CORNER_FRACTION * self._width_kw
        if self.throttle_table:  # It is level beyond its range already.
            each_kw = offered_kw
        else:
            each_kw = clamp(offered_kw, cut_off_kw, max_kw, corner_kw) if self.power_kw else 0.0
        thrust_n, exhaust_km_s = self._one_engine(each_kw, corner_kw)
        return is_on * running * self.duty_cycle * thrust_n, exhaust_km_s

    def _jump_correction(
        self, power_kw: Quantity, switch_kw: float, before: int
    ) -> tuple[Quantity, Quantity]:
        """Return what to take from the thrust, and add to the exhaust speed, to close the jump at a switch.

        The thrust is lowered on whichever side is higher. The exhaust speed has no safe side, since the
        mass must be right, so it is blended over a far narrower band.
        """
        (below_n, below_km_s), (above_n, above_km_s) = (
            self._shared(switch_kw, running, smooth=True) for running in (before, before + 1)
        )
        beyond = (power_kw - switch_kw) / self._width_kw
        past = self._is_past(power_kw, switch_kw)
        ramp = smoothstep(beyond / RAMP_FRACTION + (above_n < below_n))
        blend = smoothstep(beyond / CORNER_FRACTION + 0.5)
        return (above_n - below_n) * (past - ramp), (above_km_s - below_km_s) * (blend - past)
