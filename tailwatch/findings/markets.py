"""Finds a country's calendar that owes days on which the desk's market was shut."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from tailwatch.days.calendars import Dates, business_days, coverage, is_country, markets
from tailwatch.days.columns import Days
from tailwatch.findings.dates import (
    FEWEST_HOLIDAYS,
    FITTED_SPAN,
    LIKELY_CALENDARS,
    empty_rows,
)
from tailwatch.findings.drafts import Context, DraftFinding

# More empty days than this share are no holidays.
MOST_HOLIDAYS = 1 / 8


def country_calendar(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Warn that a country is not its market, if days are missing under its calendar.

    The finding names the market whose holidays explain those days. If none does, it
    is made only if the days are as many as a market's own holidays might be.
    """
    country = context.calendar
    if country is None or not is_country(country):
        return
    is_empty = empty_rows(days)
    is_fitted = days.dates > np.datetime64(days.last - FITTED_SPAN)
    if context.past_due_from:
        is_fitted &= days.dates < np.datetime64(context.past_due_from)
    is_missing = is_fitted & is_empty & context.table.is_business_day
    missing = days.dates[is_missing]
    if not 0 < len(missing) <= MOST_HOLIDAYS * is_fitted.sum():
        return

    left_out = np.array(context.left_out, dtype="datetime64[D]")
    left_out = left_out[np.is_busday(left_out) & (left_out >= days.dates[is_fitted][0])]
    traded = np.union1d(days.dates[is_fitted & ~is_empty], left_out)
    market = _fitting_market(country, missing, traded)
    if market:
        remedy = (
            f"The rows fit the holidays of {market}. If the desk trades there, set the "
            f"calendar to {market}."
        )
    elif len(missing) >= FEWEST_HOLIDAYS:
        remedy = (
            "No known market's holidays explain them. If the market was shut, a "
            "supervisor can close those days."
        )
    else:
        return
    yield DraftFinding(
        "country_calendar",
        is_missing,
        f"The calendar {country} has public holidays, which are not a market's, and "
        "some of its business days have no figures",
        remedy,
    )


def _fitting_market(country: str, missing: Dates, traded: Dates) -> str | None:
    """Return the market whose business days are nearest to the `traded` days, if any.

    It must be shut on most of the `missing` days, and differ from the traded days at
    most half as often as the country does. Of two that fit alike, the likelier wins.
    """
    first: date = min(missing[0], traded[0]).item()
    last: date = max(missing[-1], traded[-1]).item()
    most_misfits = len(np.setxor1d(business_days(country, first, last), traded)) / 2
    misfits = {}
    for market in _likeliest_markets():
        covered_from, covered_until = coverage(market)
        if first < covered_from or last > covered_until:
            continue
        open_days = business_days(market, first, last)
        misfit = len(np.setxor1d(open_days, traded))
        unexplained = np.isin(missing, open_days).sum()
        if misfit <= most_misfits and 2 * unexplained < len(missing):
            misfits[market] = misfit
            if misfit == 0:
                break
    return min(misfits, key=misfits.__getitem__, default=None)


def _likeliest_markets() -> list[str]:
    """Return every market, beginning with those that desks most often trade on."""
    likely = [name for name in LIKELY_CALENDARS if not is_country(name)]
    return list(dict.fromkeys([*likely, *markets()]))
