"""Solves transfers of nearly N whole revolutions.

For one v∞ and crank angle, the departure speed is still free. The manoeuvre takes the orbit through the
target, and the secant method finds the speed at which it gets there on time. The legs of one family take
their steps together, in a loop with no branch and no library call, which compiles to vector instructions.
"""

import math

import numpy as np

from lgaframe.astro.compiled import Vec, inline_kernel, kernel, norm, sub
from lgaframe.astro.units import Floats
from lgaframe_plugins.resonant.ellipse import (
    SITES,
    Angle,
    PlanarState,
    TargetMiss,
    advance,
    cheapest_site,
    leverage,
    site_angle,
    timing,
)
from lgaframe_plugins.resonant.pairs import ResonantLeg, ResonantPair, plane_change_at, velocity

MAX_STEPS = 10
"""The secant method gives up after this many steps."""
TIME_TOLERANCE = 2e-8
"""A leg may be late by this fraction of its flight, which is less than single precision of v∞ causes."""
SINE_TOLERANCE = 1e-12
"""A leg falls short of its last revolution if the sine of its transfer angle is below minus this."""
MAX_DV_RATIO = 1.5
"""A first estimate of the manoeuvre this many times over the limit is not refined."""
LANES = 64
"""At most this many legs are solved together."""
VECTOR = 4
"""Lanes are flown in multiples of this, the width of a vector, so that none is left for a scalar loop."""
(
    NUMBER, VINF, SPEED, SLOPE, STEP, LATE_BEFORE, SITE_COS, SITE_SIN, REVS_BEFORE,
    LATE, REVS, BURN_TIME, DEPART, _, _, BURN, _, _, ARRIVE, _, _, LANES_SIZE,
) = range(0, 22 * LANES, LANES)  # fmt: skip
"""Each quantity of the lanes starts here in one flat array, whose fixed spacing lets Numba vectorise.

Those before `LATE` are the state of the secant method, and the rest are what the latest flight gave.
"""


@kernel
def resonant_speed(pair: ResonantPair, revs: int) -> float:
    """Return the departure speed that comes abreast of the target about on time, or NaN if none does.

    For the period P that this needs, the vis-viva equation and Kepler's third law give v² = 2μ/r - (2πμ/P)^⅔.
    The paper's Eq. 23 takes the speed of a Lambert arc instead.
    """
    overshoot_s = pair.toward2[1] * pair.radius1 / abs(pair.body1[1])
    period_s = (pair.flight_s - overshoot_s) / revs
    return math.sqrt(2 * pair.mu / pair.radius1 - (math.tau * pair.mu / period_s) ** (2 / 3))


@inline_kernel
def _departure(pair: ResonantPair, speed: float, vinf: float, crank: Angle) -> Vec:
    """Return the departure velocity with this speed, v∞ and crank angle, by the paper's Eqs. 24 and 25."""
    body_speed = norm(pair.body1)
    radial, transverse = pair.body1[0] / body_speed, pair.body1[1] / body_speed
    along = (speed * speed + body_speed * body_speed - vinf * vinf) / (2 * body_speed)
    across = math.sqrt(speed * speed - along * along)
    cos_crank, sin_crank = crank
    outward = across * cos_crank
    return along * radial + outward * transverse, along * transverse - outward * radial, across * sin_crank


@inline_kernel
def _plane(pair: ResonantPair, depart: Vec) -> tuple[PlanarState, Angle]:
    """Return the state in the plane of a departure velocity, and the tilt of that plane from the body's."""
    radial, ahead, normal = depart
    transverse = math.sqrt(ahead**2 + normal**2)
    return PlanarState(pair.radius1, radial, transverse), (ahead / transverse, normal / transverse)


@inline_kernel
def _miss(pair: ResonantPair, start: PlanarState, tilt: Angle) -> TargetMiss:
    x, y, z = pair.toward2
    cos_tilt, sin_tilt = tilt
    ahead = y * cos_tilt + z * sin_tilt
    size = math.sqrt(x * x + ahead * ahead)
    direction = x / size, ahead / size
    inverse_radius = 1 / pair.radius2 - 1 / advance(start, direction, pair.mu).radius
    return TargetMiss(direction, inverse_radius, z * cos_tilt - y * sin_tilt)


@inline_kernel
def _aim(before: PlanarState, to_go: Angle, radius: float, mu: float) -> PlanarState:
    """Return the nearby orbit that is at `radius` after an angle.

    The radial speed is that of the least impulse to first order. The transverse speed then makes it exact.
    """
    h = before.radius * before.transverse
    by_radial, by_transverse = leverage(before.radial, before.transverse, mu / h, to_go)
    wanted = h * (1 / radius - 1 / advance(before, to_go, mu).radius)
    radial = before.radial + wanted * by_radial / (by_radial**2 + by_transverse**2)
    # The equation of the conic is a quadratic in 1/h. Keep to the root on the old orbit's side.
    cos, sin = to_go
    a, b, c = mu * (1 - cos), radial * sin, cos / before.radius - 1 / radius
    root = math.copysign(math.sqrt(b * b - 4 * a * c), 2 * a - b * h)
    return PlanarState(before.radius, radial, 2 * a / ((b + root) * before.radius))


