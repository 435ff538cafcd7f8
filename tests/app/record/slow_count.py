"""The regulatory verdict, worked out day by day from the manual.

It shares no code with the product.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

import holidays
from scipy import stats

DAY = timedelta(days=1)
PNLS = ("pnl", "actual_pnl")
STRICT = ("frtb", "crr", "crr366")
ADDENDS = {
    "frtb": [0.2, 0.26, 0.33, 0.38, 0.42, 0.5],
    "basel2": [0.4, 0.5, 0.65, 0.75, 0.85, 1],
}
SCOPES = ("multiplier", "multiplier_and_desk_limits")
LIMITS = {"var_99": 12, "var_97.5": 30}
ECB = holidays.financial_holidays("ECB", years=range(2020, 2035))


@cache
def is_usually_open(day, calendar):
    return day.weekday() < 5 and not (calendar == "ECB" and day in ECB)


@cache
def zones(days):
    """The counts at which amber and red begin."""
    return tuple(
        next(k for k in range(days + 1) if stats.binom.cdf(k, days, 0.01) >= chance)
        for chance in (0.95, 0.9999)
    )


def every_day(first, last):
    return (first + n * DAY for n in range((last - first).days + 1))


def counted(values):
    return {name: value for name, value in values.items() if name in (*PNLS, *LIMITS)}


def passed(values, pnl, var="var_99"):
    return pnl in values and var in values and -values[pnl] > values[var]


@cache
def zone_of(pairs):
    if len(pairs) < 240:
        return None
    hypothetical, theoretical = zip(*pairs, strict=True)
    rho = stats.spearmanr(hypothetical, theoretical).statistic
    ks = round(stats.ks_2samp(hypothetical, theoretical, method="asymp").statistic, 9)
    return (
        "red"
        if rho < 0.7 or ks > 0.12
        else "green"
        if rho > 0.8 and ks < 0.09
        else "amber"
    )


def quarter_ends(first, last):
    years = range(first.year, last.year + 1)
    ends = (
        date(year + month // 12, month % 12 + 1, 1) - DAY
        for year in years
        for month in (3, 6, 9, 12)
    )
    return {f"{end.year}Q{end.month // 3}": end for end in ends}


class Window(list):
    def __init__(self, days, business):
        super().__init__(days)
        self.business = set(business)


@dataclass
class Desk:
    today: date
    settings: dict = field(
        default_factory=lambda: {"rulebook": "frtb", "calendar": None, "series": {}}
    )
    policy: int = 2
    days: dict = field(default_factory=dict)
    dates: list = field(
        default_factory=list
    )  # of `days`, in order, as of the last verdicts
    ruled: dict = field(
        default_factory=dict
    )  # day → the figures that the supervisor saw, and the scope
    ranges: dict = field(
        default_factory=dict
    )  # a ruling's id → its first and last day, its P&Ls and its scope
    losses_seen: set = field(
        default_factory=set
    )  # (day, P&L), since its last acknowledgement
    kept: dict = field(default_factory=dict)  # closed quarter → its terms

    calendar_changes: dict = field(default_factory=dict)  # (calendar, day) → is closed
    in_force: tuple | None = (
        None  # a quarter and its multiplier, as of the last verdicts
    )

    def is_open(self, day, calendar):
        is_closed = self.calendar_changes.get((calendar or "weekdays", day))
        if is_closed is None:
            return is_usually_open(day, calendar)
        return not is_closed

    def lives(self, day):
        return (
            (self.settings.get("opened") or date.min)
            <= day
            <= (self.settings.get("closed") or date.max)
        )

    def law_day(self, end):
        owed = max(max(self.days, default=date.min), self.due_until())
        return (
            min(owed, self.settings.get("closed") or date.max)
            if end == date.max
            else end
        )

    def discretion(self, kind, end):
        found = (
            each
            for each in self.settings.get("discretions", ())
            if each["kind"] == kind
        )
        return next((each for each in found if each["from"] <= self.law_day(end)), None)

    def terms(self, end):
        by_clock = self.settings.get("due_within") is not None
        begun = [
            each["rulebook"]
            for each in self.settings.get("rulebooks", ())
            if each["from"] <= self.law_day(end)
        ]
        return [self.settings["rulebook"], *begun][-1], self.settings["calendar"] or (
            "weekdays" if by_clock else None
        )

    def due_until(self):
        if self.settings.get("due_within") is None:
            return date.min
        day, passed_days = self.today, 0
        while passed_days <= self.settings["due_within"]:
            day -= DAY
            passed_days += self.is_open(day, self.settings["calendar"])
        return day

    def first_value(self, name):
        return next(
            (day for day in self.dates if name in self.days[day] and self.lives(day)),
            None,
        )

    def last_day(self, closing_ends_the_wait=True):
        """That is owed, leaving out a last row whose P&L is still to come."""
        last = max(self.days, default=date.min)
        is_forecast = (
            len(self.days) > 1
            and all(name.startswith("var") for name in self.days[last])
            and self.lives(last)
        )
        awaited = (
            is_forecast
            and not (closing_ends_the_wait and last == self.settings.get("closed"))
            and any(map(self.first_value, (*PNLS, "theoretical_pnl")))
        )
        return max(last - DAY if awaited else last, self.due_until())

    def first_day(self):
        starts = [span["from"] for span in self.settings["series"].values() if span]
        if self.settings.get("due_within") is not None and self.settings.get("opened"):
            starts.append(self.settings["opened"])
        return min(*self.days, *starts, date.max, date.max)

    def trading_days(self, calendar):
        """Each day that a window can hold, and whether it takes one of its places."""
        span = list(filter(self.lives, every_day(self.first_day(), self.last_day())))
        sent = {name for day in span for name in self.days.get(day, ())}
        levels = sent & LIMITS.keys() or ["var_50"]
        found = {}
        for day in span:
            values = self.days.get(day, {})
            if calendar is None:
                if day in self.days:
                    found[day] = True
            elif self.is_open(day, calendar):
                found[day] = True
            elif any(passed(values, pnl, var) for pnl in PNLS for var in levels):
                found[day] = False
        return found

    def window(self, trading, end):
        """The last 250 business days up to the end, with the closed days among them."""
        days = [day for day in trading if day <= end]
        business = [day for day in days if trading[day]][-250:]
        if len(business) == 250:
            days = [day for day in days if day >= business[0]]
        return Window(days, business)

    def is_over(self, end, calendar):
        """Return whether the period that ends on `end` is over.

        A closed desk's last forecast is counted at once, but its P&L is still to be
        sent.
        """
        last, closed = (
            self.last_day(closing_ends_the_wait=False),
            self.settings.get("closed") or date.max,
        )
        if not self.days and max(
            self.first_day(), self.settings.get("opened") or date.min
        ) > min(last, closed):
            return False
        return not any(
            self.is_open(day, calendar)
            for day in every_day(last + DAY, min(end, closed))
        )

    def owed(self, name, day):
        if name not in self.settings["series"]:
            return True
        span = self.settings["series"][name]
        return span is not None and span["from"] <= day <= (span["to"] or date.max)

    def reported(self, name, window):
        if name in self.settings["series"]:
            return any(
                self.owed(name, day) or name in self.days.get(day, ()) for day in window
            )
        return (self.first_value(name) or date.max) <= window[-1]

    def counted_pnls(self, window, rulebook):
        pnls = [pnl for pnl in PNLS if self.reported(pnl, window)]
        if rulebook not in STRICT and len(pnls) == 2:
            hypothetical, actual = (
                sum(pnl in self.days.get(day, ()) for day in window) for pnl in PNLS
            )
            return ["actual_pnl" if 2 * hypothetical < actual else "pnl"]
        return pnls

    def scopes_on(self, day, pnl):
        """Return the scope of each ruling and disregard that covers a day's P&L."""
        scopes = [
            scope
            for first, last, pnls, scope in self.ranges.values()
            if first <= day <= last and pnl in pnls
        ]
        figures, scope = self.ruled.get(day, (None, None))
        if figures == counted(self.days.get(day, {})):
            scopes.append(scope)
        return scopes

    def is_kept(self, end):
        kept = self.settings.get("kept_in_model", ())
        return any(each["from"] <= self.law_day(end) <= each["to"] for each in kept)

    def count(self, window, rulebook, pnl, var="var_99", for_desk=False):
        total = 0
        for day in window:
            values = self.days.get(day, {})
            missing = (
                not (pnl in values and var in values)
                and day in window.business
                and self.owed(pnl, day)
                and self.owed(var, day)
            )
            if passed(values, pnl, var) or (missing and rulebook in STRICT):
                scopes = self.scopes_on(day, pnl)
                if for_desk:
                    total += "multiplier_and_desk_limits" not in scopes
                else:
                    total += not scopes
        return total

    def tested(self, window, rulebook, pnl, var="var_99"):
        total = 0
        for day in window.business:
            is_whole = {pnl, var} <= self.days.get(day, {}).keys()
            is_owed = self.owed(pnl, day) and self.owed(var, day)
            total += is_whole or (rulebook in STRICT and is_owed)
        return total

    def multiplier(self, window, rulebook, pnls, count, end):
        if count is None or len(window.business) < 250:
            return None
        tested = max(self.tested(window, rulebook, pnl) for pnl in pnls)
        if tested < 30 or zones(tested) != zones(250):
            return None
        base, addends = (
            (1.5, ADDENDS["frtb"])
            if rulebook in ("frtb", "crr")
            else (3, ADDENDS["basel2"])
        )
        add_on = (self.discretion("add_on", end) or {"value": 0})["value"]
        return round(
            base + (addends[min(count, 10) - 5] if count > 4 else 0) + add_on, 6
        )

    def eligibility(self, window, rulebook, end, previously):
        status = self.by_its_tests(window, rulebook, end, previously)
        if status == "ineligible" and self.is_kept(end):
            return "eligible"
        return status

    def by_its_tests(self, window, rulebook, end, previously):
        pairs = [
            (pnl, var)
            for pnl in PNLS
            for var in LIMITS
            if self.reported(pnl, window) and self.reported(var, window)
        ]
        rows = [self.days.get(day, {}) for day in sorted(window.business)]
        both = tuple(
            (row["pnl"], row["theoretical_pnl"])
            for row in rows
            if {"pnl", "theoretical_pnl"} <= row.keys()
        )
        zone = zone_of(both) if len(rows) == 250 else None
        for pnl, var in pairs:
            if self.count(window, rulebook, pnl, var, for_desk=True) > LIMITS[var]:
                return "ineligible"
        all_four = (
            sum(self.tested(window, rulebook, *pair) == 250 for pair in pairs) == 4
        )
        if self.discretion("attribution_monitored", end):
            return "eligible" if all_four else "unknown"
        if zone == "red" or (zone != "green" and previously == "ineligible"):
            return "ineligible"
        return (
            "eligible"
            if all_four
            and (zone == "green" or (zone, previously) == ("amber", "eligible"))
            else "unknown"
        )

    def before(self, day, quarters, known):
        """Return the desk's state as the quarters before the day's have left it.

        They count from a year before risk-theoretical P&L began.
        """
        state, begins = "eligible", self.first_value("theoretical_pnl") or date.max
        for end, (window, rulebook) in quarters.items():
            if begins - 366 * DAY <= end < day and rulebook in ("frtb", "crr"):
                if window and (end, state) not in known:
                    known[end, state] = self.eligibility(window, rulebook, end, state)
                status = known.get(
                    (end, state), "ineligible" if state == "ineligible" else "unknown"
                )
                state = state if (status, state) == ("unknown", "eligible") else status
        return state

    def verdicts(self, amended):
        """Return the verdict of each period.

        It gives the rulebook, count, removed exceptions, eligibility and multiplier.
        """
        self.dates = sorted(self.days)
        self.in_force = None
        self.losses_seen |= {
            (day, pnl)
            for day, values in self.days.items()
            for pnl in PNLS
            if passed(values, pnl)
        }
        trading, found, states, known = cache(self.trading_days), {}, {}, {}
        gone = [
            (day, pnl)
            for day, pnl in self.losses_seen
            if self.lives(day) and not passed(self.days.get(day, {}), pnl)
        ]
        for period, end in {
            **quarter_ends(date(2020, 1, 1), self.today),
            "latest": date.max,
        }.items():
            if period in self.kept and not self.is_over(end, self.kept[period][1]):
                del self.kept[period]
            rulebook, calendar = terms = self.kept.get(period) or self.terms(end)
            start = date.min if period == "latest" else date(end.year, end.month - 2, 1)
            window = self.window(trading(calendar), end)
            emptied = (
                sum(start <= day <= end and self.lives(day) for day in amended) >= 10
            )
            bad = emptied and any(
                sum(passed(self.days.get(day, {}), pnl) for day in window) >= 5
                for pnl in PNLS
            )
            if window and (window[-1] >= start or bad):
                pnls = self.counted_pnls(window, rulebook)
                alone = (
                    self.discretion("hypothetical_only", end)
                    and "pnl" in pnls
                    and self.tested(window, rulebook, "pnl")
                )
                setting = ["pnl"] if alone else pnls
                counts = [
                    self.count(window, rulebook, pnl)
                    for pnl in setting
                    if self.reported("var_99", window)
                ]
                count, status = max(counts, default=None), None
                if rulebook in ("frtb", "crr"):
                    sends = self.reported("pnl", window) and self.reported(
                        "theoretical_pnl", window
                    )
                    status = self.eligibility(
                        window,
                        rulebook,
                        end,
                        sends and self.before(window[-1], states, known),
                    )
                since = window[0] if len(window.business) == 250 else date.min
                matter = ["pnl"] if pnls == ["pnl"] and rulebook not in STRICT else PNLS
                removed = {
                    day for day, pnl in gone if since <= day <= end and pnl in matter
                }
                multiplier = self.multiplier(window, rulebook, setting, count, end)
                found[period] = rulebook, count, len(removed), status, multiplier
                states[end] = window, rulebook
            elif removed := {day for day, _ in gone if start <= day <= end}:
                found[period] = (
                    rulebook,
                    None,
                    len(removed),
                    "unknown" if rulebook in ("frtb", "crr") else None,
                    None,
                )
                states[end] = None, rulebook
            if period in found and period != "latest" and self.is_over(end, calendar):
                self.kept[period] = terms
                if found[period][-1]:
                    self.in_force = period, found[period][-1]
        return found
