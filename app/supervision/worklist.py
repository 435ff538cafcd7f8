"""What needs someone today. It is read off the present state, so an item leaves once it is dealt with."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple, get_args

from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.alerts import CORRECTED, KINDS
from app.records.present import in_trade
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import CaseRow
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import Alert, CurrentVerdict
from app.supervision.lines import (
    NO_VERDICT,
    Summary,
    latest_verdicts,
    overdue,
    summaries,
)
from app.web.paging import Paging
from tailwatch.days.clock import today
from tailwatch.days.periods import LATEST
from tailwatch.schemas.base import BankId, View
from tailwatch.schemas.display import counted
from tailwatch.schemas.supervision import Kind, WorkItem, Worklist
from tailwatch.schemas.verdicts import Verdict

URGENCY = {kind: place for place, kind in enumerate(get_args(Kind))}
FOR_BANKS = {"failed_run", "late", "overdue", "returned", "new_exceptions"}
EPOCH, TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class WorkFilters(View):
    bank: BankId | None = None
    kind: Kind | None = None


class Task(NamedTuple):
    kind: str
    owner: int | str  # a portfolio's number, or a late bank
    facts: Any


def worklist(
    session: Session, caller: Caller, filters: WorkFilters, paging: Paging
) -> Worklist:
    """A portfolio's items stand together, at the place of its most urgent. A bank gets its own tasks."""
    mine = [
        caller.visible(Portfolio.bank),
        *([Portfolio.bank == filters.bank] if filters.bank else []),
    ]
    for_bank = caller.role == "bank"
    tasks = [
        *_alerts(session, mine),
        *_cases(session, mine, for_bank),
        *_failures(session, mine),
    ]
    rows = {row.number: row for row in summaries(session, caller, *mine)}
    tasks += _late(list(rows.values()))
    tasks = [
        task
        for task in tasks
        if (task.kind in FOR_BANKS if for_bank else task.kind != "returned")
    ]
    counts = Counter[str]()
    for task in tasks:
        counts[task.kind] += getattr(task.facts, "days", 1)
    tasks = sorted(
        (t for t in tasks if filters.kind in (None, t.kind)),
        key=lambda t: URGENCY[t.kind],
    )
    places: dict[int | str, tuple[int, int, int]] = {}
    for task in (task for task in tasks if task.owner not in places):
        severity = rows[task.owner].severity if task.owner in rows else None
        places[task.owner] = _tier(task), severity or NO_VERDICT, len(places)
    shown, cursor = paging.part(sorted(tasks, key=lambda task: places[task.owner]))
    unindexed = select(func.count(Portfolio.number)).where(
        *mine, Portfolio.cases_basis.is_(None)
    )
    latest = latest_verdicts(
        session, [task.owner for task in shown if isinstance(task.owner, int)]
    )
    return Worklist(
        items=[
            _item(task, rows.get(task.owner), latest.get(task.owner), caller)
            for task in shown
        ],
        next=cursor,
        counts=counts,
        unindexed=session.scalars(unindexed).one(),
    )


def _tier(task: Task) -> int:
    """What has turned red comes first, and what has turned amber comes with the early warnings."""
    if task.kind in ("regulatory_light", "statistical_light", "eligibility"):
        return (
            URGENCY["eligibility"]
            if task.facts.now in ("red", "ineligible")
            else URGENCY["watch"]
        )
    return URGENCY[task.kind]


def _alerts(session: Session, mine: list[ColumnElement[bool]]) -> Iterator[Task]:
    query = (
        select(Alert.__table__)
        .join(Portfolio)
        .where(*mine, in_trade() | (Alert.period != LATEST.name))
    )
    for row in session.connection().execute(
        query.order_by(Alert.portfolio, Alert.period.desc())
    ):
        yield Task(row.kind, row.portfolio, row)


def _cases(
    session: Session, mine: list[ColumnElement[bool]], for_bank: bool
) -> Iterator[Task]:
    kind = case(
        (CaseRow.waits_for == "removed", "removed_exceptions"),
        (CaseRow.waits_for == "explained", "review"),
        (
            (CaseRow.deadline < today())
            & (in_trade() | (CaseRow.waits_for == "returned")),
            "overdue",
        ),
        (CaseRow.waits_for == "returned", "returned"),
        (~CaseRow.dismissed | for_bank, "new_exceptions"),
    )
    of_its_last_days = (
        CaseRow.is_loss & ~CaseRow.dismissed & (CaseRow.changed_at >= Portfolio.closed)
    )
    waiting = select(CaseRow.__table__, kind.label("kind")).join(Portfolio)
    each = waiting.where(
        *mine,
        CaseRow.waits_for.in_(["removed", "explained", "returned"])
        | ((CaseRow.waits_for == "open") & (in_trade() | of_its_last_days)),
    ).subquery()
    query = select(
        each.c.portfolio,
        each.c.kind,
        func.count().label("days"),
        func.count(case((each.c.is_loss, 1))).label("losses"),
        func.max(each.c.date).label("date"),
        func.max(each.c.multiple).label("multiple"),
        func.min(each.c.deadline).label("deadline"),
        func.max(each.c.changed_at).label("at"),
    ).where(each.c.kind.is_not(None))
    for row in session.connection().execute(
        query.group_by(each.c.portfolio, each.c.kind).order_by(each.c.portfolio)
    ):
        yield Task(row.kind, row.portfolio, row)


