"""Reads the time of day beside a date, and decides whether it leaves the day in doubt.

A P&L belongs to a day in the desk's own time zone. Midnight in Singapore is 16:00 of
the day before in UTC, so the date in a timestamp need not be that day.
"""

import calendar
import re
from collections.abc import Collection
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tailwatch.remedies import Step

# A time after a date, in lower case: " 17:30", "t00:00:00.000z", ", 5:30 pm",
# " 17:30:00+01:00".
_TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::\d\d(?:[.,]\d+)?)?"  # seconds
    r" ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?$"
)
_NAMES_OF_UTC = ("UTC", "GMT")
_MONDAY_TO_FRIDAY = set(range(calendar.SATURDAY))
_WRITE_THE_DAY = "Write the day of the P&L alone, like 2024-12-31."


class TimeOfDay(NamedTuple):
    """The time that a cell gives beside its date. A plain date has the defaults."""

    minutes: int = 0  # since midnight
    offset: timedelta | None = None  # from UTC, if the cell states one
    in_utc: bool = False  # and so says nothing of where the desk is


class TimeDoubt(NamedTuple):
    """Why the times of day put a column's dates in doubt, and what would settle it."""

    message: str
    remedy: str = _WRITE_THE_DAY
    step: Step | None = None


def time_of(moment: datetime) -> TimeOfDay:
    """Return the time of a cell that is a timestamp. London in winter is not UTC."""
    zone_name = str(moment.tzinfo).removeprefix("Etc/")
    minutes = 60 * moment.hour + moment.minute
    return TimeOfDay(minutes, moment.utcoffset(), zone_name in _NAMES_OF_UTC)


def split_time(text: str) -> tuple[str, TimeOfDay]:
    """Return a lower-case text without the time at its end, and that time."""
    match = _TIME.search(text)
    if match is None:
        return text, TimeOfDay()
    hour = int(match["hour"])
    if match["half"]:
        hour %= 12
    if match["half"] == "pm":
        hour += 12
    offset = None
    if match["zone"]:
        offset = timedelta(
            hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0)
        )
        if match["sign"] == "-":
            offset = -offset
    minutes = 60 * hour + int(match["minute"])
    return text[: match.start()], TimeOfDay(minutes, offset, offset == timedelta(0))


def in_zone(day: date, time: TimeOfDay, zone: str) -> tuple[date, TimeOfDay]:
    """Return a day and time as the clocks of a zone show them.

    A time that states no offset is local already. A date at the very end of the
    calendar is not moved either, and is refused later.
    """
    if time.offset is None or day.year in (date.min.year, date.max.year):
        return day, time
    midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
    moment = midnight + timedelta(minutes=time.minutes) - time.offset
    local = moment.astimezone(ZoneInfo(zone))
    return local.date(), time_of(local)._replace(in_utc=False)


def moved_midnights(zone: str) -> TimeDoubt:
    """Return the doubt about midnights that the sender's zone puts on other days."""
    return TimeDoubt(
        "These times are all midnight, which usually stands for a plain date, "
        f"but in {zone} they fall on another day.",
        f"{_WRITE_THE_DAY} Or name no time zone, to keep the dates as they stand.",
    )


def time_doubt(
    times: Collection[TimeOfDay], days: Collection[date], zone: str | None
) -> TimeDoubt | None:
    """Return why these times put the days in doubt, or None if they do not.

    The times are already in `zone`, if the sender named one. Midnight throughout is a
    way to write dates. A local closing time is harmless too, even if summer time moves
    it by an hour. Any other time in UTC is on another day somewhere, so it is taken
    only if the days fill Monday to Friday, which a shift would spoil.
    """
    minutes = {time.minutes for time in times}
    if not any(minutes):
        return None
    weekdays = {day.weekday() for day in days}
    states_offsets = all(time.offset is not None for time in times)
    in_utc = any(time.in_utc for time in times)
    is_one_time = max(minutes) - min(minutes) <= 60 and 0 not in minutes

    if in_utc and not (is_one_time and weekdays == _MONDAY_TO_FRIDAY):
        return _asking_for_zone(
            "This time is in UTC, and may be on another day where the desk is."
        )
    if not is_one_time:
        return TimeDoubt(
            "The time of day differs between rows, so it is not one closing time."
        )
    if (zone and states_offsets) or not _may_be_midnight(minutes, weekdays):
        return None
    message = (
        "This time of day may be midnight in another time zone, "
        "where the date is a day later."
    )
    if states_offsets:
        return _asking_for_zone(message)
    return TimeDoubt(message)


def _may_be_midnight(minutes: set[int], weekdays: set[int]) -> bool:
    """Return whether the times look like the midnights of a zone further east.

    Such a midnight moves Monday to Sunday, and leaves no Friday.
    """
    if calendar.FRIDAY in weekdays:
        return False
    late_on_the_hour = any(time >= 22 * 60 and time % 60 == 0 for time in minutes)
    return calendar.SUNDAY in weekdays or late_on_the_hour


def _asking_for_zone(message: str) -> TimeDoubt:
    """Return a doubt that the name of the desk's time zone would settle."""
    step = Step(option="time_zone", values=["ZONE"])
    remedy = (
        f"Name the desk's time zone, such as Asia/Singapore or UTC, with {step}. "
        "Or write the day of the P&L alone."
    )
    return TimeDoubt(message, remedy, step)
