"""The regulatory count, worked out day by day from the manual. It shares no code with the product."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

import holidays

DAY = timedelta(days=1)
PNLS = ("pnl", "actual_pnl")
STRICT = ("frtb", "crr")
ECB = holidays.financial_holidays("ECB", years=range(2020, 2030))


@cache
def is_business_day(day, calendar):
    return day.weekday() < 5 and not (calendar == "ECB" and day in ECB)


def every_day(first, last):
    return (first + n * DAY for n in range((last - first).days + 1))


def passed(values, pnl, var="var_99"):
    return pnl in values and var in values and -values[pnl] > values[var]


def quarter_ends(first, last):
    ends = (
        date(year + month // 12, month % 12 + 1, 1) - DAY
        for year in range(first.year, last.year + 1)
        for month in (3, 6, 9, 12)
    )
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

    def sent_until(self):
        last = max(self.days)
        is_forecast = self.days[last].keys().isdisjoint(PNLS) and len(self.days) > 1 and self.lives(last)
        awaited = is_forecast and last > self.due_until() and any(map(self.first_value, PNLS))
        return last - DAY if awaited else last

    def trading_days(self, calendar):
        if not self.days:
            return []
        starts = [span["from"] for span in self.settings["series"].values() if span]
        first, last, found = min(*self.days, *starts, date.max), max(self.sent_until(), self.due_until()), []
        newest = max(self.days)
        for day in filter(self.lives, every_day(first, last)):
            if day in self.days:
                counts = is_business_day(day, calendar) or not self.days[day].keys().isdisjoint(PNLS)
            else:
                counts = is_business_day(day, calendar) and (calendar is not None or day > newest)
            found += [day] * counts
        return found

    def is_over(self, end, calendar):
        last, end = (
            max(self.sent_until(), self.due_until()),
            min(end, self.settings.get("closed") or date.max),
        )
        return not any(is_business_day(day, calendar) for day in every_day(last + DAY, end))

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
            total += (passed(values, pnl, var) or (missing and rulebook in STRICT)) and self.ruled.get(
                day
            ) != values
        return total

    def removed(self):
        return {(day, pnl) for day, pnl in self.losses_seen if not passed(self.days.get(day, {}), pnl)}

    def verdicts(self):
        """For each period: its terms, its count and how many exceptions have been removed from it."""
        self.losses_seen |= {
            (day, pnl) for day, values in self.days.items() for pnl in PNLS if passed(values, pnl)
        }
        todays = self.settings["rulebook"], self.settings["calendar"], self.policy
        trading, found = cache(self.trading_days), {}
        gone = [(day, pnl) for day, pnl in self.removed() if self.lives(day)]
        for period, end in {**quarter_ends(date(2022, 1, 1), self.today), "latest": date.max}.items():
            rulebook, calendar, policy = self.kept.get(period, todays)
            start = date.min if period == "latest" else date(end.year, end.month - 2, 1)
            window = [day for day in trading(calendar) if day <= end][-250:]
            if not window or window[-1] < start:
                if removed := {day for day, _ in gone if start <= day <= end}:
                    found[period] = rulebook, None, None, len(removed)
                else:
                    continue
            else:
                pnls = self.counted_pnls(window, rulebook)
                counts = [
                    self.count(window, rulebook, pnl) for pnl in pnls if self.reported("var_99", window)
                ]
                since = window[0] if len(window) == 250 else date.min
                matter = ["pnl"] if pnls == ["pnl"] and rulebook not in STRICT else PNLS
                removed = {day for day, pnl in gone if since <= day <= end and pnl in matter}
                found[period] = rulebook, window[-1], max(counts, default=None), len(removed)
            if period != "latest" and self.days and self.is_over(end, calendar):
                self.kept[period] = rulebook, calendar, policy
        return found
