"""This module finds hardware that is badly used, or that cannot exist, nearly always for a wrong unit."""

from collections.abc import Iterator

import numpy as np

from lgaframe.astro.bodies import SUN
from lgaframe.astro.sky import BodyStates
from lgaframe.astro.units import G0_KM_S2, YEAR_S, Floats, lengths
from lgaframe.hardware import Engine, Power
from lgaframe.mission import Mission, timelines

POWER_SAMPLES = 200
MIN_EFFICIENCY = 0.01
"""This is the least likely ratio of jet to electric power. Pulsed plasma thrusters reach several times it."""
FASTEST_EXHAUST_KM_S = 1000.0
"""This is an Isp of about 100,000 s, which is far beyond any electric engine."""
ISP_RANGE_S = 20.0, 20_000.0
"""A likely Isp lies in this range, from below a cold-gas thruster's to above any ion engine's."""
CHEMICAL_ISP_RANGE_S = 20.0, 1000.0
"""A chemical Isp lies in this range. Hydrogen and oxygen give about 465 s, and nuclear thermal about 900."""
MAX_ELECTRIC_THRUST_N = 5.0
"""This is the most thrust of one engine whose Isp is above a chemical one's. It would take some 100 kW."""
MAX_N_PER_KW = 1.0
"""This thrust per power is above a resistojet's, and some ten times a Hall thruster's."""
MAX_KW = 500.0
"""No spacecraft has flown arrays of this much power."""
NOTABLE_LOSS = 0.05
"""A loss is notable above this fraction of the thrust that another rule for switching would give."""


def refusals(mission: Mission) -> Iterator[str]:
    """Yield a line for each piece of hardware that cannot exist."""
    if mission.engine is None:
        return
    engine = mission.engine
    yield from _impossible_settings(engine) if engine.throttle_table else _impossible_engine(engine)
    if mission.power and mission.engine.power_kw is None:
        yield (
            "engine, power_kw: without it the engines give full thrust on any power, so [power] would "
            "have no effect. Give the range of power of one engine, or leave [power] out"
        )


def cautions(mission: Mission, sky: BodyStates) -> Iterator[str]:
    """Yield a line for each piece of hardware that is unlikely or badly used."""
    engine, power = mission.engine, mission.power
    yield from _unlikely_chemical_isp(mission)
    if engine:
        yield from _unlikely_engine(engine)
    if engine and not any(map(mission.leg_thrusts, range(1, len(mission.encounter)))):
        yield "engine: never runs, since every leg has leg_thrust = false"
    if engine and power and engine.power_kw:
        yield from _unlikely_power(power, engine)
        yield from _wasted_power(mission, engine, _offered_kw(mission, sky))


def _unlikely_chemical_isp(mission: Mission) -> Iterator[str]:
    """Yield a line for each unlikely Isp. One that a capture takes from `[chemical]` is named only there."""
    tables = {"arrival.capture": mission.arrival.capture, "chemical": mission.chemical}
    stated = {table.isp_s: where for where, table in tables.items() if table and table.isp_s}
    for isp_s, where in stated.items():
        if not CHEMICAL_ISP_RANGE_S[0] <= isp_s <= CHEMICAL_ISP_RANGE_S[1]:
            yield f"{where}, isp_s: no chemical engine has {isp_s:g} s. Is it an exhaust speed?"


def _efficiencies(engine: Engine) -> tuple[Floats, Floats]:
    """Return powers across one engine's range, and at each the jet's power T c / 2 over that power."""
    least_kw, most_kw = engine.power_kw or (0.0, 0.0)
    powers_kw = np.linspace(least_kw, most_kw, POWER_SAMPLES + 1)[1:]
    thrust_n, exhaust_km_s = engine.model_copy(update={"count": 1, "duty_cycle": 1.0}).performance(powers_kw)
    return powers_kw, thrust_n * exhaust_km_s / 2 / powers_kw


def _one_engine(engine: Engine) -> tuple[float, float]:
    """Return one engine's thrust in N and its Isp in s, at full power."""
    thrust_n, exhaust_km_s = engine.performance()
    return thrust_n / engine.count / engine.duty_cycle, exhaust_km_s / G0_KM_S2


def _impossible_engine(engine: Engine) -> Iterator[str]:
    (thrust_n, isp_s), most_kw = _one_engine(engine), (engine.power_kw or (0, 0))[1]
    efficiency = _efficiencies(engine)[1][-1] if most_kw else 0.0
    if efficiency <= 1 and isp_s * G0_KM_S2 <= FASTEST_EXHAUST_KM_S:
        return
    claim = f"{thrust_n:.4g} N at an Isp of {isp_s:,.0f} s"
    if most_kw:
        claim += f" from {most_kw:g} kW, which puts {efficiency:,.3g} times that power into the jet"
    key, question = _likely_slip(engine)
    yield f"engine, {key}: no engine gives {claim}. {question}"


def _impossible_settings(engine: Engine) -> Iterator[str]:
    """Yield a line for the first row of a throttle table that no engine could give, if there is one."""
    for number, setting in enumerate(engine.throttle_table, 1):
        exhaust_km_s = 1e3 * setting.thrust_n / setting.propellant_mg_s
        efficiency = setting.thrust_n * exhaust_km_s / 2 / setting.power_kw
        if efficiency > 1 or exhaust_km_s > FASTEST_EXHAUST_KM_S:
            in_millinewtons = setting.thrust_n > MAX_N_PER_KW * setting.power_kw
            yield (
                f"engine, throttle_table: row {number}: no engine gives {setting.thrust_n:.4g} N at an Isp "
                f"of {exhaust_km_s / G0_KM_S2:,.0f} s from {setting.power_kw:g} kW, which puts "
                f"{efficiency:,.3g} times that power into the jet. "
                + ("Is the thrust in mN?" if in_millinewtons else "Check its figures and their units")
            )
            return


