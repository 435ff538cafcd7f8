"""Judges a portfolio's closed periods again, under today's terms."""

from dataclasses import replace

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import Decision, Draft
from app.derived.served import as_served, shown_verdicts
from app.jobs.changes import Change, follow
from app.records.loading import load_record
from app.records.portfolios import find_portfolio
from app.records.terms import change_terms
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid
from tailwatch.schemas.previews import Preview
from tailwatch.schemas.terms import NewRerun, Rerun, RerunPeriod
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.record import PortfolioRecord, by_end


class RerunPeriods(Decision[Rerun]):
    """Give closed periods of one portfolio today's terms, and new verdicts."""

    bank: str
    portfolio: str
    wanted: NewRerun

    def draft(self, service: Service, session: Session, caller: Caller) -> Draft[Rerun]:
        """Describe each period's change of terms."""
        row = find_portfolio(session, caller, self.bank, self.portfolio, lock=True)
        caller.require(Action.SUPERVISE)
        record = load_record(session, row)
        periods = self._periods(record)
        views = {each.name: _view(session, row, record, each) for each in periods}
        new_terms = {name: view.terms_after for name, view in views.items()}
        since = min((period.end for period in periods), default=None)
        changes = [self._sentence(view) for view in views.values()]

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            return replace(record, kept_terms={**record.kept_terms, **new_terms})

        decided = applied_to(record)
        windows = {period.name: decided.window(period) for period in periods}

        def store() -> None:
            for period in periods:
                view = views[period.name]
                terms = view.terms_before, view.terms_after
                change_terms(session, caller, row, period, *terms, self.wanted.reason)
            change = Change(since, anew=views)
            for run in follow(service, session, row, change, record.values):
                if run.period in views:
                    views[run.period].run = run.id

        def judged() -> list[RerunPeriod]:
            # No transaction is open by now. A new null table takes seconds.
            for name, window in windows.items():
                if window:
                    views[name].after = judge(
                        window, name, record.policy, rows_between=record.rows_between
                    )
            return list(views.values())

        def preview_answer(preview: Preview) -> Rerun:
            return Rerun(**dict(preview), periods=judged())

        return Draft(
            changes=changes,
            banks=[self.bank],
            covered={self.bank: [self.portfolio]},
            since=since,
            anew=views,
            applied_to=applied_to,
            store=store,
            answer=lambda: Rerun(dry_run=False, changes=changes, periods=judged()),
            preview_answer=preview_answer,
        )

    def _periods(self, record: PortfolioRecord) -> list[Period]:
        """Return the periods that were asked for, or else all with outdated terms."""
        if not self.wanted.periods:
            return record.outdated_periods()
        periods = sorted(set(map(parse_period, self.wanted.periods)), key=by_end)
        for period in periods:
            if not record.keeps_its_terms(period):
                raise Invalid(
                    f"{period.name} is not a closed period of this portfolio, "
                    "so it has today's terms."
                )
        return periods

    def _sentence(self, view: RerunPeriod) -> str:
        """Return what happens to one period."""
        terms = view.change or "under the same terms"
        return f"Judge {view.period} of {self.bank}/{self.portfolio} again: {terms}."


def _view(
    session: Session, portfolio: Portfolio, record: PortfolioRecord, period: Period
) -> RerunPeriod:
    """Return a period's terms before and after, and the verdict that it has now."""
    return RerunPeriod(
        period=period.name,
        terms_before=record.terms_for(period),
        terms_after=record.todays_terms(period),
        before=_shown_verdict(session, portfolio, period),
        after=None,
        run=None,
    )


def _shown_verdict(
    session: Session, portfolio: Portfolio, period: Period
) -> Verdict | None:
    """Return the verdict that is shown for a period, or None if it has none."""
    query = shown_verdicts().where(
        CurrentVerdict.portfolio == portfolio.number,
        CurrentVerdict.period == period.name,
    )
    row = session.execute(query).first()
    if row is None:
        return None
    return as_served(*row)
