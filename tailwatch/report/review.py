"""Everything in a bank's quarterly review, as its page and its file show it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, NamedTuple

from tailwatch.days.periods import Period
from tailwatch.schemas.peers import Peers
from tailwatch.schemas.register import CAUSES, ExceptionEntry
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.supervision import PortfolioLine, QuarterLight
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.quarter_figures import Excess, PnlFigures
from tailwatch.wording.review import concerns

NOT_EXPLAINED = "Not explained"
NO_CAUSE_GIVEN = "Explained, with no cause chosen"
NONE_OWED = "No explanation is owed"


@dataclass(frozen=True)
class Correction:
    """One submission's changes to days that had been judged or owed."""

    at: datetime
    reason: str | None
    first: date
    last: date
    days: int
    removed_losses: int  # days on which it took out a loss above the 99% VaR


@dataclass(frozen=True)
class Evidence:
    """What one portfolio's verdict rests on, and what happened in the quarter."""

    inputs: Inputs
    engine_version: str | None
    units: str
    figures: list[PnlFigures]
    # At bank level those of the whole window, and for a desk those of the quarter.
    excesses: list[Excess]
    cases: Mapping[date, ExceptionEntry]  # of the whole window
    corrections: list[Correction]
    missing_days: int
    late_days: int  # whose first row came after its deadline
    chart: dict[str, Any] | None  # only at bank level


@dataclass(frozen=True)
class Reviewed:
    """One portfolio in a review. Without a verdict, it has no evidence either."""

    line: PortfolioLine
    previous: Verdict | None  # for the quarter before
    evidence: Evidence | None
    peers: Peers | None

    @property
    def name(self) -> str:
        """Return the portfolio's id."""
        return self.line.portfolio

    @property
    def verdict(self) -> Verdict | None:
        """Return its verdict for the quarter."""
        return self.line.latest

    @property
    def concerns(self) -> list[str]:
        """Return a sentence for each reason why it needs attention."""
        return concerns(self.line, self.previous)

    def light_in(self, quarter: str) -> QuarterLight | None:
        """Return its light in one of the grid's quarters, if it has that quarter."""
        lights = {light.period: light for light in self.line.quarters}
        return lights.get(quarter)

    def cases_since(self, first: date) -> list[ExceptionEntry]:
        """Return the cases of its window from a day on."""
        if self.evidence is None:
            return []
        return [case for day, case in self.evidence.cases.items() if day >= first]


class Lateness(NamedTuple):
    """How much of a portfolio's quarter came late, or has not come."""

    late_days: int
    missing_days: int
    owed_days: int
    late_notices: int
    overdue_explanations: int


class LineAmongPeers(NamedTuple):
    """The lights of one business line's desks, at this bank and at all banks."""

    name: str | None
    own: dict[str, int]
    everywhere: dict[str, int]


@dataclass(frozen=True)
class Review:
    """One bank's quarter."""

    bank: str
    name: str
    quarter: Period
    quarters: list[str]  # those of the grid, oldest first
    bank_level: list[Reviewed]
    desks: list[Reviewed]  # worst first
    # The lights of all banks' desks. They are None for a reader who may not see them.
    all_lights: dict[str, int] | None = None
    lines_among_peers: list[LineAmongPeers] = field(default_factory=list)

    @property
    def portfolios(self) -> list[Reviewed]:
        """Return the bank-level portfolios, and then the desks by name."""
        return self.bank_level + sorted(self.desks, key=lambda desk: desk.name)

    @property
    def judged(self) -> list[Reviewed]:
        """Return those of them that have a verdict."""
        return [each for each in self.portfolios if each.verdict]

    @property
    def lights(self) -> dict[str, int]:
        """Return the number of desks with each light, among those that have one."""
        return dict(Counter(desk.verdict.light for desk in self.desks if desk.verdict))

    @property
    def needing_attention(self) -> list[Reviewed]:
        """Return the desks that give cause for concern, the worst first.

        A desk must gain nothing by silence, so those without a verdict lead.
        """
        desks = [desk for desk in self.desks if desk.concerns]
        return sorted(desks, key=lambda desk: desk.verdict is not None)

    @property
    def unsettled(self) -> list[Reviewed]:
        """Return the portfolios whose verdict is yet to come, or is being replaced."""
        return [
            each
            for each in self.portfolios
            if each.line.pending or (each.verdict and each.verdict.stale)
        ]

    @property
    def causes(self) -> list[tuple[str, int]]:
        """Return how many of the desks' losses in the quarter had each cause."""
        causes: Counter[str] = Counter()
        for desk in self.desks:
            cases = desk.cases_since(self.quarter.start)
            causes.update(cause_of(case) for case in cases if case.is_loss)
        return causes.most_common()

    @property
    def lateness(self) -> dict[str, Lateness]:
        """Return what was late in the quarter, for each portfolio that had anything."""
        late = {}
        for each in self.portfolios:
            cases = each.cases_since(self.quarter.start)
            counts = Lateness(
                late_days=0,
                missing_days=0,
                owed_days=each.line.overdue_days,
                late_notices=sum(case.notice_late for case in cases),
                overdue_explanations=sum(case.overdue for case in cases),
            )
            if each.evidence:
                counts = counts._replace(
                    late_days=each.evidence.late_days,
                    missing_days=each.evidence.missing_days,
                )
            if any(counts):
                late[each.name] = counts
        return late

    @property
    def corrections(self) -> int:
        """Return how many corrections its portfolios had."""
        evidence = [each.evidence for each in self.portfolios]
        return sum(len(each.corrections) for each in evidence if each)

    @property
    def decisions(self) -> dict[str, list[str]]:
        """Return each ruling and discretion in words, with its portfolios."""
        reached: dict[str, list[str]] = {}
        for each in self.portfolios:
            sentences = []
            if each.verdict:
                sentences += each.verdict.regulatory.decisions
            for case in each.cases_since(date.min):
                sentences += _disregard_of(case)
            for sentence in sentences:
                reached.setdefault(sentence, []).append(each.name)
        return reached


def cause_of(case: ExceptionEntry) -> str:
    """Return the cause that the bank gave for an exception, or why there is none."""
    if case.cause:
        return CAUSES[case.cause]
    if case.explanation:
        return NO_CAUSE_GIVEN
    if case.explanation_owed:
        return NOT_EXPLAINED
    return NONE_OWED


def _disregard_of(case: ExceptionEntry) -> list[str]:
    """Return a sentence on the disregard that holds for a case, if one does."""
    rulings = [note for note in case.notes if note.kind != "explained"]
    return [
        f"The exception of {case.date} is disregarded: {note.text}"
        for note in rulings[-1:]
        if note.kind == "disregarded" and case.disregarded and not note.lapsed
    ]