def _likely_slip(engine: Engine) -> tuple[str, str]:
    """Return the key whose unit, if mended, would leave a likely engine, and what to ask about it."""
    thrust_n, isp_s = _one_engine(engine)
    millinewtons = "thrust_n", "Is it in mN? Give newtons, which are a thousand times fewer"
    if engine.flow_mg_s is not None and isp_s > ISP_RANGE_S[1]:
        most_n = MAX_N_PER_KW * engine.power_kw[1] if engine.power_kw else MAX_ELECTRIC_THRUST_N
        return millinewtons if thrust_n > most_n else ("flow_mg_s", "Is it in kg/s or g/s? Give mg/s")
    if engine.power_kw and thrust_n > MAX_N_PER_KW * engine.power_kw[1]:
        return millinewtons
    if isp_s > ISP_RANGE_S[1] / 2:
        return "isp_s", "Is it an exhaust speed in m/s? Divide that by 9.80665"
    return "thrust_n", "Is it the thrust of all the engines? It and power_kw are for one"


def _unlikely_engine(engine: Engine) -> Iterator[str]:
    thrust_n, isp_s = _one_engine(engine)
    if not ISP_RANGE_S[0] <= isp_s <= ISP_RANGE_S[1]:
        key = "isp_s" if engine.isp_s else "flow_mg_s"
        question = "Is it an exhaust speed?" if engine.isp_s else "Is it in mg/s, and thrust_n in newtons?"
        if engine.throttle_table:
            key, question = "throttle_table", "Check the units of its columns"
        yield f"engine, {key}: no engine that has flown has an Isp of {isp_s:,.4g} s. {question}"
    if not (engine.power_kw and engine.power_kw[1]):
        if thrust_n > MAX_ELECTRIC_THRUST_N and isp_s > CHEMICAL_ISP_RANGE_S[1]:
            jet_kw = thrust_n * isp_s * G0_KM_S2 / 2
            yield f"engine, thrust_n: {thrust_n:.4g} N at {isp_s:,.0f} s takes {jet_kw:,.0f} kW. Is it in mN?"
        return
    powers_kw, efficiencies = _efficiencies(engine)
    if efficiencies[-1] < MIN_EFFICIENCY:
        where = "engine, throttle_table, power_kw" if engine.throttle_table else "engine, power_kw"
        yield f"{where}: only {efficiencies[-1]:.2%} of it reaches the jet. Is it in W?"
    elif (efficiencies > 1).any() and not engine.throttle_table:
        yield (
            f"engine, thrust_n: below {powers_kw[efficiencies > 1].max():.3g} kW the jet has more power "
            "than the engine takes. Give thrust as a polynomial in power, or start power_kw higher"
        )


def _unlikely_power(power: Power, engine: Engine) -> Iterator[str]:
    most_kw = engine.count * (engine.power_kw or (0, 0))[1]
    if power.at_1au_kw > max(MAX_KW, 100 * most_kw):
        yield f"power, at_1au_kw: {power.at_1au_kw:g} kW feeds engines that take {most_kw:g}. Is it in W?"
    if power.bus_kw >= power.at_1au_kw:
        yield f"power, bus_kw: {power.bus_kw:g} kW is all that the arrays give at 1 AU. Is it in W?"


def _offered_kw(mission: Mission, sky: BodyStates) -> Floats:
    """Return the powers on offer, from that of old arrays farthest from the Sun to new ones nearest."""
    distances_km, longest_s = [], 0.0
    for timeline in timelines(mission):
        longest_s = max(longest_s, min(float(timeline.most_s[0, -1]), 100 * YEAR_S))
        for index, first_s, last_s in zip(timeline.route, timeline.earliest_s, timeline.latest_s):
            for name in mission.encounter[index].body if sky.centre == SUN else ():
                distances_km += [*lengths(sky.states(name, np.linspace(first_s, last_s, 9))[:, :3])]
    nearest_km = min(distances_km, default=1.0)
    farthest_km = max(distances_km, default=1.0)
    ends_kw = mission.propulsion.power_kw(np.array([farthest_km, nearest_km]), np.array([longest_s, 0.0]))
    least_kw, most_kw = map(float, np.asarray(ends_kw))
    return np.linspace(least_kw, most_kw, POWER_SAMPLES)


def _wasted_power(mission: Mission, engine: Engine, offered_kw: Floats) -> Iterator[str]:
    thrusts_n = {
        rule: engine.model_copy(update={"switching": rule}).performance(offered_kw)[0]
        for rule in ("together", "fewest", "most")
    }
    own_n = thrusts_n.pop(engine.switching)
    if not (own_n.any() or any(other_n.any() for other_n in thrusts_n.values())):
        yield f"power: the engines never run at the mission's bodies, on {offered_kw.max():.3g} kW at most"
        return
    for rule, other_n in thrusts_n.items():
        # Sharing power more or less widely is a fair choice, but leaving engines dark by default is not.
        loses = (
            own_n < (1 - NOTABLE_LOSS) * other_n
            if engine.switching == "together"
            else (own_n == 0) & (other_n > 0)
        )
        if loses.any():
            worst = int(np.argmax((other_n - own_n) * loses))
            yield (
                f'engine, switching: with "{engine.switching}", the engines give {own_n[worst]:.3g} N '
                f'on {offered_kw[worst]:.3g} kW, where "{rule}" gives {other_n[worst]:.3g} N. '
                f'Set switching = "{rule}" if they can be switched off one by one'
            )
            return
