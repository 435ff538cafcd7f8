"""Reads dates as each country writes them.

Most forms, such as 2024-12-31 or 31-Dec-24, can be read in only one way. A *numeric*
date, such as 03/04/2024, needs an order of day and month, and one order holds for the
whole table.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta

from tailwatch.days.clock import latest_today
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import SPREADSHEET_EPOCH, Column
from tailwatch.reading.times import (
    TimeOfDay,
    in_zone,
    moved_midnights,
    split_time,
    time_doubt,
    time_of,
)
from tailwatch.remedies import Step
from tailwatch.schemas.submissions import Options

MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
ORDERS = ("dmy", "mdy", "ymd")

_LONGEST_DATE = 80
_MATLAB_DAYS_AHEAD = 366  # by which its day numbers are ahead of Python's
_MILLISECONDS_A_DAY = 86_400_000

# All of these patterns are matched against text in lower case.

# A weekday before a date: "tue ", "tuesday, ".
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
# "03/04/2024", "3-4-24", "3. 4. 2024." The second group is the separator.
_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\.?")
# "2024-12-31", "2024/1/5". The second group is the separator.
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
# "20241231", "20241231.0".
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[.,]0+)?")
# A spreadsheet's serial number: "45657", "45657.00".
_SERIAL = re.compile(r"(\d{5})(?:[.,]0+)?")
# MATLAB's day number: "739617".
_MATLAB_SERIAL = re.compile(r"7[0-4]\d{4}")
# What may be either kind of day number, or just as well an amount: "45657", "739617.0".
_SERIAL_OR_AMOUNT = re.compile(r"\d{5,6}(?:[.,]0+)?")
# Milliseconds since 1970, as in pandas' JSON: "1735603200000".
_MILLISECONDS = re.compile(r"\d{12,13}")
# "31-dec-24", "31st december, 2024", "31dec2024".
_DAY_THEN_MONTH_NAME = re.compile(
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*"
    r"(?P<year>\d{4}|\d\d)"
)
# "december 31, 2024", "dec. 31st 24".
_MONTH_NAME_THEN_DAY = re.compile(
    r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+"
    r"(?P<year>\d{4}|\d\d)"
)


def looks_like_date(cell: object) -> bool:
    """Return whether a cell is clearly a date, without a header to say so.

    A spreadsheet's serial number is not, since it cannot be told from an amount.
    """
    if isinstance(cell, date):
        return True
    if not isinstance(cell, str | int) or len(str(cell)) < 6:
        return False
    text, _ = _text_and_time(cell)
    if _SERIAL_OR_AMOUNT.fullmatch(text):
        return False
    day = _unambiguous_date(text, SPREADSHEET_EPOCH)
    if day is not None and 1900 <= day.year <= 2200:
        return True
    return bool(_NUMERIC.fullmatch(text))


def read_dates(
    column: Column, epoch: date, options: Options, faults: Faults
) -> tuple[list[date | None], str | None]:
    """Return the column's dates, and the order in which its numeric dates were read.

    A cell that cannot be read gives None, and a fault.
    """
    # Each distinct cell is parsed once, since every portfolio repeats the same dates.
    texts = {}
    times = {}
    for cell in set(column.cells):
        texts[cell], times[cell] = _text_and_time(_as_timestamp(cell))
    date_by_text = {text: _unambiguous_date(text, epoch) for text in texts.values()}
    numeric = _numeric_matches(texts)

    order = None
    if numeric:
        order = options.date_order or _settle_order(numeric)
        if order:
            for text, match in numeric.items():
                date_by_text[text] = _date_in_order(match, order)
        else:
            row, cell = next(
                (row, cell) for row, cell in _numbered(column) if texts[cell] in numeric
            )
            _add_ambiguous_order(row, cell, faults)

    as_written = {}
    for cell, text in texts.items():
        day = date_by_text[text]
        if day:
            as_written[cell] = day
    days = _local_days(column, as_written, times, options.time_zone, faults)
    dates = list(map(days.get, column.cells))
    for row, cell, day in zip(column.rows, column.cells, dates, strict=True):
        # Numeric dates that have no order share the one fault above.
        if day is None and (order or texts[cell] not in numeric):
            message = _why_no_date(cell, texts[cell], order)
            remedy = "Write it like 2024-12-31, or remove the row."
            faults.add(row, "date", cell, message, remedy)
    return dates, order


def _numbered(column: Column) -> Iterator[tuple[int, object]]:
    """Pair each of the column's cells with the number of its row."""
    return zip(column.rows, column.cells, strict=True)


def _text_and_time(cell: object) -> tuple[str, TimeOfDay]:
    """Return a cell's date as plain lower-case text, and its time of day."""
    if isinstance(cell, datetime):
        return str(cell.date()), time_of(cell)
    words = str(cell)[:_LONGEST_DATE].lower().split()
    # A spreadsheet marks a cell as text with an apostrophe.
    return split_time(_WEEKDAY.sub("", " ".join(words).removeprefix("'")))


def _as_timestamp(cell: object) -> object:
    """Return milliseconds since 1970 as a time in UTC, and any other cell unchanged.

    Only a column that is known to hold dates is read so, since an amount can be as
    long. Whole days are left alone, because they are plain dates.
    """
    text = str(cell)
    if _MILLISECONDS.fullmatch(text) and int(text) % _MILLISECONDS_A_DAY:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=int(text))
    return cell


