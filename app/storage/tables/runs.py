"""Runs, their results, and the null tables that they share."""

from datetime import datetime
from enum import IntEnum

from sqlalchemy import ForeignKey, Index, UniqueConstraint, false
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial, new_id
from app.storage.packing import Packed
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class Lane(IntEnum):
    """A run's priority. A lower lane always goes first; in one, owners take turns."""

    DAILY = 0
    PROMPT = 1  # a verdict that someone is waiting for
    BULK = 2  # a backfill's quarters, chosen tests
    SUPERSEDED = 3  # newer data has arrived; the verdict is wanted only for the record


class Run(Base):
    """A job and, once done, the evidence of what it was asked and what it found."""

    __tablename__ = "runs"
    __table_args__ = (
        Index(None, "status", "lane", "turn"),
        Index(None, "status", "owner", "lane", "turn"),
        Index(None, "portfolio", "period", "number"),
    )

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True, default=new_id)
    kind: Mapped[str]  # "verdict", "tests" or "group"
    bank: Mapped[str | None] = mapped_column(ForeignKey("banks.id"))
    portfolio: Mapped[int | None] = mapped_column(
        Serial, ForeignKey("portfolios.number")
    )
    period: Mapped[str]
    request: Mapped[Document]
    inputs: Mapped[Document] = mapped_column(Packed)
    basis: Mapped[str]
    # Runs whose results must be equal have the same `work`.
    work: Mapped[str] = mapped_column(index=True)
    requested: Mapped[bool] = mapped_column(default=False)
    # The estimated seconds of a requested run.
    cost: Mapped[float] = mapped_column(server_default="0", default=0.0)
    created_at: Mapped[datetime] = mapped_column(default=now)

    status: Mapped[str] = mapped_column(default="queued")
    owner: Mapped[str]  # the bank whose turn it uses, or "" for a supervisor's request
    lane: Mapped[int]
    turn: Mapped[int] = mapped_column(Serial)
    attempts: Mapped[int] = mapped_column(default=0)
    lease: Mapped[str | None]
    # The end of the lease while it runs, or the end of a pause while it is queued.
    held_until: Mapped[datetime | None]
    progress: Mapped[float] = mapped_column(default=0.0)
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    error: Mapped[str | None]
    cancelled: Mapped[bool] = mapped_column(server_default=false(), default=False)

    engine_version: Mapped[str | None]
    verdict: Mapped[Document | None] = mapped_column(Packed)


class RunRequest(Base):
    """A key's latest request for a run. Equal requests share their run."""

    __tablename__ = "run_requests"
    __table_args__ = (UniqueConstraint("key", "run"),)

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    key: Mapped[str]  # the id of a key, or "operator"
    run: Mapped[int] = mapped_column(Serial, ForeignKey("runs.number"))
    at: Mapped[datetime] = mapped_column(default=now)


class Computation(Base):
    """The results of one piece of work, shared by every run that asks for it."""

    __tablename__ = "computations"

    work: Mapped[str] = mapped_column(primary_key=True)
    engine_version: Mapped[str] = mapped_column(primary_key=True)
    results: Mapped[list[Document]] = mapped_column(Packed("results-1.txt"))


class NullTable(Base):
    """A simulated null distribution. A row that is deleted is simulated again."""

    __tablename__ = "null_tables"

    key: Mapped[str] = mapped_column(primary_key=True)
    used_at: Mapped[datetime]
    size: Mapped[int]
    content: Mapped[bytes]
