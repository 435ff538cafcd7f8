"""Keys and their roles."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tailwatch.schemas.base import BankId, Body, IsoTime, Line, View

Role = Literal["admin", "supervisor", "viewer", "bank"]

CoveredBanks = Annotated[
    list[BankId] | None,
    Field(
        min_length=1,
        max_length=500,
        description="The only banks that a supervisor or viewer sees. Null for all",
    ),
]

LONGEST_OVERLAP = timedelta(days=90)


class Grant(Body):
    """What a key or a person may do, and for which banks."""

    role: Role
    bank: BankId | None = Field(
        None, description="Needed for the role bank; confines a viewer to one bank"
    )
    banks: CoveredBanks = None

    @model_validator(mode="after")
    def _bank_fits_role(self) -> Self:
        """Check that `bank` is given for the role bank, and not for staff."""
        if self.role == "bank" and self.bank is None:
            raise ValueError("a bank key or user needs its `bank`")
        if self.role in ("admin", "supervisor") and self.bank is not None:
            raise ValueError(
                f"the role {self.role} covers every bank, so it takes no `bank`"
            )
        if self.banks and (self.bank or self.role == "admin"):
            raise ValueError("`banks` is for a supervisor or viewer with no `bank`")
        return self


class NewKey(Grant):
    """A request to issue a key."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"role": "bank", "bank": "acme"}]}
    )

    label: Line | None = Field(
        None, description="What the key is for; the audit trail shows it"
    )
    holder: Line | None = Field(
        None,
        description="The person or system that answers for the key. For a person, give "
        "their e-mail address, so that four eyes know them by any key",
    )
    expires_at: IsoTime | None = None


class Rotation(Body):
    """A request to replace a key by a new one with the same role."""

    overlap_hours: float = Field(
        24,
        ge=0,
        le=24 * LONGEST_OVERLAP.days,
        strict=True,
        description="How long the old key keeps working",
    )
    expires_at: IsoTime | None = Field(
        None,
        description=(
            "Of the new key. By default it lives as long as the old one was meant to"
        ),
    )


class Identity(View):
    """The key or the person that made a request."""

    key_id: str
    role: Role
    bank: str | None
    label: str | None
    holder: str | None = None
    banks: list[str] | None = None
    is_person: bool = False
    features: list[str] = Field(
        [], description="What this service honours, and earlier versions did not"
    )


class KeyView(View):
    """A key's role and dates, without its secret."""

    id: str
    role: Role
    bank: str | None
    label: str | None
    holder: str | None = None
    banks: list[str] | None = None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class IssuedKey(KeyView):
    """A new key, with its secret."""

    key: str = Field(description="Shown this once; only its hash is stored")
