"""Any smooth function of time that gives a body's states can be saved as a SPICE kernel."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from lgaframe.astro.chebyshev import POSITION_ERROR_KM, SPEED_ERROR_KM_S
from lgaframe.astro.spans import Span
from lgaframe.astro.spice import KernelFile, private_spice
from lgaframe.astro.units import Floats, lengths

DEGREE = 9
"""SPICE interpolates the samples with Lagrange polynomials of this degree."""
MIN_STEPS, MAX_STEPS = 2**6, 2**17
"""The span is cut into a number of equal steps that doubles between these limits."""
PEAK_ERROR = 2.0
"""The error midway between samples is multiplied by this, since in the end steps it peaks elsewhere."""


class SampledKernel(NamedTuple):
    """This is an SPK file of one body, and the samples that it holds."""

    content: bytes
    epochs_s: Floats
    states: Floats


def sampled_kernel(
    states_at: Callable[[Floats], Floats], span_s: Span, body_id: int, centre_id: int
) -> SampledKernel:
    """Sample a body's states in ECLIPJ2000 into an SPK file of type 9.

    The step is halved until SPICE, reading the file midway between the samples, is as close to the function
    as the optimiser's own fits must be. Raises `ValueError` if it never is.
    """
    steps = MIN_STEPS
    while True:
        epochs_s = np.linspace(*span_s, steps + 1)
        midway_s = (epochs_s[:-1] + epochs_s[1:]) / 2
        states, true_midway = states_at(epochs_s), states_at(midway_s)
        with TemporaryDirectory() as folder:
            path = Path(folder) / "body.bsp"
            with private_spice() as spice:
                with spice.new_spk(path, ["States sampled by lgaframe, in km and km/s"]) as handle:
                    spice.write_segment(handle, body_id, centre_id, "Samples", DEGREE, epochs_s, states)
                spice.load((KernelFile.at(path),))
                errors = PEAK_ERROR * (spice.states(body_id, midway_s, centre_id) - true_midway)
                spice.load(())
            error_km = lengths(errors[:, :3]).max()
            error_km_s = lengths(errors[:, 3:]).max()
            if error_km <= POSITION_ERROR_KM and error_km_s <= SPEED_ERROR_KM_S:
                return SampledKernel(path.read_bytes(), epochs_s, states)
        if steps >= MAX_STEPS:
            raise ValueError(
                f"its states are not smooth enough to interpolate. With {steps:,} steps the errors are still "
                f"{error_km:.2g} km and {error_km_s:.2g} km/s, where {POSITION_ERROR_KM:g} km and "
                f"{SPEED_ERROR_KM_S:g} km/s are allowed"
            )
        steps *= 2
