"""JPL's Small-Body Database: the JSON of one object, and the JSON or CSV of a query.

Its elements are heliocentric and ecliptic, in au and degrees, with Julian dates in TDB.
"""

import csv
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from lgaframe.mission.orbit_files.entries import Entry, OrbitKeys, name_filter, number
from lgaframe.mission.sheets import NO_VALUE, SEPARATORS
from lgaframe.options import plain_key

SHAPE = {"e": "e", "i": "i_deg", "om": "node_deg", "w": "peri_deg"}
"""Each of these fields gives this key."""
NAMES = ("full_name", "pdes", "name", "spkid")
UNITS = {"a": "au", "q": "au", "i": "deg", "om": "deg", "w": "deg", "ma": "deg"}
NEAR_PARABOLIC = 0.9
"""Above this eccentricity q and tp are preferred, since a and the mean anomaly lose their digits."""
ROUNDED_DECIMALS = 3
"""If no angle of the orientation has more decimals than this, the elements were rounded for display."""


def json_entries(saved: Mapping[str, Any]) -> Iterator[Entry]:
    """Yield the one object of the look-up API's answer, or each of the query API's."""
    if "fields" in saved:
        fields = [plain_key(field) for field in saved["fields"]]
        yield from (_entry(dict(zip(fields, row))) for row in saved.get("data", ()))
        return
    orbit, about = saved["orbit"], saved.get("object", {})
    for element in orbit["elements"]:
        name, unit = element["name"], element.get("units")
        if name in UNITS and unit and unit.lower() != UNITS[name]:
            raise ValueError(f'{name} is in "{unit}", where the Small-Body Database gives {UNITS[name]}')
    fields_of_one = {element["name"]: element["value"] for element in orbit["elements"]}
    names = {"full_name": about.get("fullname"), "pdes": about.get("des"), "spkid": about.get("spkid")}
    yield _entry(fields_of_one | names | {key: orbit.get(key) for key in ("epoch", "equinox")})


def separator_of(line: str) -> str | None:
    """Return what separates the cells if a line is the headings of a query, or else None."""
    return next((each for each in SEPARATORS if {"e", "om"} <= set(map(plain_key, line.split(each)))), None)


def csv_entries(headings: str, lines: Iterable[str], wanted: str | None) -> Iterator[Entry]:
    """Yield the objects that may have the wanted name, from the lines below a query's headings."""
    rows_of = partial(csv.reader, delimiter=separator_of(headings) or ",", skipinitialspace=True)
    fields = [plain_key(cell) for cell in next(rows_of([headings]))]
    may_name = name_filter(wanted)
    if repeated := [field for field in fields if field and fields.count(field) > 1]:
        raise ValueError(f'two columns are headed "{repeated[0]}". Remove one')
    named = [index for index, field in enumerate(fields) if field in NAMES]
    if wanted and not named:
        raise ValueError(f"has no column to find an object by. Add one of: {', '.join(NAMES)}")
    for row in rows_of(line for line in lines if may_name(line) and line != headings and line[:1] != "#"):
        is_named = may_name(" ".join(row[index] for index in named if index < len(row)))
        if is_named and sum(map(bool, row)) > 1:  # A lone cell is a note.
            is_whole = len(row) >= len(fields) - fields.count("") and not any(row[len(fields) :])
            yield _entry(dict(zip(fields, row)), is_whole)


def _entry(fields: Mapping[str, Any], is_whole: bool = True) -> Entry:
    names = tuple(str(fields.get(name) or "") for name in NAMES)
    return Entry(names, partial(_orbit, fields, is_whole))


def _orbit(fields: Mapping[str, Any], is_whole: bool) -> OrbitKeys:
    if not is_whole:
        raise ValueError(
            "its row does not have one cell for each heading. Is it cut short, or split wrongly?"
        )
    given = {
        name: text for name, cell in fields.items() if (text := str(cell).strip()).lower() not in NO_VALUE
    }
    if (equinox := given.get("equinox", "J2000")).upper() not in ("J2000", "J2000.0", "2000"):
        raise ValueError(f'its equinox is "{equinox}". Save elements in the ecliptic of J2000')

    def value(name: str) -> float:
        if name not in given:
            raise ValueError(f"it has no {name}. Save e, i, om and w, with a, ma and epoch, or with q and tp")
        has_decimal_comma = given[name].count(",") == 1 and "." not in given[name]
        return number(given[name].replace(",", ".") if has_decimal_comma else given[name], name)

    keys: OrbitKeys = {key: value(name) for name, key in SHAPE.items()}
    if all(round(value(name), ROUNDED_DECIMALS) == value(name) for name in ("i", "om", "w")):
        warnings.warn(
            f"the elements of {_entry(fields).label} are rounded, which can misplace it by a million km. "
            "Save them from the Small-Body Database with full precision (full-prec=true)",
            stacklevel=1,
        )
    has_anomaly = "ma" in given and ("epoch" in given or "epoch_mjd" in given)
    by_periapsis = "tp" in given and (value("e") > NEAR_PARABOLIC or not has_anomaly)
    size = "q" if "q" in given and (by_periapsis or "a" not in given) else "a"
    keys[f"{size}_au"] = value(size)
    if by_periapsis:
        return keys | {"periapsis_date": f"JD {value('tp'):.9f} TDB"}
    count, field = ("MJD", "epoch_mjd") if "epoch_mjd" in given and "epoch" not in given else ("JD", "epoch")
    return keys | {"mean_anomaly_deg": value("ma"), "epoch": f"{count} {value(field):.9f} TDB"}