def _unambiguous_date(text: str, epoch: date) -> date | None:
    """Return the date in a text that can be read in only one way, or else None."""
    match = _YEAR_FIRST.fullmatch(text)
    if match:
        return _date_with_century(*match.group(1, 3, 4))
    match = _COMPACT.fullmatch(text)
    if match:
        return _date_with_century(*match.groups())
    match = _SERIAL.fullmatch(text)
    if match:
        return epoch + timedelta(days=int(match[1]))
    if _MATLAB_SERIAL.fullmatch(text):
        return date.fromordinal(int(text) - _MATLAB_DAYS_AHEAD)
    if _MILLISECONDS.fullmatch(text) and int(text) % _MILLISECONDS_A_DAY == 0:
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    match = _DAY_THEN_MONTH_NAME.fullmatch(text) or _MONTH_NAME_THEN_DAY.fullmatch(text)
    if match:
        for number, month in enumerate(MONTHS, start=1):
            if month.startswith(match["month"]):
                return _date(int(match["year"]), number, int(match["day"]))
    return None


def _date_with_century(year: str, month: str, day: str) -> date | None:
    """Return a date whose year is written in full, so that "0024" is not 2024."""
    if int(year) < 100:
        return None
    return _date(int(year), int(month), int(day))


def _date(year: int, month: int, day: int) -> date | None:
    """Return the date, or None if there is none. Two digits mean 1970 to 2069."""
    if year < 70:
        year += 2000
    elif year < 100:
        year += 1900
    try:
        return date(year, month, day)
    except ValueError:
        return None


def _numeric_matches(texts: Mapping[object, str]) -> dict[str, re.Match[str]]:
    """Return those of the cells' texts that are numeric dates, each with its match."""
    matches = {}
    for text in texts.values():
        match = _NUMERIC.fullmatch(text)
        if match:
            matches[text] = match
    return matches


def _date_in_order(match: re.Match[str], order: str) -> date | None:
    """Return a numeric date as read in an order such as "dmy", if it is valid so."""
    parts = dict(zip(order, match.group(1, 3, 4), strict=True))
    return _date(int(parts["y"]), int(parts["m"]), int(parts["d"]))


def _settle_order(numeric: Mapping[str, re.Match[str]]) -> str | None:
    """Return "dmy" or "mdy", whichever makes more of the numeric dates valid.

    Return None if two orders read them all, and differently.
    """
    valid = {}
    for order in ORDERS:
        days = [_date_in_order(match, order) for match in numeric.values()]
        valid[order] = [day for day in days if day]
    best = max(("dmy", "mdy"), key=lambda order: len(valid[order]))
    if len(valid[best]) < len(numeric):
        return best  # the faults will show which cells do not fit

    both_fit = len(valid["mdy"]) == len(valid["dmy"])
    # Nobody puts the month first with dots.
    is_dotted = all(match[2] == "." for match in numeric.values())
    if both_fit and valid["mdy"] != valid["dmy"] and not is_dotted:
        return None
    if len(valid["ymd"]) == len(numeric) and _is_likelier(valid["ymd"], valid[best]):
        return None
    return best


def _is_likelier(year_first: Sequence[date], year_last: Sequence[date]) -> bool:
    """Return whether the same cells make likelier dates with the year first.

    24/12/02 and 24/12/03 could be days of December 2024, or Christmas Eves. The
    likelier dates lie closer together, or else are later, but are not in the future.
    """
    if max(year_first) > latest_today():
        return False
    span = max(year_first) - min(year_first)
    other_span = max(year_last) - min(year_last)
    if span == other_span:
        return max(year_first) > max(year_last)
    return span < other_span


def _add_ambiguous_order(row: int, cell: object, faults: Faults) -> None:
    """Add the fault that asks for the order of day and month."""
    message = "The dates are ambiguous: nothing in the file tells day from month."
    step = Step(option="date_order", values=list(ORDERS))
    faults.add(row, "date", cell, message, f"Say which with {step}.", step)


def _why_no_date(cell: object, text: str, order: str | None) -> str:
    """Return the message for a cell that could not be read as a date."""
    if cell is None or not text:
        return "The date is missing."
    if _NUMERIC.fullmatch(text):
        return f"This is not a date in the order {order}, which the file uses."
    return "This is not a date."


def _local_days(
    column: Column,
    days: Mapping[object, date],
    times: Mapping[object, TimeOfDay],
    zone: str | None,
    faults: Faults,
) -> dict[object, date]:
    """Return each cell's day in the desk's zone, and add a fault if it is in doubt."""
    local_days = dict(days)
    local_times = {cell: times[cell] for cell in days}
    if zone:
        for cell, day in days.items():
            local_days[cell], local_times[cell] = in_zone(day, times[cell], zone)

    timed = {cell for cell in days if times[cell].minutes}
    if timed:
        doubt = time_doubt(local_times.values(), local_days.values(), zone)
    elif zone and local_days != days:
        doubt = moved_midnights(zone)
    else:
        doubt = None
    if doubt:
        in_doubt = timed or days.keys()
        row, cell = next(pair for pair in _numbered(column) if pair[1] in in_doubt)
        faults.add(row, "date", cell, doubt.message, doubt.remedy, doubt.step)
    return local_days
