"""Banks and their settings."""

from datetime import datetime
from typing import Any

from pydantic import Field

from tailwatch.schemas.base import BankId, Body, Line, View
from tailwatch.schemas.portfolios import Defaults


class NewBank(Body):
    """A request to add a bank."""

    id: BankId
    name: Line = Field(examples=["Acme Bank"])


class BankSettings(Body):
    """A bank's settings. A field that is left out keeps its value."""

    name: Line | None = None
    defaults: Defaults | None = Field(
        None, description="For its new portfolios. They replace the earlier ones"
    )


class BankView(View):
    """A bank, with the default settings of its new portfolios."""

    id: str
    name: str
    defaults: dict[str, Any] = Field({})
    created_at: datetime
