"""A table as a spreadsheet saves it: any separator, a title, empty rows, notes, and dates in any form."""

import csv
import difflib
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from lgaframe.astro.dates import in_one_order
from lgaframe.astro.epochs import SCALES, epoch_s, split_date_key
from lgaframe.astro.units import DAY_S
from lgaframe.errors import InputError
from lgaframe.files import FilePath, read_text
from lgaframe.mission.limits import MAX_TYPED_BYTES
from lgaframe.mission.typos import key_advice, keys_meant
from lgaframe.options import plain_key

SEPARATORS = ",;\t|"
NO_VALUE = ("", "-", "–", "—", "n/a", "#n/a", "na", "nan", "null", "none")
MIN_HEADING_LIKENESS = 0.74
"""A line with cells at least this like the required headings is taken for the line of headings."""
AXES = {"x", "y", "z"}
DATE_HEADING = r"date(?:_time)?(?:_(?:(?P<day_first>dd?_mm?_y+)|(?P<month_first>mm?_dd?_y+)|y+_mm?_dd?))?"
"""This matches `Date (MJD)` or `Date (dd/mm/yyyy UTC)`, once any count of days and time scale are gone."""
LEAVE_HEADING = r"(?:date_(?:of_)?)?(?:leave|leaves|leaving|depart|departs|departure)(?:_date)?(?=_|$)"
"""This matches the start of `leave_date`, `Departure (MJD)` or `Date of leaving`."""
GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
"""This matches a number whose thousands are set off by the first mark, and its decimals by the second."""


@dataclass(frozen=True)
class Sheet:
    """The headings and rows of a CSV file, as text."""

    headings: list[str]
    """Each heading is spelt as a plain key."""
    rows: list[list[str]]

    def cells(self, row: list[str]) -> dict[str, str]:
        """Return the cells of a row that hold a value, by heading."""
        return {key: cell for key, cell in zip(self.headings, row) if cell.lower() not in NO_VALUE}

    def overflows(self, row: list[str]) -> bool:
        """Say whether a number lies beyond the headings, as it does if a decimal comma has split a cell."""
        return any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row[len(self.headings) :])

    def heading_mistakes(self, known: Collection[str]) -> Iterator[str]:
        """Yield a line for each known heading that is repeated or seems to be misspelt."""
        absent = [key for key in known if key not in self.headings]
        for heading in dict.fromkeys(self.headings):
            if heading in known and self.headings.count(heading) > 1:
                yield f'two columns are headed "{heading}". Remove one'
            elif heading not in known and (advice := _heading_advice(heading, absent)):
                yield f'no column "{heading}". {advice}'


def read_sheet(path: FilePath, required: Collection[str]) -> Sheet:
    """Return the table below the first line that has the `required` headings, or else slips for them."""
    text = read_text(path, MAX_TYPED_BYTES)
    splits = [_lines(text, separator, path) for separator in SEPARATORS]
    for likeness in (1.0, MIN_HEADING_LIKENESS):
        for lines in splits:
            for index, line in enumerate(lines):
                if len(line) >= len(required) and all(_has(line, key, likeness) for key in required):
                    return _sheet_below(lines, index)
    raise InputError(f"{path}: has no line of headings. Begin it with: {','.join(required)}")


def find_sheet(path: FilePath, is_headings: Callable[[list[str]], bool]) -> Sheet | None:
    """Return the table below the first line whose cells, spelt as plain keys, pass a test."""
    text = read_text(path, MAX_TYPED_BYTES)
    for lines in (_lines(text, separator, path) for separator in SEPARATORS):
        for index, line in enumerate(lines):
            if is_headings([plain_key(cell) for cell in line]):
                return _sheet_below(lines, index)
    return None


def _sheet_below(lines: list[list[str]], index: int) -> Sheet:
    headings = [plain_key(cell) for cell in lines[index]]
    while not headings[-1]:
        headings.pop()
    return Sheet(headings, [row for row in lines[index + 1 :] if row != lines[index]])


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that a table's numbers show, or None if they show neither or both.

    `0,5` and `1.234,5` show a comma, but `1,234` shows nothing.
    """
    shown = set()
    for cell in cells:
        found = re.fullmatch(r"[-+]?[\d.,]*([.,])\d+(?:[eE][-+]?\d+)?", cell)
        if found and not re.fullmatch(GROUPED.format(re.escape(found[1]), "$"), cell):
            shown.add(found[1])
    return shown.pop() if len(shown) == 1 else None


def number_in(cell: str, mark: str | None) -> float:
    """Return a cell's number, in a table with this decimal mark. With none known, a comma is not guessed."""
    text = cell.replace("\u2212", "-")
    if mark is None and "," in text:
        raise ValueError(f'the comma in "{cell}" may mark decimals or thousands. Write it without a comma')
    decimals, thousands = (",", r"[.\s']") if mark == "," else (r"\.", r"[,\s']")
    if re.fullmatch(GROUPED.format(thousands, decimals), text):
        text = re.sub(thousands, "", text)
    if not re.fullmatch(rf"[-+]?(?:\d+{decimals}?\d*|{decimals}\d+)(?:[eE][-+]?\d+)?", text):
        raise ValueError(f'must be a number with no unit, not "{cell}"' if cell else "is empty")
    return float(text.replace(",", "."))


