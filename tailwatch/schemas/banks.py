"""Banks."""

from datetime import datetime

from pydantic import Field

from tailwatch.schemas.base import BankId, Body, Line, View


class NewBank(Body):
    id: BankId
    name: Line = Field(examples=["Acme Bank"])


class BankView(View):
    id: str
    name: str
    created_at: datetime