@inline_kernel
def _fly(
    pair: ResonantPair, depart: Vec, revs: int, angle: Angle, revs_before: float
) -> tuple[ResonantLeg, float]:
    """Return the leg that reaches the target's position from a departure velocity, and how late it is."""
    mu = pair.mu
    start, tilt = _plane(pair, depart)
    turn = plane_change_at(pair, tilt, angle)
    before = advance(start, angle, mu)
    after = _aim(before, turn.to_go, pair.radius2, mu)
    end = advance(after, turn.to_go, mu)
    first_s, first_period_s = timing(start, before, angle, mu)
    last_s, last_period_s = timing(after, end, turn.to_go, mu)
    burn_s = first_s + revs_before * first_period_s
    late_s = burn_s + last_s + (revs - 1 - revs_before) * last_period_s - pair.flight_s
    burn = sub(
        velocity(after, turn.outward, turn.pole_after), velocity(before, turn.outward, turn.pole_before)
    )
    (cos1, sin1), (cos2, sin2) = angle, turn.to_go
    falls_short = 1 if sin1 * cos2 + cos1 * sin2 < -SINE_TOLERANCE else 0
    return ResonantLeg(
        revs - falls_short, depart, burn_s, burn, velocity(end, pair.toward2, turn.pole_after)
    ), late_s


@kernel
def full_revolutions(
    pair: ResonantPair, revs: int, vinfs: Floats, crank: Angle, dv_max: float, lanes: Floats
) -> list[tuple[int, ResonantLeg]]:
    """Return the legs of one crank angle, for up to `LANES` values of v∞, each after the index of its v∞.

    `lanes` is room for `LANES_SIZE` numbers.
    """
    count = _start(pair, revs, vinfs, crank, lanes)
    found = []
    for steps_taken in range(MAX_STEPS):
        _fly_together(pair, revs, crank, lanes, count)
        flown, count = count, 0
        for lane in range(flown):
            burn, late_s = _vector(lanes, BURN + lane), lanes[LATE + lane]
            if not norm(burn) <= MAX_DV_RATIO * dv_max:
                continue
            if abs(late_s) <= TIME_TOLERANCE * pair.flight_s:
                depart = _vector(lanes, DEPART + lane)
                arrive = _vector(lanes, ARRIVE + lane)
                leg = ResonantLeg(int(lanes[REVS + lane]), depart, lanes[BURN_TIME + lane], burn, arrive)
                found.append((int(lanes[NUMBER + lane]), leg))
                continue
            for quantity in range(0, LATE, LANES):  # The lanes that go on are packed to the front.
                lanes[quantity + count] = lanes[quantity + lane]
            if steps_taken:
                lanes[SLOPE + count] = (late_s - lanes[LATE_BEFORE + count]) / lanes[STEP + count]
            lanes[STEP + count] = -late_s / lanes[SLOPE + count]
            lanes[LATE_BEFORE + count] = late_s
            lanes[SPEED + count] += lanes[STEP + count]
            count += 1
        if not count:
            break
    return found


@kernel
def _start(pair: ResonantPair, revs: int, vinfs: Floats, crank: Angle, lanes: Floats) -> int:
    """Start a lane at the `resonant_speed` for each v∞ that has a site for its manoeuvre, and count them."""
    speed, costs, count = resonant_speed(pair, revs), np.empty(SITES), 0
    # The first slope is that of the period by the speed, times the number of revolutions.
    slope = 3 * pair.flight_s * speed / (2 * pair.mu / pair.radius1 - speed * speed)
    for number in range(len(vinfs)):
        start, tilt = _plane(pair, _departure(pair, speed, vinfs[number], crank))
        miss = _miss(pair, start, tilt)
        site, revs_before = cheapest_site(start, miss, 2 * revs, pair.window_s, pair.mu, costs)
        if site >= 0:
            lanes[NUMBER + count], lanes[VINF + count] = number, vinfs[number]
            lanes[SPEED + count], lanes[SLOPE + count] = speed, slope
            lanes[SITE_COS + count], lanes[SITE_SIN + count] = site_angle(site)
            lanes[REVS_BEFORE + count] = revs_before
            count += 1
    return count


@kernel
def _fly_together(pair: ResonantPair, revs: int, crank: Angle, lanes: Floats, count: int) -> None:
    """Fly the leg of each of the first lanes from its present speed."""
    for lane in range(min((count + VECTOR - 1) // VECTOR * VECTOR, LANES)):
        depart = _departure(pair, lanes[SPEED + lane], lanes[VINF + lane], crank)
        site = lanes[SITE_COS + lane], lanes[SITE_SIN + lane]
        leg, lanes[LATE + lane] = _fly(pair, depart, revs, site, lanes[REVS_BEFORE + lane])
        lanes[REVS + lane], lanes[BURN_TIME + lane] = leg.revs, leg.burn_s
        _put_vector(lanes, DEPART + lane, depart)
        _put_vector(lanes, BURN + lane, leg.burn)
        _put_vector(lanes, ARRIVE + lane, leg.arrive)


@inline_kernel
def _vector(lanes: Floats, at: int) -> Vec:
    return lanes[at], lanes[at + LANES], lanes[at + 2 * LANES]


@inline_kernel
def _put_vector(lanes: Floats, at: int, a: Vec) -> None:
    lanes[at], lanes[at + LANES], lanes[at + 2 * LANES] = a
