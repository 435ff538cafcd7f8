"""Asking for a run, what it rests on, and what it found."""

from datetime import date, datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from tailwatch.days.periods import FORMS
from tailwatch.schemas.base import BankId, Body, Prose, View
from tailwatch.schemas.capital import CapitalFigures
from tailwatch.schemas.discretion import AppliedRuling, Discretion, KeptInModel
from tailwatch.schemas.discretion import Member as Member
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.methods import ChosenTest, QuestionView, ResultView
from tailwatch.schemas.verdicts import Verdict

RunStatus = Literal["queued", "running", "done", "failed"]

# Whether a desk may use its internal model.
DeskStatus = Literal["in", "out", "unknown"]


class NewRun(Body):
    """A request to run tests on one portfolio.

    Only the standard suite makes a verdict. A run with chosen `tests` or a chosen
    `seed` makes none.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"period": "2024"},
                {
                    "period": "latest",
                    "tests": [{"method": "kupiec", "params": {"level": 0.975}}],
                },
            ]
        }
    )

    period: str = Field("latest", description=FORMS)
    tests: list[ChosenTest] | None = Field(None, min_length=1)
    seed: int | None = Field(None, ge=0, le=2**53, strict=True)
    reason: Prose | None = Field(
        None, description="Why a supervisor runs a closed period under today's terms"
    )


class NewGroupRun(Body):
    """A request to run joint tests on several portfolios.

    Name the `portfolios`, or a `bank` for all its desks that have days in the period.
    """

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"bank": "acme", "period": "latest"}]}
    )

    bank: BankId | None = None
    portfolios: list[Member] | None = Field(None, min_length=2)
    period: str = Field("latest", description=FORMS)
    tests: list[ChosenTest] = Field(
        [ChosenTest(method="es_multivariate"), ChosenTest(method="es_holm")],
        min_length=1,
    )

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        """Check that exactly one of `bank` and `portfolios` is given."""
        if (self.bank is None) == (self.portfolios is None):
            raise ValueError("give either `bank` or `portfolios`")
        return self


class Inputs(View):
    """All that a run rests on.

    It is enough to fetch the same days again and to judge them in the same way, however
    much changes later.
    """

    bank: str
    portfolio: str
    revision: int
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int = Field(description="The number of business days, without `closed_days`")
    data_sha256: str
    unfiled: list[date] = Field(
        description="Business days of the calendar for which no row was sent"
    )
    idle: list[date] = Field(
        description="Rows sent for days that were not trading days, and left out"
    )
    reported: list[str] = Field(
        description="Series that the portfolio had begun to report by the last day"
    )
    disregarded: list[date] = Field(
        description="Days that a supervisor had ruled out of the count"
    )
    multiplier_only: list[date] = Field(
        [], description="Those of `disregarded` that still count towards desk limits"
    )
    rulebook: str
    level: str
    calendar: str | None
    provisional: bool
    challenger_of: str | None = Field(
        None, description="The portfolio that it challenged in this period, if any"
    )
    units: str | None = Field(None, description="As the headers stated them")
    awaited: date | None = Field(
        None, description="A last row that holds a forecast, and no P&L yet"
    )
    unread_columns: list[str] = Field(
        [], description="Unread columns that looked like P&L or risk"
    )
    pit_unconfirmed: bool = False
    excused: dict[str, list[date]] = Field(
        {}, description="For a series, the days on which it was not owed"
    )
    past_due_from: date | None = Field(
        None, description="The first day that is missing by the clock alone"
    )
    first_row: date | None = Field(
        None, description="The portfolio's first day, if the window starts in a gap"
    )
    amended_days: int = 0
    removed: dict[str, list[date]] = Field(
        {}, description="For each P&L, its removed exceptions at 99%"
    )
    removed_at_975: list[date] = Field([])
    attribution_amended: list[date] = Field(
        [], description="Only in runs of rules version 2. See the doubt `corrected`"
    )
    closed_days: list[date] = Field(
        [], description="Days on which the calendar is closed, that count for a loss"
    )
    rulings: list[AppliedRuling] = Field(
        [], description="The rulings that cover an exception on these days"
    )
    discretions: list[Discretion] = Field([])
    kept_in_model: list[KeptInModel] = Field([])
    previously: DeskStatus = Field(
        "in", description="A desk's state after the quarter before, if that matters"
    )
    irregular_days: list[date] | None = Field(
        None, description="The calendar's closed weekdays and open weekends"
    )
    calendar_covers: list[date] = Field(
        [],
        description="The first and last day that the calendar knows, if these days "
        "reach past either",
    )
    irregular_days_ahead: list[date] = Field(
        [], description="On `latest`, the same for the days that the outlook covers"
    )
    history_from: date | None = Field(
        None, description="The portfolio's first day, if that lies before these days"
    )
    capital: CapitalFigures | None = Field(
        None, description="At bank level, the inputs of the capital formula"
    )
    holidays_version: str | None = None
    rules_version: int = Field(
        1, description="The version of Tailwatch's reading of the rulebooks"
    )
    # The regulatory window. `law` is its released name on the wire.
    law: "Inputs | None" = Field(
        None, description="The rules' 250 days, where the policy's window is another"
    )

    def basis(self) -> str:
        """Return a hash that is equal for two inputs that must give the same verdict.

        A field at its default adds nothing, so a new field changes no stored hash.
        """
        incidental = {
            "revision",
            "units",
            "irregular_days",
            "irregular_days_ahead",
            "history_from",
            "holidays_version",
            "rules_version",
            "law",
        }
        fields = self.model_dump(mode="json", exclude=incidental, exclude_defaults=True)
        if self.law:
            fields["law"] = self.law.basis()
        return fingerprint(fields)


class GroupInputs(View):
    """All that a joint run rests on: its days, and the inputs of each member."""

    first: date = Field(alias="from")
    last: date = Field(alias="to")
    days: int
    members: list[Inputs]
    left_out: list[str] = Field(
        description="Portfolios of the bank that have no day in the window"
    )


class RunSummary(View):
    """A run's state, as lists show it."""

    id: str
    kind: Literal["verdict", "tests", "group"]
    bank: str | None
    portfolio: str | None
    period: str
    status: RunStatus
    progress: float = Field(description="From 0 to 1")
    attempts: int
    error: str | None = Field(description="Why the run, or its last attempt, failed")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    cancelled: bool = Field(
        False, description="It is `failed` because somebody cancelled it"
    )


class RequestedRun(RunSummary):
    """A run in the list of those that one key has asked for."""

    tests: list[ChosenTest] | None = Field(description="Null for the policy's suite")
    asked_at: datetime = Field(description="When this key last asked for it")


class RunView(RunSummary):
    """A run with its inputs and, once it is done, its results."""

    inputs: Inputs | GroupInputs
    tests: list[ChosenTest] | None = Field(description="Null for the policy's suite")
    seed: int
    policy_version: int
    engine_version: str | None
    verdict: Verdict | None
    results: list[ResultView] = Field(description="Empty until the run is done")
    questions: list[QuestionView] = Field(
        [], description="One line for each question that the results answer"
    )
