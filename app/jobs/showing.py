"""Changes which verdict a period shows, and records how that moved it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from app.derived.served import IS_CLOSED, with_correction
from app.derived.storing import refresh
from app.derived.verdict_columns import update_current, verdict_columns
from app.jobs.queue import demote
from app.records.corrections import correction_between, guard
from app.records.events import record_event
from app.records.loading import load_record
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict, VerdictChange
from tailwatch.days.periods import LATEST, Period, parse_period
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.corrections import improvements, statistical_state
from tailwatch.verdicts.measures import Measure, is_worse, measures_of

# A quarter that closes sets capital from then on, whatever `latest` says.
BINDING = (Measure.REGULATORY_LIGHT, Measure.ELIGIBILITY)

_SHOWN = (
    select(
        CurrentVerdict.shown,
        CurrentVerdict.watched,
        CurrentVerdict.corrected,
        IS_CLOSED,
        Run.verdict,
    )
    .outerjoin(Run, Run.number == CurrentVerdict.shown)
    .where(CurrentVerdict.portfolio == bindparam("of"))
    .where(CurrentVerdict.period == bindparam("named"))
)


@dataclass(frozen=True)
class Shown:
    """What a period shows, before that is replaced."""

    period: Period
    run: int | None
    verdict: Verdict | None
    is_watched: bool
    is_corrected: bool
    period_is_closed: bool


def publish(session: Session, portfolio: Portfolio, run: Run, verdict: Verdict) -> None:
    """Show a finished run's verdict. The caller has locked the portfolio."""
    shown = _shown(session, portfolio, parse_period(run.period))
    if shown is None:
        return  # the period is gone, so the verdict only joins its history
    if (shown.run or 0) > run.number:
        _guard_overtaken(session, portfolio, shown, run, verdict)
        return
    revision = run.inputs["revision"]
    # An open quarter only repeats `latest`, so its changes would be listed twice.
    is_watched = shown.period is LATEST or shown.period_is_closed
    changes = list(_changes(shown, verdict if is_watched else None, revision))
    _record_changes(session, portfolio, shown.period, changes)
    is_new_correction = _guard_statistics(session, portfolio, shown, verdict, revision)
    is_corrected = shown.is_corrected or is_new_correction

    columns = verdict_columns(verdict, is_corrected)
    columns |= {"shown": run.number, "watched": is_watched}
    update_current(session, portfolio, run.period, columns)
    if changes or is_new_correction:
        _refresh(session, portfolio)
    for kind, details in _news(shown.verdict, with_correction(verdict, is_corrected)):
        where = portfolio.bank, portfolio.id
        record_event(session, kind, None, *where, run=run.id, **details)


def retire(session: Session, portfolio: Portfolio, period: Period, wanted: int) -> None:
    """Stop showing a period that holds no day any more. Its history stays."""
    demote(session, [wanted])
    shown = _shown(session, portfolio, period)
    if shown is None:
        return
    changes = _changes(shown, None, portfolio.revision)
    _record_changes(session, portfolio, period, changes)
    _guard_statistics(session, portfolio, shown, None, portfolio.revision)
    own = {"portfolio": portfolio.number, "period": period.name}
    session.connection().execute(delete(CurrentVerdict).filter_by(**own))
    light = shown.verdict and shown.verdict.light
    details = {"period": period.name, "previous_light": light}
    record_event(
        session,
        EventKind.VERDICT_RETIRED,
        None,
        portfolio.bank,
        portfolio.id,
        **details,
    )


def _shown(session: Session, portfolio: Portfolio, period: Period) -> Shown | None:
    """Return what the period shows now, or None if there is no such period."""
    which = {"of": portfolio.number, "named": period.name}
    row = session.connection().execute(_SHOWN, which).first()
    if row is None:
        return None
    run, is_watched, is_corrected, is_closed, document = row
    verdict = None
    if document:
        verdict = Verdict.model_validate(document)
    return Shown(period, run, verdict, is_watched, is_corrected, is_closed)


