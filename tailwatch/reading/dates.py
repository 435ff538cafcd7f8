"""Dates as each country writes them. One order of day and month holds for the whole file."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from tailwatch.days.clock import latest_today
from tailwatch.reading.faults import Faults
from tailwatch.reading.grid import SPREADSHEET_EPOCH
from tailwatch.remedies import Step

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
ORDERS = {
    "dmy": (2, 1, 0),
    "mdy": (2, 0, 1),
    "ymd": (0, 1, 2),
}  # where year, month and day stand

_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_MATLAB_DAYS = 366  # by which its day numbers are ahead of Python's
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\.?")


def _text_and_time(cell: object) -> tuple[str, int]:
    """The date as plain text, and its time of day in minutes."""
    if isinstance(cell, datetime):
        return str(cell.date()), 60 * cell.hour + cell.minute
    text, minutes = (
        _WEEKDAY.sub("", " ".join(str(cell)[:80].lower().split()).removeprefix("'")),
        0,
    )
    if clock := _TIME.search(text):
        hour = (
            int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        )
        text, minutes = text[: clock.start()], 60 * hour + int(clock[2])
    return text, minutes


def looks_like_date(cell: object) -> bool:
    """Without a header to say so. A spreadsheet's serial number cannot be told from an amount."""
    if isinstance(cell, date):
        return True
    if not isinstance(cell, str | int) or len(str(cell)) < 6:
        return False
    text = _text_and_time(cell)[0]
    if re.fullmatch(r"\d{5,6}(?:[.,]0+)?", text):
        return False
    day = _unambiguous(text, SPREADSHEET_EPOCH)
    return bool(_NUMERIC.fullmatch(text)) or (
        day is not None and 1900 <= day.year <= 2200
    )


def _date(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(
            year + (0 if year >= 100 else 1900 if year >= 70 else 2000), month, day
        )
    return None


def _month(name: str) -> int:
    return next(
        (
            number
            for number, month in enumerate(MONTHS, start=1)
            if month.startswith(name)
        ),
        0,
    )


def _unambiguous(text: str, epoch: date) -> date | None:
    if match := re.fullmatch(
        r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?", text
    ):
        year, month, day = (
            int(part) for part in match.groups() if part and part.isdigit()
        )
        return _date(year, month, day) if year >= 100 else None
    if match := re.fullmatch(r"(\d{5})(?:[.,]0+)?", text):
        return epoch + timedelta(days=int(match[1]))
    if re.fullmatch(r"7[0-4]\d{4}", text):
        return date.fromordinal(int(text) - _MATLAB_DAYS)
    if (
        re.fullmatch(r"\d{12,13}", text) and int(text) % 86_400_000 == 0
    ):  # milliseconds, as in pandas' JSON
        return date(1970, 1, 1) + timedelta(milliseconds=int(text))
    if match := re.fullmatch(
        r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)", text
    ):
        return _date(int(match[3]), _month(match[2]), int(match[1]))
    if match := re.fullmatch(
        r"([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)", text
    ):
        return _date(int(match[3]), _month(match[1]), int(match[2]))
    return None


def _in_order(match: re.Match[str], order: str) -> date | None:
    parts = int(match[1]), int(match[3]), int(match[4])
    return _date(*(parts[place] for place in ORDERS[order]))


def _settle_order(numeric: Mapping[str, re.Match[str]]) -> str | None:
    """The order under which most are dates. None if two orders read them all, and differently."""
    readings = {
        order: [_in_order(match, order) for match in numeric.values()]
        for order in ORDERS
    }
    valid = {order: [day for day in days if day] for order, days in readings.items()}
    best = max(("dmy", "mdy"), key=lambda order: len(valid[order]))
    if len(valid[best]) < len(numeric):
        return best  # the faults will show which cells do not fit
    dotted = all(
        match[2] == "." for match in numeric.values()
    )  # nobody puts the month first with dots
    if (
        len(valid["mdy"]) == len(valid["dmy"])
        and valid["mdy"] != valid["dmy"]
        and not dotted
    ):
        return None
    # 24/12/02, 24/12/03 could be days of December 2024, or Christmas Eves.
    spans = [
        max(days) - min(days)
        for days in (valid["ymd"], valid[best])
        if len(days) == len(numeric)
    ]
    if len(spans) < 2 or max(valid["ymd"]) > latest_today():
        return best
    likelier = spans[0] < spans[1] or (
        spans[0] == spans[1] and max(valid["ymd"]) > max(valid[best])
    )
    return None if likelier else best


def read_dates(
    cells: Sequence[object],
    rows: Sequence[int],
    order: str | None,
    epoch: date,
    faults: Faults,
) -> tuple[list[date | None], str | None]:
    """The dates, with None where one is at fault, and the order used for forms such as 03/04/2024."""
    moments = {cell: _text_and_time(cell) for cell in set(cells)}
    texts = {cell: text for cell, (text, _) in moments.items()}
    numeric = {
        text: match for text in texts.values() if (match := _NUMERIC.fullmatch(text))
    }
    order = (order or _settle_order(numeric)) if numeric else None
    known = {text: _unambiguous(text, epoch) for text in texts.values()}
    if order:
        known |= {text: _in_order(match, order) for text, match in numeric.items()}
    elif numeric:
        row, cell = next(
            (row, cell)
            for row, cell in zip(rows, cells, strict=True)
            if texts[cell] in numeric
        )
        message = "The dates are ambiguous: nothing in the file tells day from month."
        step = Step(option="date_order", values=list(ORDERS))
        faults.add(row, "date", cell, message, f"Say which with {step}.", step)
    dates = [known[texts[cell]] for cell in cells]
    for row, cell, day in zip(rows, cells, dates, strict=True):
        if day is None and (order or texts[cell] not in numeric):
            faults.add(
                row,
                "date",
                cell,
                _complaint(cell, texts[cell], order),
                "Write it like 2024-12-31, or remove the row.",
            )
    times = {cell: minutes for cell, (text, minutes) in moments.items() if known[text]}
    if any(times.values()) and (
        doubt := _time_doubt(
            set(times.values()), {day.weekday() for day in dates if day}
        )
    ):
        row, cell = next(
            (row, cell)
            for row, cell in zip(rows, cells, strict=True)
            if times.get(cell)
        )
        faults.add(
            row, "date", cell, doubt, "Write the day of the P&L alone, like 2024-12-31."
        )
    return dates, order


def _time_doubt(minutes: set[int], weekdays: set[int]) -> str | None:
    """A closing time is harmless, even if summer time moves it. A midnight of another time zone is not."""
    if max(minutes) - min(minutes) > 60 or 0 in minutes:
        return "The time of day differs between rows, so it is not one closing time."
    on_friday, on_sunday = 4 in weekdays, 6 in weekdays
    late_on_the_hour = any(time >= 22 * 60 and time % 60 == 0 for time in minutes)
    if not on_friday and (on_sunday or late_on_the_hour):
        return "This time of day may be midnight in another time zone, where the date is a day later."
    return None


def _complaint(cell: object, text: str, order: str | None) -> str:
    if cell is None or not text:
        return "The date is missing."
    return (
        f"This is not a date in the order {order}, which the file uses."
        if _NUMERIC.fullmatch(text)
        else "This is not a date."
    )
