"""A portfolio's whole record, and what each period is judged on.

The service loads a record from its database, and `tailwatch.check` makes one from a
file. Both then ask it the same questions.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

from tailwatch.days.columns import Days
from tailwatch.days.fields import Values
from tailwatch.days.periods import Period, parse_period, quarters
from tailwatch.days.portfolio import PortfolioState
from tailwatch.problems import Invalid
from tailwatch.rulebooks import RULES_VERSION, RULES_VERSIONS, YEAR
from tailwatch.schemas.discretion import AppliedRuling
from tailwatch.schemas.in_force import InForce
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.terms import Terms
from tailwatch.schemas.verdicts import Regulatory
from tailwatch.verdicts.amendments import Amendments
from tailwatch.verdicts.arrivals import Arrivals
from tailwatch.verdicts.capital import capital_figures
from tailwatch.verdicts.eligibility import DeskPast
from tailwatch.verdicts.notes import Note, disregards
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.windows import History, Window

NEWS_FOR = timedelta(days=31)  # before the end of a portfolio's first file


def _usual_policy(version: int) -> Policy:
    """Return the default policy, for a record that has no database behind it."""
    return Policy(version=version)


@dataclass(frozen=True, kw_only=True)
class PortfolioRecord:
    """The facts and the decisions about one portfolio, as they stand on one day."""

    portfolio: PortfolioState
    values: Mapping[date, Values]  # each day, at the portfolio's revision
    today: date
    first_file_end: date | None = None
    arrivals: Arrivals = field(default_factory=Arrivals)
    amendments: Amendments = field(default_factory=Amendments)
    notes: Sequence[Note] = ()  # oldest first
    rulings: Sequence[AppliedRuling] = ()
    policy: Policy = field(default_factory=Policy)
    earlier_policy: Callable[[int], Policy] = _usual_policy  # by its version
    kept_terms: Mapping[str, Terms] = field(default_factory=dict)  # by period

    _histories: dict[Terms, History] = field(default_factory=dict, init=False)
    _years: dict[Period, Window | None] = field(default_factory=dict, init=False)

    @cached_property
    def rows(self) -> Days:
        """Return the days that were sent, as columns."""
        return Days.of(self.values)

    def rows_between(self, first: date, last: date) -> Days:
        """Return the days that were sent from `first` to `last`."""
        return self.rows[self.rows.between(first, last)]

    @property
    def explain_from(self) -> date:
        """Return the first day whose exceptions owe an explanation."""
        if self.portfolio.explain_from:
            return self.portfolio.explain_from
        if self.first_file_end:
            return self.first_file_end - NEWS_FOR
        return date.min

    def policy_of(self, terms: Terms) -> Policy:
        """Return the version of the policy that these terms name."""
        if terms.policy_version == self.policy.version:
            return self.policy
        return self.earlier_policy(terms.policy_version)

    def todays_terms(self, period: Period) -> Terms:
        """Return the terms that the period would take if it were judged today."""
        portfolio = self.portfolio
        return Terms(
            policy_version=self.policy.version,
            rulebook=portfolio.rulebook_on(portfolio.last_day_of(period)),
            calendar=portfolio.calendar,
            level=portfolio.level,
            currency=portfolio.currency,
            challenger_of=portfolio.challenger_of,
            rules_version=RULES_VERSION,
        )

    def terms_for(self, period: Period) -> Terms:
        """Return the terms that a closed period has kept, or else today's."""
        if self.keeps_its_terms(period):
            return self.kept_terms[period.name]
        return self.todays_terms(period)

    def is_challenger_in(self, period: Period) -> bool:
        """Return whether the period is judged as a challenger's, and so binds nobody.

        A closed period stays what it was when it closed.
        """
        return self.terms_for(period).challenger_of is not None

    def keeps_its_terms(self, period: Period) -> bool:
        """Return whether the period has kept terms, and is complete under them."""
        return period.name in self._still_complete

    @cached_property
    def _still_complete(self) -> set[str]:
        """Return the names of the periods that are complete under their kept terms."""
        return {
            name
            for name, terms in self.kept_terms.items()
            if self._is_complete(parse_period(name), terms)
        }

    def is_closed(self, period: Period) -> bool:
        """Return whether the period is complete, and so keeps its terms.

        A period that loses its last days, or whose desk is reopened, is open again.
        """
        return self._is_complete(period, self.terms_for(period))

    def _is_complete(self, period: Period, terms: Terms) -> bool:
        """Return whether the period is complete, by the calendar of these terms."""
        return self.history(terms).portfolio.is_complete(period)

    def reopened_periods(self) -> list[Period]:
        """Return the periods that have kept terms, but are complete no longer."""
        return list(map(parse_period, self.kept_terms.keys() - self._still_complete))

    def outdated_periods(self) -> list[Period]:
        """Return the closed periods whose terms are not today's, oldest first."""
        return [
            period
            for period in sorted(map(parse_period, self.kept_terms), key=by_end)
            if self.terms_for(period) != self.todays_terms(period)
        ]

    def history(self, terms: Terms) -> History:
        """Return all the portfolio's days, as these terms lay them out."""
        if terms not in self._histories:
            rules = RULES_VERSIONS[terms.rules_version]
            portfolio = replace(
                self.portfolio,
                rulebook=terms.rulebook,
                calendar=terms.calendar,
                level=terms.level,
                currency=terms.currency,
                challenger_of=terms.challenger_of,
                owes_working_saturdays=rules.owes_working_saturdays,
            )
            self._histories[terms] = History(
                portfolio,
                self.rows,
                terms.rules_version,
                disregards(self.notes),
                self.rulings,
                self.amendments,
            )
        return self._histories[terms]

    def regulatory_length(self, terms: Terms) -> int:
        """Return the number of business days that are counted under these terms."""
        if RULES_VERSIONS[terms.rules_version].counts_on_policy_window:
            return self.policy_of(terms).window
        return YEAR

    def regulatory_window(self, period: Period) -> Window | None:
        """Return the days that the rulebook counts for a period, under its terms."""
        if period not in self._years:
            terms = self.terms_for(period)
            length = self.regulatory_length(terms)
            self._years[period] = self.history(terms).window(period, length)
        return self._years[period]

    def window(self, period: Period) -> Window | None:
        """Return all that the period's verdict rests on, or None if it has no day."""
        counted = self._with_desk_past(period)
        if counted is None:
            return None
        terms = self.terms_for(period)
        if terms.level == "bank":
            units = self.history(terms).portfolio.stated_units
            figures = capital_figures(counted, self.values, units)
            counted = counted.with_inputs(capital=figures)
        length = self.policy_of(terms).window
        on_one_window = RULES_VERSIONS[terms.rules_version].counts_on_policy_window
        if length == YEAR or on_one_window or not period.rolling:
            return counted
        window = self.history(terms).window(period, length)
        return window and window.counted_on(counted)

    def need_window(self, period: Period) -> Window:
        """Return the period's window, or raise an error that gives the days' reach."""
        window = self.window(period)
        if window is not None:
            return window
        portfolio = self.portfolio
        span = "no days"
        if portfolio.last_date:
            span = f"days from {portfolio.first_date} to {portfolio.last_date}"
        raise Invalid(
            f"The period {period.name} holds no day of {portfolio.id!r}, "
            f"which has {span}."
        )

    def regulatory(self, period: Period) -> Regulatory | None:
        """Return the period's regulatory light, or None if it has no day."""
        window = self._with_desk_past(period)
        if window is None:
            return None
        return regulatory_light(window)

    def _with_desk_past(self, period: Period) -> Window | None:
        """Return the regulatory window, with the desk's status before it filled in."""
        window = self.regulatory_window(period)
        if window is None:
            return None
        if not RULES_VERSIONS[window.inputs.rules_version].eligibility_moves_light:
            return window
        return window.with_inputs(previously=self._desk_past.previously(window))

    @cached_property
    def _desk_past(self) -> DeskPast:
        """Return the one object that follows this desk's status, quarter by quarter."""
        return DeskPast(self.portfolio, self.regulatory_window)

    def quarters(self) -> list[Period]:
        """Return the quarters that have days, or once had some, oldest first."""
        first, last = self.portfolio.owed_span
        dates = self.amendments.dates
        return list(quarters(min([first, *dates]), max([last, *dates])))

    def multiplier_in_force(
        self, judged: Mapping[str, float | None] | None = None
    ) -> InForce | None:
        """Return the multiplier of the newest closed quarter that has one.

        `judged` gives the multipliers of the verdicts that are stored and current.
        The other quarters are counted here. A challenger has none in force, whatever
        it had before it became one.
        """
        if self.portfolio.challenger_of:
            return None
        for quarter in reversed(self.quarters()):
            if not self.is_closed(quarter):
                continue
            if judged and quarter.name in judged:
                multiplier = judged[quarter.name]
            else:
                multiplier = self.multiplier(quarter)
            if multiplier:
                return InForce(period=quarter.name, multiplier=multiplier)
        return None

    def multiplier(self, period: Period) -> float | None:
        """Count the period's days, and return its multiplier if it has one."""
        window = self.regulatory_window(period)
        if window is None:
            return None
        return regulatory_light(window).multiplier


def by_end(period: Period) -> tuple[date, str]:
    """Return a key that sorts periods, oldest first."""
    return period.end, period.name
