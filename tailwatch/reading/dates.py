"""Dates as each country writes them. One order of day and month holds for the whole file."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from tailwatch.days.clock import latest_today
from tailwatch.reading.records import Faults

SPREADSHEET_EPOCH = date(1899, 12, 30)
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
ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where year, month and day stand

# Any other time of day is refused: in another time zone it may belong to another date.
_MIDNIGHT = re.compile(
    r"(?:t|,? +)(?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? ?am) ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")
_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\.?")


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        cell = cell.date() if cell.time() == time() else cell
    text = " ".join(str(cell)[:80].lower().split()).removeprefix("'")
    return _WEEKDAY.sub("", _MIDNIGHT.sub("", text))


def _date(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year + (0 if year >= 100 else 1900 if year >= 70 else 2000), month, day)
    return None


def _month(name: str) -> int:
    return next((number for number, month in enumerate(MONTHS, start=1) if month.startswith(name)), 0)


def _unambiguous(text: str, epoch: date) -> date | None:
    if match := re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|(\d{4})(\d\d)(\d\d)(?:[.,]0+)?", text):
        year, month, day = (int(part) for part in match.groups() if part and part.isdigit())
        return _date(year, month, day) if year >= 100 else None
    if match := re.fullmatch(r"(\d{5})(?:[.,]0+)?", text):
        return epoch + timedelta(days=int(match[1]))
    if match := re.fullmatch(r"(\d\d?)(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d\d)", text):
        return _date(int(match[3]), _month(match[2]), int(match[1]))
    if match := re.fullmatch(r"([a-z]{3,9})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)", text):
        return _date(int(match[3]), _month(match[1]), int(match[2]))
    return None


def _in_order(match: re.Match[str], order: str) -> date | None:
    parts = int(match[1]), int(match[3]), int(match[4])
    return _date(*(parts[place] for place in ORDERS[order]))


def _settle_order(numeric: Mapping[str, re.Match[str]]) -> str | None:
    """The order under which most are dates. None if two orders read them all, and differently."""
    readings = {order: [_in_order(match, order) for match in numeric.values()] for order in ORDERS}
    valid = {order: [day for day in days if day] for order, days in readings.items()}
    best = max(("dmy", "mdy"), key=lambda order: len(valid[order]))
    if len(valid[best]) < len(numeric):
        return best  # the faults will show which cells do not fit
    dotted = all(match[2] == "." for match in numeric.values())  # nobody puts the month first with dots
    if len(valid["mdy"]) == len(valid["dmy"]) and valid["mdy"] != valid["dmy"] and not dotted:
        return None
    # 24/12/02, 24/12/03 could be days of December 2024, or Christmas Eves.
    spans = [max(days) - min(days) for days in (valid["ymd"], valid[best]) if len(days) == len(numeric)]
    if len(spans) < 2 or max(valid["ymd"]) > latest_today():
        return best
    likelier = spans[0] < spans[1] or (spans[0] == spans[1] and max(valid["ymd"]) > max(valid[best]))
    return None if likelier else best


def read_dates(
    cells: Sequence[object], rows: Sequence[int], order: str | None, epoch: date, faults: Faults
) -> tuple[list[date | None], str | None]:
    """The dates, with None where one is at fault, and the order used for forms such as 03/04/2024."""
    texts = {cell: _text(cell) for cell in set(cells)}
    numeric = {text: match for text in texts.values() if (match := _NUMERIC.fullmatch(text))}
    order = (order or _settle_order(numeric)) if numeric else None
    known = {text: _unambiguous(text, epoch) for text in texts.values()}
    if order:
        known |= {text: _in_order(match, order) for text, match in numeric.items()}
    elif numeric:
        row, cell = next((row, cell) for row, cell in zip(rows, cells, strict=True) if texts[cell] in numeric)
        message = "The dates are ambiguous: nothing in the file tells day from month."
        faults.add(
            row, "date", cell, message, "Say which with date_order=dmy, date_order=mdy or date_order=ymd."
        )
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
    return dates, order


def _complaint(cell: object, text: str, order: str | None) -> str:
    if cell is None or not text:
        return "The date is missing."
    if re.search(r"\d:\d\d", text):
        return "The date has a time of day other than midnight."
    return (
        f"This is not a date in the order {order}, which the file uses."
        if _NUMERIC.fullmatch(text)
        else "This is not a date."
    )
