"""What time it is."""

from datetime import UTC, date, datetime, timedelta


def now() -> datetime:
    return datetime.now(UTC)


def today() -> date:
    return now().date()


def latest_today() -> date:
    """Today, where the day begins first."""
    return (now() + timedelta(hours=14)).date()
