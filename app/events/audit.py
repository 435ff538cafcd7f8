"""Reads the audit trail, and words each of its entries as a sentence."""

from collections import defaultdict
from datetime import UTC, datetime, time
from typing import Any, NamedTuple

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.storage.tables.events import Event
from app.web.paging import Page, Paging
from tailwatch.schemas.base import BankId, Day, Line, PortfolioId, View
from tailwatch.schemas.discretion import RulingScope
from tailwatch.schemas.events import Actor, AuditEntry, EventKind
from tailwatch.wording.changes import changed_settings, in_words

MOST_VALUES_NAMED = 12


class Wording(NamedTuple):
    """How the audit trail words one type of event."""

    label: str  # its name in a list of types
    sentence: str  # a template, which is filled from the event's data


# The wording of each type of event that has an actor.
WORDS: dict[str, Wording] = {
    EventKind.SUBMISSION_ACCEPTED: Wording(
        "Submissions", "Submitted a file. Rows: {rows}."
    ),
    EventKind.SUBMISSION_REJECTED: Wording(
        "Files refused", "Sent a file that was refused. {first_cause}"
    ),
    EventKind.ORIGINAL_DOWNLOADED: Wording(
        "Originals downloaded", "Downloaded the original of a submission."
    ),
    EventKind.SUBMISSION_WITHDRAWN: Wording(
        "Submissions withdrawn", "Withdrew a submission."
    ),
    EventKind.DAYS_RESTATED: Wording("Days restated", "Restated days: {days}."),
    EventKind.DAYS_WITHDRAWN: Wording(
        "Days withdrawn",
        "Withdrew days or their values: {days}.",
    ),
    EventKind.COLUMNS_IGNORED: Wording(
        "Columns ignored",
        "Chose to ignore the columns {columns}.",
    ),
    EventKind.LAYOUT_SAVED: Wording("Layouts saved", "Saved the layout {layout}."),
    EventKind.LAYOUT_DELETED: Wording(
        "Layouts deleted", "Deleted the layout {layout}."
    ),
    EventKind.EXCEPTION_EXPLAINED: Wording(
        "Exceptions explained",
        "Explained the exception of {date}.",
    ),
    EventKind.EXCEPTION_ACCEPTED: Wording(
        "Explanations accepted",
        "Accepted the explanation for {date}.",
    ),
    EventKind.EXCEPTION_RETURNED: Wording(
        "Explanations returned",
        "Returned the explanation for {date}, due by {due}.",
    ),
    EventKind.EXCEPTION_DISREGARDED: Wording(
        "Exceptions disregarded",
        "Disregarded the exception of {date}{scope}.",
    ),
    EventKind.EXCEPTION_REINSTATED: Wording(
        "Exceptions reinstated",
        "Reinstated the exception of {date}.",
    ),
    EventKind.EXCEPTION_REMOVED: Wording(
        "Exceptions removed",
        "Made a correction that removed the exceptions of {dates}.",
    ),
    EventKind.EXCEPTION_ACKNOWLEDGED: Wording(
        "Removals acknowledged",
        "Acknowledged what was removed from {date}.",
    ),
    EventKind.CORRECTION_ACKNOWLEDGED: Wording(
        "Corrections acknowledged",
        "Acknowledged that a correction improved the verdicts for {periods}.",
    ),
    EventKind.WORKLIST_DISMISSED: Wording(
        "Items marked as seen", "Marked as seen: {item}."
    ),
    EventKind.RULING_MADE: Wording(
        "Rulings made",
        "Ruled out the days from {first} to {last}{scope}. P&L: {pnl}. Banks: {banks}.",
    ),
    EventKind.RULING_UNDONE: Wording(
        "Rulings undone",
        "Undid a ruling over a range of dates.",
    ),
    EventKind.CALENDAR_CHANGED: Wording(
        "Calendars changed",
        "Changed {date} in the calendar {calendar}. Closed: {closed}.",
    ),
    EventKind.PERIOD_RERUN: Wording(
        "Closed periods run again",
        "Ran {period} again under new terms: {changes}.",
    ),
    EventKind.RUN_FAILED: Wording("Runs cancelled", "Cancelled a run for {period}."),
    EventKind.POLICY_CHANGED: Wording(
        "Policy changed",
        "Changed the policy to version {version}: "
        "window {window}, amber at {amber_at}, red at {red_at}{switches}.",
    ),
    EventKind.PROPOSAL_MADE: Wording("Proposals made", "Proposed: {does}"),
    EventKind.PROPOSAL_APPROVED: Wording(
        "Proposals approved", "Approved what {proposer} proposed: {does}"
    ),
    EventKind.PROPOSAL_REJECTED: Wording(
        "Proposals rejected", "Rejected what {proposer} proposed: {does}"
    ),
    EventKind.PROPOSAL_LAPSED: Wording(
        "Proposals lapsed", "Found that what {proposer} proposed had lapsed: {does}"
    ),
    EventKind.BANK_CREATED: Wording("Banks added", "Added the bank {name}."),
    EventKind.BANK_CHANGED: Wording("Banks changed", "Changed the bank's {changes}."),
    EventKind.PORTFOLIO_REGISTERED: Wording(
        "Portfolios registered",
        "Registered the portfolio{challenge}, under {rulebook}.",
    ),
    EventKind.PORTFOLIO_CHANGED: Wording(
        "Portfolios changed",
        "Changed the portfolio's {changes}.",
    ),
    EventKind.MODEL_CHANGE_MARKED: Wording(
        "Changes of model marked", "Marked a change of model on {date}: {name}."
    ),
    EventKind.MODEL_CHANGE_WITHDRAWN: Wording(
        "Changes of model withdrawn", "Withdrew the change of model on {date}: {name}."
    ),
    EventKind.WEBHOOK_CREATED: Wording(
        "Webhooks added", "Added the webhook {webhook}, which sends to {site}."
    ),
    EventKind.WEBHOOK_DELETED: Wording(
        "Webhooks deleted",
        "Deleted the webhook {webhook} to {site}, which had reached event {position}.",
    ),
    EventKind.KEY_ISSUED: Wording(
        "Keys issued",
        "Issued the key {key}. Role: {role}. Holder: {holder}.",
    ),
    EventKind.KEY_ROTATED: Wording(
        "Keys rotated", "Replaced the key {key} by {successor}."
    ),
    EventKind.KEY_REVOKED: Wording("Keys revoked", "Revoked the key {key}."),
    EventKind.USER_ADDED: Wording(
        "Users added", "Added the user {email}. Role: {role}. Banks: {banks}."
    ),
    EventKind.USER_CHANGED: Wording(
        "Users changed", "Changed the user {email}: {changes}."
    ),
    EventKind.USER_DISABLED: Wording("Users disabled", "Disabled the user {email}."),
    EventKind.USER_ENABLED: Wording("Users enabled", "Enabled the user {email}."),
    EventKind.USER_UNBOUND: Wording(
        "Users unbound", "Unbound the user {email} from the account {subject}."
    ),
    EventKind.USER_SIGNED_IN: Wording("Sign-ins", "Signed in with {means}."),
    EventKind.USER_SIGN_IN_REFUSED: Wording(
        "Sign-ins refused", "Was refused a sign-in as {email}. Account: {subject}."
    ),
}