def _failures(session: Session, mine: list[ColumnElement[bool]]) -> Iterator[Task]:
    query = select(
        CurrentVerdict.portfolio, CurrentVerdict.period, Run.finished_at.label("at")
    ).select_from(Run)
    query = query.join(
        CurrentVerdict,
        (CurrentVerdict.portfolio == Run.portfolio)
        & (CurrentVerdict.period == Run.period),
    )
    query = query.join(Portfolio, Portfolio.number == Run.portfolio)
    for row in session.execute(
        query.where(*mine, Run.status == "failed", CurrentVerdict.wanted == Run.number)
    ):
        yield Task("failed_run", row.portfolio, row)


def _late(rows: list[Summary]) -> list[Task]:
    """One that has sent nothing at all is late too."""
    by_bank = defaultdict(list)
    for row in rows:
        if (days := overdue(row)) or (
            row.sent_until is None and (row.closed or date.max) > today()
        ):
            by_bank[row.bank].append(days)
    return [
        Task("late", bank, days)
        for bank, days in sorted(by_bank.items(), key=lambda p: (-max(p[1]), p[0]))
    ]


def _item(
    task: Task, row: Summary | None, latest: Verdict | None, caller: Caller
) -> WorkItem:
    facts, fields = (
        task.facts,
        {"kind": task.kind, "summary": _words(task.kind, task.facts)},
    )
    if row is None:
        late = {
            "id": f"late/{task.owner}",
            "bank": task.owner,
            "portfolio": None,
            "count": len(facts),
        }
        return WorkItem.model_validate(fields | late)
    period = getattr(facts, "period", None)
    mark = (
        facts.at - EPOCH
    ) // TICK  # so that dismissing it cannot dismiss what came after it was read
    return WorkItem(
        **fields,
        id=f"{task.kind}/{row.bank}/{row.id}/{period or ''}/{mark}",
        bank=row.bank,
        portfolio=row.id,
        period=period,
        light=latest and latest.light,
        headline=latest and latest.headline,
        count=getattr(facts, "days", 1),
        date=getattr(facts, "date", facts.at.date()),
        dismissable=task.kind in (*KINDS, "new_exceptions")
        and caller.may(Action.SUPERVISE),
    )


def _words(kind: str, facts: Any) -> str:
    if kind == "late":
        silent, behind = facts.count(0), len(facts) - facts.count(0)
        most = f"{'up to ' * (behind > 1)}{counted(max(facts), 'business day')}"
        parts = [
            f"{counted(behind, 'portfolio is', 'portfolios are')} {most} late."
        ] * bool(behind)
        return " ".join(
            parts
            + [f"{counted(silent, 'portfolio has', 'portfolios have')} sent nothing."]
            * bool(silent)
        )
    if kind == "failed_run":
        return f"The run for {facts.period} failed, so its verdict is not current."
    if kind in KINDS:
        when = "" if facts.period == LATEST.name else f" for {facts.period}"
        if kind == CORRECTED:
            what = "watch" if facts.was == "alarm" else "statistical light"
            return f"After a correction, the {what}{when} went from {facts.was} to {facts.now}."
        change = (
            f"went from {facts.was} to {facts.now}" if facts.was else f"is {facts.now}"
        )
        return {
            "watch": "The watch has raised its alarm.",
            "doubt": f"The data{when} are in doubt.",
            "eligibility": f"The desk{when} {change}.",
        }.get(kind, f"The {kind.replace('_', ' ')}{when} {change}.")
    exceptions, explanations = (
        counted(facts.days, "exception"),
        counted(facts.days, "explanation"),
    )
    if kind == "new_exceptions":
        missing = facts.days - facts.losses
        parts = [counted(facts.losses, "loss", "losses") + " above VaR"] * bool(
            facts.losses
        )
        parts += [counted(missing, "missing day")] * bool(missing)
        worst = (
            f", {'up to ' * (facts.losses > 1)}{facts.multiple:.1f} times VaR"
            if facts.multiple
            else ""
        )
        return (
            f"{' and '.join(parts)}{worst}."
            + f" An explanation is due by {facts.deadline}." * bool(facts.deadline)
        )
    size = (
        f" The worst loss is {facts.multiple:.1f} times VaR."
        if (facts.multiple or 0) >= 2
        else ""
    )
    return {
        "removed_exceptions": f"A correction removed {exceptions}.",
        "review": f"{explanations} to review.{size}",
        "overdue": f"{explanations} overdue since {facts.deadline}.{size}",
        "returned": f"{explanations} returned with a question. The answer is due by {facts.deadline}.",
    }[kind]
