"""Checks a filing's capital figures against its portfolio.

What is wrong with an optional column leaves it out with a finding, and refuses no file.
`tailwatch.reading.capital` says which columns those are. For any other, it is a fault.
"""

from calendar import SATURDAY
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from statistics import median

from tailwatch.days.capital import backtested
from tailwatch.days.fields import CAPITAL_FIELDS, DAILY_FIELDS, Values
from tailwatch.days.portfolio import PortfolioState
from tailwatch.days.units import Units
from tailwatch.intake.validation import Filing, fields_of
from tailwatch.reading.capital import left_out
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Part
from tailwatch.schemas.findings import Finding
from tailwatch.wording.display import counted

# A ten-day figure is a few times the one-day VaR, or a few dozen times in stress. These
# bounds are far from that, and a thousandfold change of units still crosses them.
LEAST_TIMES_VAR = 1 / 25
MOST_TIMES_VAR = 200


@dataclass(frozen=True, kw_only=True)
class CapitalCheck:
    """One portfolio's filing, and all that its capital figures are checked against."""

    portfolio: PortfolioState  # with the file's conventions
    part: Part
    filing: Filing
    stored: Mapping[date, Values]  # the days around the filing
    may_restate: bool
    faults: Faults
    findings: list[Finding] = field(default_factory=list)

    def usable(self, sent: dict[date, Values]) -> dict[date, Values]:
        """Return the days that were sent, without the capital figures that cannot stay.

        `sent` is in our conventions. A row that loses its last figure counts as blank.
        """
        present = fields_of(self.filing)
        names = [name for name in CAPITAL_FIELDS if name in present]
        if not names:
            return sent
        kept = {day: values.copy() for day, values in sent.items()}
        for name in names:
            figures = {day: sent[day][name] for day in sent if name in sent[day]}
            for day in self._unusable_days(name, figures, sent):
                del kept[day][name]
        if self.part.has_own_rows:
            return kept
        return {day: values for day, values in kept.items() if values}

    def _unusable_days(
        self, name: str, figures: Mapping[date, float], sent: Mapping[date, Values]
    ) -> list[date]:
        """Return the days on which one field is not stored, and report why."""
        if name not in self.part.optional:
            self._add_faults(name, figures)
            return self._on_empty_days(name, figures)
        why = (
            self._why_ignored(name)
            or self._why_other_sign(name, figures)
            or self._why_other_units(name)
        )
        odd_size = self._why_other_size(name, figures, sent)
        if not why and odd_size and self.part.names[name] != name:
            why = f"{odd_size} If they are right, name the column as {name}."
        if why:
            self._note(name, why)
            return list(figures)
        if odd_size:
            # The field's own name leaves no doubt of what the bank meant to send.
            message = f"Check the figures in {name}, which were stored. {odd_size}"
            self.findings.append(
                Finding(
                    code="capital_size", portfolio=self.portfolio.id, message=message
                )
            )
        return self._on_empty_days(name, figures) + self._restating(name, figures)

    def _add_faults(self, name: str, figures: Mapping[date, float]) -> None:
        """Add a fault for each figure of the wrong sign, and one for other units."""
        daily = DAILY_FIELDS[name]
        for day, value in figures.items():
            if value < 0:
                record = self.filing[day]
                message = self._wrong_sign(name)
                sent = record.values[name]
                self.faults.add(record.row, name, sent, message, daily.remedy)
        why = self._why_other_units(name)
        if why:
            self.faults.add(None, name, None, why, "Or have the column ignored.")

    def _note(self, name: str, why: str) -> None:
        """Add the finding that figures of this field were left out."""
        column = self.part.names.get(name, name)
        self.findings.append(left_out(column, why, self.portfolio.id))

    def _why_ignored(self, name: str) -> str | None:
        """Return a reason if the portfolio has ignored the field's column before."""
        ignored = {column.casefold() for column in self.portfolio.ignored_columns}
        if self.part.names[name].casefold() not in ignored:
            return None
        return f"The portfolio ignores this column. To have it read, name it as {name}."

    def _wrong_sign(self, name: str) -> str:
        """Return the message for a figure whose sign is not the declared one."""
        label = DAILY_FIELDS[name].label
        if self.portfolio.risk_sign == "negative" or name in self.part.negatives:
            return f"The {label} is positive, and is declared to be negative."
        return f"The {label} is negative."

    def _why_other_sign(self, name: str, figures: Mapping[date, float]) -> str | None:
        """Return a reason if any of the figures has the wrong sign."""
        wrong = [day for day, value in figures.items() if value < 0]
        if not wrong:
            return None
        remedy = DAILY_FIELDS[name].remedy
        if self.portfolio.risk_sign == "positive":
            remedy += f" If this column is always negative, name it as -{name}."
        return f"Row {self.filing[wrong[0]].row}: {self._wrong_sign(name)} {remedy}"

    @property
    def _units(self) -> Units:
        """Return what is known of the units of the portfolio's other amounts."""
        return self.part.units | Units.of(self.portfolio.units)

    def _why_other_units(self, name: str) -> str | None:
        """Return a reason if the field's column states other units than the rest."""
        stated = self.part.capital_units.get(name, Units())
        if not stated.contradicts(self._units):
            return None
        return (
            f"The {DAILY_FIELDS[name].label} is in {stated}, and the portfolio's other "
            f"amounts are in {self._units}. Send it in {self._units}."
        )

    def _why_other_size(
        self, name: str, figures: Mapping[date, float], sent: Mapping[date, Values]
    ) -> str | None:
        """Return a reason if the figures are too far from VaR to be in its units.

        The stress scenario measure can be of any size, so it is compared only if its
        header and the others do not state the same scale.
        """
        stated = self.part.capital_units.get(name, Units())
        if name == "stress_scenario" and stated.scale == self._units.scale:
            return None
        days = [*self.stored.values(), *sent.values()]
        risks = [day["var_99"] for day in days if day.get("var_99", 0) > 0]
        sizes = [value for value in figures.values() if value > 0]
        if not (risks and sizes):
            return None
        ratio = median(sizes) / median(risks)
        if LEAST_TIMES_VAR <= ratio <= MOST_TIMES_VAR:
            return None
        return f"They are typically {ratio:.2g} times VaR, as if their units differed."

    def _restating(self, name: str, figures: Mapping[date, float]) -> list[date]:
        """Return the days whose stored figure would change without a reason."""
        if self.may_restate:
            return []
        days = [
            day
            for day, value in figures.items()
            if self.stored.get(day, {}).get(name, value) != value
        ]
        if days:
            why = (
                f"They differ from those stored on {counted(len(days), 'day')}, from "
                f"{min(days)}. To restate those days, send the file with a reason."
            )
            self._note(name, why)
        return days

    def _on_empty_days(self, name: str, figures: Mapping[date, float]) -> list[date]:
        """Return the days on which a figure would take the place of an empty row.

        Such a day counts as missing, and a capital figure must not make it vanish.
        """
        alone = [day for day in figures if backtested(self.filing[day].values) is None]
        days = [day for day in alone if self.stored.get(day) == {}]
        if name in self.part.optional and self.part.has_own_rows:
            days += self._gaps_among(alone)
        if days:
            why = (
                f"That holds for {counted(len(days), 'day')} with no P&L and no "
                f"forecast, from {min(days)}. Send them with their P&L or VaR."
            )
            self._note(name, why)
        return days

    def _gaps_among(self, days: Sequence[date]) -> list[date]:
        """Return the days that only their blank cells in this file show to be missing.

        They are new weekdays between its tested rows, where no calendar asks for them.
        """
        tested = [day for day, row in self.filing.items() if backtested(row.values)]
        if self.portfolio.calendar or not tested:
            return []
        first = min(tested)
        last = max(tested)
        return [
            day
            for day in days
            if first < day < last and day.weekday() < SATURDAY
            if day not in self.stored
        ]
