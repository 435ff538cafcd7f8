"""Who is calling, and what each role may do."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from sqlalchemy import ColumnElement, true
from sqlalchemy.orm import InstrumentedAttribute

from tailwatch.problems import Forbidden, NotFound


class Action(Enum):
    """Something that not every role may do. Every role may read.

    Each has its name in words, and the roles besides `admin` that may take it.
    """

    ADMINISTER = ("manage banks, keys and users", ())
    SUBMIT = ("file for a bank", ("bank",))
    REGISTER = ("register portfolios", ("bank", "supervisor"))
    WITHDRAW = ("withdraw days", ("bank", "supervisor"))
    MARK_MODEL_CHANGE = ("mark changes of model", ("bank", "supervisor"))
    RUN = ("start runs", ("bank", "supervisor"))
    MANAGE_WEBHOOKS = ("manage webhooks", ("bank", "supervisor"))
    SUPERVISE = ("act as a supervisor", ("supervisor",))

    def __init__(self, words: str, roles: tuple[str, ...]) -> None:
        self.words = words
        self.roles = roles


@dataclass(frozen=True)
class Caller:
    """The person or the key behind a request or a command.

    A person's `label` is their name, and their `holder` is their e-mail address in
    lower case.
    """

    key_id: str  # a key's id, or a person's
    role: str
    bank: str | None = None  # if set, the only bank that exists for this caller
    label: str | None = None
    banks: frozenset[str] | None = None  # the same, for staff who cover several
    holder: str | None = None  # the person or system that answers for this caller
    is_person: bool = False

    def may(self, action: Action) -> bool:
        return self.role == "admin" or self.role in action.roles

    def require(self, action: Action) -> None:
        """Raise `Forbidden` unless the caller may take this action."""
        if not self.may(action):
            allowed = " or ".join([*action.roles, "admin"])
            kind = "key"
            if self.is_person:
                kind = "user"
            raise Forbidden(
                f"A {self.role} {kind} may not {action.words}. That takes {allowed}."
            )

    @property
    def covered_banks(self) -> frozenset[str] | None:
        """Return the only banks that exist for the caller, or None if all do."""
        if self.bank is not None:
            return frozenset([self.bank])
        return self.banks

    @property
    def sees_every_bank(self) -> bool:
        """Return whether no bank is hidden from the caller."""
        return self.covered_banks is None

    def sees(self, bank: str | None) -> bool:
        """Return whether the caller may know that this bank exists."""
        return self.covered_banks is None or bank in self.covered_banks

    def covers(self, banks: Collection[str] | None) -> bool:
        """Return whether the caller sees all of these banks. None means every bank."""
        if banks is None:
            return self.sees_every_bank
        return all(map(self.sees, banks))

    def is_behind(self, actor: Mapping[str, Any]) -> bool:
        """Return whether an actor of the trail is this caller, by any key."""
        if actor["key"] == self.key_id:
            return True
        holder = actor.get("holder")
        if not (holder and self.holder):
            return False
        return bool(holder.strip().casefold() == self.holder.strip().casefold())

    def require_sight(self, bank: str) -> None:
        """Raise `NotFound` unless the caller sees this bank.

        Another bank gets the very answer that a bank that does not exist would get.
        """
        if not self.sees(bank):
            raise no_such_bank(bank)

    def visible(self, bank_column: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
        """Return the SQL condition that a row's bank is one that the caller sees."""
        if self.covered_banks is None:
            return true()
        return bank_column.in_(sorted(self.covered_banks))

    def actor(self) -> dict[str, str | None]:
        """Return the caller as the audit trail records it."""
        actor = {"key": self.key_id, "role": self.role, "label": self.label}
        if self.holder:
            actor["holder"] = self.holder
        return actor


def no_such_bank(bank: str) -> NotFound:
    return NotFound(f"There is no bank {bank!r}.")


# Whoever controls the server's settings and its command line.
OPERATOR = Caller("operator", "admin", label="server operator")
