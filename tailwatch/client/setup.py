"""The client's methods for banks, portfolios, keys and users."""

from typing import Any

from tailwatch.client.answers import read_answer
from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.tables import Rows
from tailwatch.schemas.banks import BankView
from tailwatch.schemas.keys import IssuedKey, KeyView
from tailwatch.schemas.portfolios import PortfolioView
from tailwatch.schemas.users import UserView


class SetupCalls(Calls):
    """Reads and sets up banks, portfolios, keys and users."""

    def banks(self) -> Rows[BankView]:
        """Return the banks that this key may see."""
        return self._list(BankView, route("banks"))

    def bank(self, bank: str) -> BankView:
        """Return one bank, with the defaults for its new portfolios."""
        return self._get(BankView, route("banks", bank))

    def portfolios(self, bank: str) -> Rows[PortfolioView]:
        """Return a bank's portfolios."""
        return self._list(PortfolioView, route("banks", bank, "portfolios"))

    def portfolio(self, bank: str, name: str) -> PortfolioView:
        """Return one portfolio, with its settings."""
        return self._get(PortfolioView, route("banks", bank, "portfolios", name))

    def keys(self) -> Rows[KeyView]:
        """Return the keys, without their secrets."""
        return self._list(KeyView, route("keys"))

    def create_bank(self, bank: str, name: str) -> BankView:
        """Create a bank with the id `bank`, and return it."""
        return self._post(BankView, route("banks"), id=bank, name=name)

    def set_bank(
        self, bank: str, *, if_match: str | None = None, **fields: Any
    ) -> BankView:
        """Change a bank's `name` or `defaults`. See `Proposer.bank_settings`."""
        proposal = self.propose.bank_settings(bank, if_match=if_match, **fields)
        return proposal.apply().answer

    def create_key(
        self, role: str, bank: str | None = None, **fields: Any
    ) -> IssuedKey:
        """Issue a key, and return it with its secret, which is shown this once."""
        return self._post(IssuedKey, route("keys"), role=role, bank=bank, **fields)

    def rotate_key(self, key_id: str, **fields: Any) -> IssuedKey:
        """Issue a key's successor, with the same role, bank and label."""
        return self._post(IssuedKey, route("keys", key_id, "rotate"), **fields)

    def revoke_key(self, key_id: str) -> None:
        """Stop a key at once."""
        self.request("DELETE", route("keys", key_id))

    def users(self) -> Rows[UserView]:
        """Return the people, including those who are disabled."""
        return self._list(UserView, route("users"))

    def user(self, user: str) -> UserView:
        """Return the person with this id or e-mail address."""
        return self._get(UserView, route("users", user))

    def add_user(self, email: str, name: str, role: str, **fields: Any) -> UserView:
        """Add a person, perhaps with a `bank` or `banks`, and return them."""
        path = route("users")
        return self._post(UserView, path, email=email, name=name, role=role, **fields)

    def set_user(
        self, user: str, *, if_match: str | None = None, **fields: Any
    ) -> UserView:
        """Change a person's fields, such as `role` or `disabled`, and return them."""
        headers = {}
        if if_match:
            headers["If-Match"] = if_match
        answer = self.request("PUT", route("users", user), json=fields, headers=headers)
        return read_answer(UserView, answer.json())

    def register_portfolio(
        self, bank: str, portfolio: str, *, if_match: str | None = None, **settings: Any
    ) -> PortfolioView:
        """Register a portfolio, or change the settings given, and return it."""
        proposal = self.propose.portfolio_settings(
            bank, portfolio, if_match=if_match, **settings
        )
        return proposal.apply().answer
