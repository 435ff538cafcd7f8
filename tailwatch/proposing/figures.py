"""Weighs all the figures of one table: its P&L first, and then its forecasts."""

from collections.abc import Sequence

from tailwatch.proposals import Answer, Question, Setting, Topic, column_setting
from tailwatch.proposing import meanings, outcomes
from tailwatch.proposing.candidates import Candidate, Evidence
from tailwatch.proposing.draft import Draft
from tailwatch.proposing.forecasts import Forecasts
from tailwatch.proposing.hints import Sign
from tailwatch.proposing.outcomes import SignShown
from tailwatch.proposing.risks import (
    labels_by_column,
    measure_of,
    on_side_of_gains,
    possible_risks,
)
from tailwatch.reading.grid import listed
from tailwatch.reading.pivot import Role

_MOST_PNLS_ASKED = 5
_PROFIT_IS_POSITIVE = Setting(option="pnl_sign", value="profit")


def weigh_figures(evidence: Evidence, draft: Draft) -> bool:
    """Add to the draft the table's P&L, VaR, ES and PITs, or questions about them.

    Return whether any column could be a VaR or an ES.
    """
    pnls = outcomes.possible_pnls(evidence)
    risks = possible_risks(evidence, pnls)
    if not risks:  # the VaR may be in money, beside a return that is read as the P&L
        risks = possible_risks(evidence, outcomes.open_pnls(evidence) or pnls)
    if not risks and not any(pnl.hints.sign for pnl in pnls):
        return False  # nothing shows that this is a backtest at all
    figures = _Figures(evidence, pnls, risks, draft)
    figures.weigh()
    figures.leave_out_the_rest()
    return bool(risks)


def _desks(
    pnls: Sequence[Candidate], risks: Sequence[Candidate]
) -> dict[Candidate, str]:
    """Return each column's desk, if each of several P&Ls has forecasts of its own."""
    if any(pnl.column.owner for pnl in pnls):
        return {
            each: each.column.owner for each in (*pnls, *risks) if each.column.owner
        }
    of_pnls = labels_by_column(pnls)
    of_risks = labels_by_column(risks)
    desks = set(of_pnls.values()) & set(of_risks.values()) - {""}
    of_desks = [pnl for pnl in pnls if of_pnls[pnl] in desks]
    if len(desks) < 2 or len(of_desks) > len(desks):
        return {}
    return {
        each: label for each, label in (of_pnls | of_risks).items() if label in desks
    }


