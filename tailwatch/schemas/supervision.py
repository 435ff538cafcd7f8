"""What a supervisor looks at across portfolios."""

import datetime as dt
from enum import StrEnum
from typing import Annotated, Literal

from pydantic import Field

from backtests.result import Light
from tailwatch.schemas.base import Body, Prose, View
from tailwatch.schemas.register import Case
from tailwatch.schemas.verdicts import Verdict

# The kinds of work item, the most urgent first.
Kind = Literal[
    "failed_run",
    "eligibility",
    "regulatory_light",
    "statistical_light",
    "removed_exceptions",
    "corrected",
    "late",
    "watch",
    "doubt",
    "overdue",
    "returned",
    "review",
    "new_exceptions",
]
Sort = Literal[
    "severity",
    "name",
    "regulatory",
    "statistical",
    "exceptions",
    "multiplier",
    "p_value",
    "size",
    "late",
]
Flag = Literal[
    "open", "late", "doubted", "alarm", "ineligible", "short", "closed", "challenger"
]


class Topic(StrEnum):
    """The work on colleagues' decisions, which is more urgent than any `Kind`."""

    PROPOSAL = "proposal"  # it waits for approval
    LOWERED = "lowered"  # a colleague alone has lowered a multiplier


class VerdictState(View):
    """What a verdict said, before or after a correction. Null is none, or unchanged."""

    regulatory_light: Light | None = None
    exceptions: int | None = None
    counts: dict[str, int] = Field({}, description="For each P&L and level")
    desk_counts: dict[str, int] = Field(
        {}, description="The same, as a desk's limits count them"
    )
    multiplier: float | None = None
    multiplier_in_force: float | None = None
    eligibility: str | None = None
    attribution: Light | None = None
    statistical_light: Light | None = None
    watch_alarm: bool | None = None


class WorkItem(View):
    """One thing that needs the attention of a supervisor or of a bank."""

    id: str
    kind: Kind
    topic: Topic | None = Field(
        None,
        description="Only for a colleague's decision. It is counted and filtered by "
        "this, and `kind` is only the nearest of the kinds",
    )
    proposal: str | None = Field(None, description="The id of the one to approve")
    bank: str = Field(description="Empty for a proposal that reaches several banks")
    portfolio: str | None = Field(description="Null for a bank that is late as a whole")
    period: str | None = None
    light: Light | None = Field(
        None, description="The light of the portfolio's latest verdict"
    )
    headline: str | None = Field(None, description="The headline of that verdict")
    count: int = Field(1, description="Of exceptions, or of a late bank's portfolios")
    date: dt.date | None = Field(
        None, description="The newest exception's, or the day it came up"
    )
    summary: str
    dismissable: bool = Field(
        False, description="Otherwise it leaves once its cause is gone"
    )
    submission: str | None = Field(None, description="The one behind a correction")
    before: VerdictState | None = Field(None, description="Only for a correction")
    after: VerdictState | None = None
    dates: list[dt.date] = Field([], description="The missing days that a bank owes")


class Worklist(View):
    """A page of work items, the most urgent first."""

    items: list[WorkItem]
    next: str | None = Field(
        description="Pass as `cursor` for the next page; null on the last"
    )
    counts: dict[str, int] = Field(
        description=(
            "Items of each kind, or their exceptions, on all pages and for any `kind`"
        )
    )
    unindexed: int = Field(0, description="Always 0: an upgrade lists every exception")


class Dismissal(Body):
    """A request to mark work items as seen."""

    items: list[Annotated[str, Field(max_length=300)]] = Field(
        min_length=1, max_length=1000
    )
    reason: Prose | None = None


class Dismissed(View):
    """The work items that were marked as seen."""

    items: list[str] = Field(
        description="Those that were still on the list, and had not changed since"
    )


class QuarterLight(View):
    """One quarter's light, as the list of portfolios shows it."""

    period: str
    light: Light | None
    stale: bool
    doubted: bool
    exceptions: int | None = None


class PortfolioLine(View):
    """One line of the list of portfolios."""

    bank: str
    portfolio: str
    name: str | None
    business_line: str | None
    level: str
    overdue_days: int
    sent_until: dt.date | None
    pending: bool = Field(description="Its first verdict is on its way")
    latest: Verdict | None = Field(
        description="The verdict for the `period` that was asked for, or else `latest`"
    )
    quarters: list[QuarterLight] = Field([], description="Oldest first")


class Chance(View):
    """How many lights are amber or red, and how many correct models would give."""

    tested: int
    found: int
    expected: float


class PortfolioList(View):
    """A page of the list of portfolios, with totals over all its pages."""

    items: list[PortfolioLine]
    next: str | None = Field(
        description="Pass as `cursor` for the next page; null on the last"
    )
    period: str = "latest"
    total: int
    lights: dict[str, int] = Field(
        description="Portfolios by their light, whatever `light` is"
    )
    regulatory: Chance
    statistical: Chance
    quarters: list[str]


class DeskLoss(View):
    """What one desk lost on the day of a bank-level exception."""

    portfolio: str
    business_line: str | None
    loss: float = Field(description="The larger of the hypothetical and the actual one")
    var: float | None
    units: str


class BankException(View):
    """A bank-level exception, with the desks that lost most on that day."""

    exception: Case
    desks: list[DeskLoss] = Field(
        description="Those that lost most. Currencies are not converted"
    )


class BusinessLine(View):
    """The lights of the desks in one business line."""

    name: str | None
    desks: int
    lights: dict[str, int]
    worst: list[PortfolioLine]


class BankOverview(View):
    """A bank as a whole: its own verdicts, its business lines and its exceptions."""

    bank: str
    name: str
    period: str = "latest"
    bank_level: list[PortfolioLine] = Field(
        description="On `latest`, `regulatory.in_force` has the binding multiplier"
    )
    business_lines: list[BusinessLine]
    exceptions: list[BankException] = Field(
        description="The newest bank-level ones at 99%"
    )


class MarketDay(View):
    """How many portfolios and banks had an exception on one day."""

    date: dt.date
    portfolios_reporting: int = Field(description="Those that sent a P&L and a 99% VaR")
    portfolios_with_exception: int = Field(
        description="A loss above that VaR, even if it is disregarded"
    )
    banks_reporting: int
    banks_with_exception: int
    reading: Literal["market", "one_bank"] | None = Field(
        description=(
            "Where chance cannot explain so many: whether that holds without the worst "
            "bank"
        )
    )

    @property
    def share(self) -> float:
        """Return the share of the reporting portfolios that had an exception."""
        return self.portfolios_with_exception / max(self.portfolios_reporting, 1)
