"""Answers "has this verdict changed?" in one statement, key check included.

Dashboards ask this far more often than anything else. Nothing is cached, so the answer
is as current as the route's own, and anything but a plain "no" is left to the route.
"""

import asyncio
import re
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection, bindparam

from app.derived.served import ADDITIONS, Additions, shown_verdicts
from app.keys.service import key_hash
from app.records.callers import caller_of, in_force
from app.storage.base import Moment
from app.storage.database import Database
from app.storage.tables.keys import Key
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import now

VERDICT_PATH = re.compile(
    r"/v1/banks/([^/\0]+)/portfolios/([^/\0]+)/verdicts/([^/\0]+)"
)

_OF_KEY = (Key.id, Key.role, Key.bank, Key.label, Key.banks, Key.holder, Key.is_person)
_SHOWN = (
    shown_verdicts()
    .with_only_columns(*ADDITIONS, *_OF_KEY)
    .join(Key, Key.sha256 == bindparam("key"))
    .where(in_force(bindparam("now", type_=Moment)))
    .where(Portfolio.bank == bindparam("bank"), Portfolio.id == bindparam("portfolio"))
    .where(CurrentVerdict.period == bindparam("period"))
)


class CurrentEtag(NamedTuple):
    """A verdict's ETag, and the id of the key that asked for it."""

    key_id: str
    etag: str


class _Poll(NamedTuple):
    """The parameters of `_SHOWN`, and the future that waits for its answer."""

    question: dict[str, str]
    answer: Future[CurrentEtag | None]


class Polls:
    """Answers all the polls that wait, in one thread.

    Several threads would spend their time fighting over the interpreter.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[_Poll] = deque()
        self._thread = ThreadPoolExecutor(1, "polls")

    async def current_etag(
        self, secret: str, bank: str, portfolio: str, period: str
    ) -> CurrentEtag | None:
        """Return the verdict's ETag, or None if the key sees no verdict there."""
        question = {
            "key": key_hash(secret),
            "bank": bank,
            "portfolio": portfolio,
            "period": period,
        }
        poll = _Poll(question, Future())
        self._waiting.append(poll)
        self._thread.submit(self._answer_waiting)
        return await asyncio.wrap_future(poll.answer)

    def _take_waiting(self) -> list[_Poll]:
        """Take the polls that wait now, and return those that were not cancelled."""
        batch = []
        for _ in range(len(self._waiting)):
            poll = self._waiting.popleft()
            if poll.answer.set_running_or_notify_cancel():
                batch.append(poll)
        return batch

    def _answer_waiting(self) -> None:
        """Answer the polls that wait, on one connection.

        After an error, the rest of them get None. They go to the route together, and
        hear there what is wrong.
        """
        batch = self._take_waiting()
        if not batch:
            return
        with suppress(Exception), self._database.engine.connect() as connection:
            for poll in batch:
                poll.answer.set_result(_look_up(connection, poll.question))
        for poll in batch:
            if not poll.answer.done():
                poll.answer.set_result(None)


def _look_up(connection: Connection, question: dict[str, str]) -> CurrentEtag | None:
    row = connection.execute(_SHOWN, {**question, "now": now()}).first()
    if row is None:
        return None
    names = [column.key for column in _OF_KEY]
    of_key = dict(zip(names, row[len(ADDITIONS) :], strict=True))
    caller = caller_of(Key(**of_key))
    if not caller.sees(question["bank"]):
        return None
    return CurrentEtag(caller.key_id, Additions.of(*row[: len(ADDITIONS)]).etag)
