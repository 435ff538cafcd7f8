"""Each exception as a case: its figures, what was said, and whose turn it is."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from backtests.engine import plain
from backtests.series import Flags
from tailwatch.days.calendars import business_day_after
from tailwatch.days.deadlines import is_overdue, months_after
from tailwatch.days.fields import LEVELS, PNLS, risk_field
from tailwatch.days.periods import LATEST, Period, quarter_of, up_to
from tailwatch.days.portfolio import ONE_DAY
from tailwatch.problems import NotFound
from tailwatch.rulebooks import RULEBOOKS, YEAR
from tailwatch.schemas.observations import Observation
from tailwatch.schemas.register import ExceptionEntry, NoteView, Removal, Review
from tailwatch.verdicts.amendments import RemovedLoss
from tailwatch.verdicts.arrivals import notice_deadline
from tailwatch.verdicts.notes import REVIEWS, RULINGS, Note, NoteKind, counted_figures
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window


def explanation_deadline(record: PortfolioRecord, day: date) -> date | None:
    """Return when a day's first explanation is due, or None if it has no deadline.

    A supervisor's `explain_within` comes before the rulebook of that day.
    """
    portfolio = record.portfolio
    if portfolio.explain_within is not None:
        calendar = portfolio.business_calendar
        return business_day_after(calendar, day, portfolio.explain_within)
    months = RULEBOOKS[portfolio.rulebook_on(day)].months_to_explain
    if months is None:
        return None
    return months_after(day, months)


def whole_history(record: PortfolioRecord) -> list[Window]:
    """Return the window of `latest`, and one of all the days before it.

    The two are cut apart so that the newest cases are exactly what `latest` counts.
    """
    latest = record.regulatory_window(LATEST)
    if latest is None:
        return []
    before = up_to(latest.days.first - ONE_DAY)
    earlier = record.history(record.terms_for(LATEST)).window(before)
    if earlier is None:
        return [latest]
    return [latest, earlier]


@dataclass(frozen=True)
class CaseList:
    """Lists a portfolio's exceptions at one level, newest first.

    A challenger has no cases. If it once was a desk, the periods that closed then keep
    their lists, but it owes no explanation.
    """

    record: PortfolioRecord
    level: float = 0.99
    with_acknowledged: bool = False  # also the removals that a supervisor has seen
    # One mistyped year can make thousands of missing days. Without this, those before
    # the newest 250 days are left out, unless somebody has spoken of them.
    with_old_missing_days: bool = True

    def of_whole_history(self) -> list[ExceptionEntry]:
        """Return every case that the portfolio has had, newest first."""
        if self.record.portfolio.challenger_of:
            return []
        return self._list(whole_history(self.record), *self.record.portfolio.life)

    def of_period(self, period: Period, window: Window | None) -> list[ExceptionEntry]:
        """Return the cases of a period, given its regulatory window."""
        if self.record.is_challenger_in(period):
            return []
        history = self.record.history(self.record.terms_for(period))
        windows = []
        if window is not None:
            windows.append(window)
        return self._list(windows, *history.reach(period, window))

    def of_day(self, day: date) -> list[ExceptionEntry]:
        """Return a day's case under today's terms, and under those of its quarter."""
        opened, closed = self.record.portfolio.life
        if not opened <= day <= closed:
            return []
        found = []
        if not self.record.portfolio.challenger_of:
            found += self._list(whole_history(self.record), day, day)
        quarter = self.record.regulatory_window(quarter_of(day))
        if quarter is not None and not quarter.inputs.challenger_of:
            found += self._list([quarter], day, day)
        return found

    def _list(
        self, windows: Sequence[Window], first: date, last: date
    ) -> list[ExceptionEntry]:
        """Return the cases of these windows from `first` to `last`, newest first."""
        removed = self._removed(first, last)
        entries = {}
        for window in windows:
            listed = self._listed(window, always=[*removed, *self._notes])
            for row in np.flatnonzero(listed & window.days.between(first, last)):
                entry = self._exception(window, int(row))
                entries[entry.date] = entry
        for day, losses in removed.items():
            if day not in entries:
                entries[day] = self._removed_exception(losses)
            entries[day].removed = _removal(losses[0])
        for entry in entries.values():
            self._add_notes(entry)
            self._add_notice(entry)
            self._add_deadline(entry)
        return [entries[day] for day in sorted(entries, reverse=True)]

    def _removed(self, first: date, last: date) -> dict[date, list[RemovedLoss]]:
        """Return, for each day, the losses that its newest removal took out."""
        by_day = defaultdict(list)
        for loss in self.record.amendments.removed:
            if loss.level == self.level and first <= loss.day <= last:
                by_day[loss.day].append(loss)
        found = {}
        for day, losses in by_day.items():
            newest = max(losses, key=lambda loss: loss.author.revision)
            if self.with_acknowledged or not newest.acknowledged:
                found[day] = [loss for loss in losses if loss.author == newest.author]
        return found

    def _listed(self, window: Window, always: Sequence[date]) -> Flags:
        """Flag the days of a window that are listed as cases.

        Every loss is listed. An old missing day may be left out, unless it is in
        `always`.
        """
        days = window.days
        if self.with_old_missing_days:
            even_if_missing = np.ones(len(days), dtype=bool)
        else:
            even_if_missing = days.between(self._year_from, date.max)
            even_if_missing |= days.among(always)
        listed = np.zeros(len(days), dtype=bool)
        for statuses in window.table.counted(self.level).values():
            listed |= statuses.is_loss | (statuses.is_exception & even_if_missing)
        return listed

    def _exception(self, window: Window, row: int) -> ExceptionEntry:
        """Return the exception in one row of a window, as yet without its notes."""
        days = window.days
        day = days.dates[row].item()
        by_pnl = {
            pnl: statuses
            for pnl, statuses in window.table.counted(self.level).items()
            if statuses.is_exception[row]
        }
        loss = np.fmax.reduce([-days.column(PNLS[pnl])[row] for pnl in by_pnl])
        var = days.column(risk_field("var", self.level))[row]
        is_disregarded = all(statuses.ruled_out[row] for statuses in by_pnl.values())
        counts_for_desk = window.tests_desk and any(
            statuses.counts_for_desk[row] for statuses in by_pnl.values()
        )
        return ExceptionEntry(
            date=day,
            level=self.level,
            pnl=list(by_pnl),
            loss=plain(loss),
            var=plain(var),
            excess=plain(loss - var),
            pit=plain(days.column("pit")[row]),
            missing=any(statuses.is_missing[row] for statuses in by_pnl.values()),
            disregarded=is_disregarded,
            still_counts_for_desk=is_disregarded and counts_for_desk,
            ruling=window.table.ruling_on(day, by_pnl, self.level),
            explanation=None,
            explanation_due=None,
            overdue=False,
            notes=[],
        )

    def _removed_exception(self, losses: Sequence[RemovedLoss]) -> ExceptionEntry:
        """Return a day that no longer counts, with the figures that it had."""
        before = losses[0].before
        loss = max(-before[PNLS[each.pnl]] for each in losses)
        var = before[risk_field("var", self.level)]
        return ExceptionEntry(
            date=losses[0].day,
            level=self.level,
            pnl=[each.pnl for each in losses],
            loss=loss,
            var=var,
            excess=loss - var,
            pit=before.get("pit"),
            missing=False,
            disregarded=False,
            counted=False,
            explanation=None,
            explanation_due=None,
            overdue=False,
            notes=[],
        )

    def _add_notes(self, entry: ExceptionEntry) -> None:
        """Add what was said, and set the status by the newest note that still holds."""
        figures = counted_figures(self.record.values.get(entry.date))
        for note in self._notes.get(entry.date, ()):
            has_lapsed = note.kind not in RULINGS and note.figures != figures
            entry.version += 1
            if note.kind in REVIEWS:
                review = Review.model_validate(note)
                review.lapsed = has_lapsed
                entry.reviews.append(review)
                if not has_lapsed:
                    entry.status = review.kind
                continue
            view = NoteView.model_validate(note)
            view.lapsed = has_lapsed
            entry.notes.append(view)
            if note.kind is NoteKind.EXPLAINED and not has_lapsed:
                entry.status = "explained"
                entry.explanation = note.text
                entry.cause = note.cause
                entry.plan = note.plan

    def _add_notice(self, entry: ExceptionEntry) -> None:
        """Say when the bank gave notice of a loss above the 99% VaR, and if in time."""
        record = self.record
        notified_at = record.arrivals.losses.get(entry.date)
        if self.level != 0.99 or notified_at is None:
            return
        entry.notified_at = notified_at
        if entry.date < record.explain_from:
            return
        due = notice_deadline(record.portfolio, record.arrivals, entry.date)
        entry.notice_due = due
        entry.notice_late = due is not None and is_overdue(due, notified_at.date())

    def _add_deadline(self, entry: ExceptionEntry) -> None:
        """Say whether the bank owes an explanation or an answer, and by when."""
        if self.record.portfolio.challenger_of:
            return
        answer_due = self._answer_due(entry)
        needs_explaining = answer_due is not None or self._needs_explaining(entry)
        is_banks_turn = entry.status in ("open", "returned")
        is_excused = is_banks_turn and not needs_explaining
        if answer_due:
            entry.explanation_due = answer_due
        elif entry.counted and self.level == 0.99 and not is_excused:
            entry.explanation_due = explanation_deadline(self.record, entry.date)
        is_out_of_every_count = entry.disregarded and not entry.still_counts_for_desk
        counts = entry.counted and not is_out_of_every_count
        entry.explanation_owed = counts and needs_explaining and is_banks_turn
        entry.overdue = entry.is_overdue_on(self.record.today)

    def _answer_due(self, entry: ExceptionEntry) -> date | None:
        """Return the deadline of the newest question that a supervisor has asked.

        A restatement makes the question lapse, but buys no time to answer it.
        """
        notes = self._notes.get(entry.date, ())
        turns = [note for note in notes if note.kind not in RULINGS]
        if entry.status == "open":
            if not turns:
                return None
            return turns[-1].due
        for review in reversed(entry.reviews):
            if review.due and not review.lapsed:
                return review.due
        return None

    def _needs_explaining(self, entry: ExceptionEntry) -> bool:
        """Return whether this is the kind of exception that a bank must explain."""
        is_old_missing_day = not entry.is_loss and entry.date < self._year_from
        if self.level != 0.99 or is_old_missing_day:
            return False
        return entry.date >= self.record.explain_from

    @cached_property
    def _year_from(self) -> date:
        """Return the first of the newest 250 days."""
        latest = self.record.regulatory_window(LATEST)
        if latest is None or latest.length < YEAR:
            return date.min
        return latest.days.first

    @cached_property
    def _notes(self) -> dict[date, list[Note]]:
        """Return each day's explanations, reviews and rulings, oldest first."""
        by_day = defaultdict(list)
        for note in self.record.notes:
            if note.kind is not NoteKind.ACKNOWLEDGED:
                by_day[note.day].append(note)
        return dict(by_day)


def _removal(loss: RemovedLoss) -> Removal:
    """Return a removed loss as the API shows it."""
    author = loss.author
    after = None
    if loss.after is not None:
        after = Observation.of(loss.day, loss.after)
    return Removal(
        revision=author.revision,
        submission=author.submission,
        at=author.at,
        actor=author.actor,
        reason=author.reason,
        before=Observation.of(loss.day, loss.before),
        after=after,
        acknowledged=loss.acknowledged,
    )


def find_entry(record: PortfolioRecord, day: date) -> ExceptionEntry:
    """Return a day's exception at either level, or raise `NotFound`.

    An exception that counts is preferred to one that was removed.
    """
    entries: list[ExceptionEntry] = []
    for level in LEVELS:
        entries += CaseList(record, level, with_acknowledged=True).of_day(day)
    if not entries and record.portfolio.challenger_of:
        raise NotFound(f"{record.portfolio.id!r} is a challenger, so it has no cases.")
    if not entries:
        raise NotFound(f"{record.portfolio.id!r} has no exception on {day}.")
    for entry in entries:
        if entry.counted:
            return entry
    return entries[0]
