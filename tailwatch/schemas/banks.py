"""Banks."""

from datetime import datetime
from typing import Any

from pydantic import Field

from tailwatch.schemas.base import BankId, Body, Line, View
from tailwatch.schemas.portfolios import Defaults


class NewBank(Body):
    id: BankId
    name: Line = Field(examples=["Acme Bank"])


class BankSettings(Body):
    """A field left out keeps its value."""

    name: Line | None = None
    defaults: Defaults | None = Field(
        None, description="For its new portfolios. They replace the earlier ones"
    )


class BankView(View):
    id: str
    name: str
    defaults: dict[str, Any] = Field({})
    created_at: datetime