class AuditFilters(View):
    """What the audit trail can be narrowed by."""

    bank: BankId | None = None
    portfolio: PortfolioId | None = None
    type: Line | None = None
    key: Line | None = Field(None, description="The id of the key that acted")
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")


# What the entry of a policy says of each switch that is on.
POLICY_SWITCHES = {
    "slow_stops_at_amber": "a model that is only slow stops at amber",
    "four_eyes": "four eyes",
}


def audit_page(
    session: Session, caller: Caller, filters: AuditFilters, paging: Paging
) -> Page[AuditEntry]:
    """Return one page of the events that have an actor, newest first."""
    caller.require(Action.SUPERVISE)
    exact = filters.model_dump(include={"bank", "portfolio", "type"}, exclude_none=True)
    query = select(Event).where(Event.actor.is_not(None)).filter_by(**exact)
    query = query.where(caller.visible(Event.bank))
    if filters.key:
        query = query.where(Event.actor["key"].as_string() == filters.key)
    if filters.first:
        query = query.where(Event.at >= datetime.combine(filters.first, time.min, UTC))
    if filters.last:
        query = query.where(Event.at <= datetime.combine(filters.last, time.max, UTC))
    return paging.page(
        session, query, [Event.number], _entry, newest_first=True, may_be_large=True
    )


def _entry(event: Event) -> AuditEntry:
    """Return an event as an entry of the audit trail, with its sentence.

    A type that has no wording is shown by its name.
    """
    entry = AuditEntry.model_validate(event)
    template = event.type
    if event.type in WORDS:
        template = WORDS[event.type].sentence
    entry.summary = template.format_map(_placeholders(event.data))
    return entry


def _placeholders(data: dict[str, Any]) -> dict[str, str]:
    """Return the text for each placeholder of a sentence. An absent one is "none"."""
    texts: dict[str, str] = defaultdict(lambda: "none")
    for name, value in data.items():
        texts[name] = in_words(value, MOST_VALUES_NAMED)
    texts["item"] = texts["item"].replace("_", " ")
    texts["holder"] = data.get("holder") or texts["label"]
    texts["first"] = data.get("first") or texts["from"]
    texts["last"] = data.get("last") or texts["to"]
    covered = data.get("banks") or data.get("portfolios")
    texts["banks"] = in_words(covered or "all", MOST_VALUES_NAMED)
    # An entry from before schema 0009 has no scope, and keeps its sentence.
    texts["scope"] = ""
    if data.get("scope") in list(RulingScope):
        texts["scope"] = f", {RulingScope(data['scope']).words}"
    if data.get("causes"):
        texts["first_cause"] = data["causes"][0]
    texts["challenge"] = ""
    if data.get("challenger_of"):
        texts["challenge"] = f" as a challenger of {data['challenger_of']}"
    texts["switches"] = "".join(
        f", {words}" for name, words in POLICY_SWITCHES.items() if data.get(name)
    )
    if "proposed_by" in data:
        texts["proposer"] = Actor.model_validate(data["proposed_by"]).who
    texts["changes"] = _changes(data.get("before"), data.get("after"))
    return texts


def _changes(before: Any, after: Any) -> str:
    """Return the settings that differ, in words. It is empty unless both are dicts."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return ""
    return "; ".join(changed_settings(before, after, MOST_VALUES_NAMED))
