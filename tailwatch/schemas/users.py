"""The people who use the dashboard under their own names."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field, StrictBool

from tailwatch.schemas.base import LONGEST_LINE, BankId, Body, Etag, Line, Prose, View
from tailwatch.schemas.keys import CoveredBanks, Grant, Role

_ADDRESS = re.compile(r"[A-Za-z0-9.!#$%&'*+=?^_{|}~-]+@[A-Za-z0-9][A-Za-z0-9.-]*")


def standard_email(text: str) -> str:
    """Return an e-mail address in lower case, or raise `ValueError` if it is none.

    Only ASCII is taken. Elsewhere, two different letters can have one lower case.
    """
    if len(text) > LONGEST_LINE or not _ADDRESS.fullmatch(text):
        raise ValueError("must be an e-mail address in ASCII, such as ann@example.org")
    return text.lower()


Email = Annotated[
    str,
    Field(max_length=LONGEST_LINE, examples=["ann@example.org"]),
    AfterValidator(standard_email),
]


class NewUser(Grant):
    """A request to add a person."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"email": "ann@example.org", "name": "Ann Lee", "role": "supervisor"}
            ]
        }
    )

    email: Email = Field(description="As the identity provider gives it, in any case")
    name: Line


class UserChange(Body):
    """A change to a person. What it leaves out stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"disabled": True}]})

    email: Email | None = Field(None, description="It may be repeated, but not changed")
    name: Line | None = None
    role: Role | None = None
    bank: BankId | None = None
    banks: CoveredBanks = None
    disabled: StrictBool | None = None
    unbind: StrictBool = Field(
        False,
        description="Forget their account at the provider, and end their sessions. "
        "The next sign-in with their address binds them again",
    )
    reason: Prose | None = None


class UserView(View):
    """A person, and what they may do."""

    id: str = Field(description="The audit trail has it as the actor's `key`")
    email: str
    name: str
    role: Role
    bank: str | None
    banks: list[str] | None
    disabled: bool
    subject: str | None = Field(
        description="Their account at the provider, from their first sign-in on"
    )
    created_at: datetime
    signed_in_at: datetime | None = Field(description="When they last signed in")
    etag: Etag = None
