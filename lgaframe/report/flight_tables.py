"""This module sets out the tables of a flight, for the terminal and the report."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from lgaframe.astro.epochs import utc_date
from lgaframe.astro.units import DAY_S, lengths
from lgaframe.nbody.flown import FlownFlight
from lgaframe.report.cells import BLANK, merit_decimals, number
from lgaframe.report.itinerary import Column
from lgaframe.report.navigation import Navigation
from lgaframe.trajectory import Flight, Solution
from lgaframe.trajectory.ranking import FRONT_OBJECTIVES


class FlightTable(NamedTuple):
    """A table whose first `word_columns` hold words, and the rest figures."""

    title: str
    columns: list[Column]
    word_columns: int = 1


def comparison(flights: Mapping[str, Flight]) -> FlightTable:
    """Return a row for each flight, with what it has gained or lost against its solution."""
    listed, columns = list(flights.values()), [Column("Flight", "", list(flights))]

    def compare(
        name: str, unit: str, decimals: int, values: Iterable[float], before: Iterable[float]
    ) -> None:
        own = np.array(list(values))
        changes = [number(change, decimals) for change in np.subtract(list(values), list(before))]
        signed = [f"+{cell}" if cell[0].isdigit() and float(cell) else cell for cell in changes]
        columns.extend([_figures(name, unit, own, decimals), Column("Change", unit, signed)])

    def of_solutions(attribute: str) -> list[float]:
        return [getattr(it.solution, attribute) if it.solution else np.nan for it in listed]

    merits = [it.merit for it in listed if it.merit and it.merit.name not in (*FRONT_OBJECTIVES, "dv")]
    if len(merits) == len(listed) and len({merit.name for merit in merits}) == 1:
        before = [_stated_merit(it.solution, merits[0].name) for it in listed]
        compare(
            merits[0].what,
            merits[0].unit,
            merit_decimals(merits[0].resolution),
            [it.value for it in merits],
            before,
        )
    compare("Final mass", "kg", 2, [it.final_mass_kg for it in listed], of_solutions("final_mass_kg"))
    if any(it.chemical_dv_km_s for it in listed):
        compare(
            "Chemical Δv", "km/s", 4, [it.chemical_dv_km_s for it in listed], of_solutions("chemical_dv_km_s")
        )
    compare("Flight time", "days", 1, [it.flight_days for it in listed], of_solutions("flight_days"))
    columns.append(Column("Launch", "", [utc_date(it.epochs_s[0]) for it in listed]))
    title = "Flights, and their changes from their solutions" if len(listed) > 1 else "Flight"
    return FlightTable(title, [column for column in columns if not column.is_blank])


def flight_tables(flown: FlownFlight, navigation: Navigation) -> list[FlightTable]:
    """Return the itinerary, and each of the navigator's tables that has a row."""
    tables = [
        _itinerary(flown),
        _launch(navigation),
        _periapses(navigation),
        _thrust_arcs(navigation),
        _burns(navigation),
    ]
    return [
        each._replace(columns=[column for column in each.columns if not column.is_blank])
        for each in tables
        if each.columns[0].cells
    ]


def forces_sentence(flight: Flight) -> str:
    """Return a sentence that says what acts on a flight."""
    forces, area_m2 = flight.forces, flight.forces.sunlight_area_m2
    extra = [f"sunlight on {area_m2:g} m², with a reflectivity of {forces.reflectivity:g}"] * bool(area_m2)
    extra += ["each planet's J2"] * forces.j2
    return f"Forces: {'; '.join(['the Sun, the planets and the Moon, on DE440', *extra])}."


def _stated_merit(solution: Solution | None, name: str) -> float:
    return solution.merit.value if solution and solution.merit and solution.merit.name == name else np.nan


def _figures(name: str, unit: str, values: Iterable[float], decimals: int) -> Column:
    return Column(name, unit, [number(value, decimals) for value in values])


def _times(name: str, epochs_s: Iterable[float]) -> Column:
    return Column(name, "UTC", [utc_date(epoch_s, time=True) for epoch_s in epochs_s])


