"""Who is calling, and what each role may do."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

from sqlalchemy import ColumnElement, true
from sqlalchemy.orm import InstrumentedAttribute

from tailwatch.problems import Forbidden, NotFound


class Action(Enum):
    """Each action in words, and the roles besides `admin` that may take it. Every role reads."""

    ADMINISTER = ("manage banks and keys", ())
    SUBMIT = ("file for a bank", ("bank",))
    REGISTER = ("register portfolios", ("bank", "supervisor"))
    WITHDRAW = ("withdraw days", ("bank", "supervisor"))
    RUN = ("start runs", ("bank", "supervisor"))
    SUPERVISE = ("act as a supervisor", ("supervisor",))


@dataclass(frozen=True)
class Caller:
    key_id: str
    role: str
    bank: str | None = None  # if set, the only bank that exists for this caller
    label: str | None = None

    def may(self, action: Action) -> bool:
        return self.role == "admin" or self.role in action.value[1]

    def require(self, action: Action) -> None:
        if not self.may(action):
            words, roles = action.value
            raise Forbidden(
                f"A {self.role} key may not {words}. That takes {' or '.join([*roles, 'admin'])}."
            )

    def sees(self, bank: str | None) -> bool:
        return self.bank is None or self.bank == bank

    def require_sight(self, bank: str) -> None:
        """Another bank's things get the very answer that a bank that does not exist would get."""
        if not self.sees(bank):
            raise no_such_bank(bank)

    def visible(self, bank_column: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
        return true() if self.bank is None else bank_column == self.bank

    def actor(self) -> dict[str, str | None]:
        return {"key": self.key_id, "role": self.role, "label": self.label}


def no_such_bank(bank: str) -> NotFound:
    return NotFound(f"There is no bank {bank!r}.")


# Whoever controls the server's settings and its command line.
OPERATOR = Caller("operator", "admin", label="server operator")
