"""Disregards one day of one portfolio, or reinstates it."""

from dataclasses import replace
from datetime import date

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import Decision, Draft
from app.jobs.changes import Change, follow
from app.records.loading import load_record
from app.records.notes import new_note, store_note
from app.records.portfolios import find_portfolio
from app.service import Service
from tailwatch.problems import Conflict
from tailwatch.schemas.discretion import RulingScope
from tailwatch.schemas.register import Disregard, ExceptionEntry, Ruling
from tailwatch.verdicts.cases import find_entry
from tailwatch.verdicts.notes import Note, NoteKind, disregards
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.wording.changes import in_words


class RuleOnDay(Decision[ExceptionEntry]):
    """Leave a day out of a portfolio's regulatory counts, or let it count again.

    A disregard with another scope takes the place of the one that stands.
    """

    bank: str
    portfolio: str
    day: date
    kind: NoteKind  # disregarded or reinstated
    wanted: Disregard | Ruling

    @property
    def scope(self) -> RulingScope | None:
        """Return the scope of a disregard, or None if the day is reinstated."""
        if self.kind is NoteKind.REINSTATED:
            return None
        if isinstance(self.wanted, Disregard):
            return self.wanted.scope
        return RulingScope.MULTIPLIER_AND_DESK_LIMITS

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[ExceptionEntry]:
        """Describe the note that rules on the day, with the figures that it covers."""
        row = find_portfolio(session, caller, self.bank, self.portfolio, lock=True)
        caller.require(Action.SUPERVISE)
        record = load_record(session, row)
        self._check(record)
        values = record.values.get(self.day)
        note = new_note(
            caller,
            row,
            self.day,
            self.kind,
            self.wanted.reason,
            values,
            scope=self.scope,
        )

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            return replace(record, notes=[*record.notes, note])

        def store() -> None:
            store_note(session, caller, row, note)
            follow(service, session, row, Change(self.day), record.values)

        return Draft(
            changes=[self._sentence(note)],
            banks=[self.bank],
            covered={self.bank: [self.portfolio]},
            since=self.day,
            applied_to=applied_to,
            store=store,
            answer=lambda: find_entry(applied_to(record), self.day),
        )

    def _check(self, record: PortfolioRecord) -> None:
        """Raise an error unless the day has an exception that can take this ruling."""
        day = self.day
        entry = find_entry(record, day)
        if not entry.counted:
            raise Conflict(
                f"The exception on {day} was removed, so there is nothing to rule on."
            )
        if self.scope is RulingScope.MULTIPLIER and entry.level != 0.99:
            raise Conflict(
                f"{day} is no exception at 99%, so it does not bear on the multiplier. "
                "To take it out of the desk's count, use the scope "
                f"{RulingScope.MULTIPLIER_AND_DESK_LIMITS}."
            )
        standing = disregards(record.notes).get(day)
        if standing and standing is self.scope:
            raise Conflict(
                f"The exception on {day} is already disregarded {standing.words}."
            )
        if self.kind is NoteKind.REINSTATED and not standing:
            if entry.ruling:
                raise Conflict(
                    f"Ruling {entry.ruling} covers {day} with other days. "
                    "Undo that ruling."
                )
            raise Conflict(f"The exception on {day} is not disregarded.")

    def _sentence(self, note: Note) -> str:
        """Return what the note does. The figures tie a preview to the day as it was."""
        exception = f"the exception of {self.bank}/{self.portfolio} on {self.day}"
        action = f"Reinstate {exception}"
        if self.scope:
            action = f"Disregard {exception}, {self.scope.words}"
        return f"{action}. Its figures: {in_words(note.figures)}."