def _has(line: list[str], key: str, likeness: float) -> bool:
    """Say whether a line has a heading that starts with a word, as `Date (UTC)` starts with `date`."""
    words = {plain_key(cell).partition("_")[0] for cell in line}
    return key in words or (likeness < 1 and bool(difflib.get_close_matches(key, words, 1, likeness)))


def _heading_advice(heading: str, absent: list[str]) -> str | None:
    """Return what to write for a heading that seems meant for an absent one, or None for one of notes."""
    words = heading.split("_")
    if keys_meant(heading, absent):
        return key_advice(heading, absent)
    if keys_meant(words[0], absent):
        return key_advice(words[0], absent)
    # One component of a vector is no note, though its length may be.
    vectors = [key for key in absent if key.startswith(words[0]) and AXES & set(key.split("_"))]
    return key_advice(heading, vectors) if vectors and AXES & set(words) else None


def _lines(text: str, separator: str, path: FilePath) -> list[list[str]]:
    """Return the cells of each line, but for lines that are empty or begin with `# `."""
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        lines = [[cell.strip() for cell in line] for line in reader]
    except csv.Error as error:
        raise InputError(f"{path}: is not valid CSV: {error}") from None
    return [line for line in lines if any(line) and not line[0].startswith("# ")]


def with_one_date_column(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """Return a sheet whose first column of dates is headed `date` and reads alone, and any mistakes.

    Later columns of dates become notes, and must agree with the first to within a day.
    """
    columns = {at: dates for at in range(len(sheet.headings)) if (dates := _dates(sheet, at)) is not None}
    if not columns:
        return sheet, list(_unknown_forms(sheet))
    first, *later = columns
    renamed = {first: "date", **dict.fromkeys(later, "")}
    headings = [renamed.get(at, heading) for at, heading in enumerate(sheet.headings)]
    rows = [
        [date if at == first else cell for at, cell in enumerate(row)]
        for row, date in zip(sheet.rows, columns[first])
    ]
    mistakes = [line for at in later for line in _disagreements(columns[first], columns[at])]
    return Sheet(headings, rows), mistakes


def with_leave_column(sheet: Sheet) -> Sheet:
    """Return a sheet in which any column of the dates of leaving is headed `leave_date`, and reads alone.

    The other columns of dates help to show whether its days or its months come first.
    """
    headings = list(sheet.headings)
    rows = [row + [""] * (len(sheet.headings) - len(row)) for row in sheet.rows]
    others = [row[at] for at in range(len(headings)) if _dates(sheet, at) is not None for row in rows]
    for at, heading in enumerate(sheet.headings):
        if found := re.match(LEAVE_HEADING, heading):
            cells = [[cell] for cell in (*(row[at] for row in rows), *others)]
            dates = _dates(Sheet(["date" + heading[found.end() :]], cells), 0)
            for row, date in zip(rows, dates or ()):
                headings[at], row[at] = "leave_date", date
    return Sheet(headings, rows)


def _dates(sheet: Sheet, column: int) -> list[str] | None:
    """Return a column's cells, each with what its heading says of it, or None if it holds no dates."""
    stem, form = split_date_key(sheet.headings[column])
    if not (heading := re.fullmatch(DATE_HEADING, stem)):
        return None
    day_first = True if heading["day_first"] else False if heading["month_first"] else None
    cells = in_one_order((row[column] if column < len(row) else "" for row in sheet.rows), day_first)
    return [cell if cell.lower() in NO_VALUE else _in_form(cell, form) for cell in cells]


def _in_form(cell: str, form: str) -> str:
    """Add the heading's count of days and time scale, unless the cell repeats them."""
    return " ".join(cell if word == "{}" else word for word in form.split() if word not in cell.upper())


def _unknown_forms(sheet: Sheet) -> Iterator[str]:
    for heading in sheet.headings:
        if heading.startswith("date_"):
            yield (
                f'column "{heading}": a heading may add only JD, MJD, MJD2000, an order such as dd/mm/yyyy, '
                f"or a time scale ({', '.join(SCALES)}). Dates with no scale or offset are in UTC"
            )


def _disagreements(dates: list[str], others: list[str]) -> Iterator[str]:
    for number, (date, other) in enumerate(zip(dates, others), 1):
        with suppress(ValueError):  # A faulty date is reported with its row, and a note may hold anything.
            if abs(epoch_s(date) - epoch_s(other)) > DAY_S:
                yield f"encounter {number}, date: two columns disagree, with {date} and {other}. Remove one"
