"""Bounds how far a manoeuvre may take each v∞, which must stay near its first-order forecast.

A leg that strays further is no part of the model. The rule ignores the useful ranges, so the work that they
rule out can be skipped without changing any other leg.
"""

from typing import NamedTuple, TypeAlias

from lgaframe.astro.compiled import Vec, inline_kernel, lincomb, norm

Range: TypeAlias = tuple[float, float]

MAX_LEVERAGE = 10.0
"""No v∞ changes by more than this many times the largest manoeuvre."""
MAX_STRAY = 0.4
"""A v∞ may miss its forecast by this fraction of the manoeuvre and its forecast effect together."""


class Forecast(NamedTuple):
    """Holds the first-order forecast of v∞ at one end of a leg."""

    vinf: Vec
    """This is the v∞ of the Lambert arc."""
    response: Vec
    """This is its change for each unit of Δv."""


@inline_kernel
def allowed(forecast: Forecast, dv: float, dv_max: float) -> Range:
    """Return the range of speeds that a manoeuvre of this size may give."""
    start = norm(forecast.vinf)
    expected = norm(lincomb(1.0, forecast.vinf, dv, forecast.response))
    stray = MAX_STRAY * (1 + norm(forecast.response)) * dv
    most = MAX_LEVERAGE * dv_max
    return max(expected - stray, start - most), min(expected + stray, start + most)


@inline_kernel
def overlap(a: Range, b: Range) -> bool:
    """Return whether two ranges have a speed in common."""
    return max(a[0], b[0]) <= min(a[1], b[1])


@inline_kernel
def within(speed: float, limits: Range) -> bool:
    """Return whether a speed lies in a range."""
    return limits[0] <= speed <= limits[1]