def _changes(
    shown: Shown, verdict: Verdict | None, revision: int
) -> Iterator[dict[str, str | None]]:
    """Yield each measure that moves. `verdict` is None if the period is not watched."""
    measures: Iterable[Measure]
    if shown.is_watched or shown.period is LATEST:
        measures = Measure
        old = measures_of(shown.verdict)
    elif shown.period.is_quarter and revision > 1:  # a first file's quarters are old
        measures = BINDING
        old = measures_of(None)
    else:
        return
    new = measures_of(verdict)
    for measure in measures:
        was = old[measure]
        now = new[measure]
        if was != now and (was or is_worse(measure, now, than=was)):
            yield {"measure": measure.value, "was": was, "now": now}


def _record_changes(
    session: Session,
    portfolio: Portfolio,
    period: Period,
    changes: Iterable[dict[str, str | None]],
) -> None:
    """Add the measures that moved to the period's history of changes."""
    own = {"portfolio": portfolio.number, "period": period.name}
    for change in changes:
        session.connection().execute(insert(VerdictChange), {**own, **change})


def _refresh(session: Session, portfolio: Portfolio) -> None:
    """Refresh the derived rows, and leave the clock to `follow`, which plans for it."""
    record = load_record(session, portfolio, today=portfolio.followed_on)
    refresh(session, portfolio, record)


def _guard_statistics(
    session: Session,
    portfolio: Portfolio,
    shown: Shown,
    verdict: Verdict | None,
    revision: int,
) -> bool:
    """Record a correction if one improved the statistical light or the watch.

    Return whether that is news. Only a run can tell those two, so the verdict that was
    shown is compared with the next, if the bank corrected its days in between.
    """
    states = statistical_state(shown.verdict), statistical_state(verdict)
    if not improvements(*states):
        return False
    earlier = _revision_of(session, shown.run)
    submission = correction_between(session, portfolio, earlier, revision)
    if submission is None:
        return False
    return guard(session, portfolio, shown.period.name, submission, *states)


def _guard_overtaken(
    session: Session, portfolio: Portfolio, shown: Shown, run: Run, verdict: Verdict
) -> None:
    """Compare a verdict that was never shown with the newer one that is.

    A bank that corrects its days before their run has ended gains nothing by that.
    """
    states = statistical_state(verdict), statistical_state(shown.verdict)
    if not improvements(*states):
        return
    later = _revision_of(session, shown.run)
    submission = correction_between(session, portfolio, run.inputs["revision"], later)
    if submission and guard(session, portfolio, run.period, submission, *states):
        _refresh(session, portfolio)


def _revision_of(session: Session, run: int | None) -> int:
    """Return the revision of the portfolio's days that a run was computed on."""
    inputs = session.scalars(select(Run.inputs).filter_by(number=run)).one()
    return int(inputs["revision"])


def _news(
    old: Verdict | None, new: Verdict
) -> Iterator[tuple[EventKind, dict[str, Any]]]:
    """Yield the kind and the details of each event that a new verdict raises."""
    previous_light = old and old.light
    lights = {"light": new.light, "previous_light": previous_light}
    details = {"period": new.period, **lights, "doubts": new.doubts}
    if previous_light in (None, new.light):
        yield EventKind.VERDICT_UPDATED, details
    else:
        yield EventKind.VERDICT_CHANGED, details

    was = measures_of(old)
    now = measures_of(new)
    if new.watch and was[Measure.WATCH] != now[Measure.WATCH]:
        kind = EventKind.WATCH_RAISED if new.watch.alarm else EventKind.WATCH_CLEARED
        yield kind, new.watch.model_dump(exclude={"alarm"})

    previous_status = was[Measure.ELIGIBILITY]
    status = now[Measure.ELIGIBILITY]
    if previous_status and status and previous_status != status:
        statuses = {"status": status, "previous_status": previous_status}
        yield EventKind.ELIGIBILITY_CHANGED, {"period": new.period, **statuses}
