"""A table of osculating elements from JPL Horizons, in its plain or its CSV layout."""

import re
from functools import partial

from lgaframe.astro.epochs import epoch_s
from lgaframe.mission.orbit_files.entries import Entry, OrbitKeys, number

START, END = "$$SOE", "$$EOE"
SIGNS = (START, "JPL/HORIZONS", "Target body name")
"""A line with any of these shows that a file is from Horizons."""
SHAPE = {"EC": "e", "IN": "i_deg", "OM": "node_deg", "W": "peri_deg", "TA": "true_anomaly_deg"}
"""Each of these symbols gives this key. The true anomaly suits every conic."""
ECLIPTIC_FRAMES = ("Ecliptic of J2000.0", "ICRF/J2000.0, Ecliptic and Mean Equinox of Reference Epoch")
"""Horizons has named the ecliptic of J2000 in both of these ways."""


def entry(text: str, epoch: object) -> Entry:
    """Return the table's target, on the orbit of its only row, or of the row that is nearest to `epoch`."""
    header, _, rest = text.partition(START)
    table, is_whole, rest = rest.partition(END)
    if not is_whole:
        raise ValueError(f"has no table between {START} and {END}. Save all of Horizons' osculating elements")
    if START in rest:
        raise ValueError("has several tables from Horizons. Save each in a file of its own")
    _check_settings(header)
    return Entry((_setting(header, "Target body name"),), partial(_orbit, header, table, epoch))


def _setting(header: str, name: str) -> str:
    found = re.search(rf"^\s*{name}\s*:([^{{\n]*)", header, re.MULTILINE)
    return found[1].strip() if found else ""


def _check_settings(header: str) -> None:
    frame = ", ".join(
        filter(None, (_setting(header, name) for name in ("Reference frame", "Coordinate syste?m")))
    )
    kind, centre = _setting(header, "Output type"), _setting(header, "Center body name")
    units = _setting(header, "Output units")
    scale = "".join(re.findall(r"^\s*JD([A-Z]+)\b", header, re.M)[:1])
    checks = (
        ("type of table", kind, "osculating elements" in kind, "osculating elements (EPHEM_TYPE=ELEMENTS)"),
        ("centre", centre, centre == "Sun (10)", "the Sun's centre (CENTER='500@10')"),
        (
            "frame",
            frame,
            frame in ECLIPTIC_FRAMES,
            "the ecliptic of J2000 (REF_PLANE=ECLIPTIC, REF_SYSTEM=ICRF)",
        ),
        ("unit", units, re.match(r"(AU-D|KM-S|KM-D), deg", units), "au or km, with degrees (OUT_UNITS=AU-D)"),
        ("time scale", scale, scale in ("TDB", "CT"), "Julian dates in TDB"),
    )
    for what, stated, is_right, wanted in checks:
        if not is_right:
            found = f'its {what} is "{stated}"' if stated else f"its header states no {what}"
            raise ValueError(f"{found}. Ask Horizons for {wanted}, and save the whole answer")


def _rows(header: str, table: str) -> list[dict[str, str]]:
    """Return the text of each row by its symbols, with its Julian date as `JD`."""
    if headings := re.search(r"^\s*JD[A-Z]+\s*,(.*)", header, re.MULTILINE):
        symbols = ["JD", *map(str.strip, headings[1].split(","))]
        return [dict(zip(symbols, line.split(","))) for line in table.splitlines() if line.strip()]
    _, *parts = re.split(r"^\s*(\d+\.\d*) = ", table, flags=re.MULTILINE)
    return [
        dict(re.findall(r"(\w+) *= *(\S+)", row)) | {"JD": date} for date, row in zip(parts[::2], parts[1::2])
    ]


def _orbit(header: str, table: str, epoch: object) -> OrbitKeys:
    rows = {f"JD {number(row['JD'], 'a Julian date'):.9f} TDB": row for row in _rows(header, table)}
    if not rows:
        raise ValueError(f"there are no rows of elements after {START}")
    date, *later = rows
    if epoch is not None:
        wanted_s = epoch_s(epoch)
        date = min(rows, key=lambda each: abs(epoch_s(each) - wanted_s))
    elif later:
        raise ValueError(
            f"there are {len(rows)} rows, from {date} to {later[-1]}. Give epoch, a date near the "
            "encounter, and the nearest row is taken"
        )
    size = "q_au" if _setting(header, "Output units").startswith("AU") else "q_km"
    symbols = SHAPE | {"QR": size}
    keys: OrbitKeys = {key: number(rows[date].get(symbol, ""), symbol) for symbol, key in symbols.items()}
    return keys | {"epoch": date}
