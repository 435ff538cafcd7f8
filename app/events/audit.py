"""The audit trail, filtered, with each entry as a sentence."""

from collections import defaultdict
from datetime import UTC, datetime, time
from typing import Any

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.storage.tables.events import Event
from app.web.paging import Page, Paging
from tailwatch.schemas.base import BankId, Day, Line, PortfolioId, View
from tailwatch.schemas.events import AuditEntry, EventKind

# Each type that has an actor: its name in a list, and its sentence, filled from the event's data.
WORDS: dict[str, tuple[str, str]] = {
    EventKind.SUBMISSION_ACCEPTED: ("Submissions", "Submitted a file. Rows: {rows}."),
    EventKind.SUBMISSION_WITHDRAWN: ("Submissions withdrawn", "Withdrew a submission."),
    EventKind.DAYS_RESTATED: ("Days restated", "Restated days: {days}."),
    EventKind.DAYS_WITHDRAWN: (
        "Days withdrawn",
        "Withdrew days or their values: {days}.",
    ),
    EventKind.COLUMNS_IGNORED: (
        "Columns ignored",
        "Chose to ignore the columns {columns}.",
    ),
    EventKind.LAYOUT_SAVED: ("Layouts saved", "Saved the layout {layout}."),
    EventKind.LAYOUT_DELETED: ("Layouts deleted", "Deleted the layout {layout}."),
    EventKind.EXCEPTION_EXPLAINED: (
        "Exceptions explained",
        "Explained the exception of {date}.",
    ),
    EventKind.EXCEPTION_ACCEPTED: (
        "Explanations accepted",
        "Accepted the explanation for {date}.",
    ),
    EventKind.EXCEPTION_RETURNED: (
        "Explanations returned",
        "Returned the explanation for {date}, due by {due}.",
    ),
    EventKind.EXCEPTION_DISREGARDED: (
        "Exceptions disregarded",
        "Disregarded the exception of {date}.",
    ),
    EventKind.EXCEPTION_REINSTATED: (
        "Exceptions reinstated",
        "Reinstated the exception of {date}.",
    ),
    EventKind.EXCEPTION_REMOVED: (
        "Exceptions removed",
        "Made a correction that removed the exceptions of {dates}.",
    ),
    EventKind.EXCEPTION_ACKNOWLEDGED: (
        "Removals acknowledged",
        "Acknowledged what was removed from {date}.",
    ),
    EventKind.CORRECTION_ACKNOWLEDGED: (
        "Corrections acknowledged",
        "Acknowledged that a correction improved the verdicts for {periods}.",
    ),
    EventKind.WORKLIST_DISMISSED: ("Items marked as seen", "Marked as seen: {item}."),
    EventKind.RULING_MADE: (
        "Rulings made",
        "Ruled out the days from {first} to {last}. P&L: {pnl}. Banks: {banks}.",
    ),
    EventKind.RULING_UNDONE: (
        "Rulings undone",
        "Undid a ruling over a range of dates.",
    ),
    EventKind.CALENDAR_CHANGED: (
        "Calendars changed",
        "Changed {date} in the calendar {calendar}. Closed: {closed}.",
    ),
    EventKind.PERIOD_RERUN: (
        "Closed periods run again",
        "Ran {period} again under new terms: {changes}.",
    ),
    EventKind.RUN_FAILED: ("Runs cancelled", "Cancelled a run for {period}."),
    EventKind.POLICY_CHANGED: (
        "Policy changed",
        "Changed the policy to version {version}: window {window}, amber at {amber_at}, red at {red_at}.",
    ),
    EventKind.BANK_CREATED: ("Banks added", "Added the bank {name}."),
    EventKind.BANK_CHANGED: ("Banks changed", "Changed the bank's {changes}."),
    EventKind.PORTFOLIO_REGISTERED: (
        "Portfolios registered",
        "Registered the portfolio, under {rulebook}.",
    ),
    EventKind.PORTFOLIO_CHANGED: (
        "Portfolios changed",
        "Changed the portfolio's {changes}.",
    ),
    EventKind.KEY_ISSUED: (
        "Keys issued",
        "Issued the key {key}. Role: {role}. Holder: {label}.",
    ),
    EventKind.KEY_ROTATED: ("Keys rotated", "Replaced the key {key} by {successor}."),
    EventKind.KEY_REVOKED: ("Keys revoked", "Revoked the key {key}."),
}


class AuditFilters(View):
    bank: BankId | None = None
    portfolio: PortfolioId | None = None
    type: Line | None = None
    key: Line | None = Field(None, description="The id of the key that acted")
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")


def audit_page(
    session: Session, caller: Caller, filters: AuditFilters, paging: Paging
) -> Page[AuditEntry]:
    caller.require(Action.SUPERVISE)
    equal = filters.model_dump(include={"bank", "portfolio", "type"}, exclude_none=True)
    query = select(Event).where(Event.actor.is_not(None)).filter_by(**equal)
    if filters.key:
        query = query.where(Event.actor["key"].as_string() == filters.key)
    if filters.first:
        query = query.where(Event.at >= datetime.combine(filters.first, time.min, UTC))
    if filters.last:
        query = query.where(Event.at <= datetime.combine(filters.last, time.max, UTC))
    return paging.page(session, query, [Event.number], _entry, newest_first=True)


def _entry(event: Event) -> AuditEntry:
    entry, data = AuditEntry.model_validate(event), event.data
    values = defaultdict(
        lambda: "none", {name: _plain(value) for name, value in data.items()}
    )
    values["item"] = values["item"].replace("_", " ")
    values["first"], values["last"] = (
        data.get("first") or values["from"],
        data.get("last") or values["to"],
    )
    values["banks"] = _plain(data.get("banks") or data.get("portfolios") or "all")
    values["changes"] = changes(data.get("before"), data.get("after"))
    entry.summary = WORDS.get(event.type, ("", event.type))[1].format_map(values)
    return entry


def changes(before: Any, after: Any) -> str:
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return ""
    return "; ".join(
        f"{name.replace('_', ' ')} from {_plain(before.get(name))} to {_plain(value)}"
        for name, value in after.items()
        if before.get(name) != value
    )


def _plain(value: object) -> str:
    if isinstance(value, dict) and value:
        pairs = (
            f"{name.replace('_', ' ')} {_plain(each)}" for name, each in value.items()
        )
        return f"({', '.join(pairs)})"
    if isinstance(value, list) and value:
        return ", ".join(map(_plain, value[:12])) + f" and {len(value) - 12} more" * (
            len(value) > 12
        )
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value in (None, [], {}) else str(value)
