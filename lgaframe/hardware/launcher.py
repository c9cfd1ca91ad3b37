"""What a launch vehicle can lift."""

from pydantic import Field

from lgaframe.astro.units import Quantity
from lgaframe.hardware.formulas import polynomial
from lgaframe.options import Fraction, NonNegative, Options, Polynomial


class Launcher(Options):
    """The launch."""

    c3_max_km2_s2: NonNegative | None = Field(
        None, description="Greatest launch energy. Default: from the top of the first `vinf_km_s`."
    )
    mass_kg: Polynomial | None = Field(None, description="Mass lifted, as a polynomial in C3.")
    margin: Fraction = Field(0.0, description="Share of the lifted mass held back.")

    def lifted_kg(self, c3_km2_s2: Quantity) -> Quantity:
        if self.mass_kg is None:
            return float("inf")
        return (1 - self.margin) * polynomial(self.mass_kg, c3_km2_s2)