class _Figures:
    """The P&Ls and forecasts that are still in the running."""

    def __init__(
        self,
        evidence: Evidence,
        pnls: list[Candidate],
        risks: list[Candidate],
        draft: Draft,
    ) -> None:
        self._evidence = evidence
        self._draft = draft
        self._desks: dict[Candidate, str] = {}
        if not evidence.has_portfolios:
            self._desks = _desks(pnls, risks)
        if self._desks:
            pnls = [pnl for pnl in pnls if pnl in self._desks]
            risks = [risk for risk in risks if risk in self._desks]
        elif any(pnl.is_settled for pnl in pnls):
            read = min(pnls, key=lambda pnl: pnl.column.field != "pnl")
            rivals = outcomes.rivals_of(read, risks, evidence)
            pnls = outcomes.likeliest(rivals or [read], risks, evidence)
            if rivals:
                reason = (
                    "By the file's flags or by its size, VaR is for another column."
                )
                draft.name(read.column, "ignore", reason)
        else:
            pnls = outcomes.likeliest(pnls, risks, evidence)
        if not self._desks:
            pnls = pnls[:_MOST_PNLS_ASKED]
        self._pnls = pnls
        self._risks = risks

    def weigh(self) -> None:
        """Choose or ask for the P&L, and then weigh the forecasts beside it."""
        signs = {
            pnl: outcomes.sign_of(pnl, self._vars_of(pnl), self._evidence)
            for pnl in self._pnls
        }
        if len(self._pnls) > 1 and not self._desks:
            self._ask_which(signs)
        else:
            for pnl, shown in signs.items():
                if shown:
                    self._choose(pnl, shown)
            self._ask_for_sign([pnl for pnl in signs if not signs[pnl]])
        if any(column.field == Role.LEVEL for column in self._evidence.exhibit.columns):
            return  # the forecasts are weighed once each level has its own column
        first = next(iter(signs.values()), None)
        sign = None
        if first:
            sign = first.sign
        self._forecasts(sign).weigh(self._draft, tail_of=sign or Sign.PROFIT)
        self._choose_pits()

    def _forecasts(self, sign: Sign | None) -> Forecasts:
        return Forecasts(self._evidence, self._risks, self._pnls, sign, self._desks)

    def _vars_of(self, pnl: Candidate) -> list[Candidate]:
        return [
            risk
            for risk in self._risks
            if measure_of(risk) == "var"
            and self._desks.get(risk) == self._desks.get(pnl)
        ]

    def _choose(self, pnl: Candidate, shown: SignShown) -> None:
        """Name a P&L, unless it is read rightly already.

        Where a P&L that is read as profit has the other sign, the trial finds that. It
        knows the portfolio's own sign, which may well be right.
        """
        owner = self._desks.get(pnl)
        meaning = pnl.column.meaning
        is_contradicted = meaning and meaning.loss and shown.sign is Sign.PROFIT
        if pnl.is_settled and owner == pnl.column.owner and not is_contradicted:
            return
        self._draft.choose(outcomes.pnl_setting(pnl, shown.sign, owner), shown.reason)

    def _answer(self, label: str, pnls: Sequence[Candidate], sign: Sign) -> Answer:
        """Return the answer that reads these P&Ls with a sign, and all that follows."""
        settings = [
            outcomes.pnl_setting(pnl, sign, self._desks.get(pnl)) for pnl in pnls
        ]
        if sign is Sign.PROFIT and pnls[0].hints.sign is None:
            settings.append(_PROFIT_IS_POSITIVE)  # whatever the portfolio says
        orientation = outcomes.pit_orientation(pnls[0], sign, self._evidence)
        if orientation:
            settings.append(Setting(option="pit_orientation", value=orientation))
        gains = on_side_of_gains(self._risks, sign)
        if gains and sign is Sign.LOSS:
            other_tail = Draft()
            self._forecasts(sign).weigh(other_tail, tail_of=sign)
            settings += other_tail.proposal().settings()
        var = next((var for var in self._vars_of(pnls[0]) if var not in gains), None)
        meaning = meanings.of_sign(pnls[0], sign, var)
        return Answer(label=label, meaning=meaning, settings=settings)

    def _ask_for_sign(self, pnls: Sequence[Candidate]) -> None:
        if not pnls:
            return
        names = listed(pnl.column for pnl in pnls)
        answers = [
            self._answer("A profit", pnls, Sign.PROFIT),
            self._answer("A loss", pnls, Sign.LOSS),
        ]
        text = f"Is a positive number in {names} a profit or a loss?"
        self._draft.ask(Question(topic=Topic.PNL, text=text, answers=answers))

    def _ask_which(self, signs: dict[Candidate, SignShown | None]) -> None:
        answers = []
        for pnl, shown in signs.items():
            possible = list(Sign)
            if shown:
                possible = [shown.sign]
            for sign in possible:
                label = f"{pnl}, with {sign.name.lower()} positive"
                answer = self._answer(label, [pnl], sign)
                answer.settings += [
                    column_setting(other.column.name, "ignore")
                    for other in signs
                    if other is not pnl
                ]
                answers.append(answer)
        text = "Which column holds the P&L?"
        self._draft.ask(Question(topic=Topic.PNL, text=text, answers=answers))

    def _choose_pits(self) -> None:
        if len(self._pnls) != 1 or not self._risks:
            return
        pits = outcomes.pits_of(self._pnls[0], self._evidence)
        if pits and not pits.is_settled:
            reason = "It spreads evenly from 0 to 1, and follows the P&L."
            self._draft.name(pits.column, "pit", reason)

    def leave_out_the_rest(self) -> None:
        """Ignore what is explained, and what the reader would otherwise stop at.

        Any other column stays unread, so that a verdict still mentions it.
        """
        proposal = self._draft.proposal()
        answers = [answer for each in proposal.questions for answer in each.answers]
        named = {setting.header for setting in proposal.settings(answers)}
        if not named:
            return
        for each in self._evidence.candidates:
            if each.is_settled or each.column.name in named:
                continue
            twin = next(filter(each.repeats, self._pnls), None)
            if twin:
                self._draft.name(each.column, "ignore", f"It repeats {twin}.")
            elif any(outcomes.is_mean_forecast(each, pnl) for pnl in self._pnls):
                reason = "It is an expected return, far smaller than the P&L."
                self._draft.name(each.column, "ignore", reason)
            elif each.column in self._evidence.exhibit.troubled:
                reason = "Another column fits its field better."
                self._draft.name(each.column, "ignore", reason)
        numeric = [each.column for each in self._evidence.candidates]
        for column in self._evidence.exhibit.troubled:
            if column not in numeric and column.is_unknown:
                self._draft.name(column, "ignore", "It holds no amounts.")