def _itinerary(flown: FlownFlight) -> FlightTable:
    flight, trajectory = flown.flight, flown.trajectory
    solved = (
        flight.solution.trajectory
        if flight.solution and flight.solution.trajectory.route == flight.route
        else None
    )
    speeds_km_s = lengths(np.vstack([trajectory.vinf_out_km_s[0], trajectory.vinf_in_km_s]))
    masses_kg = np.r_[
        flight.launch_mass_kg, flown.leaving_kg[flight.leaving_nodes[1:-1]], flight.final_mass_kg
    ]
    stays_days = (flight.leaves_s - flight.epochs_s) / DAY_S
    columns = [
        Column(
            "Event",
            "",
            [f"{index + 1:>2} {name.title()}" for index, name in zip(flight.route, flight.bodies)],
        ),
        _times("Date", flight.epochs_s),
        _figures("Moved", "days", (flight.epochs_s - solved.epochs_s) / DAY_S if solved else [], 2),
        Column("Stay", "days", [number(days, 1) if days else BLANK for days in stays_days]),
        _figures("v∞", "km/s", speeds_km_s, 3),
        _figures(
            "Solution's v∞",
            "km/s",
            lengths(np.vstack([solved.vinf_out_km_s[0], solved.vinf_in_km_s])) if solved else [],
            3,
        ),
        _figures("Mass", "kg", masses_kg, 1),
        _figures(
            "Solution's mass", "kg", solved.masses_kg if solved and solved.masses_kg is not None else [], 1
        ),
    ]
    return FlightTable("Itinerary" + ", beside its solution's" * bool(solved), columns)


def _launch(navigation: Navigation) -> FlightTable:
    launch = navigation.launch
    columns = [
        _times("Date", [launch.epoch_s]),
        _figures("C3", "km²/s²", [launch.c3_km2_s2], 4),
        _figures("Right ascension", "°", [launch.right_ascension_deg], 3),
        _figures("Declination", "°", [launch.declination_deg], 3),
    ]
    return FlightTable("Launch asymptote, on the equator of J2000", columns)


def _periapses(navigation: Navigation) -> FlightTable:
    rows = navigation.periapses
    columns = [
        Column("Event", "", [f"{row.encounter:>2} {row.body.title()}" for row in rows]),
        _times("Periapsis", (row.epoch_s for row in rows)),
        _figures("Altitude", "km", (row.altitude_km for row in rows), 1),
        _figures("v∞", "km/s", (row.vinf_km_s for row in rows), 4),
        _figures("B·T", "km", (row.b_dot_t_km for row in rows), 1),
        _figures("B·R", "km", (row.b_dot_r_km for row in rows), 1),
        _figures("Shadow", "min", (row.shadow_s / 60 for row in rows), 1),
        _figures("Umbra", "min", (row.umbra_s / 60 for row in rows), 1),
    ]
    return FlightTable("Periapses, with T in the ecliptic of J2000", columns)


def _thrust_arcs(navigation: Navigation) -> FlightTable:
    rows = navigation.thrust_arcs
    columns = [
        Column("Leg", "", [str(row.leg) for row in rows]),
        _times("Start", (row.start_s for row in rows)),
        _times("End", (row.end_s for row in rows)),
        _figures("Length", "days", ((row.end_s - row.start_s) / DAY_S for row in rows), 2),
        _figures("Mean throttle", "", (row.throttle for row in rows), 3),
        _figures("Propellant", "kg", (row.propellant_kg for row in rows), 2),
    ]
    return FlightTable("Thrust arcs", columns)


def _burns(navigation: Navigation) -> FlightTable:
    rows = navigation.burns
    dv_m_s = 1e3 * np.reshape([row.dv_km_s for row in rows], (-1, 3))
    columns = [
        _times("Date", (row.epoch_s for row in rows)),
        _figures("Δv", "m/s", lengths(dv_m_s), 2),
        *(_figures(axis, "m/s", part, 2) for axis, part in zip("xyz", dv_m_s.T)),
        _figures("Mass before", "kg", (row.mass_before_kg for row in rows), 1),
    ]
    return FlightTable("Chemical burns, in ECLIPJ2000", columns)
