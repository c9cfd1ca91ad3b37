"""The data of the subproblem, and of a point in it."""

from typing import NamedTuple

from lgaframe.astro.compiled import inline_kernel
from lgaframe.astro.units import Floats, Ints
from lgaframe_plugins.scp.legs import WIDTH


class Program(NamedTuple):
    c: Floats
    """(encounters, 8), as are the bounds."""
    h: Floats
    lower: Floats
    upper: Floats
    a: Floats
    """(rows, 2, 8): each row touches two encounters."""
    places: Ints
    """(rows, 2): which."""
    b: Floats
    over: Floats
    under: Floats
    g: Floats
    """(segments, rows of a leg, 4)."""
    first_row: Ints
    """Of each segment's leg."""
    anchors: Floats
    """(segments, 4): ū, after a throttle that is not used."""
    stiffness: Floats
    """ρ."""
    planes: Floats
    """(segments, limits, 4): P. Most missions have no such limits."""


class Iterate(NamedTuple):
    """A point, or a step. The scalar slacks are e⁺, e⁻, y - lower, upper - y, 1 - s and -P(s, u)."""

    y: Floats
    controls: Floats
    multipliers: Floats
    slacks: Floats
    duals: Floats
    cone_duals: Floats


@inline_kernel
def bound_slacks(p: Program, place: int, k: int) -> tuple[int, int]:
    """The places among the slacks of an unknown's lower and upper bounds."""
    lower = 2 * len(p.b) + WIDTH * place + k
    return lower, lower + p.c.size


@inline_kernel
def throttle_slack(p: Program, segment: int) -> int:
    return 2 * len(p.b) + 2 * p.c.size + segment


@inline_kernel
def plane_slack(p: Program, segment: int, k: int) -> int:
    return 2 * len(p.b) + 2 * p.c.size + len(p.g) + segment * int(p.planes.shape[1]) + k
