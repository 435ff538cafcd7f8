"""The days on which a portfolio's model changed. Rows are only ever added."""

import datetime as dt

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.storage.base import Base, Serial, new_id
from tailwatch.days.clock import now
from tailwatch.schemas.documents import Document


class ModelChangeRow(Base):
    """A mark that a portfolio's forecasts come from another model from a day on."""

    __tablename__ = "model_changes"

    number: Mapped[int] = mapped_column(Serial, primary_key=True)
    id: Mapped[str] = mapped_column(unique=True, default=new_id)
    portfolio: Mapped[int] = mapped_column(
        Serial, ForeignKey("portfolios.number"), index=True
    )
    date: Mapped[dt.date]
    name: Mapped[str]
    reason: Mapped[str]
    actor: Mapped[Document]
    at: Mapped[dt.datetime] = mapped_column(default=now)


class WithdrawnModelChange(Base):
    """A note that a change of model was marked by mistake."""

    __tablename__ = "withdrawn_model_changes"

    change: Mapped[int] = mapped_column(
        Serial, ForeignKey("model_changes.number"), primary_key=True
    )
    reason: Mapped[str]
    actor: Mapped[Document]
    at: Mapped[dt.datetime] = mapped_column(default=now)
