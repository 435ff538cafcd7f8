"""The service's clock, in UTC."""

from datetime import UTC, date, datetime, time, timedelta


def now() -> datetime:
    """Return the time, in UTC."""
    return datetime.now(UTC)


def today() -> date:
    """Return today's date, in UTC."""
    return now().date()


def start_of_today() -> datetime:
    """Return the last midnight, in UTC."""
    return datetime.combine(today(), time.min, UTC)


def latest_today() -> date:
    """Return today's date in the time zone where the day begins first, UTC+14."""
    return (now() + timedelta(hours=14)).date()
