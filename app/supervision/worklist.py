"""The worklist: what needs someone today, read off the derived tables and the clock."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.storage.tables.portfolios import Portfolio
from app.supervision.colleagues import colleagues_work
from app.supervision.lines import NO_VERDICT, list_rows, verdicts_of
from app.supervision.work import work_for
from app.supervision.work_items import Work
from app.web.paging import Paging
from tailwatch.schemas.base import BankId, View
from tailwatch.schemas.supervision import Kind, Topic, WorkItem, Worklist
from tailwatch.schemas.verdicts import Verdict


class WorkFilters(View):
    """What the worklist can be narrowed by."""

    bank: BankId | None = None
    kind: Kind | Topic | None = None


URGENCY = {kind: place for place, kind in enumerate([*Topic, *get_args(Kind)])}


class _Place(NamedTuple):
    """Where the items of one portfolio, or a late bank, stand. Lower comes first."""

    urgency: int
    severity: int
    order_met: int


def worklist(
    session: Session, caller: Caller, filters: WorkFilters, paging: Paging
) -> Worklist:
    """Return a page of the caller's work. A bank's key gets the bank's own items."""
    conditions = [caller.visible(Portfolio.bank)]
    if filters.bank:
        conditions.append(Portfolio.bank == filters.bank)
    rows = {row.number: row for row in list_rows(session, caller, *conditions)}
    all_work: list[Work] = [
        *colleagues_work(session, caller, filters.bank),
        *work_for(session, caller, conditions, rows),
    ]
    counts = Counter[str]()
    for work in all_work:
        counts[work.kind] += work.weight
    chosen = [work for work in all_work if filters.kind in (None, work.kind)]
    shown, cursor = paging.part(_in_order(chosen))
    numbers = [work.portfolio.number for work in shown if work.portfolio]
    verdicts = verdicts_of(session, numbers)
    return Worklist(
        items=[_item(work, verdicts, caller) for work in shown],
        next=cursor,
        counts=counts,
    )


def _in_order(all_work: Sequence[Work]) -> list[Work]:
    """Sort the work by urgency, keeping each portfolio's items together.

    They stand at the place of the most urgent one.
    """
    by_urgency = sorted(all_work, key=lambda work: URGENCY[work.kind])
    places: dict[int | str, _Place] = {}
    for work in by_urgency:
        if work.owner in places:
            continue
        severity = NO_VERDICT
        if work.portfolio and work.portfolio.severity:
            severity = work.portfolio.severity
        places[work.owner] = _Place(URGENCY[work.ranks_as], severity, len(places))
    return sorted(by_urgency, key=lambda work: places[work.owner])


def _item(work: Work, verdicts: Mapping[int, Verdict], caller: Caller) -> WorkItem:
    """Return the work as the caller sees it, with its portfolio's latest light."""
    item = work.as_item()
    item.dismissable = item.dismissable and caller.may(Action.SUPERVISE)
    if work.portfolio and work.portfolio.number in verdicts:
        latest = verdicts[work.portfolio.number]
        item.light = latest.light
        item.headline = latest.headline
    return item
