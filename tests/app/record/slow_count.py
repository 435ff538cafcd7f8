"""The regulatory verdict, worked out day by day from the manual. It shares no code with the product."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

import holidays

DAY = timedelta(days=1)
PNLS = ("pnl", "actual_pnl")
STRICT = ("frtb", "crr")
ECB = holidays.financial_holidays("ECB", years=range(2020, 2035))


@cache
def is_business_day(day, calendar):
    return day.weekday() < 5 and not (calendar == "ECB" and day in ECB)


def every_day(first, last):
    return (first + n * DAY for n in range((last - first).days + 1))


def passed(values, pnl, var="var_99"):
    return pnl in values and var in values and -values[pnl] > values[var]


def quarter_ends(first, last):
    years = range(first.year, last.year + 1)
    ends = (date(year + month // 12, month % 12 + 1, 1) - DAY for year in years for month in (3, 6, 9, 12))
    return {f"{end.year}Q{end.month // 3}": end for end in ends}


@dataclass
class Desk:
    today: date
    settings: dict = field(default_factory=lambda: {"rulebook": "frtb", "calendar": None, "series": {}})
    policy: int = 2
    days: dict = field(default_factory=dict)
    ruled: dict = field(default_factory=dict)  # day → the figures that the supervisor saw
    losses_seen: set = field(default_factory=set)  # (day, P&L), since its last acknowledgement
    kept: dict = field(default_factory=dict)  # closed quarter → its terms

    def lives(self, day):
        return (self.settings.get("opened") or date.min) <= day <= (self.settings.get("closed") or date.max)

    def terms(self):
        by_clock = self.settings.get("due_within") is not None
        return self.settings["rulebook"], self.settings["calendar"] or ("weekdays" if by_clock else None)

    def due_until(self):
        if self.settings.get("due_within") is None:
            return date.min
        day, passed_days = self.today, 0
        while passed_days <= self.settings["due_within"]:
            day -= DAY
            passed_days += is_business_day(day, self.settings["calendar"])
        return day

    def first_value(self, name):
        return min(
            (day for day, values in self.days.items() if name in values and self.lives(day)), default=None
        )

    def last_day(self):
        """That is owed, leaving out a last row whose P&L is still to come."""
        last = max(self.days, default=date.min)
        is_forecast = len(self.days) > 1 and self.days[last].keys().isdisjoint(PNLS) and self.lives(last)
        awaited = is_forecast and last != self.settings.get("closed") and any(map(self.first_value, PNLS))
        return max(last - DAY if awaited else last, self.due_until())

    def first_day(self):
        starts = [span["from"] for span in self.settings["series"].values() if span]
        if self.settings.get("due_within") is not None and self.settings.get("opened"):
            starts.append(self.settings["opened"])
        return min(*self.days, *starts, date.max, date.max)

    def trading_days(self, calendar):
        found = []
        for day in filter(self.lives, every_day(self.first_day(), self.last_day())):
            if day in self.days:
                counts = is_business_day(day, calendar) or not self.days[day].keys().isdisjoint(PNLS)
            else:
                counts = calendar is not None and is_business_day(day, calendar)
            found += [day] * counts
        return found

    def is_over(self, end, calendar):
        last, closed = self.last_day(), self.settings.get("closed") or date.max
        if not self.days and max(self.first_day(), self.settings.get("opened") or date.min) > min(
            last, closed
        ):
            return False
        return not any(is_business_day(day, calendar) for day in every_day(last + DAY, min(end, closed)))

    def owed(self, name, day):
        if name not in self.settings["series"]:
            return True
        span = self.settings["series"][name]
        return span is not None and span["from"] <= day <= (span["to"] or date.max)

    def reported(self, name, window):
        if name in self.settings["series"]:
            return any(self.owed(name, day) or name in self.days.get(day, ()) for day in window)
        return (self.first_value(name) or date.max) <= window[-1]

    def counted_pnls(self, window, rulebook):
        pnls = [pnl for pnl in PNLS if self.reported(pnl, window)]
        if rulebook not in STRICT and len(pnls) == 2:
            hypothetical, actual = (sum(pnl in self.days.get(day, ()) for day in window) for pnl in PNLS)
            return ["actual_pnl" if 2 * hypothetical < actual else "pnl"]
        return pnls

    def count(self, window, rulebook, pnl, var="var_99"):
        total = 0
        for day in window:
            values = self.days.get(day, {})
            missing = not (pnl in values and var in values) and self.owed(pnl, day) and self.owed(var, day)
            if passed(values, pnl, var) or (missing and rulebook in STRICT):
                total += self.ruled.get(day) != values
        return total

    def verdicts(self, amended):
        """For each period: its rulebook, its count and how many exceptions have been removed from it."""
        self.losses_seen |= {
            (day, pnl) for day, values in self.days.items() for pnl in PNLS if passed(values, pnl)
        }
        trading, found = cache(self.trading_days), {}
        gone = [
            (day, pnl)
            for day, pnl in self.losses_seen
            if self.lives(day) and not passed(self.days.get(day, {}), pnl)
        ]
        for period, end in {**quarter_ends(date(2022, 1, 1), self.today), "latest": date.max}.items():
            rulebook, calendar = terms = self.kept.get(period) or self.terms()
            start = date.min if period == "latest" else date(end.year, end.month - 2, 1)
            window = [day for day in trading(calendar) if day <= end][-250:]
            emptied = sum(start <= day <= end and self.lives(day) for day in amended) >= 10
            bad = emptied and any(
                sum(passed(self.days.get(day, {}), pnl) for day in window) >= 5 for pnl in PNLS
            )
            if window and (window[-1] >= start or bad):
                pnls = self.counted_pnls(window, rulebook)
                counts = [
                    self.count(window, rulebook, pnl) for pnl in pnls if self.reported("var_99", window)
                ]
                since = window[0] if len(window) == 250 else date.min
                matter = ["pnl"] if pnls == ["pnl"] and rulebook not in STRICT else PNLS
                removed = {day for day, pnl in gone if since <= day <= end and pnl in matter}
                found[period] = rulebook, max(counts, default=None), len(removed)
            elif removed := {day for day, _ in gone if start <= day <= end}:
                found[period] = rulebook, None, len(removed)
            if period in found and period != "latest" and self.is_over(end, calendar):
                self.kept[period] = terms
        return found
