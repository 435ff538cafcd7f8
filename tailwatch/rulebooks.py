"""The rulebooks, as data. docs/verdicts.md says which points are our reading.

`RULEBOOKS` is the only list of them. The API, the command line and the dashboard all
take their choices from it.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

YEAR = 250  # the only window for which the rules give multipliers
AMBER_FROM = 5  # in those 250 days
# A zone begins at the count whose cumulative binomial probability reaches this.
AMBER_PROBABILITY = 0.95
RED_PROBABILITY = 0.9999
MIN_DAYS = 30  # on fewer, the light is grey

FEWEST_PAIRS = 240  # of the 250 days, for attribution to have a zone
SPEARMAN_GREEN_ABOVE = Fraction("0.80")
SPEARMAN_RED_BELOW = Fraction("0.70")
KS_GREEN_BELOW = Fraction("0.09")
KS_RED_ABOVE = Fraction("0.12")

# For each level of VaR, the most exceptions with which a desk keeps its model.
DESK_LIMITS = {0.99: 12, 0.975: 30}


@dataclass(frozen=True)
class RulesVersion:
    """One version of the way in which Tailwatch applies the rulebooks.

    A run and a closed period each keep their own, so that an upgrade moves no past
    verdict.
    """

    closed_days_take_a_place: bool = False  # among the 250 days of a window
    counts_on_policy_window: bool = False  # and not always on 250 days
    eligibility_moves_light: bool = True
    owes_working_saturdays: bool = False  # in a country whose offices open then


RULES_VERSIONS = {
    1: RulesVersion(
        closed_days_take_a_place=True,
        counts_on_policy_window=True,
        eligibility_moves_light=False,
        owes_working_saturdays=True,
    ),
    2: RulesVersion(closed_days_take_a_place=True, owes_working_saturdays=True),
    3: RulesVersion(owes_working_saturdays=True),
    4: RulesVersion(),
}
RULES_VERSION = max(RULES_VERSIONS)


CAPITAL_DAYS = 60  # the business days over which capital figures are averaged
# These charges need figures that banks do not send.
LEFT_OUT_OF_CAPITAL = ("default risk", "incremental risk", "the attribution surcharge")


@dataclass(frozen=True)
class CapitalTerm:
    """The larger of the last day's sum of some fields, and the sum of their means.

    The multiplier applies to the mean of one field alone.
    """

    multiplied: str
    added: tuple[str, ...] = ()

    @property
    def fields(self) -> tuple[str, ...]:
        """Return the daily fields that the term needs."""
        return (self.multiplied, *self.added)


@dataclass(frozen=True)
class CapitalFormula:
    """A capital requirement, which is the sum of its terms."""

    source: str
    terms: tuple[CapitalTerm, ...]

    @property
    def fields(self) -> list[str]:
        """Return the daily fields that the formula needs."""
        return [name for term in self.terms for name in term.fields]


_BY_VAR = (CapitalTerm("capital_var"), CapitalTerm("stressed_var"))
_BY_ES = (CapitalTerm("capital_es", added=("stress_scenario",)),)


@dataclass(frozen=True)
class Rulebook:
    """How one jurisdiction counts exceptions, and what follows from the count."""

    citation: str
    # For 4 or fewer exceptions, then 5, 6, 7, 8, 9, and 10 or more.
    multipliers: tuple[float, ...]
    counts_both_pnls: bool = False  # hypothetical and actual
    missing_is_exception: bool = False
    tests_desks: bool = False  # desk eligibility and P&L attribution
    splits_middle_zone: bool = False  # into yellow and orange
    asks_for_hypothetical_pnl: bool = False  # so that actual P&L alone is a doubt
    days_to_notify: int | None = None  # business days for notice of an exception
    months_to_explain: int | None = None
    capital: CapitalFormula = CapitalFormula("Basel Committee (2009)", _BY_VAR)

    def multiplier(
        self, exceptions: int, base: float = 0.0, add_on: float = 0.0
    ) -> float:
        """Return the capital multiplier for a count of exceptions in 250 days.

        `base` and `add_on` are a supervisor's discretions. A supervisor can raise the
        rulebook's base, and never lower it.
        """
        step = min(max(exceptions, 4), 10) - 4
        raised_by = max(0.0, base - self.multipliers[0])
        return round(self.multipliers[step] + raised_by + add_on, 9)


_BASEL_2 = Rulebook(
    "Basel Committee (1996)", (3.00, 3.40, 3.50, 3.65, 3.75, 3.85, 4.00)
)
_FRTB = Rulebook(
    "Basel Framework, MAR32 and MAR99",
    (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00),
    counts_both_pnls=True,
    missing_is_exception=True,
    tests_desks=True,
    capital=CapitalFormula("Basel Framework, MAR33", _BY_ES),
)

RULEBOOKS: dict[str, Rulebook] = {
    "frtb": _FRTB,
    "crr": replace(
        _FRTB,
        citation="Regulation (EU) 575/2013, Article 325bf; Regulation (EU) 2022/2059",
        days_to_notify=5,
        months_to_explain=1,
        splits_middle_zone=True,
        capital=CapitalFormula("Regulation (EU) 575/2013, Article 325ba(1)", _BY_ES),
    ),
    "crr366": replace(
        _BASEL_2,
        citation="Regulation (EU) 575/2013, Article 366",
        counts_both_pnls=True,
        missing_is_exception=True,
        days_to_notify=5,
        months_to_explain=1,
        capital=CapitalFormula("Regulation (EU) 575/2013, Article 364(1)", _BY_VAR),
    ),
    "basel2": _BASEL_2,
    "us": replace(
        _BASEL_2,
        citation="12 CFR 3.204(b) and 217.204(b)",
        asks_for_hypothetical_pnl=True,
        capital=CapitalFormula("12 CFR 3.204(a) and 217.204(a)", _BY_VAR),
    ),
}
DEFAULT_RULEBOOK = "frtb"


def tests_desk(rulebook: str, level: str) -> bool:
    """Return whether a portfolio at this level must pass the rulebook's desk tests."""
    return RULEBOOKS[rulebook].tests_desks and level == "desk"
