"""Answers "has this verdict changed?" in one statement, key check included.

Dashboards ask this far more often than anything else. Nothing is cached, so the answer is as current as the
route's own, and anything but a plain "no" is left to the route.
"""

import asyncio
import re
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from sqlalchemy import bindparam, or_

from app.derived.served import ADDITIONS, Additions, shown_verdicts
from app.keys.service import in_force, key_hash
from app.storage.base import Moment
from app.storage.database import Database
from app.storage.tables.keys import Key
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import now

VERDICT_PATH = re.compile(
    r"/v1/banks/([^/\0]+)/portfolios/([^/\0]+)/verdicts/([^/\0]+)"
)

_SHOWN = (
    shown_verdicts()
    .with_only_columns(Key.id, *ADDITIONS)
    .join(Key, or_(Key.bank.is_(None), Key.bank == Portfolio.bank))
    .where(Key.sha256 == bindparam("key"), in_force(bindparam("now", type_=Moment)))
    .where(Portfolio.bank == bindparam("bank"), Portfolio.id == bindparam("portfolio"))
    .where(CurrentVerdict.period == bindparam("period"))
)


Answer = (
    tuple[str, str] | None
)  # the key's id and the verdict's ETag, if the key may see a verdict there


def _answer(key: str, *additions: Any) -> Answer:
    return key, Additions.of(*additions).etag


class Polls:
    """One thread answers all that wait. Several would spend their time fighting over the interpreter."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: deque[tuple[dict[str, str], Future[Answer]]] = deque()
        self._thread = ThreadPoolExecutor(1, "polls")

    async def current_etag(
        self, secret: str, bank: str, portfolio: str, period: str
    ) -> Answer:
        question = {
            "key": key_hash(secret),
            "bank": bank,
            "portfolio": portfolio,
            "period": period,
        }
        self._waiting.append((question, answer := Future[Answer]()))
        self._thread.submit(self._answer_waiting)
        return await asyncio.wrap_future(answer)

    def _answer_waiting(self) -> None:
        taken = (self._waiting.popleft() for _ in range(len(self._waiting)))
        batch = [
            (question, answer)
            for question, answer in taken
            if answer.set_running_or_notify_cancel()
        ]
        if not batch:
            return
        # After an error, the rest of the batch go to the route together, and hear there what is wrong.
        with suppress(Exception), self._database.engine.connect() as connection:
            for question, answer in batch:
                row = connection.execute(_SHOWN, {**question, "now": now()}).first()
                answer.set_result(row and _answer(*row))
        for _, answer in batch:
            if not answer.done():
                answer.set_result(None)
