"""Reads dates as each country writes them.

Most forms, such as 2024-12-31 or 31-Dec-24, can be read in only one way. A *numeric*
date, such as 03/04/2024, needs an order of day and month, and one order holds for the
whole table.
"""

import calendar
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta

from tailwatch.days.clock import latest_today
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import SPREADSHEET_EPOCH, Column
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
# A time after a date: " 17:30", "t00:00:00.000z", ", 5:30 pm", " 17:30:00+01:00".
_TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::\d\d(?:[.,]\d+)?)?"  # seconds
    r" ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"  # the time zone
)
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
    minutes = {}
    for cell in set(column.cells):
        texts[cell], minutes[cell] = _text_and_time(cell)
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

    dates = [date_by_text[texts[cell]] for cell in column.cells]
    for row, cell, day in zip(column.rows, column.cells, dates, strict=True):
        # Numeric dates that have no order share the one fault above.
        if day is None and (order or texts[cell] not in numeric):
            message = _why_no_date(cell, texts[cell], order)
            remedy = "Write it like 2024-12-31, or remove the row."
            faults.add(row, "date", cell, message, remedy)
    times = {cell: minutes[cell] for cell in texts if date_by_text[texts[cell]]}
    _check_times(column, times, dates, faults)
    return dates, order


def _numbered(column: Column) -> Iterator[tuple[int, object]]:
    """Pair each of the column's cells with the number of its row."""
    return zip(column.rows, column.cells, strict=True)


def _text_and_time(cell: object) -> tuple[str, int]:
    """Return a cell's date as plain lower-case text, and its time of day in minutes."""
    if isinstance(cell, datetime):
        return str(cell.date()), 60 * cell.hour + cell.minute
    words = str(cell)[:_LONGEST_DATE].lower().split()
    # A spreadsheet marks a cell as text with an apostrophe.
    text = _WEEKDAY.sub("", " ".join(words).removeprefix("'"))
    time = _TIME.search(text)
    if time is None:
        return text, 0
    hour = int(time["hour"])
    if time["half"]:
        hour %= 12
    if time["half"] == "pm":
        hour += 12
    return text[: time.start()], 60 * hour + int(time["minute"])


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


def _check_times(
    column: Column,
    times: Mapping[object, int],
    dates: Sequence[date | None],
    faults: Faults,
) -> None:
    """Add a fault if the times of day, in minutes by cell, put the dates in doubt."""
    if not any(times.values()):
        return
    weekdays = {day.weekday() for day in dates if day}
    message = _time_doubt(set(times.values()), weekdays)
    if message:
        row, cell = next(
            (row, cell) for row, cell in _numbered(column) if times.get(cell)
        )
        remedy = "Write the day of the P&L alone, like 2024-12-31."
        faults.add(row, "date", cell, message, remedy)


def _time_doubt(minutes: set[int], weekdays: set[int]) -> str | None:
    """Return why these times of day put the dates in doubt, or None if they do not.

    A closing time is harmless, even if summer time moves it by an hour. A midnight of
    another time zone is not: it moves Monday to Sunday, and leaves no Friday.
    """
    if max(minutes) - min(minutes) > 60 or 0 in minutes:
        return "The time of day differs between rows, so it is not one closing time."
    if calendar.FRIDAY in weekdays:
        return None
    late_on_the_hour = any(time >= 22 * 60 and time % 60 == 0 for time in minutes)
    if calendar.SUNDAY in weekdays or late_on_the_hour:
        return (
            "This time of day may be midnight in another time zone, "
            "where the date is a day later."
        )
    return None
