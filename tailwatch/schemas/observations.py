"""A portfolio's days, its revisions and its adjusted ES."""

import datetime as dt
from typing import Any, Self

from pydantic import Field

from tailwatch.days.fields import (
    DAILY_FIELDS,
    MEASURES,
    SCALARS,
    Values,
    risk_field,
    split_field,
)
from tailwatch.schemas.base import View


def _scalar(name: str) -> Any:
    """Return an optional attribute, with its description from the table of fields."""
    return Field(None, description=DAILY_FIELDS[name].description)


class Observation(View):
    """One day, in the service's own conventions, whatever those of the portfolio."""

    date: dt.date = Field(
        description="The day of the P&L; the forecasts were made the day before"
    )
    pnl: float | None = _scalar("pnl")
    actual_pnl: float | None = _scalar("actual_pnl")
    theoretical_pnl: float | None = _scalar("theoretical_pnl")
    var: dict[str, float] = Field(
        {}, description="Losses as positive amounts, by confidence level"
    )
    es: dict[str, float] = Field({}, description="As `var`")
    pit: float | None = _scalar("pit")
    volatility: float | None = _scalar("volatility")
    capital_var: float | None = _scalar("capital_var")
    stressed_var: float | None = _scalar("stressed_var")
    capital_es: float | None = _scalar("capital_es")
    stress_scenario: float | None = _scalar("stress_scenario")

    @classmethod
    def of(cls, day: dt.date, values: Values) -> Self:
        """Build an observation from a day's flat values, as they are stored."""
        fields: dict[str, Any] = {"date": day, "var": {}, "es": {}}
        for name, value in sorted(values.items()):
            risk = split_field(name)
            if risk:
                measure, level = risk
                fields[measure][str(level)] = value
            else:
                fields[name] = value
        return cls(**fields)

    @property
    def flat(self) -> Values:
        """Return the day's values as one flat dict, with keys such as "var_99"."""
        values = {}
        for name in SCALARS:
            value = getattr(self, name)
            if value is not None:
                values[name] = value
        for measure in MEASURES:
            for level, value in getattr(self, measure).items():
                values[risk_field(measure, float(level))] = value
        return values


def _check_attributes() -> None:
    """Raise TypeError unless `Observation` has exactly the fields of the table.

    The attributes are written out so that type checkers and editors know them. If one
    were missing, pydantic would leave its values out of every response in silence.
    """
    attributes = Observation.model_fields.keys() - {"date", *MEASURES}
    unmatched = attributes ^ set(SCALARS)
    if unmatched:
        raise TypeError(
            "Each scalar field needs both a row in tailwatch/days/fields.py and an "
            f"attribute on Observation. These have only one: {sorted(unmatched)}."
        )


_check_attributes()


class RevisionView(View):
    """One change to a portfolio's days, made by a submission or a withdrawal."""

    revision: int
    submission: str = Field(description="The id of its receipt, also for a withdrawal")
    at: dt.datetime
    added: int = Field(description="New days")
    extended: int = Field(description="Stored days that gained a field")
    restated: int = Field(description="Stored days in which a value changed")
    withdrawn: int = Field(0, description="Days that were withdrawn, or lost a value")
    reason: str | None = None


class ChangedDay(View):
    """One day, as it was before and after a revision."""

    date: dt.date
    before: Observation | None = Field(description="Null for a new day")
    after: Observation | None = Field(description="Null for a day that was withdrawn")

    @property
    def differences(self) -> list[tuple[str, float | None, float | None]]:
        """Return the name, old value and new value of each field that changed."""
        return differences(self.before, self.after)


def differences(
    before: Observation | None, after: Observation | None
) -> list[tuple[str, float | None, float | None]]:
    """Return each field that differs between two versions of a day.

    Each is a tuple of the field's name, its old value and its new value. None stands
    for a value or a day that is absent.
    """
    old = _values_of(before)
    new = _values_of(after)
    return [
        (name, old.get(name), new.get(name))
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def _values_of(day: Observation | None) -> Values:
    """Return a day's flat values, which are empty if there is no day."""
    if day is None:
        return {}
    return day.flat


class AdjustedDay(View):
    """One day's ES, as the bank sent it and as its VaRs imply it."""

    date: dt.date
    es: float | None = Field(description="The bank's own, at the lowest of the levels")
    approximation: float | None = Field(description="The average of the bank's VaRs")
    adjusted_es: float | None = Field(
        description="The average of the VaRs corrected by regression"
    )


class AdjustedShortfall(View):
    """The ES that a bank's VaRs imply once they are corrected by regression."""

    reason: str | None = Field(None, description="Why there are no days")
    levels: list[float] = Field([])
    ratio: float | None = Field(
        None, description="To the bank's ES; below 1 even for a correct model"
    )
    ratio_to_approximation: float | None = Field(
        None, description="1 for a correct model"
    )
    days: list[AdjustedDay] = Field([])
